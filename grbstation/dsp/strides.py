"""The carrier's phase through QPSK symbols that have margin to spare, at a tenth of the cost of `carrier`.

It starts from known symbols, and turns to each stride's fourth power. That can slip where the signal is weak or the
phase is wild, which the failure of the frame then tells.
"""

import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.planar import load_pair
from grbstation.dsp.vector import FLOATS, splat, total

_STRIDE = 256
_VECTORS = _STRIDE // FLOATS


@lean_kernel
def follow(symbols: Any, start: int, count: int, known: Any, known_at: int, phasors: Any) -> tuple[float, float, float]:
    """Fill in the carrier under each vector. Return the means of |y|² and |y|⁴, and the mean frequency in cycles."""
    match = 1e-9 + 0j
    for k in range(len(known)):
        match += complex(symbols[0, known_at + k], symbols[1, known_at + k]) * known[k].conjugate()
    phasor = match * (1 / math.sqrt(match.real**2 + match.imag**2))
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
        phasor *= complex(1.5 - 0.5 * (phasor.real**2 + phasor.imag**2 + turn * turn), turn)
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
