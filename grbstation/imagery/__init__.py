"""Composites and regions of the ABI's scans, through Satpy. Only `satpy_*.py` and `outputs.py` need that extra.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
