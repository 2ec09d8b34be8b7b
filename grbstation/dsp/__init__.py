"""Vector primitives, filters and estimators that both downlinks use.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
