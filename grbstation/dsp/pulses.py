"""Levels filtered symbols of constant modulus, and erases those that a pulse has hit.

The level is a running median, which follows a gain step at once and takes no notice of a pulse. A pulse then shows as
symbols far from the circle. Each is scaled by the usual noise over the noise around it, which is the weight that its
soft bits deserve.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair, store_pair
from grbstation.dsp.vector import (
    FLOATS,
    count_ones,
    load,
    mask_bits,
    maximum,
    minimum,
    splat,
    square_root,
    store,
    total,
    where,
)

_BLOCK_VECTORS = 8
_MEDIAN_BLOCKS = 32  # so a pulse may last 2,000 symbols, before it passes for two gain steps
_STEP_RATIO = 1.7
_RADIUS = 0.96  # of symbols of unit power, at 7 dB
_LEAST_NOISE = 0.04  # along the radius, at 11 dB: what is weaker than that does no harm
# How far the noise must rise over 16 symbols, or over 64, to be a pulse. Chance does either once in a million.
_SHORT_RISE, _LONG_RISE = 3.8, 2.2
_TOLERATED_RISE = 1.5  # near a pulse, symbols with less than this keep their whole weight
_WIDE_REACH, _WIDE_LIMIT = 5, 10  # symbols to either side, and times the usual noise
_NARROW = 0.15  # of a sum with weights 1, 2, 1


class Cleaning(NamedTuple):
    gain: float  # given to the last symbols
    erased: float  # symbols, counting parts
    step_at: int  # the symbol at which the level steps, if it does so just once; or −1


class PulseEraser:
    def __init__(self, longest_count: int) -> None:
        vectors = longest_count // FLOATS + _BLOCK_VECTORS
        self._sums = np.zeros(vectors, np.float32)
        self._levels = np.zeros(vectors // _BLOCK_VECTORS + _MEDIAN_BLOCKS + 1, np.float32)
        self._noise = np.zeros(longest_count + 2 * FLOATS, np.float32)

    def clean(self, symbols: np.ndarray, start: int, count: int) -> Cleaning:
        """Work in place, on whole vectors."""
        if count <= 0:
            return Cleaning(0.0, 0.0, -1)
        vectors = -(-count // FLOATS)
        gain, step_at = _level(symbols, start, vectors, self._sums, self._levels, self._noise)
        return Cleaning(gain, _erase(symbols, start, vectors, self._sums, self._noise), step_at)


@inline
def _median(levels: Any, at: int) -> float:
    window = load(levels, at, _MEDIAN_BLOCKS)
    for k in range(at, at + _MEDIAN_BLOCKS):
        below, above = count_ones(mask_bits(window < levels[k])), count_ones(mask_bits(window > levels[k]))
        if max(below, above) <= _MEDIAN_BLOCKS // 2:
            return levels[k]
    return 0.0


@inline
def _block_power(symbols: Any, start: int, first: int, end: int, sums: Any) -> Any:
    """Vectors count for little more than the second weakest, since clicks may come more often than blocks do."""
    least = second = np.float32(np.inf)
    for vector in range(first, end):
        i, q = load_pair(symbols, start + vector * FLOATS)
        sums[vector] = power = total(i * i + q * q) * np.float32(1 / FLOATS)
        least, second = min(least, power), min(second, max(least, power))
    summed = np.float32(0)
    for vector in range(first, end):
        summed += min(sums[vector], second + second)
    return summed / (end - first)


@lean_kernel
def _level(symbols: Any, start: int, vectors: int, sums: Any, levels: Any, noise: Any) -> tuple[Any, int]:
    """Bring the symbols to unit power. Leave each one's squared distance from the circle, and each vector's mean."""
    blocks, half = -(-vectors // _BLOCK_VECTORS), _MEDIAN_BLOCKS // 2
    for block in range(blocks):
        first = block * _BLOCK_VECTORS
        levels[half + block] = _block_power(symbols, start, first, min(first + _BLOCK_VECTORS, vectors), sums)
    for k in range(half):  # mirrored at the ends
        levels[half - 1 - k] = levels[half + k % blocks]
        levels[half + blocks + k] = levels[half + blocks - 1 - k % blocks]
    for block in range(blocks):  # in place: no later window reaches back to it
        levels[block] = _median(levels, block)
    gain, first_near, last_near, early = np.float32(0), -1, -1, 0
    for block in range(blocks):
        before, after = levels[max(block - 2, 0)], levels[min(block + 2, blocks - 1)]
        low, high = min(before, after), max(before, after)
        gain = _gain(levels[block])
        for vector in range(block * _BLOCK_VECTORS, min((block + 1) * _BLOCK_VECTORS, vectors)):
            if high > _STEP_RATIO * low:  # near a step, each vector is on the side that it is more like
                side = high if sums[vector] > math.sqrt(low) * math.sqrt(high) else low
                gain, early = _gain(side), early + (side == before)
                first_near, last_near = vector if first_near < 0 else first_near, vector
            i, q = load_pair(symbols, start + vector * FLOATS)
            i, q = i * gain, q * gain
            store_pair(symbols, start + vector * FLOATS, i, q)
            power = i * i + q * q
            distance = where(power > 0, square_root(power) - _RADIUS, 0)  # silence is erased already
            store(noise, (vector + 1) * FLOATS, distance * distance)
            sums[vector] = total(distance * distance) * np.float32(1 / FLOATS)
    store(noise, (vectors + 1) * FLOATS, load(noise, vectors * FLOATS, FLOATS))
    store(noise, 0, load(noise, FLOATS, FLOATS))
    is_one_step = first_near >= 0 and last_near - first_near < 8 * _BLOCK_VECTORS
    return gain, start + (first_near + early) * FLOATS if is_one_step else -1


@inline
def _gain(power: float) -> Any:
    return np.float32(1 / math.sqrt(power) if power > 0 else 0)


@inline
def _usual_noise(sums: Any, vectors: int) -> Any:
    """The mean over the vectors that are not far above it."""
    usual: Any = np.float32(0.25)  # what noise alone gives
    for _ in range(3):
        summed = counted = np.float32(0)
        for vector in range(vectors):
            quiet = np.float32(sums[vector] < np.float32(2.2) * usual)
            summed, counted = summed + sums[vector] * quiet, counted + quiet
        usual = np.float32(max(summed / counted if counted else usual, _LEAST_NOISE))
    return usual


@inline
def _noise_around(noise: Any, at: int, usual: float) -> Any:
    """A wide mean, which a weak pulse needs, but in which a strong click does not spread; or else a narrow one."""
    most, wide = _WIDE_LIMIT * usual, splat(np.float32(0), FLOATS)
    for k in range(-_WIDE_REACH, _WIDE_REACH + 1):
        wide += minimum(load(noise, at + k, FLOATS), most)
    narrow = load(noise, at - 1, FLOATS) + load(noise, at, FLOATS) * 2 + load(noise, at + 1, FLOATS)
    return maximum(wide * (1 / (2 * _WIDE_REACH + 1)), narrow * _NARROW)


@lean_kernel
def _erase(symbols: Any, start: int, vectors: int, sums: Any, noise: Any) -> float:
    usual = _usual_noise(sums, vectors)
    erased, done, recent = 0.0, 0, 0.0
    for vector in range(vectors):
        recent += min(sums[vector], _SHORT_RISE * usual)
        if vector >= 4:
            recent -= min(sums[vector - 4], _SHORT_RISE * usual)
        long = recent > 4 * _LONG_RISE * usual
        if not long and sums[vector] < _SHORT_RISE * usual:
            continue
        end = min(vector + 2, vectors)
        for hit in range(max(done, vector - (4 if long else 1)), end):
            weight = minimum(_TOLERATED_RISE * usual / (_noise_around(noise, (hit + 1) * FLOATS, usual) + 1e-9), 1)
            i, q = load_pair(symbols, start + hit * FLOATS)
            store_pair(symbols, start + hit * FLOATS, i * weight, q * weight)
            erased += total(1 - weight * weight)
        done = end
    return erased
