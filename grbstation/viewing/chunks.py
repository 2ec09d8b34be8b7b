"""Chosen rows and columns of an image in a file, from only the chunks that hold them.

HDF5 serves one thread at a time, with zlib. So the chunks are read here, and inflated by libdeflate on several cores.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import h5py
import imagecodecs
import numpy as np

from grbstation.formats.values import open_file

MAX_SIDE_PIXELS = 32_768
_MAX_CHUNK_BYTES = 16 << 20
_MAX_CHUNKS = 100_000
_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE

_inflating = ThreadPoolExecutor(min(os.cpu_count() or 1, 4), "inflate")


class ChunkedImage:
    """Holds no file open, so that retention frees what it removes. Raises OSError if the file changes."""

    def __init__(self, variable: h5py.Dataset) -> None:
        if variable.ndim != 2 or not variable.size or max(variable.shape) > MAX_SIDE_PIXELS:
            raise ValueError(f"{variable.name} is not an image of up to {MAX_SIDE_PIXELS} pixels a side")
        self.shape: tuple[int, int] = variable.shape
        self.dtype: np.dtype = variable.dtype
        self._path, self._name = Path(variable.file.filename), variable.name
        self._identity = _identify(self._path.stat())
        self._fill = variable.fillvalue
        self._chunk = variable.chunks or (min(self.shape[0], 256), self.shape[1])
        counts = [-(-length // step) for length, step in zip(self.shape, self._chunk, strict=True)]
        chunk_bytes = self._chunk[0] * self._chunk[1] * self.dtype.itemsize
        if chunk_bytes > _MAX_CHUNK_BYTES or counts[0] * counts[1] > _MAX_CHUNKS:
            raise ValueError(f"the chunks of {variable.name} are too large or too many")
        options = variable.id.get_create_plist()
        filters = [options.get_filter(index)[0] for index in range(options.get_nfilters())]
        self._shuffled = _SHUFFLE in filters
        self._index: np.ndarray | None = None  # each chunk's offset and size; None leaves the reading to HDF5
        if filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) and not variable.file.userblock_size:
            stored: list[h5py.h5d.StoreInfo] = []
            variable.id.chunk_iter(stored.append)
            table = np.array([(*each[0], *each[1:]) for each in stored], np.int64).reshape(-1, 5)
            if (table[:, 4] > 2 * chunk_bytes + 1024).any():
                raise ValueError(f"the index of {variable.name} is damaged")
            if not table[:, 2].any():  # no chunk has skipped a filter
                self._index = np.zeros((*counts, 2), np.int64)
                self._index[table[:, 0] // self._chunk[0], table[:, 1] // self._chunk[1]] = table[:, 3:]

    def sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Both must be in order, and within the image."""
        pixels = np.empty((len(rows), len(columns)), self.dtype)
        edges = [0, *np.flatnonzero(np.diff(rows // self._chunk[0])) + 1, len(rows)]
        strips = list(map(slice, edges, edges[1:]))
        if self._index is None:
            with open_file(self._path) as file:
                for strip in strips:
                    top, bottom = rows[strip][[0, -1]]
                    held = file[self._name][top : bottom + 1, columns[0] : columns[-1] + 1]
                    pixels[strip] = held[rows[strip] - top][:, columns - columns[0]]
            return pixels
        with self._path.open("rb", buffering=0) as file:
            if _identify(os.fstat(file.fileno())) != self._identity:
                raise OSError(f"{self._path.name} has been replaced")
            jobs = [
                _inflating.submit(self._read_strip, file.fileno(), rows[strip], columns, pixels[strip])
                for strip in strips
            ]
            errors = [job.exception() for job in jobs]  # all must end before the file is closed
        if error := next(filter(None, errors), None):
            raise error
        return pixels

    def _read_strip(self, descriptor: int, rows: np.ndarray, columns: np.ndarray, pixels: np.ndarray) -> None:
        """From one row of chunks."""
        assert self._index is not None
        (height, width), size = self._chunk, self.dtype.itemsize
        wanted, places = np.unique(columns // width, return_inverse=True)
        within = rows % height
        # Shuffling stores a chunk as a plane for each byte of a pixel.
        planes, item = (size, np.dtype(np.uint8)) if self._shuffled else (1, self.dtype)
        strip = np.empty((planes, len(rows), len(wanted), width), item)
        chunk = np.empty((planes, height, width), item)
        for place, (offset, length) in enumerate(self._index[rows[0] // height, wanted].tolist()):
            if length:
                self._inflate(os.pread(descriptor, length, offset), chunk)
                strip[:, :, place] = chunk.take(within, 1)
            else:
                strip[:, :, place] = np.array([self._fill], self.dtype).view(item)[:, None, None]
        chosen = strip.reshape(planes, len(rows), -1).take(places * width + columns % width, 2)
        for index, plane in enumerate(chosen):
            pixels.view(item)[:, index::planes] = plane

    def _inflate(self, stored: bytes, chunk: np.ndarray) -> None:
        with suppress(imagecodecs.DeflateError):
            if len(imagecodecs.deflate_decode(stored, out=chunk.reshape(-1).view(np.uint8).data)) == chunk.nbytes:
                return
        raise OSError(f"{self._path.name} has a damaged chunk")


def _identify(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
