"""Blocks 0 to 10 to the Imager's files."""
