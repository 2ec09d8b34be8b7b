"""A phase that walks at random over 128 points of the circle, given evidence from each block of symbols.

A belief is 16 rows of 8 lanes, and state `16 × lane + row`. Neighbouring states are then in the same lane of
neighbouring rows, so that a step of the walk needs shuffles only where the rows wrap round.
"""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.vector import FLOATS, aligned, first_lane, load, maximum, reinterpret, splat, store, total, window

_ROWS, _LANES = 16, 8
_LANE_PAIRS, _LAST_LANE = _LANES // 2, _LANES - 1
_STATES = _ROWS * _LANES
_PERIOD = _STATES // 4  # of the evidence from a 4th or 8th power: two lanes
_STATE_RADIANS = 2 * math.pi / _STATES
_SHARPEST = 4 / _STATE_RADIANS**2  # evidence narrower than half a state would fall between two
_JUMP = 1e-8  # the chance of a leap to any one state, unannounced

# Places in the scratch array: a belief with a turned copy on each side, and the belief going backwards.
_MIDDLE, _BACKWARD = _STATES, 3 * _STATES


class Trellis:
    """Evidence is a complex number for each block: the log-likelihood of a phase θ is Re(evidence × e^-jθ).

    `powers` tell of `order` × θ, and `known` of θ. After the block numbered `leap` the phase starts afresh.
    """

    def __init__(self, most_blocks: int) -> None:
        self._likelihoods = aligned((most_blocks, _PERIOD), np.float32)
        self._forward = aligned((most_blocks + 1, _STATES), np.float32)
        self._scratch = aligned(4 * _STATES, np.float32)

    def likelihood(
        self, powers: np.ndarray, known: np.ndarray, blocks: int, order: int, leap: int, variance: float
    ) -> float:
        """The log-likelihood of the evidence, if the phase gains this variance in each block."""
        work = _circle(order), self._likelihoods, self._forward, self._scratch
        return _forward(powers, known, blocks, _SHARPEST / order**2, leap, _diffusion(variance), *work)

    def smooth(
        self,
        powers: np.ndarray,
        known: np.ndarray,
        blocks: int,
        order: int,
        leap: int,
        variance: float,
        out: np.ndarray,
    ) -> None:
        """Each block's mean of e^jθ, given all the evidence."""
        self.likelihood(powers, known, blocks, order, leap, variance)
        work = _circle(order), self._likelihoods, self._forward, self._scratch
        _backward(known, blocks, leap, _diffusion(variance), *work, out)


@functools.cache
def _circle(order: int) -> np.ndarray:
    """The cosine and sine of each state's phase; and of `order` times it, for the first two lanes of each row."""
    radians = np.arange(_STATES).reshape(_LANES, _ROWS).T * _STATE_RADIANS
    multiple = np.resize(order * radians[:, :2], radians.shape)
    return np.array([f(angle).ravel() for angle in (radians, multiple) for f in (np.cos, np.sin)], np.float32)


@functools.cache
def _diffusion(variance: float) -> np.ndarray:
    """The chance of moving 0, 1, 2… states in one block, to either side."""
    spread = variance / _STATE_RADIANS**2
    if spread < 0.5:
        return np.array([1 - spread, spread / 2], np.float32)
    chance = np.exp(-(np.arange(min(int(3 * math.sqrt(spread)), _ROWS) + 1) ** 2) / (2 * spread))
    return (chance / (2 * chance.sum() - chance[0])).astype(np.float32)


@inline
def _likelihood(evidence: complex, most: float, cos: Any, sin: Any) -> Any:
    """Scaled to a peak of 1, with a floor. The exponential is (1 + x/64)⁶⁴."""
    peak = np.float32(math.sqrt(evidence.real**2 + evidence.imag**2))
    scale = np.float32(most) / max(peak, np.float32(most))
    value = 1 + maximum((cos * evidence.real + sin * evidence.imag - peak) * scale, -20) * (1 / 64)
    for _ in range(6):
        value *= value
    return value


