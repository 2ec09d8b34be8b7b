"""Coasts and borders as they lie in a view."""

import threading
from functools import lru_cache

import numpy as np

from grbstation.geography.borders import KINDS, lines
from grbstation.viewing.grids import WORLD, Grid, View

_MARGIN_PIXELS = 2
_COARSEST_PIXELS = 1.5  # finer wiggles than this are left out
_projecting = threading.Lock()


@lru_cache(maxsize=4 * len(KINDS))
def _on_map(grid: Grid, kind: str) -> np.ndarray:
    """Rows of x and y, with a row of NaN between the lines."""
    points = grid.to_map(lines(kind)).astype(np.float32)
    points[~(np.abs(points - WORLD / 2) < WORLD).all(axis=1)] = np.nan
    points[1:][np.abs(np.diff(points, axis=0)).max(axis=1) > WORLD / 2] = np.nan  # at a projection's seam
    seen = ~np.isnan(points[:, 0])
    return points[seen | np.roll(seen, 1)]


def lines_in(grid: Grid, kind: str, view: View) -> list[np.ndarray]:
    """Each as rows of x and y in the view's pixels."""
    with _projecting:
        points = _on_map(grid, kind)
    crossing = np.ones(max(len(points) - 1, 0), bool)
    for axis, first, count in zip(points.T, view[:2], view[3:], strict=True):
        crossing &= np.maximum(axis[:-1], axis[1:]) >= first - _MARGIN_PIXELS * view.step
        crossing &= np.minimum(axis[:-1], axis[1:]) <= first + (count + _MARGIN_PIXELS) * view.step
    starts, ends = np.flatnonzero(np.diff(crossing, prepend=False, append=False)).reshape(-1, 2).T
    kept = np.zeros(len(points), bool)
    kept[starts] = kept[ends] = True
    inner = np.flatnonzero(crossing)
    cells = np.floor(points[inner] / np.float32(view.step * _COARSEST_PIXELS))
    kept[inner[1:][(cells[1:] != cells[:-1]).any(axis=1)]] = True
    chosen = np.flatnonzero(kept)
    pixels = view.to_pixels(points[chosen].astype(float))
    firsts, lasts = np.searchsorted(chosen, (starts, ends))
    speck = (lasts - firsts < 5) & (points[starts] == points[ends]).all(axis=1)
    return [pixels[first : last + 1] for first, last in zip(firsts[~speck], lasts[~speck], strict=True)]
