"""Where on the Earth a GVAR image looks: the box around its coordinates."""

from pathlib import Path

import numpy as np

from grbstation.formats.values import open_file, unpack
from grbstation.geography.shapes import Shape

_ROWS = 7  # evenly spaced ones that are read, since a full disk's coordinates are 2 GB


def locate(path: Path) -> Shape | None:
    with open_file(path) as file:
        names = next((pair for pair in (("longitude", "latitude"), ("lon", "lat")) if pair[1] in file), None)
        if not names:
            return None
        # A disk is tallest in its middle column, and widest at the equator.
        middle = np.abs(file[names[1]][:, file[names[1]].shape[1] // 2])
        on_earth = np.flatnonzero(middle <= 90)
        extremes = [on_earth[0], on_earth[-1], on_earth[middle[on_earth].argmin()]] if on_earth.size else []
        rows = np.unique([*np.linspace(0, len(middle) - 1, _ROWS).astype(int), *extremes])
        longitudes, latitudes = (unpack(file[name], file[name][rows]) for name in names)
    seen = np.abs(latitudes) <= 90
    if not seen.any():
        return None
    longitudes, latitudes = longitudes[seen].astype(float), latitudes[seen].astype(float)
    longitudes = longitudes[0] + (longitudes - longitudes[0] + 180) % 360 - 180
    edges = [longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max()]
    return Shape.box(*np.round(edges, 2).tolist())
