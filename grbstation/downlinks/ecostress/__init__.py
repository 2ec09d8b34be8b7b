"""ECOSTRESS Level 0: files of packets to L0A_FLEX, L0A_HK and L0B (JPL D-94650).

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
