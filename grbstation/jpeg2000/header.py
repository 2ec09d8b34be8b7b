"""The headers of a codestream (T.800, Annex A), if it is within the fast profile, and its sub-bands (B.5).

The profile: one component of up to 16 bits, one tile at the origin in one part, the reversible 5/3 wavelet, one
layer, one precinct a resolution, code blocks of up to 64 × 64 in the plain style, and no markers among the packets.
"""

import functools
import struct
from dataclasses import dataclass

import numpy as np

from grbstation.jpeg2000.limits import COD, COM, EOC, MAX_CODE_BLOCKS, MAX_PIXELS, QCD, SIZ, SOD, SOT, START

MAX_BLOCK_SIDE = 64
MAX_PLANES = 15  # so that a coefficient fits 16 bits
MAX_SEGMENT_BYTES = 16384  # a block of noise in 15 planes takes half of this
LL, HL, LH, HH = range(4)
_PRECINCT_SIDE = 1 << 15
_MAX_LEVELS = 15
_MAX_SEGMENTS = 16

# The columns of the table of sub-bands. Each is placed in the image as the wavelet's usual picture has it.
RESOLUTION, BAND_ORIENTATION, BAND_LEFT, BAND_TOP, BAND_WIDTH, BAND_HEIGHT, BAND_PLANES = range(7)

_MARKER = struct.Struct(">HH")
_COD = struct.Struct(">BBHBBBBBB")
_TILE_PART = struct.Struct(">HHHIBBH")


@dataclass(frozen=True, slots=True)
class Header:
    width: int
    height: int
    depth: int
    signed: bool
    levels: int
    block_width: int
    block_height: int
    bands: np.ndarray
    block_count: int
    packets_start: int
    packets_end: int


def read_header(stream: bytes) -> Header | None:
    """None unless the headers are sound and within the profile."""
    try:
        return _read(stream)
    except (struct.error, KeyError):  # cut short, or without a segment that it must have
        return None


def _read(stream: bytes) -> Header | None:
    width, height, left, top, tile_width, tile_height, *tile_origin, components, sign_and_depth, step_x, step_y = (
        SIZ.unpack_from(stream)
    )
    if not stream.startswith(START + b"\x00\x29\x00\x00") or (components, step_x, step_y) != (1, 1, 1):
        return None
    if any((left, top, *tile_origin)) or not (0 < width <= tile_width and 0 < height <= tile_height):
        return None
    depth = (sign_and_depth & 0x7F) + 1
    if depth > 16 or max(width, height) > _PRECINCT_SIDE or width * height > MAX_PIXELS:
        return None

    segments, at = {}, SIZ.size
    for _ in range(_MAX_SEGMENTS):
        marker, length = _MARKER.unpack_from(stream, at)
        if marker not in (COD, QCD, COM) or length < 4 or (marker in segments and marker != COM):
            break
        segments[marker] = stream[at + 4 : at + 2 + length]
        at += 2 + length
    marker, length, tile, part_bytes, part, parts, following = _TILE_PART.unpack_from(stream, at)
    if (marker, length, tile, part, following) != (SOT, 10, 0, 0, SOD) or parts > 1:
        return None
    start, end = at + _TILE_PART.size, at + part_bytes if part_bytes else len(stream) - 2
    if end <= start or stream[end : end + 2] != EOC.to_bytes(2):
        return None

    # With one layer, component and precinct, the five progression orders are the same.
    style, order, layers, colours, levels, width_code, height_code, block_style, wavelet = _COD.unpack(segments[COD])
    block_width, block_height = 4 << width_code, 4 << height_code
    if (style, layers, colours, block_style, wavelet) != (0, 1, 0, 0, 1) or order > 4 or levels > _MAX_LEVELS:
        return None
    quantization = segments[QCD]
    if max(block_width, block_height) > MAX_BLOCK_SIDE or len(quantization) != 2 + 3 * levels or quantization[0] & 0x1F:
        return None
    bands, count = _sub_bands(width, height, block_width, block_height, quantization)
    if count > MAX_CODE_BLOCKS:
        return None
    signed = sign_and_depth >= 0x80
    return Header(width, height, depth, signed, levels, block_width, block_height, bands, count, start, end)


@functools.lru_cache(maxsize=64)
def _sub_bands(
    width: int, height: int, block_width: int, block_height: int, quantization: bytes
) -> tuple[np.ndarray, int]:
    """The sub-bands in the packets' order, and the number of their code blocks."""
    guard_bits, exponents = quantization[0] >> 5, [byte >> 3 for byte in quantization[1:]]
    places: list[tuple[int, ...]] = []
    for resolution in range(len(exponents) // 3, 0, -1):
        low_width, low_height = (width + 1) // 2, (height + 1) // 2
        places[:0] = [
            (resolution, HL, low_width, 0, width // 2, low_height),
            (resolution, LH, 0, low_height, low_width, height // 2),
            (resolution, HH, low_width, low_height, width // 2, height // 2),
        ]
        width, height = low_width, low_height
    places.insert(0, (0, LL, 0, 0, width, height))
    planes = [guard_bits + exponent - 1 for exponent in exponents]  # equation E-2
    bands = np.column_stack([places, planes]).astype(np.int64)
    return bands, int((-bands[:, BAND_WIDTH] // block_width) @ (-bands[:, BAND_HEIGHT] // block_height))
