"""GRB: space packets to products.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
