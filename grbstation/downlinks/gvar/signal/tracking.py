"""BPSK's timing and phase loops, and its equalizer.

The loops move once a block of symbols, so that all the work within a block runs on vectors. They work on four real
streams at the symbol rate: I and Q at the symbols, then I and Q half a symbol later.
"""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import kernel
from grbstation.dsp.planar import rotate
from grbstation.dsp.vector import FLOATS, load, maximum, minimum, splat, store, total

BLOCK = 128
MARGIN = 64  # symbols on each side of a run, into which the timing may wander
HISTORY = 16  # symbols of the previous run that stay in front of the tracked streams
REACH = 5  # of the equalizer, in symbols to each side
LOCKED_COHERENCE = 0.3  # the share of the power that lies along one axis: Es/N0 of about −3.5 dB

# The state of the loops. Timing is in symbols and phase in radians; rates are for one block.
TIMING, TIMING_RATE, PHASE, PHASE_RATE, COHERENCE = range(5)
_TIMING_GAINS = (0.1, 0.0015)
_PHASE_GAINS = (0.5, 0.02)
_TIMING_SLOPE = 1.57  # of Mueller and Müller's detector, on a raised cosine of roll-off 0.5
_TAPS, _FRACTIONS = 12, 64
_SPAN = 2 * REACH + 1
_PULL = 0.004  # of the equalizer towards doing nothing, against a signal power of 1
_MEMORY = 0.75
_WORTHWHILE = 0.01  # the share of the error that the equalizer must remove to be used: 0.04 dB
_NO_TAPS = np.zeros(0, np.float32)


@functools.cache
def interpolators() -> np.ndarray:
    """Taps half a symbol apart, for each fraction of that."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - (np.arange(_FRACTIONS)[:, None] + 0.5) / _FRACTIONS
    return (np.sinc(distance) * np.i0(5 * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(5)).astype(np.float32)


@kernel
def track(filtered: Any, count: int, bank: Any, state: Any, sources: Any, out: Any) -> None:
    """From `filtered[:, MARGIN:]` to `out[:, HISTORY:]`: on time, in phase and of unit power."""
    length, row = filtered.shape[1], out.shape[1]
    zero = splat(np.float32(0), FLOATS)
    for first in range(0, count, BLOCK):
        halves = 2 * (MARGIN + first + state[TIMING])
        whole = int(halves)
        taps = bank[int((halves - whole) * _FRACTIONS)]
        for tap in range(_TAPS + 1):
            half = whole + tap - (_TAPS // 2 - 1)
            sources[tap] = (half & 1) * 2 * length + (half >> 1)
        start = HISTORY + first
        ii = qq = iq = zero
        for k in range(0, BLOCK, FLOATS):
            i = q = later_i = later_q = zero
            next_i, next_q = load(filtered, sources[0] + k, FLOATS), load(filtered, sources[0] + length + k, FLOATS)
            for tap in range(_TAPS):
                weight, at = taps[tap], sources[tap + 1] + k
                i, q = i + next_i * weight, q + next_q * weight
                next_i, next_q = load(filtered, at, FLOATS), load(filtered, at + length, FLOATS)
                later_i, later_q = later_i + next_i * weight, later_q + next_q * weight
            for stream, values in enumerate((i, q, later_i, later_q)):
                store(out, stream * row + start + k, values)
            ii, qq, iq = ii + i * i, qq + q * q, iq + i * q

        # The square of the symbols gives the phase with no decisions, and so with no false resting point.
        power, real, imaginary = total(ii + qq) + 1e-9, total(ii - qq), 2 * total(iq)
        error = (0.5 * math.atan2(imaginary, real) - state[PHASE] + math.pi / 2) % math.pi - math.pi / 2
        coherence = math.sqrt(real * real + imaginary * imaginary) / power
        state[COHERENCE] += 0.02 * (coherence * math.cos(2 * error) - state[COHERENCE])
        # In a fade the loops coast, so that a block which outlasts it keeps its count of bits.
        trust = min(max(4 * coherence - 0.8, 0.0), 1.0)
        state[PHASE] += trust * _PHASE_GAINS[0] * error
        gain = math.sqrt(BLOCK / power)
        cos, sin = gain * math.cos(state[PHASE]), -gain * math.sin(state[PHASE])
        for stream in range(0, 4 * row, 2 * row):
            for at in range(stream + start, stream + start + BLOCK, FLOATS):
                i, q = rotate(load(out, at, FLOATS), load(out, at + row, FLOATS), cos, sin)
                store(out, at, i)
                store(out, at + row, q)

        early = zero
        for at in range(start, start + BLOCK, FLOATS):
            now, before = load(out, at, FLOATS), load(out, at - 1, FLOATS)
            early += now * maximum(minimum(before * 3, 1), -1) - before * maximum(minimum(now * 3, 1), -1)
        lead = trust * total(early) / (BLOCK * _TIMING_SLOPE)
        if state[COHERENCE] > LOCKED_COHERENCE / 2:
            state[PHASE_RATE] += trust * _PHASE_GAINS[1] * error
            state[TIMING_RATE] += _TIMING_GAINS[1] * lead
        state[PHASE] += state[PHASE_RATE]
        timing = state[TIMING] + state[TIMING_RATE] + _TIMING_GAINS[0] * lead
        state[TIMING] = min(max(timing, _TAPS - MARGIN), MARGIN - _TAPS)


class Equalizer:
    """A real filter over all four streams, fitted to its own decisions by least squares.

    BPSK's two sidebands carry the same symbols, so this can restore from one what a narrow radio cuts from the other.
    """

    def __init__(self) -> None:
        self._plain = np.zeros(4 * _SPAN)
        self._plain[REACH] = 1
        self._taps = _NO_TAPS
        self._products = np.zeros((5, 4, 2 * _SPAN - 1))  # of each stream, then the decisions, with each stream
        self._weight = 0.0
        streams, delays = np.divmod(np.arange(4 * _SPAN), _SPAN)
        self._pairs = streams[:, None], streams, delays - delays[:, None] + 2 * REACH

    def apply(self, streams: np.ndarray, count: int, out: np.ndarray) -> tuple[float, float]:
        """Write symbols REACH later than the streams', and return their second and fourth moments."""
        return _equalize(streams, self._taps, count, out)

    def fit(self, streams: np.ndarray, symbols: np.ndarray, first: int, count: int) -> None:
        self._products *= _MEMORY
        self._weight = self._weight * _MEMORY + count
        _correlate(streams, np.sign(symbols[first : first + count]), HISTORY - REACH + first, self._products)
        products = self._products / self._weight
        covariance = products[self._pairs]
        covariance = (covariance + covariance.T) / 2 + _PULL * np.eye(4 * _SPAN)
        wanted = products[4, :, REACH : REACH + _SPAN].ravel() + _PULL * self._plain
        taps = np.linalg.solve(covariance, wanted)
        error, plain_error = (
            1 + _PULL - each for each in (taps @ wanted, wanted[REACH] ** 2 / covariance[REACH, REACH])
        )
        self._taps = taps.astype(np.float32) if error < (1 - _WORTHWHILE) * plain_error else _NO_TAPS


