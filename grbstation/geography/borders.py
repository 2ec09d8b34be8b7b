"""Coasts and borders, fine enough for pixels of 0.5 km. All are in the public domain, and rounded to 0.005 degree.

Coasts and countries are made with Natural Earth (naturalearthdata.com): its 1:10m countries, version 4.1.0, from the
npm package world-atlas 2.0.2, without Antarctica. The borders between states are the US Census Bureau's cartographic
boundaries of 2017, from the npm package us-atlas 3.0.1.
"""

from importlib.resources import files

import numpy as np

KINDS = ("coasts", "borders", "states")
_STEPS_A_DEGREE = 200


def lines(kind: str) -> np.ndarray:
    """Rows of longitude and latitude in degrees, with a row of NaN before each line."""
    with files(__package__).joinpath("borders.npz").open("rb") as file, np.load(file) as stored:
        points = np.cumsum(stored[f"{kind}_steps"], axis=1, dtype=np.int32).T.astype(np.float32) / _STEPS_A_DEGREE
        return np.insert(points, stored[f"{kind}_starts"], np.nan, axis=0)
