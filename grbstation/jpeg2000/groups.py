"""Putting code blocks into lanes, and their coefficients into the sub-bands."""

from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.vector import aligned, interleave, load, reinterpret, store, where
from grbstation.jpeg2000.feed import SEGMENTS, load_segment
from grbstation.jpeg2000.header import MAX_BLOCK_SIDE
from grbstation.jpeg2000.lanes import LANES, at, every, mask, zip_eights
from grbstation.jpeg2000.packets import HEIGHT, LENGTH, ORIENTATION, PLANES, START, STRIDE, TARGET, WIDTH
from grbstation.jpeg2000.passes import STRIPE_ROWS, decode_planes, set_orientation
from grbstation.jpeg2000.workspace import (
    BLOCK_HEIGHT,
    BLOCK_PLANES,
    BLOCK_WIDTH,
    COLUMN,
    FIRST_SAMPLE,
    MAGNITUDE_HIGH,
    MAGNITUDE_LOW,
    NEGATIVE,
    NEIGHBOURS,
    OUTSIDE,
    ROW,
)

_GROUP_COST = 100  # of setting one up, in samples times planes


def new_row() -> np.ndarray:
    """Room for one row of every lane's block."""
    return aligned(MAX_BLOCK_SIDE * LANES, np.int16)


def alike_together(blocks: np.ndarray) -> np.ndarray:
    """Sorted by size, then by bytes a sample: blocks that are alike need the same steps."""
    width, height = blocks[:, WIDTH], blocks[:, HEIGHT]
    return blocks[np.lexsort((blocks[:, LENGTH] / (width * height), (width + 19) // 20, (height + 15) // 16))]


@kernel
def _plan_groups(blocks: np.ndarray) -> np.ndarray:
    """For each block, where the group that starts there should end. A group costs as much as its largest extents."""
    ends, cost_from = np.zeros(len(blocks), np.int64), np.zeros(len(blocks) + 1, np.int64)
    for first in range(len(blocks) - 1, -1, -1):
        width = height = planes = 0
        for last in range(first, min(first + LANES, len(blocks))):
            block = blocks[last]
            width, height, planes = max(width, block[WIDTH]), max(height, block[HEIGHT]), max(planes, block[PLANES])
            cost = _GROUP_COST + width * height * planes + cost_from[last + 1]
            if last == first or cost <= cost_from[first]:
                cost_from[first], ends[first] = cost, last + 1
    return ends


@inline
def _fill_lanes(data: np.ndarray, group: np.ndarray, work: np.ndarray, feed: np.ndarray) -> tuple[int, int, int]:
    """Gives the greatest width, height and number of planes. A spare lane gets a block of nothing."""
    width = height = planes = 0
    word = np.int64(SEGMENTS)
    for place in (BLOCK_WIDTH, BLOCK_HEIGHT, BLOCK_PLANES):
        store(work, place, every(0))
    for lane in range(LANES):
        start = length = 0
        if lane < len(group):
            block = group[lane]
            start, length = block[START], block[LENGTH]
            work[BLOCK_WIDTH + lane], work[BLOCK_HEIGHT + lane] = block[WIDTH], block[HEIGHT]
            work[BLOCK_PLANES + lane] = block[PLANES]
            set_orientation(work, lane, block[ORIENTATION])
            width, height, planes = max(width, block[WIDTH]), max(height, block[HEIGHT]), max(planes, block[PLANES])
        word = load_segment(feed, word, lane, data, start, start + length)
    return width, height, planes


@inline
def _clear_samples(work: np.ndarray, width: int, height: int, planes: int) -> None:
    for y in range(-1, -(-height // STRIPE_ROWS) * STRIPE_ROWS + 1):
        for x in range(-1, width + 1):
            sample = FIRST_SAMPLE + y * ROW + x * COLUMN
            inside = (at(work, BLOCK_WIDTH) > x) & (at(work, BLOCK_HEIGHT) > y)
            store(work, sample, where(inside, every(0), OUTSIDE))
            store(work, sample + NEIGHBOURS, every(0))
            store(work, sample + MAGNITUDE_LOW, every(0))
            if planes > 8:
                store(work, sample + MAGNITUDE_HIGH, every(0))


@inline
def _riffle(row: np.ndarray, start: int) -> None:
    """Three of these transpose each 8 × 8 words of eight vectors."""
    pairs = (
        zip_eights(at(row, start), at(row, start + 4 * LANES)),
        zip_eights(at(row, start + LANES), at(row, start + 5 * LANES)),
        zip_eights(at(row, start + 2 * LANES), at(row, start + 6 * LANES)),
        zip_eights(at(row, start + 3 * LANES), at(row, start + 7 * LANES)),
    )
    for number in range(4):
        store(row, start + 2 * number * LANES, pairs[number][0])
        store(row, start + (2 * number + 1) * LANES, pairs[number][1])


@inline
def _coefficient(work: np.ndarray, sample: int, planes: int) -> Any:
    high = at(work, sample + MAGNITUDE_HIGH) if planes > 8 else every(0)
    magnitude = reinterpret(interleave(at(work, sample + MAGNITUDE_LOW), high), np.int16)
    negative = mask(at(work, sample) & NEGATIVE == NEGATIVE)
    sign = reinterpret(interleave(negative, negative), np.int16)
    return (magnitude ^ sign) - sign


@inline
def _write_row(group: np.ndarray, y: int, row: np.ndarray, coefficients: np.ndarray) -> None:
    for lane in range(len(group)):
        block = group[lane]
        if y < block[HEIGHT]:
            source, target, whole = (
                lane % 8 * LANES + lane // 8 * 8,
                block[TARGET] + y * block[STRIDE],
                block[WIDTH] & -8,
            )
            for x in range(0, whole, 8):
                store(coefficients, target + x, load(row, source + x * LANES, 8))
            for x in range(block[WIDTH] & 7):
                coefficients[np.uint64(target + whole + x)] = row[np.uint64(source + whole * LANES + x)]


@inline
def _decode_group(
    data: np.ndarray, group: np.ndarray, work: np.ndarray, feed: np.ndarray, row: np.ndarray, coefficients: np.ndarray
) -> None:
    width, height, planes = _fill_lanes(data, group, work, feed)
    _clear_samples(work, width, height, planes)
    decode_planes(work, feed, width, height, planes)
    for y in range(height):
        for left in range(0, width, 8):
            for x in range(8):
                sample = FIRST_SAMPLE + y * ROW + (left + x) * COLUMN
                store(row, (left + x) * LANES, _coefficient(work, sample, planes))
            for _ in range(3):
                _riffle(row, left * LANES)
        _write_row(group, y, row, coefficients)


@kernel
def decode_blocks(
    data: np.ndarray, blocks: np.ndarray, work: np.ndarray, feed: np.ndarray, row: np.ndarray, coefficients: np.ndarray
) -> None:
    """Decode blocks that `read_packets` has listed."""
    ends, first = _plan_groups(blocks), 0
    while first < len(blocks):
        _decode_group(data, blocks[first : ends[first]], work, feed, row, coefficients)
        first = ends[first]
