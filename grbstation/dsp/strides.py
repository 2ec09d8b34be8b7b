"""The carrier's phase through symbols that have margin to spare, at a fraction of the cost of a trellis.

It starts from known symbols, and turns to each stride's fourth or eighth power. That can slip where the signal is weak
or the phase is wild, which the failure of the frame then tells.
"""

import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair
from grbstation.dsp.vector import FLOATS, splat, total

_STRIDE = 256
_VECTORS = _STRIDE // FLOATS


@inline
def raise_phase(i: Any, q: Any, is_eighth: bool) -> Any:
    """Symbols whose phase is multiplied by four or eight, and whose magnitude is squared."""
    inverse = 1 / (i * i + (q * q + 1e-12))
    i, q = i * i - q * q, (i + i) * q
    i, q = (i * i - q * q) * inverse, (i + i) * q * inverse
    if is_eighth:
        i, q = (i * i - q * q) * inverse, (i + i) * q * inverse
    return i, q


@inline
def _first_phasor(symbols: Any, known: Any, known_at: int) -> complex:
    match = 1e-9 + 0j
    for k in range(len(known)):
        match += complex(symbols[0, known_at + k], symbols[1, known_at + k]) * known[k].conjugate()
    return match * (1 / math.sqrt(match.real**2 + match.imag**2))


@inline
def _turned(phasor: complex, radians: float) -> complex:
    """By a small angle, and drawn back to a length of 1."""
    return phasor * complex(1.5 - 0.5 * (phasor.real**2 + phasor.imag**2 + radians * radians), radians)


@lean_kernel
def smooth_eighth(
    symbols: Any, start: int, block: int, known: Any, known_at: int, gain: float, mean: float, turns: Any, phasors: Any
) -> tuple[float, float]:
    """The carrier in each block of 8PSK, by a Kalman filter of this gain and a pass back.

    `mean` is that of the eighth power, for a signal of power 1. Return the means of |y|² and |y|⁴.
    """
    powers = squares = splat(np.float32(0), FLOATS)
    for number in range(len(phasors)):
        sum_i = sum_q = splat(np.float32(0), FLOATS)
        for k in range(0, block, FLOATS):
            i, q = load_pair(symbols, start + number * block + k)
            power = i * i + (q * q + 1e-12)
            i, q = raise_phase(i, q, True)
            sum_i, sum_q, powers, squares = sum_i + i, sum_q + q, powers + power, squares + power * power
        phasors[np.uint64(number)] = complex(total(sum_i), total(sum_q))
    second, fourth = total(powers) / (block * len(phasors)), total(squares) / (block * len(phasors))
    scale = gain / (8 * block * mean * math.sqrt(max(2 * second * second - fourth, 1e-20)))
    phasor = _first_phasor(symbols, known, known_at)
    for number in range(len(phasors)):
        twice = phasor * phasor
        four_times = twice * twice
        turn = min(max((phasors[np.uint64(number)] * (four_times * four_times).conjugate()).imag * scale, -0.2), 0.2)
        phasor = _turned(phasor, turn)
        phasors[np.uint64(number)], turns[np.uint64(number)] = phasor, turn
    hindsight = 0.0
    for number in range(len(phasors) - 2, -1, -1):
        hindsight = (1 - gain) * (hindsight + turns[np.uint64(number + 1)])
        phasors[np.uint64(number)] = _turned(phasors[np.uint64(number)], hindsight)
    return second, fourth


@lean_kernel
def follow(symbols: Any, start: int, count: int, known: Any, known_at: int, phasors: Any) -> tuple[float, float, float]:
    """Fill in the carrier under each vector of QPSK. Return the means of |y|², |y|⁴ and the frequency in cycles."""
    phasor = _first_phasor(symbols, known, known_at)
    second = fourth = radians = 0.0
    vector = start // FLOATS
    for at in range(start, start + count, _STRIDE):
        power = aa = bb = ab = splat(np.float32(0), FLOATS)
        for k in range(at, min(at + _STRIDE, start + count), FLOATS):
            i, q = load_pair(symbols, k)
            ii = i * i
            a, b = ii - q * q, i * q  # the square is a + 2jb
            power, aa, bb, ab = power + (ii + q * q), aa + a * a, bb + b * b, ab + a * b
        real, imaginary = total(aa - bb * 4), 4 * total(ab)
        second, fourth = second + total(power), fourth + total(aa + bb * 4)
        before, twice = phasor, phasor * phasor
        # The points lie at 45°, so their fourth power is negative.
        error = complex(real, imaginary) * (twice * twice).conjugate()
        turn = error.imag * (-0.25 / math.sqrt(real * real + imaginary * imaginary + 1e-20))
        phasor = _turned(phasor, turn)
        is_first = at == start
        radians += 0.0 if is_first else turn
        # From the middle of the last stride to the middle of this one.
        slope = np.complex64((phasor - before) * (1 / _VECTORS))
        value = np.complex64(before) + slope * np.float32(_VECTORS / 2 if is_first else 0.5)
        for _ in range(_VECTORS // 2 if is_first else _VECTORS):
            phasors[np.uint64(vector)], value, vector = value, value + slope, vector + 1
    for rest in range(vector, (start + count) // FLOATS):
        phasors[rest] = phasor
    return second / count, fourth / count, radians / (2 * math.pi * count)
