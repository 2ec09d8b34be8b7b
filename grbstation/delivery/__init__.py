"""Handing files on with product delivery records, and checking such a delivery.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
