"""The three coding passes (T.800, Annex D), over a code block in each lane.

All lanes visit the same sample of the same bit plane together. A step that no lane needs is skipped.
"""

from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.vector import absolute, reinterpret, store, where
from grbstation.jpeg2000 import mq
from grbstation.jpeg2000.header import HH, HL
from grbstation.jpeg2000.lanes import LANES, at, every, least, mask, some, table
from grbstation.jpeg2000.mq import Registers
from grbstation.jpeg2000.workspace import (
    BLOCK_PLANES,
    COLUMN,
    CONTEXT_COUNT,
    DIAGONAL_WEIGHT,
    FIRST_SAMPLE,
    HORIZONTAL_WEIGHT,
    MAGNITUDE_HIGH,
    MAGNITUDE_LOW,
    NEGATIVE,
    NEIGHBOURS,
    REFINED,
    ROW,
    SIGNIFICANT,
    TABLE_START,
    VERTICAL_WEIGHT,
    VISITED,
)

STRIPE_ROWS = 4
_RUN_LENGTH_CONTEXT = 17
_decode_significance = mq.decoder(0, 9)
_decode_sign = mq.decoder(9, 5)
_decode_refinement = mq.decoder(14, 3)
_decode_run_length = mq.decoder(_RUN_LENGTH_CONTEXT, 1)

# Table D.1. A sample's significant neighbours are summed by weight into one byte. Its low half picks a group of the
# table's rows: 3 ΣH + ΣV (H and V change places in HL), or ΣD in HH. Its high half, the remaining sum, counts up
# from the group's first context to its last.
_HH_TABLE_START = 9
_first_context = table((0, 3, 4, 5, 7, 7, 8, 8, 8, 0, 3, 6, 8, 8))
_last_context = table((2, 3, 4, 6, 7, 7, 8, 8, 8, 2, 5, 7, 8, 8))

# Table D.2, by the sum of two opposite neighbours' flags: 1 if positive, 3 if negative. In Table D.3 the context is
# then the size of 3 H + V, and the XOR bit is its sign.
_CONTRIBUTION = (0, 1, 1, -1, 0, 0, -1)
_horizontal, _vertical = table(3 * value for value in _CONTRIBUTION), table(_CONTRIBUTION)


@inline
def set_orientation(work: np.ndarray, lane: int, orientation: int) -> None:
    weights = (16, 16, 1) if orientation == HH else (1, 3, 16) if orientation == HL else (3, 1, 16)
    work[HORIZONTAL_WEIGHT + lane], work[VERTICAL_WEIGHT + lane], work[DIAGONAL_WEIGHT + lane] = weights
    work[TABLE_START + lane] = _HH_TABLE_START if orientation == HH else 0


@inline
def _add(work: np.ndarray, place: int, amount: Any) -> None:
    store(work, place, at(work, place) + amount)


@inline
def _significance_context(work: np.ndarray, neighbours: Any) -> Any:
    group = (neighbours & 15) + at(work, TABLE_START)
    remaining = reinterpret(reinterpret(neighbours, np.uint8) >> 4, np.int8)
    return least(_first_context(group) + remaining, _last_context(group))


@inline
def _become_significant(
    work: np.ndarray, feed: np.ndarray, registers: Registers, sample: int, plane: tuple[int, Any], lanes: Any
) -> Registers:
    """Set this plane's bit, tell the eight neighbours, and decode the sign (D.3.2)."""
    signs = SIGNIFICANT | NEGATIVE
    leaning = _horizontal((at(work, sample - COLUMN) & signs) + (at(work, sample + COLUMN) & signs))
    leaning += _vertical((at(work, sample - ROW) & signs) + (at(work, sample + ROW) & signs))
    horizontal, vertical = at(work, HORIZONTAL_WEIGHT) & lanes, at(work, VERTICAL_WEIGHT) & lanes
    diagonal, centre = at(work, DIAGONAL_WEIGHT) & lanes, sample + NEIGHBOURS
    for side in (-1, 1):
        _add(work, centre + side * ROW, vertical)
        _add(work, centre + side * COLUMN, horizontal)
        _add(work, centre + side * ROW - COLUMN, diagonal)
        _add(work, centre + side * ROW + COLUMN, diagonal)
    magnitude, bit = plane
    _add(work, sample + magnitude, bit & lanes)
    registers, ones = _decode_sign(work, feed, registers, absolute(leaning), lanes)
    _add(work, sample, ((ones ^ mask(leaning < 0)) & NEGATIVE | SIGNIFICANT) & lanes)
    return registers


