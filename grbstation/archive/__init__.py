"""The folder of products: its layout, catalogue and retention, and news of each file.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
