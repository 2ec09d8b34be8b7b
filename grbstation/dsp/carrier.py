"""The carrier's phase through a burst of QPSK or 8PSK symbols, with no feedback loop.

The phase is taken to be a random walk (see `trellis`). Each block of symbols gives evidence for each
point: its 4th or 8th power, which leaves the phase ambiguous, and any symbols that are known, which do not. A pass
forward and a pass back then give each block's phase from the whole burst, so known symbols at both ends rule out
the cycle slips that a loop makes near threshold.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp import strides, trellis
from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.planar import inner_product, load_pair
from grbstation.dsp.strides import raise_phase
from grbstation.dsp.vector import FLOATS, splat, total

LONGEST_BLOCK = 128
_SHORTEST_BLOCK = 32
_SLIPPERY_VARIANCE = 0.004  # of a followed 8PSK phase: 3.6°, where a slip is 22.5° away

# Models of the phase noise: its variance a symbol, and the block that suits it. 7e-6 is a 10 Hz line at 8.7 MBd.
_MODELS = ((2e-6, 128), (7e-6, 128), (2e-5, 128), (7e-5, 64), (2e-4, 64), (7e-4, 32), (2e-3, 32))


class PhaseTracker:
    """Works on `symbols[:, start : start + count]`, where `count` is a multiple of LONGEST_BLOCK."""

    def __init__(self, start: int, longest_count: int) -> None:
        self._start = start
        self.model = 1
        blocks = longest_count // _SHORTEST_BLOCK
        self._powers = np.zeros(blocks, np.complex64)
        self._known = np.zeros(blocks, np.complex64)
        self._trellis = trellis.Trellis(blocks)
        self._turns = np.zeros(blocks)
        self._block_phasors = np.zeros(blocks, np.complex64)
        # The carrier under each vector of symbols. It is shorter than 1 where the phase is in doubt.
        self.phasors = np.ones((start + longest_count) // FLOATS + 1, np.complex64)
        self.cycles_per_symbol = 0.0  # the mean frequency of the last burst

    def track(self, burst: "Burst") -> None:
        variance, block = _MODELS[self.model]
        self._gather(burst, block)
        self._smooth(burst, variance, block)

    def track_in_strides(
        self, symbols: np.ndarray, count: int, order: int, known: np.ndarray, known_at: int, esn0_db: float
    ) -> tuple[float, float] | None:
        """The cheap way, which also gives the means of |y|² and |y|⁴. None, and nothing done, if it would slip."""
        variance, block = _MODELS[self.model]
        if block != LONGEST_BLOCK:
            return None
        if order == 4:
            second, fourth, self.cycles_per_symbol = strides.follow(
                symbols, self._start, count, known, known_at, self.phasors
            )
            return second, fourth
        if not (tuning := _eighth_power_filter(variance * block, round(2 * min(esn0_db, 20)) / 2)):
            return None
        phasors = self._block_phasors[: count // block]
        moments = strides.smooth_eighth(symbols, self._start, block, known, known_at, *tuning, self._turns, phasors)
        self._spread(count, block)
        return moments

    def track_known(self, burst: "Burst", decided: np.ndarray) -> None:
        """Track again, with a decoder's soft decisions on the symbols in place of their powers."""
        variance, block = _MODELS[self.model]
        self._gather(burst, block)
        self._powers[:] = 0
        # Decisions lean towards the phase that they were made with, so they count for half.
        _add_decided(burst.symbols, decided, self._start, burst.length, block, burst.known_weight / 2, self._known)
        self._smooth(burst, variance, block)

    def fit_noise(self, burst: "Burst") -> bool:
        """Choose the model of the phase noise that explains this burst best. Return whether it changed."""
        self._gather(burst, _SHORTEST_BLOCK)
        blocks = burst.length // _SHORTEST_BLOCK
        evidence = self._powers, self._known, blocks, burst.order, self._leap(burst, _SHORTEST_BLOCK)

        @functools.cache
        def likelihood(model: int) -> float:
            if not 0 <= model < len(_MODELS):
                return -math.inf
            return self._trellis.likelihood(*evidence, _MODELS[model][0] * _SHORTEST_BLOCK)

        before = self.model
        for step in (1, -1):
            while likelihood(self.model + step) > likelihood(self.model) + 2:
                self.model += step
        return self.model != before

    def find_frequency(self, burst: "Burst") -> float:
        """The offset in cycles a symbol, from the line in the spectrum of the power; 0 if there is no line."""
        self._gather(burst, _SHORTEST_BLOCK)
        powers = self._powers[: burst.length // _SHORTEST_BLOCK]
        size = 4 << len(powers).bit_length()
        spectrum = np.abs(np.fft.fft(powers.astype(complex), size)) ** 2
        # Phase noise widens the line, so neighbouring bins are added.
        reach = size // len(powers)
        spectrum = np.convolve(
            np.concatenate([spectrum[-reach:], spectrum, spectrum[:reach]]), np.hanning(2 * reach + 1), "valid"
        )
        peak = int(spectrum.argmax())
        if not spectrum[peak] > 10 * spectrum.mean():
            return 0.0
        return ((peak / size + 0.5) % 1 - 0.5) / (_SHORTEST_BLOCK * burst.order)

    def _leap(self, burst: "Burst", block: int) -> int:
        return (burst.leap_at - self._start - block // 2) // block

    def _gather(self, burst: "Burst", block: int) -> None:
        mean, variance = _power_statistics(burst.order, round(2 * min(max(burst.esn0_db, -3), 20)) / 2)
        weight = mean / variance / burst.amplitude**2  # which makes a sum of powers a log-likelihood
        _sum_powers(burst.symbols, self._start, burst.length, block, burst.order, weight, self._powers)
        _sum_known(burst.symbols, burst.known, burst.runs, self._start, block, burst.known_weight, self._known)

    def _smooth(self, burst: "Burst", variance: float, block: int) -> None:
        count, blocks, leap = burst.length, burst.length // block, self._leap(burst, block)
        self._trellis.smooth(
            self._powers, self._known, blocks, burst.order, leap, variance * block, self._block_phasors
        )
        self._spread(count, block)

    def _spread(self, count: int, block: int) -> None:
        radians = _interpolate(
            self._block_phasors, count // block, block // FLOATS, self._start // FLOATS, self.phasors
        )
        self.cycles_per_symbol = radians / (2 * math.pi * (count - block))


class Burst(NamedTuple):
    """Planar symbols, with what is known of them."""

    symbols: np.ndarray
    length: int
    order: int  # 4 or 8; the points include the odd multiples of 45°
    known: np.ndarray  # the values of the runs, one after the other
    runs: np.ndarray  # the position and the length of each run of known symbols
    amplitude: float
    esn0_db: float
    leap_at: int  # where a radio has switched its gain, which may turn the phase at will; or −1

    @property
    def known_weight(self) -> float:
        return 2 * 10 ** (self.esn0_db / 10) / self.amplitude


@functools.cache
def _power_statistics(order: int, esn0_db: float) -> tuple[float, float]:
    """The mean of a symbol's power, and its variance across the axis."""
    grid = np.linspace(-4, 4, 40)
    chance = np.exp(-(grid[:, None] ** 2 + grid**2) / 2)
    symbol = np.exp(0.25j * np.pi) + (grid[:, None] + 1j * grid) * math.sqrt(0.5 / 10 ** (esn0_db / 10))
    power = symbol**order / np.abs(symbol) ** (order - 2)
    return float(np.average(power.real, weights=chance)), float(np.average(power.imag**2, weights=chance))


@functools.cache
def _eighth_power_filter(wander: float, esn0_db: float) -> tuple[float, float] | None:
    """The Kalman gain and the power's mean, for a phase that gains this variance a block. None if it would slip."""
    mean, variance = _power_statistics(8, esn0_db)
    noise = variance / (8 * mean) ** 2 / LONGEST_BLOCK
    ahead = wander / 2 + math.sqrt(wander**2 / 4 + wander * noise)  # the variance of its prediction
    return (ahead / (ahead + noise), mean) if ahead < _SLIPPERY_VARIANCE else None


@lean_kernel
def _sum_powers(symbols: Any, start: int, count: int, block: int, order: int, weight: float, sums: Any) -> None:
    """Each block's sum of symbols whose phase is multiplied by `order` and whose magnitude is squared."""
    for number in range(count // block):
        sum_i = sum_q = splat(np.float32(0), FLOATS)
        for k in range(0, block, FLOATS):
            i, q = load_pair(symbols, start + number * block + k)
            i, q = raise_phase(i, q, order == 8)
            sum_i, sum_q = sum_i + i, sum_q + q
        sums[number] = complex(total(sum_i) * weight, total(sum_q) * weight)


@lean_kernel
def _sum_known(symbols: Any, known: Any, runs: Any, start: int, block: int, weight: float, sums: Any) -> None:
    for number in range(len(sums)):
        sums[np.uint64(number)] = 0
    used = 0
    for run in range(len(runs)):
        for at in range(runs[run, 0], runs[run, 0] + runs[run, 1]):
            match = complex(symbols[0, at], symbols[1, at]) * known[used].conjugate()
            sums[np.uint32(at - start) // np.uint32(block)] += match * np.float32(weight)
            used += 1


@lean_kernel
def _add_decided(symbols: Any, decided: Any, start: int, count: int, block: int, weight: float, sums: Any) -> None:
    for number in range(count // block):
        at = start + number * block
        sums[number] += inner_product(symbols, at, decided, at, block) * weight


@lean_kernel
def _interpolate(block_phasors: Any, blocks: int, vectors_per_block: int, first: int, phasors: Any) -> float:
    """Draw lines between the blocks' middles. Return the radians turned in all, leaps aside."""
    half, radians = vectors_per_block // 2, 0.0
    for k in range(half):
        phasors[first + k] = block_phasors[0]
        phasors[first + blocks * vectors_per_block - 1 - k] = block_phasors[blocks - 1]
    for block in range(blocks - 1):
        before, after = block_phasors[block], block_phasors[block + 1]
        slope = (after - before) * np.float32(1 / vectors_per_block)
        value = before + slope * np.float32(0.5)
        for k in range(vectors_per_block):
            phasors[np.uint64(first + block * vectors_per_block + half + k)], value = value, value + slope
        turn = after * before.conjugate()
        if abs(turn.imag) < 0.5 * turn.real:
            radians += turn.imag / turn.real
    return radians
