"""The running station: a folder for each kind of process, and `wire` for what passes between them.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
