"""The MQ arithmetic decoder (T.800, Annex C), one in each lane.

Every step takes a mask of the lanes that decode. The others get Qe = 0, which leaves their registers as they are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.jit import inline
from grbstation.dsp.vector import maximum, minimum, splat, store, subtract_saturating, where
from grbstation.jpeg2000.feed import advance
from grbstation.jpeg2000.lanes import LANES, at, every, mask, multiply_high, narrow, seldom, some, table, widen

# Table C.2. The 47th state never changes, and is `decode_uniform`.
# fmt: off
_QE = (
    0x5601, 0x3401, 0x1801, 0x0AC1, 0x0521, 0x0221, 0x5601, 0x5401, 0x4801, 0x3801, 0x3001, 0x2401, 0x1C01, 0x1601,
    0x5601, 0x5401, 0x5101, 0x4801, 0x3801, 0x3401, 0x3001, 0x2801, 0x2401, 0x2201, 0x1C01, 0x1801, 0x1601, 0x1401,
    0x1201, 0x1101, 0x0AC1, 0x09C1, 0x08A1, 0x0521, 0x0441, 0x02A1, 0x0221, 0x0141, 0x0111, 0x0085, 0x0049, 0x0025,
    0x0015, 0x0009, 0x0005, 0x0001,
)
# fmt: on
_NMPS = (*range(1, 6), 38, *range(7, 14), 29, *range(15, 46), 45)
_NLPS = (1, 6, 9, 12, 29, 33, 6, 14, 14, 14, 17, 18, 20, 21, 14, 14, 15, 16, 17, 18, 19, *range(19, 44))
_SWITCH = (0, 6, 14)

# A context is a byte: its state's index, with the MPS in the top bit. A transition is what to XOR it with.
_INDEX_BITS = 0x3F
_qe_low, _qe_high = table(qe & 0xFF for qe in _QE), table(qe >> 8 for qe in _QE)
_after_mps = table(index ^ following for index, following in enumerate(_NMPS))
_after_lps = table(index ^ following | (index in _SWITCH) << 7 for index, following in enumerate(_NLPS))

# RENORMD's number of shifts: for A = Qe by the state, and for A − Qe, which is over 0x2000, by its top four bits.
_shifts_of_qe = table(16 - qe.bit_length() for qe in _QE)
_shifts_of_rest = table((0, 0, 2, 2, 1, 1, 1, 1, *[0] * 8))
_power_low, _power_high = table(1 << n & 0xFF for n in range(16)), table(1 << n >> 8 for n in range(16))


class Registers(NamedTuple):
    a: Any  # words: the interval
    c: Any  # words: Chigh
    ahead: Any  # words: the bits that enter C next
    used: Any  # bytes: how many shifts there have been since `ahead` was filled


@inline
def initialize(feed: np.ndarray) -> Registers:
    """INITDEC."""
    c, ahead = advance(feed, every(0))
    return Registers(splat(np.uint16(0x8000), LANES), c, ahead, every(0))


@inline
def _power_of_two(exponent: Any) -> Any:
    return widen(_power_low(exponent), _power_high(exponent))


@inline
def _decide(registers: Registers, qe: Any, shifts_of_qe: Any) -> tuple[Registers, Any, Any]:
    """DECODE, with both exchanges and RENORMD. Also gives the masks of an LPS and of a renormalization."""
    a, c, ahead, used = registers
    rest, c_above = a - qe, c - qe
    c = minimum(c, c_above)  # below Qe, the difference wraps round
    upper = c == c_above
    top_bits = narrow(where(upper, rest >> 12, 0xFFFF))
    lower = mask(top_bits < 0)
    exchanged = mask(narrow(subtract_saturating(qe, rest)) > 0)
    shifts = _shifts_of_rest(top_bits) | shifts_of_qe & lower
    factor = _power_of_two(shifts)  # AVX2 cannot shift each word by its own count, but can multiply
    a, c = where(upper, rest, qe) * factor, c * factor | multiply_high(ahead, factor)
    return Registers(a, c, ahead * factor, used + shifts), lower ^ exchanged, mask(shifts > 0)


@inline
def _refill(feed: np.ndarray, registers: Registers) -> Registers:
    """Once any lane has run out, reload all, and put into C the bits for which zeros were shifted in."""
    a, c, _, used = registers
    if seldom(some(mask(used > 16))):
        in_c, ahead = advance(feed, used)
        return Registers(a, c | in_c & _power_of_two(maximum(used, 16) - 16) - 1, ahead, every(0))
    return registers


def decoder(first_context: int, count: int) -> Callable[..., Any]:
    """A step in which each lane chooses among `count` contexts. It gives the registers and a mask of the ones."""

    @inline
    def decode(work: np.ndarray, feed: np.ndarray, registers: Registers, choice: Any, lanes: Any) -> Any:
        context = every(0)
        for number in range(count):
            context |= at(work, (first_context + number) * LANES) & mask(choice == number)
        index = context & _INDEX_BITS | lanes ^ -1
        qe = widen(_qe_low(index), _qe_high(index))
        registers, lps, renormalized = _decide(registers, qe, _shifts_of_qe(index))
        change = where(lps < 0, _after_lps(index), _after_mps(index)) & renormalized
        for number in range(count):
            place = (first_context + number) * LANES
            store(work, place, at(work, place) ^ change & mask(choice == number))
        return _refill(feed, registers), (mask(context < 0) ^ lps) & lanes

    return decode


@inline
def decode_uniform(feed: np.ndarray, registers: Registers, lanes: Any) -> tuple[Registers, Any]:
    """A step in the UNIFORM context, whose Qe is 0x5601 and whose MPS is 0."""
    registers, lps, _ = _decide(registers, widen(lanes & 0x01, lanes & 0x56), every(1))
    return _refill(feed, registers), lps
