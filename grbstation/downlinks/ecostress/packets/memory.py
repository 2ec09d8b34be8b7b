"""Sparing the kernel a page fault for every 4 kB that passes through a process."""

_LARGE_BLOCK_BYTES = 8 << 20


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones rather than handing them back."""
    bytes(_LARGE_BLOCK_BYTES)
