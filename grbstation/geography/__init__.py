"""Where things are on the Earth, for quicklooks and synthetic scenes.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
