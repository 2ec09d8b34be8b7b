"""Image fragments: where a payload's pixels belong, and where its counts end and its quality flags begin."""

import contextlib
import struct
from dataclasses import dataclass

from grbstation import jpeg2000
from grbstation.downlinks.grb.oddities import Note, Oddity, ignore
from grbstation.downlinks.grb.payloads.headers import JPEG_2000, SZIP, SZIP_PADDING_BYTES, UNCOMPRESSED, unszip
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.spool.rectangles import Rectangle

# Compression; row offset in the block (24 bits); the block's left, top, height and width; offset of the flags.
IMAGE_HEADER = struct.Struct(">B10x3s5I")
_WITHOUT_FLAGS = 2  # a payload variant


@dataclass(frozen=True, slots=True)
class Fragment:
    rectangle: Rectangle
    is_jpeg_2000: bool  # or else plain
    counts: bytes
    flags: bytes | None  # None if none were sent; empty if they cannot be read

    @property
    def shape(self) -> tuple[int, int]:
        top, left, bottom, right = self.rectangle
        return bottom - top, right - left

    @property
    def area(self) -> int:
        return self.shape[0] * self.shape[1]


def parse_fragment(payload: Payload, image_shape: tuple[int, int], note: Note = ignore) -> Fragment:
    """Raises ValueError unless the header, the data and the image leave no doubt where the pixels go."""
    unit = payload.data[IMAGE_HEADER.size :]
    if not unit:
        raise ValueError("an image payload has no data")
    compression, offset_bytes, left, top, height, width, split = IMAGE_HEADER.unpack_from(payload.data)
    offset = int.from_bytes(offset_bytes)
    top += offset
    rows_left, columns_left = image_shape[0] - top, image_shape[1] - left
    if height:
        rows_left = min(rows_left, height - offset)
    oddities: list[Oddity] = []
    if compression == JPEG_2000:
        counts, flags, (rows, columns) = _codestreams(unit, split, oddities.append)
    elif compression in (UNCOMPRESSED, SZIP) and width:
        counts, flags = (unit[:split], unit[split:]) if 0 < split < len(unit) else (unit, None)
        slack = 0
        if compression == SZIP:
            counts, flags = unszip(counts, oddities.append), flags and unszip(flags, oddities.append)
            slack = SZIP_PADDING_BYTES if Oddity.UNSIZED_SZIP in oddities else 0
        rows, columns = _plain_shape(len(counts), slack, width, rows_left, columns_left)
        if flags is not None and not 0 <= len(flags) - rows * columns < max(columns, slack + 1):
            raise ValueError("a fragment and its quality flags differ in size")
        if flags is not None and len(flags) - rows * columns > slack:
            oddities.append(Oddity.LONGER_PAYLOADS)
        counts, flags = counts[: 2 * rows * columns], flags and flags[: rows * columns]
    else:
        raise ValueError(f"compression {compression} with width {width}")
    if flags is None and payload.variant != _WITHOUT_FLAGS:
        if compression != JPEG_2000:
            raise ValueError("the offset of the quality flags is outside the payload")
        flags = b""
    if rows > rows_left or columns > columns_left:
        raise ValueError("a fragment lies outside its block or image")
    # The image's edge explains a block that is narrower than its header says. Elsewhere, either may be wrong.
    if columns != width and width and not columns == columns_left < width:
        raise ValueError("a fragment is not as wide as its block")
    if columns != width or not height:
        oddities.append(Oddity.ODD_BLOCK_HEADERS)
    for oddity in dict.fromkeys(oddities):
        note(oddity)
    return Fragment((top, left, top + rows, left + columns), compression == JPEG_2000, counts, flags)


def _codestreams(unit: bytes, split: int, note: Note) -> tuple[bytes, bytes | None, tuple[int, int]]:
    """The counts' codestream, that of the flags, and their shape. A codestream shows where it ends."""
    is_split = 0 < split < len(unit)
    counts = jpeg2000.trim(unit[:split] if is_split else unit)
    shape, end = jpeg2000.measure(counts), split if is_split else len(counts)
    extra, rest = unit[len(counts) : end], unit[end:]
    if not rest.strip(b"\0") and not is_split:
        return counts, None, shape
    flags, flags_shape = b"", shape
    with contextlib.suppress(ValueError):
        flags, flags_shape = (trimmed := jpeg2000.trim(rest)), jpeg2000.measure(trimmed)
    if flags_shape != shape or (extra.strip(b"\0") and not flags):
        raise ValueError("a fragment and its quality flags disagree")
    if flags and not is_split:
        note(Oddity.ODD_BLOCK_HEADERS)
    if (flags or not is_split) and (extra + rest[len(flags) :]).strip(b"\0"):
        note(Oddity.LONGER_PAYLOADS)
    return counts, flags if flags or is_split else None, shape


def _plain_shape(size_bytes: int, slack: int, width: int, rows_left: int, columns_left: int) -> tuple[int, int]:
    """Whole rows of the header's width, or of what is left of it at the image's edge."""

    def rows_of(columns: int) -> int:
        rows, rest = divmod(size_bytes, 2 * columns)
        return rows if rest <= slack else 0

    columns = min(width, max(columns_left, 1))
    rows = rows_of(columns)
    # Rows that were padded to the header's width could pass for more rows without it.
    if not rows or (columns < width and rows_of(width) and rows != rows_left):
        raise ValueError("a fragment is not whole rows of its block")
    return rows, columns
