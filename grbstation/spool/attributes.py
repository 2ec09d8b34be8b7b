"""The global attributes that the station adds to a file. Their names are kept for ever."""

FORMAT_VERSION = 1
PREFIX = "grbstation_"
FORMAT = PREFIX + "format"
COMPLETENESS = PREFIX + "completeness"
METADATA = PREFIX + "metadata"  # "received" or "missing"
LOST = PREFIX + "lost"  # in words; "nothing" if so. With a suffix such as _pixels, the same as a number.
WARNING = PREFIX + "warning"
