"""Where a closed Imager frame's scans go, and where its pixels are on the Earth."""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np

from grbstation.downlinks.gvar.imager.scans import MOST_SCANS
from grbstation.downlinks.gvar.scans.calibration import infrared_channels
from grbstation.downlinks.gvar.scans.documentation import IMAGER, SOUTH_TO_NORTH
from grbstation.downlinks.gvar.scans.frames import Frame
from grbstation.downlinks.gvar.scans.navigation import View

# Coordinates are rounded to this, 54 m at most on the ground, so that they compress.
_STEPS_A_DEGREE = 2048


def _commonest(values: Iterable[int | None]) -> int | None:
    return next((value for value, _ in Counter(v for v in values if v is not None).most_common(1)), None)


class Grid:
    """Offsets count visible lines from the frame's northern edge."""

    def __init__(self, frame: Frame) -> None:
        self.documentation, self.evidence = frame.documentation()
        self.scans = [scan for scan, _ in frame.scans]
        self.version = _commonest(scan.header.version for scan in self.scans) or 0
        edges = self.documentation.edges if self.documentation else None
        self.west, self.north = (edges.west, edges.north) if edges else (1, 1)
        visible, infrared = (_commonest(scan.widths[k] or None for scan in self.scans) for k in (0, 1))
        visible = min(visible or (edges.east - edges.west + 1 if edges else 4 * (infrared or 0)), IMAGER.most_pixels)
        self.widths = visible, min(infrared or visible // 4, IMAGER.most_pixels // 4)
        declared = (edges.south - edges.north) // 8 + 1 if edges else 0
        self.offsets = self._place_scans(declared)
        # A frame's last scan may reach past its southern edge.
        reached = max(offset for offset in [0, *self.offsets] if not declared or offset <= 8 * declared)
        self.scan_count = min(max(declared, -(-reached // 8) + 1), MOST_SCANS)
        self.times = frame.times()
        self._timeline = np.array(sorted(zip(self.offsets, self.times, strict=True))).T
        self._navigator = None
        try:
            self._navigator = self.documentation.navigator() if self.documentation else None
            self._views = {scan: self._view(scan) for scan in range(self.scan_count)} if self._navigator else {}
        except ValueError:
            self._views = {}

    @property
    def view(self) -> View | None:
        """At the frame's start; None if the frame cannot be navigated."""
        return self._views.get(0)

    @property
    def channels(self) -> list[int]:
        return [channel for channel in sorted({1, *infrared_channels(self.version)}) if self.shape(channel)[1]]

    def lines_a_scan(self, channel: int) -> int:
        return 8 if channel == 1 else infrared_channels(self.version).count(channel)

    def shape(self, channel: int) -> tuple[int, int]:
        return self.scan_count * self.lines_a_scan(channel), self.widths[channel != 1]

    def coordinates(self, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """The centre of each row and column, in the visible lines and pixels of the instrument's field of view."""
        steps = 8 // self.lines_a_scan(channel), 1 if channel == 1 else 4
        lines, pixels = (
            np.arange(count) * step + (step - 1) / 2 for count, step in zip(self.shape(channel), steps, strict=True)
        )
        return self.north + lines, self.west + pixels

    def locate(self, channel: int, top: int, bottom: int) -> np.ndarray:
        """The latitudes and longitudes of whole scans' rows."""
        lines, pixels = self.coordinates(channel)
        step = self.lines_a_scan(channel)
        places = np.empty((2, bottom - top, len(pixels)), np.float32)
        for row in range(top, bottom, step):
            view = self._views[row // step]
            places[:, row - top : row - top + step] = view.locate(lines[row : row + step, None], pixels, np.float32)
        places *= _STEPS_A_DEGREE
        np.rint(places, out=places)
        places /= _STEPS_A_DEGREE
        return places

    def _view(self, scan: int) -> View:
        assert self._navigator
        return self._navigator.view(datetime.fromtimestamp(float(np.interp(8 * scan, *self._timeline)), UTC))

    def _place_scans(self, declared: int) -> list[int]:
        """Block 0 gives a scan's line. Without it, the scan keeps step with the last one that had a line.

        The two differ where the ground station itself lost scans, since it numbers only those that it sends.
        """
        northward = bool(self.documentation and self.documentation.status & SOUTH_TO_NORTH)
        stride = -8 if northward else 8
        copies = [scan.documentation for scan in self.scans]
        # A damaged block's line counts if its parity holds and its absolute scan number says the same.
        bias = _commonest(copy.line - 8 * copy.absolute_number for copy in copies if copy and copy.status_checks)
        origins: list[int | None] = []
        for scan, copy in zip(self.scans, copies, strict=True):
            confirmed = copy and copy.status_checks and copy.line - 8 * copy.absolute_number == bias
            usable = copy and (copy.good or confirmed) and -8 < copy.line - self.north <= 8 * declared
            origins.append(copy.line - self.north - stride * scan.number if copy and usable and declared else None)
        origin = next((each for each in origins if each is not None), 8 * declared if northward else -8)
        offsets = []
        for scan, own in zip(self.scans, origins, strict=True):
            origin = origin if own is None else own
            offsets.append(origin + stride * scan.number)
        return offsets
