"""The ABI fixed grid, and which of its pixels see the Earth. Blocks that see none need not be sent."""

from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.metadata.ncml import Metadata
from grbstation.spool.rectangles import Rectangle

_FULL_DISK_EDGE_RAD = 0.151872
_ORBIT_RADIUS_M = 42_164_160.0
_EQUATORIAL_RADIUS_M = 6_378_137.0
_POLAR_RADIUS_M = 6_356_752.31414


@dataclass(frozen=True)
class Grid:
    """Scan angles in radians: of the centre of the first pixel, and from one pixel to the next."""

    y: float
    x: float
    y_step: float
    x_step: float


def full_disk_grid(shape: tuple[int, int]) -> Grid:
    y_step, x_step = (2 * _FULL_DISK_EDGE_RAD / length for length in shape)
    return Grid(_FULL_DISK_EDGE_RAD - y_step / 2, x_step / 2 - _FULL_DISK_EDGE_RAD, -y_step, x_step)


def declared_grid(metadata: Metadata) -> Grid | None:
    angles = []
    for name in ("y", "x"):
        try:
            variable = metadata.variables[name]
            step, offset = (float(variable.attributes[key]) for key in ("scale_factor", "add_offset"))
            first = variable.progression[0] if variable.progression else float((variable.text or "0").split()[0])
        except (KeyError, TypeError, ValueError):
            return None
        if not (1e-7 < abs(step) < 1 and abs(offset + first * step) < 1):
            return None
        angles.append((offset + first * step, step))
    return Grid(angles[0][0], angles[1][0], angles[0][1], angles[1][1])


def count_on_earth(rectangles: list[Rectangle], grid: Grid, margin_rad: float = 0.0) -> int:
    """How many of the rectangles' pixels see the Earth, further than the margin inside its edge."""
    if not rectangles:
        return 0
    tops, lefts, bottoms, rights = (sides := np.array(rectangles)).T
    y = np.abs(grid.y + grid.y_step * np.arange(bottoms.max())) + margin_rad
    # Where the line of sight just touches the ellipsoid: section 7.1.2.8.1 of the guide, with a zero discriminant.
    cos2 = np.cos(y) ** 2
    tan2 = cos2 / (1 - (_EQUATORIAL_RADIUS_M / _ORBIT_RADIUS_M) ** 2) - cos2
    tan2 -= (_EQUATORIAL_RADIUS_M / _POLAR_RADIUS_M) ** 2 * (1 - cos2)
    edge = np.arctan(np.sqrt(np.maximum(tan2, 0))) - margin_rad
    ends = np.sort([(-edge - grid.x) / grid.x_step, (edge - grid.x) / grid.x_step], axis=0)
    first = np.ceil(ends[0]).astype(np.int64)
    stop = np.where(edge > 0, np.floor(ends[1]).astype(np.int64) + 1, first)
    # Most gaps lie in space, which their row nearest to the equator shows.
    widest = np.clip(y.argmin(), tops, bottoms - 1)
    touching = sides[np.minimum(stop[widest], rights) > np.maximum(first[widest], lefts)]
    return sum(
        int(np.maximum(np.minimum(stop[top:bottom], right) - np.maximum(first[top:bottom], left), 0).sum())
        for top, left, bottom, right in touching.tolist()
    )
