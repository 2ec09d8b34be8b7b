"""The command line, one module a command.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
