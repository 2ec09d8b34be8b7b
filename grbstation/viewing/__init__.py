"""Pictures of any part of a file, at any size, made on demand. A downlink's `Gallery` says which it has.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
