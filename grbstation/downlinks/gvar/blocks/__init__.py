"""Blocks: their coding, headers, words and kinds."""
