"""Packet headers (T.800, B.10): where each code block's bytes are, and how many bit planes they hold.

Every length that the later stages trust is checked here.
"""

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.jpeg2000.header import (
    BAND_HEIGHT,
    BAND_LEFT,
    BAND_ORIENTATION,
    BAND_PLANES,
    BAND_TOP,
    BAND_WIDTH,
    MAX_PLANES,
    MAX_SEGMENT_BYTES,
    RESOLUTION,
)

# The columns of the table of code blocks. TARGET is the place of a block's first coefficient, and STRIDE its row step.
START, LENGTH, WIDTH, HEIGHT, ORIENTATION, PLANES, TARGET, STRIDE = range(8)
BLOCK_COLUMNS = 8
REFUSED = -1

_NEXT, _END, _BYTE, _BITS_LEFT = range(4)  # the state of a reader
_LOWER_BOUND, _KNOWN = range(2)  # a node of a tag tree
_MAX_LENGTH_BITS = 24


@kernel
def _read_bits(data: np.ndarray, reader: np.ndarray, count: int) -> int:
    """B.10.1. Past the end come zeros, and the position shows it."""
    value = 0
    for _ in range(count):
        if reader[_BITS_LEFT] == 0:
            reader[_BITS_LEFT] = 7 if reader[_BYTE] == 0xFF else 8
            reader[_BYTE] = data[reader[_NEXT]] if reader[_NEXT] < reader[_END] else 0
            reader[_NEXT] += 1
        reader[_BITS_LEFT] -= 1
        value = value << 1 | reader[_BYTE] >> reader[_BITS_LEFT] & 1
    return value


@inline
def _read_bit(data: np.ndarray, reader: np.ndarray) -> int:
    return _read_bits(data, reader, np.int64(1))


@inline
def _read_tag(data: np.ndarray, reader: np.ndarray, tree: np.ndarray, x: int, y: int, threshold: int) -> int:
    """B.10.2: a leaf's value, or the threshold if it is not below that."""
    value = 0
    for level in range(len(tree) - 1, -1, -1):
        node = tree[level, y >> level, x >> level]
        value = max(value, node[_LOWER_BOUND])
        while value < threshold and not node[_KNOWN]:
            node[_KNOWN] = _read_bit(data, reader)
            value += 1 - node[_KNOWN]
        node[_LOWER_BOUND] = value
    return value


@inline
def _read_pass_count(data: np.ndarray, reader: np.ndarray) -> int:
    """Table B.4: each field that is all ones is followed by another."""
    passes = 1
    for bits in (1, 1, 2, 5, 7):
        field = _read_bits(data, reader, bits)
        passes += field
        if field != (1 << bits) - 1:
            break
    return passes


@inline
def _read_length(data: np.ndarray, reader: np.ndarray, passes: int) -> int:
    """B.10.7.1: Lblock + ⌊log₂ passes⌋ bits."""
    bits = 3
    while bits <= _MAX_LENGTH_BITS and _read_bit(data, reader):
        bits += 1
    while passes > 1:
        bits, passes = bits + 1, passes >> 1
    return _read_bits(data, reader, bits) if bits <= _MAX_LENGTH_BITS else REFUSED


@kernel
def read_packets(
    data: np.ndarray,
    start: int,
    end: int,
    bands: np.ndarray,
    block_width: int,
    block_height: int,
    target: int,
    stride: int,
    blocks: np.ndarray,
) -> int:
    """List a tile's included blocks and return their number.

    REFUSED unless each has all its passes within the limits, and the packets fill `data[start:end]` exactly.
    """
    reader = np.zeros(4, np.int64)
    reader[_END] = end
    count = 0
    for resolution in range(bands[-1, RESOLUTION] + 1):
        reader[_NEXT], reader[_BYTE], reader[_BITS_LEFT] = start, 0, 0
        first, is_empty = count, not _read_bit(data, reader)
        for band in bands:
            if is_empty or band[RESOLUTION] != resolution:
                continue
            across, down = -(-band[BAND_WIDTH] // block_width), -(-band[BAND_HEIGHT] // block_height)
            levels = 1
            while 1 << levels - 1 < max(across, down):
                levels += 1
            trees = np.zeros((2, levels, down, across, 2), np.int8)
            inclusion, zero_planes = trees[0], trees[1]
            for number in range(across * down):
                y, x = number // across, number % across
                if _read_tag(data, reader, inclusion, x, y, np.int64(1)):
                    continue
                planes = band[BAND_PLANES] - _read_tag(data, reader, zero_planes, x, y, band[BAND_PLANES])
                passes = _read_pass_count(data, reader)
                length = _read_length(data, reader, passes)
                if not (passes == 3 * planes - 2 and planes <= MAX_PLANES and 0 < length <= MAX_SEGMENT_BYTES):
                    return REFUSED
                left, top, block = x * block_width, y * block_height, blocks[count]
                block[LENGTH], block[PLANES], block[ORIENTATION] = length, planes, band[BAND_ORIENTATION]
                block[WIDTH] = min(block_width, band[BAND_WIDTH] - left)
                block[HEIGHT] = min(block_height, band[BAND_HEIGHT] - top)
                block[TARGET] = target + (band[BAND_TOP] + top) * stride + band[BAND_LEFT] + left
                block[STRIDE] = stride
                count += 1
        start = reader[_NEXT] + (reader[_BYTE] == 0xFF)  # a header may not end in 0xFF
        for number in range(first, count):
            blocks[number, START] = start
            start += blocks[number, LENGTH]
    return count if start == end else REFUSED
