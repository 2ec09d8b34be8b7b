"""What the downlinks' transmitters share: DVB-S2, the channel and the recording.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
