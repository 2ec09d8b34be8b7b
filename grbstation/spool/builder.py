"""Building a raster from rectangles that come in any order, in bounded memory."""

import contextlib
import functools
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from grbstation.product import Raster
from grbstation.spool.links import link_or_copy
from grbstation.spool.log import Log, SpoolError
from grbstation.spool.raster import CHUNK_HEADER, compress, decompress
from grbstation.spool.rectangles import Rectangle, overlaps, subtract

Position = tuple[int, int]  # a chunk's first row and column

# Satpy is fastest on this size, which also divides every full disk.
CHUNK_SHAPE = (226, 226)
_MAX_GAPS = 1024  # in one chunk; every other row missing makes 113, and each placing looks at them all


class ChunkBudget:
    """A limit on the memory of unfinished chunks, which builders may share. The stalest go to disk."""

    def __init__(self, limit_bytes: int = 24 << 20) -> None:
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self.chunks: dict[tuple[RasterBuilder, Position], np.ndarray] = {}  # stalest first


class RasterBuilder:
    """Place rectangles of pixels, then `finish()`. The first value given for a pixel stands.

    A chunk is compressed and spooled once it is complete. A builder made on an existing file takes up the
    chunks in it. Pixels that the disk refuses become fill: see `missing()` and `failed_chunks`.

    Chunks with gaps are spooled again as they grow. Given a file `aside`, they go there, and the raster's own holds
    nothing but whole chunks, so that the writer need not copy them.
    """

    def __init__(
        self,
        path: Path,
        shape: tuple[int, int],
        dtype: DTypeLike,
        fill_value: int | float,
        chunk_shape: tuple[int, int] = CHUNK_SHAPE,
        budget: ChunkBudget | None = None,
        aside: Path | None = None,
    ) -> None:
        self.path = path
        self.shape = shape
        self.dtype = np.dtype(dtype).newbyteorder("<")
        self.fill_value: Any = np.array(fill_value).astype(self.dtype)[()]
        self.chunk_shape = (min(chunk_shape[0], shape[0]), min(chunk_shape[1], shape[1]))
        self.failed_chunks = 0
        self._budget = budget or ChunkBudget()
        self._gaps: dict[Position, list[Rectangle]] = {}  # of each chunk begun, in its own coordinates
        self._spooled: dict[Position, tuple[int, int, int]] = {}  # the entry's offset, chunk size and gap count
        self._log = self._aside = Log(path, is_roomy=aside is not None)
        self._recover(self._log)
        if aside and self._log.is_roomy:
            self._aside = Log(aside)
            self._recover(self._aside, except_at=set(self._spooled))

    def place(self, row: int, column: int, pixels: np.ndarray) -> None:
        """Put a two-dimensional array with its first pixel at (row, column)."""
        height, width = pixels.shape
        if min(row, column) < 0 or row + height > self.shape[0] or column + width > self.shape[1]:
            raise ValueError(f"{height} × {width} pixels at ({row}, {column}) do not fit in {self.shape}")
        for position in self._lacking((row, column, row + height, column + width)):
            if len(self._gaps_of(position)) > _MAX_GAPS:
                self.failed_chunks += 1
                continue
            chunk = self._take(position)
            down, across = position[0] - row, position[1] - column
            given = (-down, -across, height - down, width - across)
            for top, left, bottom, right in overlaps(self._gaps_of(position), given):
                chunk[top:bottom, left:right] = pixels[top + down : bottom + down, left + across : right + across]
            self._gaps[position] = gaps = subtract(self._gaps_of(position), given)
            if gaps:
                self._keep(position, chunk)
            else:
                self._spool(position, chunk)

    def copy_from(self, source: "RasterBuilder", row: int, column: int) -> None:
        """Place what the source holds, with its pixel (row, column) as our first."""
        source.save()
        window = (row, column, row + self.shape[0], column + self.shape[1])
        for position in sorted(source._spooled):
            bottom, right = (min(position[i] + source.chunk_shape[i], source.shape[i], window[i + 2]) for i in (0, 1))
            top, left = max(position[0], row), max(position[1], column)
            if top >= bottom or left >= right:
                continue
            chunk = source._take(position)
            pieces = [(top - position[0], left - position[1], bottom - position[0], right - position[1])]
            for gap in source._gaps_of(position):
                pieces = subtract(pieces, gap)
            for top, left, bottom, right in pieces:
                self.place(position[0] + top - row, position[1] + left - column, chunk[top:bottom, left:right])

    def refill(self, fill_value: int | float) -> None:
        """Change the value of the pixels not yet placed."""
        if fill_value == self.fill_value:
            return
        self.fill_value = np.array(fill_value).astype(self.dtype)[()]
        for position in [position for position, gaps in self._gaps.items() if gaps]:
            self._blank(position, [])

    def withdraw(self, other: "RasterBuilder") -> None:
        """Turn to fill the pixels that another builder, of the same shape and chunks, lacks."""
        for position, gaps in list(self._gaps.items()):
            holes = other._gaps_of(position)
            if holes and holes != gaps and functools.reduce(subtract, gaps, holes):
                self._blank(position, holes)

    def covers(self, rectangle: Rectangle) -> bool:
        """Whether every pixel of it has been placed."""
        return next(self._lacking(rectangle), None) is None

    def missing(self) -> list[Rectangle]:
        """Disjoint rectangles that hold every pixel not yet placed."""
        missing: list[Rectangle] = []
        (height, width), (rows, columns) = self.chunk_shape, self.shape
        for row in range(0, rows, height):
            start = 0  # of a run of chunks never begun, which make one rectangle
            for column in range(0, columns, width):
                if (gaps := self._gaps.get((row, column))) is None:
                    continue
                if start < column:
                    missing.append((row, start, min(row + height, rows), column))
                for top, left, bottom, right in gaps:
                    missing.append((row + top, column + left, row + bottom, column + right))
                start = column + width
            missing += [(row, start, min(row + height, rows), columns)] if start < columns else []
        return missing

    def save(self) -> None:
        """Spool the unfinished chunks too, and free their memory. Placing may go on."""
        for builder, position in list(self._budget.chunks):
            if builder is self:
                self._spool(position, self._take(position))

    def snapshot(self, path: Path) -> Raster:
        """The raster so far, under another name. Placing may go on."""
        raster = self._raster(path, path.with_suffix(self._aside.path.suffix))
        for log, name in zip(self._logs, raster.paths, strict=True):
            link_or_copy(log.path, name)  # safe, since the file only grows
        return raster

    def finish(self) -> Raster:
        """The raster, which now owns the file. Raises OSError if the file cannot even be made."""
        raster = self._raster(self.path, self._aside.path)
        self.close()
        return raster

    def close(self) -> None:
        """Free memory and leave the file as it is."""
        for builder, position in list(self._budget.chunks):
            if builder is self:
                self._take(position)
        for log in self._logs:
            log.close()

    def disown(self) -> None:
        """Leave the file to the last snapshot. It can still be copied from, until `close`."""
        if self._log.is_roomy:
            with contextlib.suppress(OSError):
                self._log.descriptor()
                self.path.unlink()

    def discard(self) -> None:
        self.close()
        for log in self._logs:
            log.path.unlink(missing_ok=True)

    @property
    def _logs(self) -> list[Log]:
        return [self._log] if self._aside is self._log else [self._log, self._aside]

    def _recover(self, log: Log, except_at: Container[Position] = ()) -> None:
        with contextlib.suppress(OSError):
            for offset, entry in log.recover():
                row, column, count = CHUNK_HEADER.unpack_from(entry)
                if (row, column) not in except_at:
                    self._spooled[row, column] = (offset, len(entry) - CHUNK_HEADER.size - 8 * count, count)
                    self._gaps[row, column] = _gaps_in(entry)

    def _raster(self, path: Path, aside: Path) -> Raster:
        self.save()
        for log in self._logs:
            log.descriptor()  # a raster with no chunks still has its files
        rows = np.array([at + entry for at, entry in self._spooled.items()], np.int64).reshape(-1, 5)
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        rows[:, 2] += CHUNK_HEADER.size
        if is_split := self._aside is not self._log:
            rows[rows[:, 4] > 0, 2] *= -1
        return Raster(path, self.shape, self.chunk_shape, self.fill_value, rows[:, :4], aside if is_split else None)

    def _blank(self, position: Position, holes: list[Rectangle]) -> None:
        """Spool the chunk anew, with fill in its gaps and in these holes, which become gaps."""
        chunk = self._take(position)
        self._gaps[position] = gaps = functools.reduce(subtract, holes, self._gaps_of(position)) + holes
        for top, left, bottom, right in gaps:
            chunk[top:bottom, left:right] = self.fill_value
        self._spooled.pop(position, None)  # if the disk refuses the new chunk, the old one must not pass for it
        self._spool(position, chunk)

    def _gaps_of(self, position: Position) -> list[Rectangle]:
        gaps = self._gaps.get(position)
        if gaps is None:
            height, width = self.chunk_shape
            return [(0, 0, min(height, self.shape[0] - position[0]), min(width, self.shape[1] - position[1]))]
        return gaps

    def _lacking(self, rectangle: Rectangle) -> Iterator[Position]:
        """The chunks that lack some of the rectangle."""
        top, left, bottom, right = rectangle
        height, width = self.chunk_shape
        for row in range(top - top % height, bottom, height):
            for column in range(left - left % width, right, width):
                if overlaps(self._gaps_of((row, column)), (top - row, left - column, bottom - row, right - column)):
                    yield row, column

    def _take(self, position: Position) -> np.ndarray:
        chunk = self._budget.chunks.pop((self, position), None)
        if chunk is not None:
            self._budget.used_bytes -= chunk.nbytes
            return chunk
        if entry := self._read_back(position):
            compressed = entry[CHUNK_HEADER.size :][: self._spooled[position][1]]
            return decompress(compressed, self.chunk_shape, self.dtype)
        return np.full(self.chunk_shape, self.fill_value, self.dtype)

    def _read_back(self, position: Position) -> bytes | None:
        if position not in self._spooled:
            return None
        offset, size, count = self._spooled[position]
        try:
            return (self._aside if count else self._log).read(offset, CHUNK_HEADER.size + size + 8 * count)
        except (OSError, SpoolError):
            self.failed_chunks += 1
            del self._spooled[position], self._gaps[position]
            return None

    def _keep(self, position: Position, chunk: np.ndarray) -> None:
        budget = self._budget
        budget.chunks[self, position] = chunk
        budget.used_bytes += chunk.nbytes
        while budget.used_bytes > budget.limit_bytes:
            builder, stalest = next(iter(budget.chunks))
            builder._spool(stalest, builder._take(stalest))

    def _spool(self, position: Position, chunk: np.ndarray) -> None:
        gaps = self._gaps[position]
        compressed = compress(chunk)
        try:
            tail = np.array(gaps, "<u2").tobytes() if gaps else b""
            offset = (self._aside if gaps else self._log).append(
                CHUNK_HEADER.pack(*position, len(gaps)), compressed, tail
            )
            self._spooled[position] = (offset, len(compressed), len(gaps))
        except OSError:
            self.failed_chunks += 1
            if entry := self._read_back(position):
                self._gaps[position] = _gaps_in(entry)
            else:
                self._gaps.pop(position, None)


def _gaps_in(entry: bytes) -> list[Rectangle]:
    count = CHUNK_HEADER.unpack_from(entry)[2]
    return [tuple(gap) for gap in np.frombuffer(entry[len(entry) - 8 * count :], "<u2").reshape(-1, 4).tolist()]
