"""A closed Imager frame as files: for each channel, CF netCDF and the layout of NOAA's CLASS archive.

The work is done a strip at a time, so that a full disk is never in memory and the decoder can go on between strips.
"""

from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.imager.grid import Grid
from grbstation.downlinks.gvar.imager.scans import read_lines
from grbstation.downlinks.gvar.scans import cf
from grbstation.downlinks.gvar.scans.calibration import calibrate_imager, infrared_channels
from grbstation.downlinks.gvar.scans.frames import Frame
from grbstation.formats.files import LOST
from grbstation.product import Attributes, Dataset, Product, Raster, Selection, Variable
from grbstation.spool.builder import RasterBuilder
from grbstation.spool.store import Spool

RASTER_SUFFIX = ".gvar-raster"
_CHUNK_SHAPE = (64, 1024)
_CLASS_DATA = "data"
_COUNTS_FILL = 65_535
_PACKED_FILL = -32_768
_VISIBLE_STEPS = {"radiance": 0.025, "reflectance": 5e-5}  # under a twentieth of a count
_LEAST_CLASS_LINES = 21  # Satpy compares the middle line's latitude with that ten lines on
# Lost lines are navigated like the rest, unless that would be most of the work on a large frame.
_ALWAYS_NAVIGATED_PIXELS = 1 << 24


def imager_products(
    frame: Frame, spool: Spool, selection: Selection, class_layout: bool, factory: dict[int, bytes], losses: Counters
) -> Iterator[Product | int]:
    """Products, and between them the number of pixels just worked on. `factory` has coefficients by spacecraft."""
    grid = Grid(frame)
    losses["unplaced_blocks"] += 11 * sum(not -8 < offset < 8 * grid.scan_count for offset in grid.offsets)
    for number in grid.channels:
        if selection.wants("IMAGER", band=number):
            channel = _Channel(frame, grid, number, spool, factory, class_layout)
            try:
                yield from channel.build()
                products = channel.products()
            except BaseException:
                channel.discard()
                raise
            losses["lines"] += channel.lost_lines
            yield from products


