"""NOAA's own copies of the products, in its open buckets: filling the archive's holes from them, and auditing it.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
