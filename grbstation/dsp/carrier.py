"""The carrier's phase through a burst of QPSK or 8PSK symbols, with no feedback loop.

The phase is taken to be a random walk over 128 points of the circle. Each block of symbols gives evidence for each
point: its 4th or 8th power, which leaves the phase ambiguous, and any symbols that are known, which do not. A pass
forward and a pass back then give each block's phase from the whole burst, so known symbols at both ends rule out
the cycle slips that a loop makes near threshold.
"""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.planar import inner_product, load_pair
from grbstation.dsp.vector import FLOATS, aligned, load, maximum, splat, store, total

LONGEST_BLOCK = 128
_SHORTEST_BLOCK = 32
_STATES = 128
_PERIOD = _STATES // 4  # of the evidence from a 4th or 8th power
_STATE_RADIANS = 2 * math.pi / _STATES
_SHARPEST = 4 / _STATE_RADIANS**2  # evidence narrower than half a state would fall between two
_JUMP = 1e-8  # the chance of a leap to any one state, as when a radio switches its gain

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
        self._work = aligned((2 * blocks + 2, _STATES), np.float32)
        self._block_phasors = np.zeros(blocks, np.complex64)
        # The carrier under each vector of symbols. It is shorter than 1 where the phase is in doubt.
        self.phasors = np.ones((start + longest_count) // FLOATS + 1, np.complex64)
        self.cycles_per_symbol = 0.0  # the mean frequency of the last burst

    def track(self, burst: "Burst") -> None:
        variance, block = _MODELS[self.model]
        self._smooth(burst.count, variance, block, self._gather(burst, block))

    def track_known(self, burst: "Burst", decided: np.ndarray) -> None:
        """Track again, with a decoder's soft decisions on the symbols in place of their powers."""
        variance, block = _MODELS[self.model]
        self._gather(burst, block)
        self._powers[:] = 0
        # Decisions lean towards the phase that they were made with, so they count for half.
        _add_decided(burst.symbols, decided, self._start, burst.count, block, burst.known_weight / 2, self._known)
        self._smooth(burst.count, variance, block, burst.order)

    def fit_noise(self, burst: "Burst") -> bool:
        """Choose the model of the phase noise that explains this burst best. Return whether it changed."""
        order = self._gather(burst, _SHORTEST_BLOCK)
        blocks = burst.count // _SHORTEST_BLOCK
        _weigh(self._powers, self._known, blocks, _circle(order), self._work)

        @functools.cache
        def likelihood(model: int) -> float:
            if not 0 <= model < len(_MODELS):
                return -math.inf
            return _forward(self._work, blocks, _diffusion(_MODELS[model][0] * _SHORTEST_BLOCK))

        before = self.model
        for step in (1, -1):
            while likelihood(self.model + step) > likelihood(self.model) + 2:
                self.model += step
        return self.model != before

    def find_frequency(self, burst: "Burst") -> float:
        """The offset in cycles a symbol, from the line in the spectrum of the power; 0 if there is no line."""
        self._gather(burst, _SHORTEST_BLOCK)
        powers = self._powers[: burst.count // _SHORTEST_BLOCK]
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

    def _gather(self, burst: "Burst", block: int) -> int:
        weight = _power_weight(burst.order, round(2 * min(max(burst.esn0_db, -3), 20)) / 2) / burst.amplitude**2
        _sum_powers(burst.symbols, self._start, burst.count, block, burst.order, weight, self._powers)
        _sum_known(burst.symbols, burst.known, burst.runs, self._start, block, burst.known_weight, self._known)
        return burst.order

    def _smooth(self, count: int, variance: float, block: int, order: int) -> None:
        blocks, diffusion, circle = count // block, _diffusion(variance * block), _circle(order)
        _weigh(self._powers, self._known, blocks, circle, self._work)
        _forward(self._work, blocks, diffusion)
        _backward(self._work, blocks, diffusion, circle, self._block_phasors)
        radians = _interpolate(self._block_phasors, blocks, block // FLOATS, self._start // FLOATS, self.phasors)
        self.cycles_per_symbol = radians / (2 * math.pi * (count - block))


class Burst:
    """Planar symbols, with what is known of them.

    `order` is 4 or 8, and the points include the odd multiples of 45°. Each row of `runs` is the position and the
    length of a run of known symbols, whose values follow each other in `known`.
    """

    def __init__(
        self,
        symbols: np.ndarray,
        count: int,
        order: int,
        known: np.ndarray,
        runs: np.ndarray,
        amplitude: float,
        esn0_db: float,
    ) -> None:
        self.symbols, self.count, self.order, self.known, self.runs = symbols, count, order, known, runs
        self.amplitude, self.esn0_db = amplitude, esn0_db
        self.known_weight = 2 * 10 ** (esn0_db / 10) / amplitude


@functools.cache
def _power_weight(order: int, esn0_db: float) -> float:
    """The factor that makes a sum of powers a log-likelihood: their mean over their variance across the axis."""
    grid = np.linspace(-4, 4, 40)
    chance = np.exp(-(grid[:, None] ** 2 + grid**2) / 2)
    symbol = np.exp(0.25j * np.pi) + (grid[:, None] + 1j * grid) * math.sqrt(0.5 / 10 ** (esn0_db / 10))
    power = symbol**order / np.abs(symbol) ** (order - 2)
    return float(np.sum(chance * power.real) / np.sum(chance * power.imag**2))


@functools.cache
def _circle(order: int) -> np.ndarray:
    """The cosine and sine of each state's phase, and of `order` times it."""
    radians = np.arange(_STATES) * _STATE_RADIANS
    return np.array([f(k * radians) for k in (1, order) for f in (np.cos, np.sin)], np.float32)


@functools.cache
def _diffusion(variance: float) -> np.ndarray:
    """The chance of moving 0, 1, 2… states in one block, to either side."""
    spread = variance / _STATE_RADIANS**2
    if spread < 0.5:
        return np.array([1 - spread, spread / 2], np.float32)
    chance = np.exp(-(np.arange(int(3 * math.sqrt(spread)) + 1) ** 2) / (2 * spread))
    return (chance / (2 * chance.sum() - chance[0])).astype(np.float32)


@kernel
def _sum_powers(symbols: Any, start: int, count: int, block: int, order: int, weight: float, sums: Any) -> None:
    """Each block's sum of symbols whose phase is multiplied by `order` and whose magnitude is squared."""
    for number in range(count // block):
        sum_i = sum_q = splat(np.float32(0), FLOATS)
        for k in range(0, block, FLOATS):
            i, q = load_pair(symbols, start + number * block + k)
            inverse = 1 / (i * i + (q * q + 1e-12))
            i, q = i * i - q * q, (i + i) * q
            i, q = (i * i - q * q) * inverse, (i + i) * q * inverse
            if order == 8:
                i, q = (i * i - q * q) * inverse, (i + i) * q * inverse
            sum_i, sum_q = sum_i + i, sum_q + q
        sums[number] = _limit(complex(total(sum_i) * weight, total(sum_q) * weight), _SHARPEST / order**2)


@inline
def _limit(evidence: complex, most: float) -> complex:
    power = evidence.real**2 + evidence.imag**2
    return evidence * (most / math.sqrt(power)) if power > most * most else evidence


@kernel
def _sum_known(symbols: Any, known: Any, runs: Any, start: int, block: int, weight: float, sums: Any) -> None:
    for number in range(len(sums)):
        sums[number] = 0
    used = 0
    for run in range(len(runs)):
        for at in range(runs[run, 0], runs[run, 0] + runs[run, 1]):
            sums[(at - start) // block] += complex(symbols[0, at], symbols[1, at]) * known[used].conjugate() * weight
            used += 1


@kernel
def _add_decided(symbols: Any, decided: Any, start: int, count: int, block: int, weight: float, sums: Any) -> None:
    for number in range(count // block):
        at = start + number * block
        sums[number] += inner_product(symbols, at, decided, at, block) * weight


@inline
def _likelihood(evidence: complex, cos: Any, sin: Any) -> Any:
    """exp(Re(evidence × e^-jθ)), scaled to a peak of 1, with a floor. The exponential is (1 + x/64)⁶⁴."""
    peak = math.sqrt(evidence.real**2 + evidence.imag**2)
    value = 1 + maximum(cos * evidence.real + sin * evidence.imag - peak, -20) * (1 / 64)
    for _ in range(6):
        value *= value
    return value


# Rows of the work array: two to turn the circle in, then each block's likelihoods and its forward belief.
@inline
def _row(block: int, forward: int) -> int:
    return (2 + 2 * block + forward) * _STATES


@kernel
def _weigh(powers: Any, known: Any, blocks: int, circle: Any, work: Any) -> None:
    cos, sin = load(circle, 2 * _STATES, _PERIOD), load(circle, 3 * _STATES, _PERIOD)
    for block in range(blocks):
        row = _row(block, 0)
        likelihood = _likelihood(powers[block], cos, sin)
        for at in range(0, _STATES, _PERIOD):
            store(work, row + at, likelihood)
        if known[block] != 0:
            evidence = _limit(known[block], _SHARPEST)
            anchor = _likelihood(evidence, load(circle, 0, _STATES), load(circle, _STATES, _STATES))
            store(work, row, maximum(load(work, row, _STATES) * anchor, 1e-12))


@inline
def _diffuse(belief: Any, diffusion: Any, work: Any) -> Any:
    """The belief one block on, scaled to a sum of 1; and the sum that it had."""
    weight = total(belief)
    store(work, 0, belief)
    store(work, _STATES, belief)
    moved = belief * diffusion[0]
    for states in range(1, len(diffusion)):
        moved += (load(work, states, _STATES) + load(work, _STATES - states, _STATES)) * diffusion[states]
    return moved * (np.float32(1) / weight) + _JUMP, weight


@kernel
def _forward(work: Any, blocks: int, diffusion: Any) -> float:
    """Return the log-likelihood of the whole burst."""
    belief = splat(np.float32(1 / _STATES), _STATES)
    logarithm, product = 0.0, 1.0
    for block in range(blocks):
        store(work, _row(block, 1), belief)
        belief, weight = _diffuse(belief * load(work, _row(block, 0), _STATES), diffusion, work)
        product *= weight
        if product < 1e-200:
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm + math.log(product)


@kernel
def _backward(work: Any, blocks: int, diffusion: Any, circle: Any, phasors: Any) -> None:
    belief = splat(np.float32(1 / _STATES), _STATES)
    for block in range(blocks - 1, -1, -1):
        belief *= load(work, _row(block, 0), _STATES)
        chance = belief * load(work, _row(block, 1), _STATES)
        cos, sin = total(chance * load(circle, 0, _STATES)), total(chance * load(circle, _STATES, _STATES))
        scale = 1 / total(chance)
        phasors[block] = complex(cos * scale, sin * scale)
        belief, _ = _diffuse(belief, diffusion, work)


@kernel
def _interpolate(block_phasors: Any, blocks: int, vectors_per_block: int, first: int, phasors: Any) -> float:
    """Draw lines between the blocks' middles. Return the radians turned in all, leaps aside."""
    half, radians = vectors_per_block // 2, 0.0
    for k in range(half):
        phasors[first + k] = block_phasors[0]
        phasors[first + blocks * vectors_per_block - 1 - k] = block_phasors[blocks - 1]
    for block in range(blocks - 1):
        before, after = block_phasors[block], block_phasors[block + 1]
        slope = (after - before) * (1 / vectors_per_block)
        for k in range(vectors_per_block):
            phasors[first + block * vectors_per_block + half + k] = before + slope * (k + 0.5)
        turn = after * before.conjugate()
        if abs(turn.imag) < 0.5 * turn.real:
            radians += turn.imag / turn.real
    return radians
