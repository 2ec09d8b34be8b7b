"""Payload headers, and undoing a payload's compression."""

import struct
from datetime import datetime, timedelta

import imagecodecs

from grbstation import jpeg2000
from grbstation.downlinks.grb.naming import EPOCH
from grbstation.downlinks.grb.oddities import Note, Oddity, ignore
from grbstation.downlinks.grb.payloads.segments import MAX_PAYLOAD_BYTES

UNCOMPRESSED, JPEG_2000, SZIP = 0, 1, 2
GENERIC_HEADER = struct.Struct(">BII8xI")  # compression, seconds, microseconds, data unit sequence count
_TIME = struct.Struct(">xII")  # both kinds of header start alike
_SZIP_OPTIONS = (128 | 8 | 32, 8, 8, 8)  # RAW, LSB and NN; pixels a block, bits a pixel, pixels a scanline
SZIP_PADDING_BYTES = 7  # the most that fills up the last block
_MAX_SZIP_RATIO = 8  # every 8 bytes take at least a whole byte, their reference sample


def product_time_us(payload: bytes) -> int:
    """Microseconds since the epoch. With the APID, this tells which product a payload belongs to."""
    seconds, microseconds = _TIME.unpack_from(payload)
    return seconds * 1_000_000 + (microseconds if microseconds <= 1_000_000 else 0)


def to_datetime(time_us: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_us)


def open_generic(payload: bytes, note: Note = ignore) -> tuple[int, bytes]:
    """A generic payload's sequence count and uncompressed data unit. Raises ValueError if it is unsound."""
    compression, _, _, index = GENERIC_HEADER.unpack_from(payload)
    unit = payload[GENERIC_HEADER.size :]
    if compression == UNCOMPRESSED:
        return index, unit
    if compression == SZIP:
        return index, unszip(unit, note)
    if compression == JPEG_2000:
        jpeg2000.measure(unit := jpeg2000.trim(unit))
        return index, jpeg2000.decode(unit).tobytes()
    raise ValueError(f"unknown compression {compression}")


def unszip(unit: bytes, note: Note = ignore) -> bytes:
    """The first four bytes should give the uncompressed size. Without that, the data may end in padding.

    No receiver is known to read them, so their order is unconfirmed: take the one that the data bear out.
    """
    if len(unit) <= 4:
        if unit == bytes(4):
            return b""
        raise ValueError("an SZIP unit is cut short")
    room = min(_MAX_SZIP_RATIO * len(unit), MAX_PAYLOAD_BYTES)
    try:
        data = bytes(imagecodecs.szip_decode(unit[4:], *_SZIP_OPTIONS, out=room))
    except RuntimeError as error:
        raise ValueError(f"bad SZIP data: {error}") from error
    sizes = [int.from_bytes(unit[:4], "little"), int.from_bytes(unit[:4], "big")]
    for size in sizes:
        if size and 0 <= len(data) - size <= SZIP_PADDING_BYTES:
            return data[:size]
    sizes = [size for size in sizes if 0 < size <= room and size not in (len(unit), len(unit) - 4)]
    if len(data) == MAX_PAYLOAD_BYTES or (sizes and min(sizes) > len(data)):
        raise ValueError("an SZIP unit is cut short, or over the size limit")
    note(Oddity.LONGER_PAYLOADS if sizes else Oddity.UNSIZED_SZIP)
    return data[: min(sizes)] if sizes else data