@kernel
def _equalize(streams: Any, taps: Any, count: int, out: Any) -> tuple[float, float]:
    row = streams.shape[1]
    second = fourth = zero = splat(np.float32(0), FLOATS)
    for k in range(0, count, FLOATS):
        a = b = c = d = zero
        for delay in range(_SPAN if len(taps) else 0):
            at = HISTORY - 2 * REACH + k + delay
            a += load(streams, at, FLOATS) * taps[delay]
            b += load(streams, row + at, FLOATS) * taps[_SPAN + delay]
            c += load(streams, 2 * row + at, FLOATS) * taps[2 * _SPAN + delay]
            d += load(streams, 3 * row + at, FLOATS) * taps[3 * _SPAN + delay]
        symbols = (a + b) + (c + d) if len(taps) else load(streams, HISTORY - REACH + k, FLOATS)
        store(out, k, symbols)
        power = symbols * symbols
        second, fourth = second + power, fourth + power * power
    return total(second) / count, total(fourth) / count


@kernel
def _correlate(streams: Any, decisions: Any, start: int, products: Any) -> None:
    row = streams.shape[1]
    for stream in range(4):
        for lag in range(products.shape[2]):
            a = b = c = d = e = splat(np.float32(0), FLOATS)
            for k in range(0, len(decisions), FLOATS):
                at = start + k
                other = load(streams, stream * row + at + lag - 2 * REACH, FLOATS)
                a, b = a + other * load(streams, at, FLOATS), b + other * load(streams, row + at, FLOATS)
                c, d = c + other * load(streams, 2 * row + at, FLOATS), d + other * load(streams, 3 * row + at, FLOATS)
                e += other * load(decisions, k, FLOATS)
            for own, sums in enumerate((a, b, c, d, e)):
                products[own, stream, lag] += total(sums)
