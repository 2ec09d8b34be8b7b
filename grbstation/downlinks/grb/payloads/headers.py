"""Payload headers, and undoing a payload's compression."""

import struct
from datetime import datetime, timedelta

import imagecodecs

from grbstation.downlinks.grb.naming import EPOCH
from grbstation.downlinks.grb.payloads import codestream
from grbstation.downlinks.grb.payloads.segments import MAX_PAYLOAD_BYTES

UNCOMPRESSED, JPEG_2000, SZIP = 0, 1, 2
GENERIC_HEADER = struct.Struct(">BII8xI")  # compression, seconds, microseconds, data unit sequence count
_TIME = struct.Struct(">xII")  # both kinds of header start alike
_SZIP_OPTIONS = (128 | 8 | 32, 8, 8, 8)  # RAW, LSB and NN; pixels a block, bits a pixel, pixels a scanline
_MAX_SZIP_RATIO = 8  # every 8 bytes take at least a whole byte, their reference sample


def product_time_us(payload: bytes) -> int:
    """Microseconds since the epoch. With the APID, this tells which product a payload belongs to."""
    seconds, microseconds = _TIME.unpack_from(payload)
    return seconds * 1_000_000 + microseconds


def to_datetime(time_us: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_us)


def open_generic(payload: bytes) -> tuple[int, bytes]:
    """A generic payload's sequence count and uncompressed data unit. Raises ValueError if it is unsound."""
    compression, _, _, index = GENERIC_HEADER.unpack_from(payload)
    unit = payload[GENERIC_HEADER.size :]
    if compression == UNCOMPRESSED:
        return index, unit
    if compression == SZIP:
        return index, unszip(unit)
    if compression == JPEG_2000:
        codestream.measure(unit)
        return index, codestream.decode(unit).tobytes()
    raise ValueError(f"unknown compression {compression}")


def szip_size(unit: bytes) -> int:
    """The uncompressed size, which the first four bytes give.

    No receiver is known to read them, so their order is unconfirmed: take the one that the data's length allows.
    """
    sizes = (int.from_bytes(unit[:4], "little"), int.from_bytes(unit[:4], "big"))
    possible = [size for size in sizes if size <= min(_MAX_SZIP_RATIO * len(unit), MAX_PAYLOAD_BYTES)]
    if len(unit) < 4 or not possible:
        raise ValueError("an SZIP unit claims an impossible size")
    return next((size for size in possible if 2 * size >= len(unit)), possible[0])


def unszip(unit: bytes) -> bytes:
    size = szip_size(unit)
    try:
        data = bytes(imagecodecs.szip_decode(unit[4:], *_SZIP_OPTIONS, out=size)) if size else b""
    except RuntimeError as error:
        raise ValueError(f"bad SZIP data: {error}") from error
    if len(data) != size:
        raise ValueError("an SZIP unit is cut short")
    return data
