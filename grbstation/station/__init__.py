"""Processes, ZeroMQ, supervision, metrics and the status page.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
