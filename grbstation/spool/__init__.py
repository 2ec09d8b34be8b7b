"""Products on disk between a packet worker and the writer.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
