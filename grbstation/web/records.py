"""Lightning and space weather, which come as many small files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from aiohttp import web

from grbstation.archive.query import Found, Search
from grbstation.filters import LATEST_MS, Filter
from grbstation.formats.values import READ_ERRORS, is_simulated, open_file
from grbstation.viewing.cache import Cache
from grbstation.viewing.gallery import Plot, address
from grbstation.viewing.pictures import Picture
from grbstation.web.library import is_present
from grbstation.web.scenes import Frame, Scenes

_CACHE_BYTES = 20 << 20  # a day of every plot
_ENTRY_BYTES = 500
_LIGHTNING_MARGIN_MS = 120_000  # before and after a scan
_MAX_LIGHTNING_FILES = 100
_MAX_PLOT_FILES = 6000
_POINTS = 1200
_GAP_S = 2.5  # reports come each second

_Reader = Callable[[h5py.File], np.ndarray]


@dataclass(frozen=True)
class Readings:
    rows: np.ndarray  # seconds since 1970, then a value for each trace
    start_s: float
    end_s: float
    gap_s: float  # a longer step between rows is a loss
    platform: str | None
    simulated: bool


class Records:
    def __init__(self, scenes: Scenes) -> None:
        self._library = scenes.library
        self.plots = {address(plot).lower(): plot for gallery in scenes.galleries for plot in gallery.plots}
        self.lightning = next(filter(None, (gallery.lightning for gallery in scenes.galleries)), None)
        self._cache: Cache[tuple[np.ndarray, bool]] = Cache(_CACHE_BYTES, lambda each: each[0].nbytes + _ENTRY_BYTES)

    def flashes(self, frame: Frame, picture: Picture) -> tuple[np.ndarray, bool]:
        """Rows of x and y within the picture, from around the time of the scan, and whether any are simulated."""
        if not (self.lightning and picture.grid):
            return np.zeros((0, 2)), False
        times = Filter(start_ms=frame.start_ms - _LIGHTNING_MARGIN_MS, end_ms=frame.end_ms + _LIGHTNING_MARGIN_MS)
        if frame.layer.lightning:  # its own frames show nothing from after their time
            times = replace(times, end_ms=frame.start_ms + 1)
        files = self._library.find(Search(times, products=[self.lightning.product]), _MAX_LIGHTNING_FILES)
        places, simulated = self._read(files, self.lightning.read, 2)
        points = picture.grid.to_map(places)
        return points[((points >= picture.box[:2]) & (points <= picture.box[2:])).all(axis=1)], simulated

    def readings(self, plot: Plot, platform: str | None, span_ms: int, until_ms: int | None) -> Readings:
        """Up to the newest file before `until_ms`, as means over equal steps if there are many."""
        chosen = Filter(platforms=frozenset(filter(None, [platform])), end_ms=until_ms or LATEST_MS)
        newest = self._library.find(Search(chosen, products=[plot.product], newest_first=True), 1)
        if not newest:
            raise web.HTTPNotFound(text=f"the archive has no {plot.product} files")
        platform, end_ms = newest[0].series["platform"], max(newest[0].row["end_ms"], newest[0].row["start_ms"] + 1000)
        chosen = replace(chosen, start_ms=end_ms - span_ms, platforms=frozenset(filter(None, [platform])))
        files = self._library.find(Search(chosen, products=[plot.product], overlapping=True), _MAX_PLOT_FILES)
        rows, simulated = self._read(files, plot.read, 1 + len(plot.chart.traces))
        start_s, end_s = chosen.start_ms / 1000, end_ms / 1000
        rows = rows[(rows[:, 0] >= start_s) & (rows[:, 0] <= end_s + 60)]
        start_s, end_s = max(start_s, rows[:, 0].min(initial=end_s - 1)), rows[:, 0].max(initial=end_s)
        step_s = max((end_s - start_s) / _POINTS, 0.5)
        return Readings(_means(rows, step_s), start_s, end_s, max(_GAP_S, 2 * step_s), platform, simulated)

    def _read(self, files: list[Found], read: _Reader, columns: int) -> tuple[np.ndarray, bool]:
        """A file that cannot be read is left out."""

        def one(file: Found) -> tuple[np.ndarray, bool]:
            try:
                if is_present(file):
                    with open_file(Path(file.path)) as opened:
                        rows = read(opened)
                        return rows.reshape(len(rows), columns), is_simulated(opened)
            except READ_ERRORS:
                pass
            return np.zeros((0, columns)), False

        parts = [self._cache.get((read, file.path, file.row["md5"]), partial(one, file)) for file in files]
        return np.concatenate([np.zeros((0, columns)), *(rows for rows, _ in parts)]), any(mark for _, mark in parts)


def _means(rows: np.ndarray, step_s: float) -> np.ndarray:
    _, steps = np.unique(rows[:, 0] // step_s, return_inverse=True)
    known = np.isfinite(rows)
    with np.errstate(invalid="ignore"):
        means = [
            np.bincount(steps, np.where(good, column, 0)) / np.bincount(steps, good)
            for column, good in zip(rows.T, known.T, strict=True)
        ]
    return np.column_stack(means)
