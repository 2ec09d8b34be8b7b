"""A closed Sounder frame as a netCDF file with all 19 channels."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.scans import cf
from grbstation.downlinks.gvar.scans.calibration import (
    brightness_temperature,
    sounder_scaling,
    sounder_visible,
    sounder_wavenumbers,
)
from grbstation.downlinks.gvar.scans.documentation import SOUNDER, Documentation, Edges
from grbstation.downlinks.gvar.scans.frames import Frame
from grbstation.downlinks.gvar.scans.navigation import View
from grbstation.downlinks.gvar.sounder.scans import CHANNELS, DETECTORS, Samples, dwell, is_documentation, read_samples
from grbstation.product import Dataset, Product, Variable

# The Sounder takes nearly two hours to scan this many. A larger frame is written in parts, to bound memory.
_MOST_PIXELS = 1 << 18
_DOUBLE_STEP = 0x0008
_IMAGE, _CUBE = ("y", "x"), ("channel", "y", "x")

Placed = tuple[Samples, bool, float]  # with whether its block was good, and its scan's time


def sounder_products(frame: Frame, losses: Counters) -> Iterator[Product | int]:
    documentation, evidence = frame.documentation()
    received: list[Placed] = []
    for (_, entry), time in zip(frame.scans, frame.times(), strict=True):
        blocks = (block for block in frame.journal.read(entry) if not is_documentation(block))
        received += [(read_samples(block, dwell(documentation)), block.good, time) for block in blocks]
    edges = documentation.edges if documentation else _extent(received)
    inside = [placed for placed in received if edges and _is_inside(placed[0], edges)]
    losses["unplaced_blocks"] += len(received) - len(inside)
    if not edges or not inside:
        return
    south = max(edges.south, *((samples.line or 0) + DETECTORS - 1 for samples, _, _ in inside))
    part_lines = _MOST_PIXELS // (edges.east - edges.west + 1) // 8 * 8
    for north in range(edges.north, south + 1, part_lines):
        own = [placed for placed in inside if north <= (placed[0].line or 0) < north + part_lines]
        if own:
            start, end = frame.span()
            if south - edges.north >= part_lines:
                start, end = (datetime.fromtimestamp(pick(time for _, _, time in own), UTC) for pick in (min, max))
            part = _Part(edges._replace(north=north, south=min(north + part_lines - 1, south)), documentation, own)
            yield part.product(frame, evidence, start, end)
            yield part.counts.size


def _extent(received: list[Placed]) -> Edges | None:
    """With no documentation, the frame is as large as what came."""
    lines = [samples.line for samples, _, _ in received if samples.line]
    pixels = [int(p) for samples, _, _ in received for p in samples.pixels if 1 <= p <= SOUNDER.most_pixels]
    return Edges(min(pixels), max(pixels), min(lines), max(lines) + DETECTORS - 1) if lines and pixels else None


def _is_inside(samples: Samples, edges: Edges) -> bool:
    across = np.any((samples.pixels >= edges.west) & (samples.pixels <= edges.east))
    return bool(across) and edges.north <= (samples.line or 0) <= edges.south


class _Part:
    def __init__(self, edges: Edges, documentation: Documentation | None, received: list[Placed]) -> None:
        self._documentation = documentation
        self._lines, self._pixels = np.arange(edges.north, edges.south + 1), np.arange(edges.west, edges.east + 1)
        shape = len(self._lines), len(self._pixels)
        self._quality = np.full(shape, cf.MISSING, np.int8)
        if documentation and documentation.status & _DOUBLE_STEP:
            self._quality[((self._lines - (received[0][0].line or 0)) // DETECTORS) % 2 == 1] = cf.FILLER
        self._times = np.full(shape[0], np.nan)
        self._detectors = np.arange(shape[0]) % DETECTORS
        sums, tallies = np.zeros((CHANNELS, *shape), np.uint32), np.zeros((CHANNELS, *shape), np.uint16)
        for (line, pixels, counts), good, time in received:
            top = (line or 0) - edges.north
            rows = slice(top, min(top + DETECTORS, shape[0]))
            height = rows.stop - top
            self._times[rows], self._detectors[rows] = time, np.arange(height)
            for sample, column in enumerate(pixels - edges.west):
                if 0 <= column < shape[1]:
                    sums[:, rows, column] += counts[:, :height, sample]
                    tallies[:, rows, column] += counts[:, :height, sample] > 0
                    was_damaged = self._quality[top, column] == cf.DAMAGED
                    self._quality[rows, column] = cf.GOOD if good and not was_damaged else cf.DAMAGED
        # A pixel that the mirror dwelt on has several samples. Zero is the format's own mark for no value.
        self.counts = ((sums + tallies // 2) // np.maximum(tallies, 1)).astype(np.uint16)
        if documentation and documentation.yaw_flipped:
            self._detectors = DETECTORS - 1 - self._detectors

    def product(self, frame: Frame, evidence: str, start: datetime, end: datetime) -> Product:
        identity = naming.identity_of(naming.SOUNDER, frame.spacecraft(), start, end)
        view, places = self._navigate()
        links = {"coordinates": " ".join(["time", *places]), "ancillary_variables": "quality"}
        measured = {"counts": cf.variable(_CUBE, self.counts, {"long_name": "GVAR counts", "units": "1"}, 0)}
        measured |= self._calibrate()
        for variable in measured.values():
            variable.attributes |= links
        wavenumbers = np.append(sounder_wavenumbers(), np.nan).astype(np.float32)
        variables = cf.axes(self._lines, self._pixels) | measured | places
        variables |= {
            "channel": cf.variable(("channel",), np.arange(1, CHANNELS + 1, dtype=np.int32), {"long_name": "channel"}),
            "wavenumber": cf.variable(
                ("channel",), wavenumbers, {"long_name": "nominal centre", "units": "cm-1"}, np.nan
            ),
            "time": cf.variable(("y",), self._times, cf.TIME, np.nan),
            "detector": cf.variable(("y",), (self._detectors + 1).astype(np.int8), {"long_name": "physical detector"}),
            "quality": cf.quality(_IMAGE, self._quality),
        }
        completeness, lost = cf.reception(self._quality, "pixels", CHANNELS)
        attributes = cf.file_attributes(identity, "GOES Sounder", frame.last.header.version) | lost
        attributes |= cf.frame_attributes(self._documentation, evidence, view)
        dataset = Dataset(dict(zip(_CUBE, self.counts.shape, strict=True)), attributes, variables)
        return Product(naming.file_name(identity), identity, dataset, completeness, view is not None)

    def _calibrate(self) -> dict[str, Variable]:
        counts = np.where(self.counts > 0, self.counts, np.float32(np.nan))
        biases, gains = (each[:, self._detectors, None] for each in sounder_scaling(self._documentation))
        radiance, temperature = np.full((2, *counts.shape), np.nan, np.float32)
        for channel, wavenumber in enumerate(sounder_wavenumbers()):
            values = np.clip((counts[channel] - biases[channel]) / gains[channel], -1e30, 1e30)
            radiance[channel], temperature[channel] = values, brightness_temperature(values, wavenumber)
        nominal = {"comment": "at each channel's nominal wavenumber, with no band correction"}
        variables = {
            "radiance": cf.variable(_CUBE, radiance, cf.INFRARED_RADIANCE, np.nan),
            "brightness_temperature": cf.variable(_CUBE, temperature, cf.TEMPERATURE | nominal, np.nan),
        }
        if visible := sounder_visible(self._documentation):
            (bias, gain, square), factor = visible[0][:, self._detectors, None], visible[1]
            level = counts[-1] / 8  # 13 bits, left-adjusted
            light = (bias + gain * level + square * level**2).astype(np.float32)
            variables["visible_radiance"] = cf.variable(_IMAGE, light, cf.VISIBLE_RADIANCE, np.nan)
            variables["reflectance"] = cf.variable(_IMAGE, light * factor, cf.REFLECTANCE, np.nan)
        return variables

    def _navigate(self) -> tuple[View | None, dict[str, Variable]]:
        if self._documentation is None:
            return None, {}
        known = np.flatnonzero(np.isfinite(self._times))
        times = np.interp(np.arange(len(self._lines)), known, self._times[known])
        try:
            navigator = self._documentation.navigator()
            views = [navigator.view(datetime.fromtimestamp(time, UTC)) for time in times]
        except ValueError:
            return None, {}
        rows = [view.locate(line, self._pixels) for view, line in zip(views, self._lines, strict=True)]
        latitude, longitude = np.array(rows, np.float32).transpose(1, 0, 2)
        return views[0], {
            "latitude": cf.variable(_IMAGE, latitude, cf.LATITUDE, np.nan),
            "longitude": cf.variable(_IMAGE, longitude, cf.LONGITUDE, np.nan),
        }
