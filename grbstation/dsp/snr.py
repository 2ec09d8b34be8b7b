"""Blind Es/N0 of constant-modulus symbols, from their second and fourth moments. It needs no carrier phase."""

import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.vector import FLOATS, load, splat, total

CEILING_DB = 40.0  # what a noiseless signal reads
_FLOOR = 10 ** (-CEILING_DB / 10)


@lean_kernel
def moments(symbols: Any, start: int, count: int) -> tuple[float, float]:
    """The means of |y|² and |y|⁴ over planar symbols, with `count` rounded down to whole vectors."""
    count -= count % FLOATS
    second = fourth = splat(np.float32(0), FLOATS)
    for at in range(start, start + count, FLOATS):
        i, q = load(symbols, at, FLOATS), load(symbols, symbols.shape[1] + at, FLOATS)
        power = i * i + q * q
        second += power
        fourth += power * power
    return total(second) / max(count, 1), total(fourth) / max(count, 1)


def signal_share(second: float, fourth: float) -> float:
    """The part of the power that is signal, from 0 to 1."""
    return math.sqrt(min(max(2 - fourth / second**2, 0.0), 1.0)) if second > 1e-15 else 0.0


def share_to_db(share: float) -> float:
    """Es/N0, from the part of the power that is signal."""
    return 10 * math.log10(max(share, _FLOOR) / max(1 - share, _FLOOR))
