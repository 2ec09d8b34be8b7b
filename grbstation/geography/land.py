"""The outlines of the land.

Made with Natural Earth (naturalearthdata.com), which is in the public domain: its 1:50m land, version 4.1.0, from
the npm package world-atlas 2.0.2, without Antarctica and rounded to 0.01 degree.
"""

from functools import cache
from importlib.resources import files

import numpy as np


@cache
def outlines() -> list[np.ndarray]:
    """Closed rings of (longitude, latitude) in degrees. One that crosses the date line runs on past ±180."""
    with files(__package__).joinpath("land.npz").open("rb") as file, np.load(file) as stored:
        points = np.cumsum(stored["steps_centidegrees"], axis=1).T / 100
        return np.split(points, stored["ring_starts"][1:])
