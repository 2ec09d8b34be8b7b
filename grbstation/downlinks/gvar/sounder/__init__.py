"""The Sounder's Block 11s to its files."""
