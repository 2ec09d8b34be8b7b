"""Between a frame's received symbols and the soft bits of its codeword, both ways."""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.fixed_point import multiply_high, reverse_runs
from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair, rotate, store_pair
from grbstation.dsp.vector import (
    FLOATS,
    absolute,
    convert,
    evens,
    load,
    maximum,
    minimum,
    odds,
    reinterpret,
    splat,
    store,
    where,
)
from grbstation.dvbs2 import framing
from grbstation.dvbs2.frontend import DATA_AT
from grbstation.dvbs2.ldpc import UNITS_PER_NAT
from grbstation.dvbs2.modes import PILOT_PERIOD_SYMBOLS, PILOT_SYMBOLS, Mode

_HALF_ROOT = math.sqrt(0.5)
_PAIRS = 2 * FLOATS
_ROUNDER = np.float32(1.5 * 2**23)
_FINE_BITS, _HALF_STEP = 4, 8  # 8PSK is worked out more finely than its soft bits are kept
_STRONGEST = 80  # leaves the decoder room to outvote a bit, and to add to it


def demap(
    mode: Mode, pilots: bool, symbols: np.ndarray, phasors: np.ndarray, amplitude: float, soft: np.ndarray
) -> None:
    """The scale is always that of a signal at threshold: a stronger one needs no finer weighing."""
    gain = UNITS_PER_NAT * 2 * 10 ** (mode.threshold_db / 10) / amplitude
    if mode.bits_per_symbol == 2:
        _demap_qpsk(symbols, phasors, _turns(), mode.data_symbols, pilots, gain / _HALF_ROOT, soft)
    else:
        _demap_8psk(symbols, phasors, _turns(), mode.data_symbols, pilots, gain * (1 << _FINE_BITS), soft)


def remap(mode: Mode, pilots: bool, soft: np.ndarray, phasors: np.ndarray, symbols: np.ndarray) -> None:
    """The expected data symbols, scrambled and on the given carrier. The other symbols are zero."""
    symbols[:] = 0
    _remap(soft, phasors, _scrambler(), mode.bits_per_symbol, mode.data_symbols, pilots, symbols)


@functools.cache
def _scrambler() -> np.ndarray:
    factors = framing.symbol_scrambler()
    return np.array([factors.real, factors.imag], np.int8)


@functools.cache
def _turns() -> np.ndarray:
    """How to undo the scrambler: masks of the I and Q to be swapped, and of those then to be negated."""
    factors = framing.symbol_scrambler()
    negated = np.column_stack([factors.real + factors.imag < 0, factors.real - factors.imag < 0]).ravel()
    return -np.array([np.repeat(factors.imag != 0, 2), negated], np.int8)


@inline
def _place(index: int, pilots: bool) -> int:
    """Of a data symbol, after the header."""
    return index + PILOT_SYMBOLS * (index // PILOT_PERIOD_SYMBOLS) if pilots else index


@inline
def _carrier(phasors: Any, scrambler: Any, index: int, pilots: bool) -> Any:
    """Where a vector of data symbols lies, and the factor that scrambler and carrier have put on each."""
    at = _place(index, pilots)
    phasor = phasors[np.uint64(DATA_AT + at + FLOATS // 2) // np.uint64(FLOATS)]
    cos, sin = load_pair(scrambler, at)
    return DATA_AT + at, rotate(convert(cos, np.float32), convert(sin, np.float32), phasor.real, phasor.imag)


@inline
def _derotate(symbols: Any, phasors: Any, turns: Any, index: int, pilots: bool, gain: float) -> Any:
    """A vector of data symbols, less carrier and scrambler, as 16-bit I and Q in turn."""
    at = _place(index, pilots)
    phasor = phasors[np.uint64(DATA_AT + at + FLOATS // 2) // np.uint64(FLOATS)]
    cos, sin = phasor.real * np.float32(gain), phasor.imag * np.float32(gain)
    i, q = load_pair(symbols, DATA_AT + at)
    # Adding 1.5 × 2²³ leaves the nearest integer in a float's low bits.
    x, y = i * cos + (q * sin + _ROUNDER), q * cos + (_ROUNDER - i * sin)
    pairs = reinterpret(reinterpret(x, np.int32) & 0xFFFF | reinterpret(y, np.int32) << 16, np.int16)
    return pairs, load(turns, 2 * at, _PAIRS), load(turns, turns.shape[1] + 2 * at, _PAIRS)


@inline
def _descramble(pairs: Any, swapped: Any, negated: Any) -> Any:
    return (where(swapped < 0, reverse_runs(pairs, 2), pairs) ^ negated) - negated


@inline
def _quantize(values: Any) -> Any:
    narrow = convert(maximum(minimum(values, 127), -128), np.int8)
    return maximum(minimum(narrow, _STRONGEST), -_STRONGEST)


@lean_kernel
def _demap_qpsk(symbols: Any, phasors: Any, turns: Any, count: int, pilots: bool, gain: float, soft: Any) -> None:
    for index in range(0, count, FLOATS):
        pairs, swapped, negated = _derotate(symbols, phasors, turns, index, pilots, gain)
        store(soft, 2 * index, _descramble(_quantize(pairs), swapped, negated))


@lean_kernel
def _demap_8psk(symbols: Any, phasors: Any, turns: Any, count: int, pilots: bool, gain: float, soft: Any) -> None:
    for index in range(0, count, FLOATS):
        pairs, swapped, negated = _derotate(symbols, phasors, turns, index, pilots, gain)
        words = reinterpret(_descramble(pairs, convert(swapped, np.int16), convert(negated, np.int16)), np.int32)
        i, q = convert(words << 16 >> 16, np.int16), convert(words >> 16, np.int16)
        # How far the symbol reaches towards 0°, 90°, 45° and 315°. Each bit compares its best 0 and its best 1.
        rest = splat(np.int16(round((_HALF_ROOT - 1) * 65_536)), FLOATS)
        up, down = i + q + multiply_high(i + q, rest), i - q + multiply_high(i - q, rest)
        first = maximum(absolute(i), absolute(up)) - maximum(absolute(q), absolute(down))
        second = maximum(maximum(i, q), maximum(up, down)) + minimum(minimum(i, q), minimum(up, down))
        third = maximum(maximum(-i, q), maximum(up, -down)) + minimum(minimum(-i, q), minimum(up, -down))
        store(soft, index, _quantize(first + _HALF_STEP >> _FINE_BITS))
        store(soft, count + index, _quantize(second + _HALF_STEP >> _FINE_BITS))
        store(soft, 2 * count + index, _quantize(third + _HALF_STEP >> _FINE_BITS))


@inline
def _expected_sign(soft: Any) -> Any:
    """Close to tanh(LLR / 2)."""
    half = maximum(minimum(convert(soft, np.float32) * (1 / (4 * UNITS_PER_NAT)), 1), -1)
    return half * (2 - absolute(half))


@lean_kernel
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
