"""Private. The files of GUVI, the ultraviolet imager on NASA's TIMED satellite. They are read, never made."""
