"""Image and generic payloads (guide, section 5)."""

import struct
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import imagecodecs
import numpy as np

from grbstation.downlinks.grb.naming import EPOCH

_SZIP = imagecodecs.SZIP.OPTION_MASK


class Compression(IntEnum):
    NONE = 0
    JPEG2000 = 1
    SZIP = 2


class Variant(IntEnum):
    GENERIC = 0
    IMAGE_WITH_DQF = 3


class Payload(NamedTuple):
    apid: int
    variant: Variant
    data: bytes


class Window(NamedTuple):
    """A rectangle of an image."""

    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)


def j2000_seconds(time: datetime) -> float:
    return (time - EPOCH).total_seconds()


def compress(samples: np.ndarray, compression: Compression) -> bytes:
    """One self-contained fragment of 16-bit pixels or 8-bit flags."""
    if compression is Compression.JPEG2000:
        # On air, 16-bit codestreams are declared unsigned but coded from signed samples: a decoder adds 32,768.
        coded = samples.view(np.uint16) ^ np.uint16(0x8000) if samples.itemsize == 2 else samples.view(np.uint8)
        return bytes(imagecodecs.jpeg2k_encode(coded, codecformat="J2K", reversible=True))
    data = samples.astype(samples.dtype.newbyteorder("<"), copy=False).tobytes()
    return _szip(data) if compression is Compression.SZIP else data


def image_payload(
    apid: int,
    time: datetime,
    block: Window,
    pixels: bytes,
    flags: bytes,
    compression: Compression = Compression.JPEG2000,
    *,
    block_count: int = 0,
    row_offset: int = 0,
) -> Payload:
    """`pixels` and `flags` come from `compress`, and are the rows of `block` from `row_offset` on."""
    position = (row_offset.to_bytes(3), block.column, block.row, block.height, block.width)
    header = struct.pack(">BIIH3sIIIII", compression, *_product_time(time), block_count, *position, len(pixels))
    return Payload(apid, Variant.IMAGE_WITH_DQF, header + pixels + flags)


def generic_payload(
    apid: int, time: datetime, data: bytes, count: int = 0, compression: Compression = Compression.NONE
) -> Payload:
    """Only SZIP applies to these: JPEG 2000 leaves `data` as it is."""
    used = compression if compression is Compression.SZIP else Compression.NONE
    header = struct.pack(">BII8xI", used, *_product_time(time), count)
    return Payload(apid, Variant.GENERIC, header + (_szip(data) if used else data))


def _product_time(time: datetime) -> tuple[int, int]:
    return divmod((time - EPOCH) // timedelta(microseconds=1), 1_000_000)


def _szip(data: bytes) -> bytes:
    """The header is the four bytes of uncompressed size that section 6.1.4 asks for."""
    # Data that does not compress grows by a few bits in each block of eight bytes.
    room = bytearray(2 * len(data) + 64)
    return bytes(imagecodecs.szip_encode(data, _SZIP.RAW | _SZIP.LSB | _SZIP.NN, 8, 8, 8, header=True, out=room))