@inline
def _weigh(belief: Any, at: int, likelihoods: Any, block: int, known: complex, circle: Any, scratch: Any) -> float:
    """Put a belief times a block's likelihoods in the middle of the scratch array. Return its sum."""
    if known != 0:
        for row in range(0, _STATES, _LANES):
            cos, sin = load(circle, row, _LANES), load(circle, _STATES + row, _LANES)
            anchor = _likelihood(known, _SHARPEST, cos, sin)
            weighed = load(belief, at + row, _LANES) * maximum(_row(likelihoods, block, row) * anchor, 1e-12)
            store(scratch, _MIDDLE + row, weighed)
        return total(load(scratch, _MIDDLE, _STATES))
    summed = splat(np.float32(0), _LANES)
    for row in range(0, _STATES, 2 * _LANES):
        first = load(belief, at + row, _LANES) * _row(likelihoods, block, row)
        second = load(belief, at + row + _LANES, _LANES) * _row(likelihoods, block, row + _LANES)
        store(scratch, _MIDDLE + row, first)
        store(scratch, _MIDDLE + row + _LANES, second)
        summed += first + second
    return total(summed)


@inline
def _row(likelihoods: Any, block: int, row: int) -> Any:
    pair = first_lane(reinterpret(load(likelihoods, block * _PERIOD + (row >> 2), 2), np.float64))
    return reinterpret(splat(pair, _LANE_PAIRS), np.float32)


@inline
def _diffuse(scratch: Any, weight: float, diffusion: Any, leaps: bool, belief: Any, at: int) -> None:
    """The weighed belief one block on, scaled to a sum of 1."""
    reach = (len(diffusion) - 1) * _LANES
    for row in range(0, reach, _LANES):
        first, last = load(scratch, _MIDDLE + row, _LANES), load(scratch, 2 * _STATES - _LANES - row, _LANES)
        store(scratch, 2 * _STATES + row, window(first, first, 1))
        store(scratch, _MIDDLE - _LANES - row, window(last, last, _LAST_LANE))
    scale, floor = (np.float32(0), np.float32(1 / _STATES)) if leaps else (np.float32(1) / weight, np.float32(_JUMP))
    if reach == _LANES:
        stay, move = diffusion[0] * scale, diffusion[1] * scale
        before, here = load(scratch, _MIDDLE - _LANES, _LANES), load(scratch, _MIDDLE, _LANES)
        for row in range(0, _STATES, _LANES):
            after = load(scratch, _MIDDLE + row + _LANES, _LANES)
            store(belief, at + row, (before + after) * move + (here * stay + floor))
            before, here = here, after
        return
    for row in range(0, _STATES, _PERIOD):
        moved = load(scratch, _MIDDLE + row, _PERIOD) * diffusion[0]
        for states in range(1, len(diffusion)):
            apart = states * _LANES
            either = load(scratch, _MIDDLE + row + apart, _PERIOD) + load(scratch, _MIDDLE + row - apart, _PERIOD)
            moved += either * diffusion[states]
        store(belief, at + row, moved * scale + floor)


@lean_kernel
def _forward(
    powers: Any,
    known: Any,
    blocks: int,
    most: float,
    leap: int,
    diffusion: Any,
    circle: Any,
    likelihoods: Any,
    forward: Any,
    scratch: Any,
) -> float:
    cos, sin = load(circle, 2 * _STATES, _PERIOD), load(circle, 3 * _STATES, _PERIOD)
    for block in range(blocks):
        store(likelihoods, block * _PERIOD, _likelihood(powers[block], most, cos, sin))
    store(forward, 0, splat(np.float32(1 / _STATES), _STATES))
    logarithm, product = 0.0, 1.0
    for block in range(blocks):
        weight = _weigh(forward, block * _STATES, likelihoods, block, known[block], circle, scratch)
        _diffuse(scratch, weight, diffusion, block == leap, forward, (block + 1) * _STATES)
        product *= weight
        if product < 1e-200:
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm + math.log(product)


@lean_kernel
def _backward(
    known: Any,
    blocks: int,
    leap: int,
    diffusion: Any,
    circle: Any,
    likelihoods: Any,
    forward: Any,
    scratch: Any,
    out: Any,
) -> None:
    store(scratch, _BACKWARD, splat(np.float32(1 / _STATES), _STATES))
    for block in range(blocks - 1, -1, -1):
        weight = _weigh(scratch, _BACKWARD, likelihoods, block, known[block], circle, scratch)
        _diffuse(scratch, weight, diffusion, block - 1 == leap, scratch, _BACKWARD)
        cos = sin = summed = splat(np.float32(0), FLOATS)
        for row in range(0, _STATES, FLOATS):
            chance = load(scratch, _MIDDLE + row, FLOATS) * load(forward, block * _STATES + row, FLOATS)
            cos += chance * load(circle, row, FLOATS)
            sin += chance * load(circle, _STATES + row, FLOATS)
            summed += chance
        scale = np.float32(1) / total(summed)
        out[block] = complex(total(cos) * scale, total(sin) * scale)
