"""File formats: netCDF, FITS and IQ samples.

Private: only the names in `grbstation.__all__` are kept stable.
"""

__all__: list[str] = []
