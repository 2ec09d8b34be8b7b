"""Space packets to payloads: joined, checked, decompressed and kept for a restart."""