class _Channel:
    def __init__(
        self, frame: Frame, grid: Grid, number: int, spool: Spool, factory: dict[int, bytes], class_layout: bool
    ) -> None:
        self._frame, self._grid, self._number, self._spool = frame, grid, number, spool
        self._spacecraft = frame.spacecraft()
        self._shape = rows, _ = grid.shape(number)
        self._quality = np.full(rows, cf.MISSING, np.int8)
        self._detectors = np.zeros(rows, np.int8)  # from 0, within the channel
        self._times = np.full(rows, np.nan)
        self._detector_votes: dict[int, Counter[int]] = defaultdict(Counter)
        self._tables: dict[str, np.ndarray] = {}  # a variable's value for each detector and count, then its fill
        self._attributes: dict[str, Attributes] = {"counts": {"long_name": "GVAR counts", "units": "1"}}
        self._calibration_source = "none"
        fills: dict[str, np.generic] = {"counts": np.uint16(_COUNTS_FILL)}
        sent = factory.get(self._spacecraft)
        if calibration := calibrate_imager(self._spacecraft, grid.version, number, grid.documentation, sent):
            self._calibration_source = calibration.source
            if number == 1:
                self._add_table("radiance", calibration.radiance, cf.VISIBLE_RADIANCE)
                self._add_table("reflectance", calibration.derived, cf.REFLECTANCE)
            else:
                self._add_table("radiance", calibration.radiance, cf.INFRARED_RADIANCE)
                self._add_table("brightness_temperature", calibration.derived, cf.TEMPERATURE)
            fills |= {name: table[0, -1] for name, table in self._tables.items()}
        if grid.view:
            fills |= {"latitude": np.float32(np.nan), "longitude": np.float32(np.nan)}
            self._attributes |= {"latitude": cf.LATITUDE, "longitude": cf.LONGITUDE}
        self._builders = {
            name: RasterBuilder(spool.new_path(RASTER_SUFFIX), self._shape, fill.dtype, fill.item(), _CHUNK_SHAPE)
            for name, fill in fills.items()
        }
        if class_layout and grid.view and self._spacecraft:
            shape = max(rows, _LEAST_CLASS_LINES), self._shape[1]
            self._builders[_CLASS_DATA] = RasterBuilder(spool.new_path(RASTER_SUFFIX), shape, np.int16, 0, _CHUNK_SHAPE)

    @property
    def lost_lines(self) -> int:
        return int(np.count_nonzero(self._quality == cf.MISSING))

    def _add_table(self, name: str, values: np.ndarray, attributes: Attributes) -> None:
        if self._number == 1:  # packed, since a visible full disk has 225 million pixels
            step = _VISIBLE_STEPS[name]
            packed = np.clip(np.rint(values / step), _PACKED_FILL + 1, -_PACKED_FILL - 1).astype(np.int16)
            self._tables[name] = np.pad(packed, ((0, 0), (0, 1)), constant_values=_PACKED_FILL)
            self._attributes[name] = attributes | {"scale_factor": np.float32(step), "add_offset": np.float32(0)}
        else:
            self._tables[name] = np.pad(values.astype(np.float32), ((0, 0), (0, 1)), constant_values=np.nan)
            self._attributes[name] = attributes

    def build(self) -> Generator[int, None, None]:
        grid, (rows, width), height = self._grid, self._shape, _CHUNK_SHAPE[0]
        lines = grid.lines_a_scan(self._number)
        by_strip = defaultdict(list)
        for index, offset in enumerate(grid.offsets):
            row = (offset * lines + 4) // 8
            for strip in {row // height, (row + lines - 1) // height}:
                by_strip[strip].append((index, row))
        navigate_all = rows * width <= _ALWAYS_NAVIGATED_PIXELS or 4 * len(grid.scans) >= grid.scan_count
        for top in range(0, rows, height):
            bottom, scans = min(top + height, rows), by_strip[top // height]
            if scans:
                counts = self._read_strip(top, bottom, scans)
                self._builders["counts"].place(top, 0, counts)
                if _CLASS_DATA in self._builders:
                    self._builders[_CLASS_DATA].place(top, 0, (counts * (counts != _COUNTS_FILL) * 32).view(np.int16))
                for name, table in self._tables.items():
                    values = np.empty(counts.shape, table.dtype)
                    for row, detector in enumerate(self._detectors[top:bottom]):
                        table[detector].take(counts[row], mode="clip", out=values[row])
                    self._builders[name].place(top, 0, values)
            if grid.view and (scans or navigate_all):
                for name, values in zip(("latitude", "longitude"), grid.locate(self._number, top, bottom), strict=True):
                    self._builders[name].place(top, 0, values)
            yield (bottom - top) * width if scans or navigate_all else 0

    def _read_strip(self, top: int, bottom: int, scans: list[tuple[int, int]]) -> np.ndarray:
        counts = np.full((bottom - top, self._shape[1]), _COUNTS_FILL, np.uint16)
        lines, places = self._grid.lines_a_scan(self._number), {}
        for index, first_row in scans:
            for block in self._frame.journal.read(self._frame.scans[index][1]):
                if block.header.block_id not in (range(3, 11) if self._number == 1 else (1, 2)):
                    continue
                for line in read_lines(block, self._grid.widths):
                    row = first_row + line.row
                    if line.channel != self._number or line.row >= lines or not top <= row < bottom:
                        continue
                    if line.counts is None:
                        self._quality[row] = cf.FILLER if self._quality[row] == cf.MISSING else self._quality[row]
                    elif self._quality[row] > (flag := cf.GOOD if block.good else cf.DAMAGED):
                        counts[row - top, : len(line.counts)] = line.counts
                        self._quality[row], self._times[row], places[row] = flag, self._grid.times[index], line.row
                        self._detectors[row] = detector = self._detector(line.detector)
                        self._detector_votes[line.row][detector] += 1
        # A detector keeps its place in the scan throughout a frame.
        for row, place in places.items():
            if self._quality[row] == cf.DAMAGED:
                self._detectors[row] = self._detector_votes[place].most_common(1)[0][0]
        return counts

    def _detector(self, physical: int) -> int:
        return (physical - 1) % (8 if self._number == 1 else infrared_channels(self._grid.version).count(self._number))

    def discard(self) -> None:
        for builder in self._builders.values():
            builder.discard()

    def products(self) -> list[Product]:
        grid, (rows, width) = self._grid, self._shape
        identity = naming.identity_of(naming.IMAGER, self._spacecraft, *self._frame.span(), self._number)
        completeness, lost = cf.reception(self._quality, "lines", max(width, 2))
        shared = {}
        if _CLASS_DATA in self._builders:
            for name in ("latitude", "longitude"):
                shared[name] = self._builders[name].snapshot(self._spool.new_path(RASTER_SUFFIX))
        rasters = {name: builder.finish() for name, builder in self._builders.items()}
        if failed := sum(builder.failed_chunks for builder in self._builders.values()):
            completeness *= 1 - failed / (failed + sum(len(raster.index) for raster in rasters.values()))
            lost = {LOST: f"{lost[LOST]}; {failed} chunks that the disk refused".removeprefix("nothing; ")}

        class_data = rasters.pop(_CLASS_DATA, None)
        variables = cf.axes(*grid.coordinates(self._number))
        links = {"coordinates": "time latitude longitude" if grid.view else "time", "ancillary_variables": "quality"}
        for name, raster in rasters.items():
            attributes = self._attributes[name] | ({} if name in ("latitude", "longitude") else links)
            variables[name] = cf.variable(("y", "x"), raster, attributes, raster.fill_value)
        detectors = np.where(self._quality <= cf.DAMAGED, self._detectors + 1, -1).astype(np.int8)
        variables |= {
            "time": cf.variable(("y",), self._times, cf.TIME, np.nan),
            "detector": cf.variable(("y",), detectors, {"long_name": "the channel's physical detector"}, -1),
            "quality": cf.quality(("y",), self._quality),
        }
        attributes = cf.file_attributes(identity, f"GOES Imager channel {self._number}", grid.version)
        attributes |= {"channel": np.int32(self._number), "calibration_coefficients": self._calibration_source}
        attributes |= cf.frame_attributes(grid.documentation, grid.evidence, grid.view) | lost
        dataset = Dataset({"y": rows, "x": width}, attributes, variables)
        products = [Product(naming.file_name(identity), identity, dataset, completeness, grid.view is not None)]
        if class_data:
            identity = naming.identity_of(
                naming.IMAGER_CLASS, self._spacecraft, identity.start, identity.end, self._number
            )
            dataset = self._class_dataset(class_data, shared, identity.start.timestamp(), lost)
            products.append(replace(products[0], name=naming.file_name(identity), identity=identity, content=dataset))
        return products

    def _class_dataset(self, data: Raster, places: dict[str, Raster], start_s: float, lost: Attributes) -> Dataset:
        rows, width = data.shape

        def scalar(value: int, attributes: Attributes) -> Variable:
            return cf.variable((), np.array(value, np.int32), attributes)

        line_km, pixel_km = 8 // self._grid.lines_a_scan(self._number), 1 if self._number == 1 else 4
        variables = {
            "time": cf.variable(("time",), np.array([start_s]), cf.TIME),
            "data": cf.variable(("time", "yc", "xc"), data, {"long_name": "GVAR counts times 32"}),
            "lat": cf.variable(("yc", "xc"), places["latitude"], cf.LATITUDE, np.nan),
            "lon": cf.variable(("yc", "xc"), places["longitude"], cf.LONGITUDE, np.nan),
            "bands": scalar(self._number, {"long_name": "Imager channel"}),
            "lineRes": scalar(line_km, {"long_name": "nominal size of a line", "units": "km"}),
            "elemRes": scalar(pixel_km, {"long_name": "nominal size of a pixel", "units": "km"}),
        }
        attributes = {"Satellite Sensor": f"G-{self._spacecraft} IMG"} | lost
        return Dataset({"time": 1, "yc": rows, "xc": width}, attributes, variables)
