"""The archive's web service: the viewer, the newest pictures, downloads and the STAC API. It only reads.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
