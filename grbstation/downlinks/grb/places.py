"""Where on the Earth a GRB file looks."""

from pathlib import Path

import h5py
import numpy as np

from grbstation.formats.values import number, open_file, unpack
from grbstation.geography.fixed_grid import footprint
from grbstation.geography.shapes import Shape


def locate(path: Path, instrument: str) -> Shape | None:
    with open_file(path) as file:
        if instrument == "GLM":
            (west, east), latitudes = (unpack(file[f"{axis}_field_of_view_bounds"]) for axis in ("lon", "lat"))
            return Shape.box(*np.round([west, latitudes.min(), east, latitudes.max()], 3).tolist())
        view = scan_edges(file)
        return view and footprint(*view)


def scan_edges(file: h5py.File) -> tuple[float, float, float, float, float] | None:
    """The left, bottom, right and top edges of an ABI image in radians, and the longitude of its projection."""
    if not all(name in file for name in ("x", "y", "goes_imager_projection")):
        return None
    origin_deg = number(file["goes_imager_projection"], "longitude_of_projection_origin", np.nan)
    x, y = (unpack(file[axis]).astype(float) for axis in "xy")
    if min(x.size, y.size) < 2 or not (x[0] < x[-1] and y[0] > y[-1] and abs(origin_deg) <= 360):
        return None
    half_x, half_y = np.ptp(x) / (x.size - 1) / 2, np.ptp(y) / (y.size - 1) / 2
    # Rounded to 36 m, so that the bands of a scan agree.
    left, bottom, right, top = np.round([x[0] - half_x, y[-1] - half_y, x[-1] + half_x, y[0] + half_y], 6).tolist()
    return (left, bottom, right, top, round(origin_deg, 4)) if left < right and bottom < top else None
