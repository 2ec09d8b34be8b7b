"""Reading a spooled raster, and the form of its chunks."""

import contextlib
import functools
import struct
from collections.abc import Iterator

import numpy as np
from isal import isal_zlib

from grbstation.product import Raster
from grbstation.spool.log import EntryReader, SpoolError

# A chunk's log entry: its first row, first column and a count of rectangles; the chunk; then the rectangles.
CHUNK_HEADER = struct.Struct("<III")
DEFLATE_LEVEL = 1


class DamagedChunkError(SpoolError):
    """The spool file no longer holds a chunk of its raster's index."""


def compress(pixels: np.ndarray) -> bytes:
    """What HDF5's shuffle and deflate filters make of a contiguous little-endian chunk."""
    words = pixels.reshape(-1).view(f"<u{pixels.itemsize}")
    if words[0] == words[words.size // 2] == words[-1] and words.min() == words.max():  # as most quality flags are
        return _compress_uniform(int(words[0]), words.size, words.dtype)
    return _compress(words)


@functools.lru_cache(maxsize=64)
def _compress_uniform(value: int, count: int, dtype: np.dtype) -> bytes:
    return _compress(np.full(count, value, dtype))


def _compress(words: np.ndarray) -> bytes:
    planes = np.empty((words.itemsize, words.size), np.uint8)
    for byte, plane in enumerate(planes):  # shifts are three times as fast as a transposed copy
        plane[...] = words >> 8 * byte if byte else words
    return isal_zlib.compress(planes.data, DEFLATE_LEVEL)


def decompress(chunk: bytes | memoryview, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    try:
        planes = np.frombuffer(isal_zlib.decompress(chunk), np.uint8).reshape(dtype.itemsize, shape[0] * shape[1])
    except (isal_zlib.error, ValueError) as error:  # type: ignore[misc]  # its stub is wrong
        raise SpoolError(f"a spooled chunk is damaged: {error}") from error
    pixels = np.empty(shape, dtype)
    interleaved = pixels.reshape(-1).view(np.uint8)
    for byte, plane in enumerate(planes):  # several times faster than a transposed copy
        interleaved[byte :: dtype.itemsize] = plane
    return pixels


def read_chunks(raster: Raster) -> Iterator[tuple[int, int, memoryview]]:
    """Each chunk's first row, first column and compressed bytes, which last until the next is read."""
    for row, column, chunk in _chunks(raster):
        if chunk is None:
            raise DamagedChunkError(f"the spooled chunk at row {row}, column {column} is damaged")
        yield row, column, chunk


def intact_chunks(raster: Raster) -> np.ndarray:
    """For each row of the index, whether the file still holds that chunk."""
    return np.array([chunk is not None for _, _, chunk in _chunks(raster)], bool)


def _chunks(raster: Raster) -> Iterator[tuple[int, int, memoryview | None]]:
    with contextlib.ExitStack() as stack:
        readers = [EntryReader(stack.enter_context(path.open("rb", buffering=0)).fileno()) for path in raster.paths]
        for row, column, offset, size in raster.index.tolist():
            entry = readers[-(offset < 0)].read(abs(offset) - CHUNK_HEADER.size, CHUNK_HEADER.size + size)
            is_intact = entry is not None and CHUNK_HEADER.unpack_from(entry)[:2] == (row, column)
            yield row, column, entry[CHUNK_HEADER.size :] if entry and is_intact else None


def raster_dtype(raster: Raster) -> np.dtype:
    """A builder gives the fill value the pixels' type."""
    return np.asarray(raster.fill_value).dtype


def read_raster(raster: Raster, step: int = 1) -> np.ndarray:
    """Every step-th pixel of every step-th row. Only the result and one chunk are in memory."""
    dtype = raster_dtype(raster)
    image = np.full([-(-length // step) for length in raster.shape], raster.fill_value, dtype)
    for row, column, chunk in read_chunks(raster):
        pixels = decompress(chunk, raster.chunk_shape, dtype)[-row % step :: step, -column % step :: step]
        top, left = -(-row // step), -(-column // step)
        target = image[top : top + pixels.shape[0], left : left + pixels.shape[1]]
        target[...] = pixels[: target.shape[0], : target.shape[1]]
    return image
