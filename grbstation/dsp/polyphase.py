"""Polyphase filtering at any ratio of rates: matched filters, and pulse shaping.

Signals are planar: float32 arrays of shape (2, n), with I in the first row and Q in the second.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.vector import FLOATS, aligned, fold, load, round_up, store

FRACTION_BITS = 32  # positions are fixed-point, so that they are exact however far they run


def root_raised_cosine(cycles_per_symbol: np.ndarray, roll_off: float) -> np.ndarray:
    """The amplitude response."""
    return np.cos(np.pi / 2 * np.clip((np.abs(cycles_per_symbol) - (1 - roll_off) / 2) / roll_off, 0, 1))


def design_bank(response: Callable[[np.ndarray], np.ndarray], limit: float, taps: int, phases: int) -> np.ndarray:
    """Complex taps for each fractional delay, from a response that is zero beyond ±`limit` cycles a sample."""
    count = 8 * math.ceil(limit * taps) + 128
    frequency = ((np.arange(count) + 0.5) / count * 2 - 1) * limit
    fraction = (np.arange(phases) + 0.5) / phases
    whole = taps // 2 - 1 - np.arange(taps)
    weighted = np.exp(2j * np.pi * np.outer(fraction, frequency)) * (response(frequency) * 2 * limit / count)
    # einsum, since a matrix product would wake the threads of the BLAS library.
    bank = np.einsum("pf,tf->pt", weighted, np.exp(2j * np.pi * np.outer(whole, frequency)))
    # Tapering just the ends deepens the stop band and leaves the pulse nearly whole.
    edge = np.clip((taps / 2 - np.abs(fraction[:, None] + whole)) / (0.1 * taps), 0, 1)
    return bank * np.sin(np.pi / 2 * edge)


class Polyphase:
    """A bank of real taps, of shape (a power of two, a multiple of 16)."""

    def __init__(self, bank: np.ndarray) -> None:
        phases, self.taps = bank.shape
        self.reach = self.taps // 2  # input samples needed on each side of an output
        self._bank = aligned(bank.shape, np.float32)
        self._bank[:] = bank
        self._phase_shift = FRACTION_BITS - (phases.bit_length() - 1)
        self._sections = tuple(range(0, self.taps, FLOATS))

    def input_needed(self, start: float, step: float, count: int) -> int:
        """How long the signal must be for `apply`, which works in whole vectors."""
        return int(start + step * (round_up(count, FLOATS) - 1)) + self.reach + 2

    def apply(self, signal: np.ndarray, start: float, step: float, count: int, out: Any = None) -> np.ndarray:
        """The filtered signal at positions `start + k × step`, for `count` rounded up to a multiple of 16.

        `start` is at least `reach`. The result is planar, at the start of `out` if that is given.
        """
        if out is None:
            out = aligned((2, round_up(count, FLOATS)), np.float32)
        if start < self.reach or self.input_needed(start, step, count) > signal.shape[1]:
            raise ValueError("the filter would read outside the signal")
        if round_up(count, FLOATS) > out.shape[1]:
            raise ValueError("the output is too short")
        one = 1 << FRACTION_BITS
        first = int((start - self.reach + 1) * one)
        _filter(signal, self._bank, self._sections, self._phase_shift, first, round(step * one), count, out)
        return out


@inline
def _products(job: Any, position: int) -> Any:
    """Vectors whose lanes add up to the I and Q of one output."""
    signal, bank, sections, phase_shift = job
    i_at = position >> FRACTION_BITS
    q_at = i_at + signal.shape[1]
    row = ((position & ((1 << FRACTION_BITS) - 1)) >> phase_shift) * (len(sections) * FLOATS)
    taps = load(bank, row, FLOATS)
    i, q = taps * load(signal, i_at, FLOATS), taps * load(signal, q_at, FLOATS)
    # A tuple's length is part of its type, so this loop is unrolled for each length of filter.
    for section in range(1, len(sections)):
        taps = load(bank, row + section * FLOATS, FLOATS)
        i += taps * load(signal, i_at + section * FLOATS, FLOATS)
        q += taps * load(signal, q_at + section * FLOATS, FLOATS)
    return i, q


@inline
def _four_outputs(job: Any, position: int, stride: int) -> Any:
    """Four outputs, each summed down to four lanes."""
    i0, q0 = _products(job, position)
    i2, q2 = _products(job, position + 2 * stride)
    i02, q02 = fold(i0, i2, 8), fold(q0, q2, 8)
    i1, q1 = _products(job, position + stride)
    i3, q3 = _products(job, position + 3 * stride)
    return fold(i02, fold(i1, i3, 8), 4), fold(q02, fold(q1, q3, 8), 4)


@lean_kernel
def _filter(
    signal: Any, bank: Any, sections: Any, phase_shift: int, position: int, step: int, count: int, out: Any
) -> None:
    job = signal, bank, sections, phase_shift
    for at in range(0, count, FLOATS):
        i0, q0 = _four_outputs(job, position, 4 * step)
        i2, q2 = _four_outputs(job, position + 2 * step, 4 * step)
        i02, q02 = fold(i0, i2, 2), fold(q0, q2, 2)
        i1, q1 = _four_outputs(job, position + step, 4 * step)
        i3, q3 = _four_outputs(job, position + 3 * step, 4 * step)
        store(out, at, fold(i02, fold(i1, i3, 2), 1))
        store(out, out.shape[1] + at, fold(q02, fold(q1, q3, 2), 1))
        position += FLOATS * step