@inline
def _propagate_significance(
    work: np.ndarray, feed: np.ndarray, registers: Registers, width: int, height: int, plane: tuple[int, Any]
) -> Registers:
    """D.3.1: the insignificant samples that have a significant neighbour."""
    for top in range(0, height, STRIPE_ROWS):
        for x in range(width):
            sample = FIRST_SAMPLE + top * ROW + x * COLUMN
            end = sample + min(STRIPE_ROWS, height - top) * ROW
            while sample < end:
                flags, neighbours = at(work, sample), at(work, sample + NEIGHBOURS)
                lanes = mask(flags == 0) & mask(neighbours > 0)
                if some(lanes):
                    store(work, sample, flags | lanes & VISITED)
                    context = _significance_context(work, neighbours)
                    registers, ones = _decode_significance(work, feed, registers, context, lanes)
                    if some(ones):
                        registers = _become_significant(work, feed, registers, sample, plane, ones)
                sample += ROW
    return registers


@inline
def _refine_magnitudes(
    work: np.ndarray, feed: np.ndarray, registers: Registers, width: int, height: int, plane: tuple[int, Any]
) -> Registers:
    """D.3.3: the samples that were significant before this plane."""
    magnitude, bit = plane
    for top in range(0, height, STRIPE_ROWS):
        for x in range(width):
            sample = FIRST_SAMPLE + top * ROW + x * COLUMN
            end = sample + min(STRIPE_ROWS, height - top) * ROW
            while sample < end:
                flags = at(work, sample)
                lanes = mask(flags & (SIGNIFICANT | VISITED) == SIGNIFICANT)
                if some(lanes):
                    store(work, sample, flags | lanes & REFINED)
                    # Table D.4: 2 if refined before, or else 1 with a significant neighbour and 0 without.
                    context = least(flags & REFINED | least(at(work, sample + NEIGHBOURS), every(1)), every(2))
                    registers, ones = _decode_refinement(work, feed, registers, context, lanes)
                    _add(work, sample + magnitude, bit & ones)
                sample += ROW
    return registers


@inline
def _decode_runs(work: np.ndarray, feed: np.ndarray, registers: Registers, quiet: Any, skip: Any) -> Any:
    """In the `quiet` lanes, set `skip` to the row of the column's first significant sample, or to 4 if it has none."""
    skip = where(quiet < 0, STRIPE_ROWS, skip)
    registers, broken = _decode_run_length(work, feed, registers, every(0), quiet)
    if some(broken):
        row = every(0)
        for _ in range(2):
            registers, ones = mq.decode_uniform(feed, registers, broken)
            row = row + row - ones
        skip = where(broken < 0, row, skip)
    return registers, skip


@inline
def _clean_up(
    work: np.ndarray, feed: np.ndarray, registers: Registers, width: int, height: int, plane: Any, begun: Any
) -> Registers:
    """D.3.4: all other samples, in the lanes whose blocks have `begun`."""
    for top in range(0, height, STRIPE_ROWS):
        for x in range(width):
            column = FIRST_SAMPLE + top * ROW + x * COLUMN
            lowest, activity = every(-1), every(0)
            for row in range(STRIPE_ROWS):
                flags = at(work, column + row * ROW)
                lowest, activity = least(lowest, flags), activity | flags | at(work, column + row * ROW + NEIGHBOURS)
            if some(mask(lowest == 0) & begun):
                # Counts down the rows. A lane codes them while it is negative; at zero, a run has ended in a one.
                skip = where(begun < 0, every(-1), STRIPE_ROWS)
                quiet = mask(activity == 0) & begun
                if some(quiet):
                    registers, skip = _decode_runs(work, feed, registers, quiet, skip)
                sample = column if some(mask(skip < STRIPE_ROWS)) else column + STRIPE_ROWS * ROW
                while sample < column + STRIPE_ROWS * ROW:
                    lanes, ones = mask(at(work, sample) == 0) & mask(skip < 0), mask(skip == 0)
                    if some(lanes):
                        context = _significance_context(work, at(work, sample + NEIGHBOURS))
                        registers, decoded = _decode_significance(work, feed, registers, context, lanes)
                        ones |= decoded
                    if some(ones):
                        registers = _become_significant(work, feed, registers, sample, plane, ones)
                    sample, skip = sample + ROW, skip - 1
            for row in range(STRIPE_ROWS):
                store(work, column + row * ROW, at(work, column + row * ROW) & ~VISITED)
    return registers


@kernel
def decode_planes(work: np.ndarray, feed: np.ndarray, width: int, height: int, planes: int) -> None:
    """Blocks end together, at plane 0. Until its first cleanup pass, the other passes find nothing in a block."""
    for context in range(CONTEXT_COUNT):  # Table D.7
        store(work, context * LANES, every(4 if context == 0 else 3 if context == _RUN_LENGTH_CONTEXT else 0))
    registers = mq.initialize(feed)
    for number in range(planes - 1, -1, -1):
        plane = MAGNITUDE_HIGH if number >= 8 else MAGNITUDE_LOW, every(1 << number % 8)
        if number < planes - 1:
            registers = _propagate_significance(work, feed, registers, width, height, plane)
            registers = _refine_magnitudes(work, feed, registers, width, height, plane)
        registers = _clean_up(work, feed, registers, width, height, plane, mask(at(work, BLOCK_PLANES) > number))
