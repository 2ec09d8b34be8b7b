"""Between a frame's received symbols and the soft bits of its codeword, both ways."""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.planar import load_pair, rotate, store_pair
from grbstation.dsp.vector import (
    FLOATS,
    absolute,
    convert,
    evens,
    interleave,
    load,
    maximum,
    minimum,
    nearest,
    odds,
    store,
)
from grbstation.dvbs2 import framing
from grbstation.dvbs2.frontend import DATA_AT
from grbstation.dvbs2.ldpc import UNITS_PER_NAT
from grbstation.dvbs2.modes import PILOT_PERIOD_SYMBOLS, PILOT_SYMBOLS, Mode

_HALF_ROOT = math.sqrt(0.5)
_STRONGEST = 80  # leaves the decoder room to outvote a bit, and to add to it


def demap(
    mode: Mode, pilots: bool, symbols: np.ndarray, phasors: np.ndarray, amplitude: float, soft: np.ndarray
) -> None:
    """The scale is always that of a signal at threshold: a stronger one needs no finer weighing."""
    gain = UNITS_PER_NAT * 2 * 10 ** (mode.threshold_db / 10) / amplitude
    _demap(symbols, phasors, _scrambler(), mode.bits_per_symbol, mode.data_symbols, pilots, gain, soft)


def remap(mode: Mode, pilots: bool, soft: np.ndarray, phasors: np.ndarray, symbols: np.ndarray) -> None:
    """The expected data symbols, scrambled and on the given carrier. The other symbols are zero."""
    symbols[:] = 0
    _remap(soft, phasors, _scrambler(), mode.bits_per_symbol, mode.data_symbols, pilots, symbols)


@functools.cache
def _scrambler() -> np.ndarray:
    factors = framing.symbol_scrambler()
    return np.array([factors.real, factors.imag], np.int8)


@inline
def _carrier(phasors: Any, scrambler: Any, index: int, pilots: bool) -> Any:
    """Where a vector of data symbols lies, and the factor that scrambler and carrier have put on each."""
    at = index + PILOT_SYMBOLS * (index // PILOT_PERIOD_SYMBOLS) if pilots else index
    phasor = phasors[np.uint64(DATA_AT + at + FLOATS // 2) // np.uint64(FLOATS)]
    cos, sin = load_pair(scrambler, at)
    return DATA_AT + at, rotate(convert(cos, np.float32), convert(sin, np.float32), phasor.real, phasor.imag)


@inline
def _quantize(values: Any) -> Any:
    return convert(nearest(maximum(minimum(values, _STRONGEST), -_STRONGEST)), np.int8)


@kernel
def _demap(
    symbols: Any, phasors: Any, scrambler: Any, bits: int, count: int, pilots: bool, gain: float, soft: Any
) -> None:
    for index in range(0, count, FLOATS):
        at, (cos, sin) = _carrier(phasors, scrambler, index, pilots)
        i, q = load_pair(symbols, at)
        i, q = rotate(i, q, cos, -sin)
        if bits == 2:
            scale = gain / _HALF_ROOT
            store(soft, 2 * index, interleave(_quantize(i * scale), _quantize(q * scale)))
        else:
            # How far the symbol reaches towards 0°, 90°, 45° and 315°. Each bit compares its best 0 and its best 1.
            i, q = i * gain, q * gain
            up, down = (i + q) * _HALF_ROOT, (i - q) * _HALF_ROOT
            first = maximum(absolute(i), absolute(up)) - maximum(absolute(q), absolute(down))
            second = maximum(maximum(i, q), maximum(up, down)) + minimum(minimum(i, q), minimum(up, down))
            third = maximum(maximum(-i, q), maximum(up, -down)) + minimum(minimum(-i, q), minimum(up, -down))
            store(soft, index, _quantize(first))
            store(soft, count + index, _quantize(second))
            store(soft, 2 * count + index, _quantize(third))


@inline
def _expected_sign(soft: Any) -> Any:
    """Close to tanh(LLR / 2)."""
    half = maximum(minimum(convert(soft, np.float32) * (1 / (4 * UNITS_PER_NAT)), 1), -1)
    return half * (2 - absolute(half))


@kernel
def _remap(soft: Any, phasors: Any, scrambler: Any, bits: int, count: int, pilots: bool, symbols: Any) -> None:
    for index in range(0, count, FLOATS):
        if bits == 2:
            low, high = load(soft, 2 * index, FLOATS), load(soft, 2 * index + FLOATS, FLOATS)
            i, q = _expected_sign(evens(low, high)) * _HALF_ROOT, _expected_sign(odds(low, high)) * _HALF_ROOT
        else:
            first, second = _expected_sign(load(soft, index, FLOATS)), _expected_sign(load(soft, count + index, FLOATS))
            third = _expected_sign(load(soft, 2 * count + index, FLOATS))
            # The mean over the eight points. Where the last two bits agree, they are ±45° or ±90° by the first
            # bit; where they differ, ±0° or ±315°.
            agree, differ = (second + third) * 0.25, (second - third) * 0.25
            zero, one = 1 + first, 1 - first
            i = agree * zero * _HALF_ROOT + differ * (zero + one * _HALF_ROOT)
            q = agree * (zero * _HALF_ROOT + one) - differ * one * _HALF_ROOT
        at, (cos, sin) = _carrier(phasors, scrambler, index, pilots)
        i, q = rotate(i, q, cos, sin)
        store_pair(symbols, at, i, q)
