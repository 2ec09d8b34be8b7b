"""Reading a spooled raster, and the form of its chunks."""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from isal import isal_zlib

from grbstation.product import Raster
from grbstation.spool.log import SpoolError, read_entry

# A chunk's log entry: its first row, first column and a count of rectangles; the chunk; then the rectangles.
CHUNK_HEADER = struct.Struct("<III")
DEFLATE_LEVEL = 1


def compress(pixels: np.ndarray) -> bytes:
    """What HDF5's shuffle and deflate filters make of a contiguous little-endian chunk."""
    words = pixels.reshape(-1).view(f"<u{pixels.itemsize}")
    planes = np.empty((pixels.itemsize, words.size), np.uint8)
    for byte, plane in enumerate(planes):  # shifts are three times as fast as a transposed copy
        plane[...] = words >> 8 * byte if byte else words
    return isal_zlib.compress(planes.data, DEFLATE_LEVEL)


def decompress(chunk: bytes, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    try:
        planes = np.frombuffer(isal_zlib.decompress(chunk), np.uint8).reshape(dtype.itemsize, shape[0] * shape[1])
    except (isal_zlib.error, ValueError) as error:  # type: ignore[misc]  # its stub is wrong
        raise SpoolError(f"a spooled chunk is damaged: {error}") from error
    pixels = np.empty(shape, dtype)
    interleaved = pixels.reshape(-1).view(np.uint8)
    for byte, plane in enumerate(planes):  # several times faster than a transposed copy
        interleaved[byte :: dtype.itemsize] = plane
    return pixels


def read_chunks(raster: Raster) -> Iterator[tuple[int, int, bytes]]:
    """Each chunk's first row, first column and compressed bytes."""
    with raster.path.open("rb", buffering=0) as file:
        for row, column, offset, size in raster.index.tolist():
            yield row, column, os.pread(file.fileno(), size, offset)


def intact_chunks(raster: Raster) -> np.ndarray:
    """For each row of the index, whether the file still holds that chunk."""
    with raster.path.open("rb", buffering=0) as file:
        return np.array([_is_intact(file, *entry) for entry in raster.index.tolist()], bool)


def _is_intact(file: BinaryIO, row: int, column: int, offset: int, size: int) -> bool:
    start = offset - CHUNK_HEADER.size
    try:
        *position, rectangles = CHUNK_HEADER.unpack(os.pread(file.fileno(), CHUNK_HEADER.size, start))
        if position != [row, column] or rectangles >> 20:  # a damaged count must not size a read
            return False
        read_entry(file.fileno(), start, CHUNK_HEADER.size + size + 8 * rectangles)
    except (SpoolError, struct.error):
        return False
    return True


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
