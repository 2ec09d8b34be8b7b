"""Between a frame's received symbols and the soft bits of its codeword, both ways."""

import functools
import math
from typing import Any

import numpy as np

from grbstation.dsp.fixed_point import multiply_high, reverse_runs, to_short
from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair, rotate, store_pair
from grbstation.dsp.vector import (
    FLOATS,
    absolute,
    add_saturating,
    convert,
    evens,
    join,
    load,
    maximum,
    minimum,
    odds,
    reinterpret,
    splat,
    store,
    subtract_saturating,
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
        _demap_8psk(symbols, phasors, _planar_turns(), mode.data_symbols, pilots, gain * (1 << _FINE_BITS), soft)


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


@functools.cache
def _planar_turns() -> np.ndarray:
    """The same for I and Q apart: whether to swap them, and whether then to negate each."""
    swapped, negated = _turns()
    return np.array([swapped[::2], negated[::2], negated[1::2]])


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


@inline
def _unturned(i: Any, q: Any, turns: Any, at: int) -> Any:
    """Flipping every bit negates a value to within its last one."""
    swapped = convert(load(turns, at, _PAIRS), np.int16) < 0
    negated_i = convert(load(turns, turns.shape[1] + at, _PAIRS), np.int16)
    negated_q = convert(load(turns, 2 * turns.shape[1] + at, _PAIRS), np.int16)
    return where(swapped, q, i) ^ negated_i, where(swapped, i, q) ^ negated_q


@inline
def _store_bit(soft: Any, at: int, best_zero: Any, best_one: Any) -> None:
    store(soft, at, _quantize(add_saturating(subtract_saturating(best_zero, best_one), _HALF_STEP) >> _FINE_BITS))


@lean_kernel
def _demap_8psk(symbols: Any, phasors: Any, turns: Any, count: int, pilots: bool, gain: float, soft: Any) -> None:
    rest = splat(np.int16(round((_HALF_ROOT - 1) * 65_536)), _PAIRS)
    for index in range(0, count, _PAIRS):
        at = _place(index, pilots)
        vector = np.uint64(DATA_AT + at + FLOATS // 2) // np.uint64(FLOATS)
        early, late, scale = phasors[vector], phasors[vector + np.uint64(1)], np.float32(gain)
        cos = join(splat(early.real * scale, FLOATS), splat(late.real * scale, FLOATS))
        sin = join(splat(early.imag * scale, FLOATS), splat(late.imag * scale, FLOATS))
        i, q = load(symbols, DATA_AT + at, _PAIRS), load(symbols, symbols.shape[1] + DATA_AT + at, _PAIRS)
        # How far the symbol reaches towards each point, named by its degrees. A bit compares its best 0 and best 1.
        to_0, to_90 = _unturned(to_short(i * cos + q * sin, False), to_short(q * cos - i * sin, False), turns, at)
        u, v = add_saturating(to_90, to_0), subtract_saturating(to_90, to_0)
        to_45, to_135 = u + multiply_high(u, rest), v + multiply_high(v, rest)
        to_180, to_225, to_270, to_315 = to_0 ^ -1, to_45 ^ -1, to_90 ^ -1, to_135 ^ -1
        of_00, of_01 = maximum(to_45, to_0), maximum(to_180, to_225)
        of_10, of_11 = maximum(to_90, to_315), maximum(to_135, to_270)
        _store_bit(soft, index, maximum(of_00, of_01), maximum(of_10, of_11))
        _store_bit(soft, count + index, maximum(of_00, of_10), maximum(of_01, of_11))
        last_0 = maximum(maximum(to_45, to_180), maximum(to_90, to_135))
        last_1 = maximum(maximum(to_0, to_225), maximum(to_315, to_270))
        _store_bit(soft, 2 * count + index, last_0, last_1)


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
