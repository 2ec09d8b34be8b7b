"""CCSDS: bytes to CADUs to space packets.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
