"""The outer BCH code: its parity, and the correction of up to 8 or 10 wrong bits."""

import functools
from typing import Any

import numpy as np

from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.vector import aligned, first_lane, load, mask_bits, reinterpret, splat, store, window
from grbstation.dvbs2.modes import Mode

_GENERATORS = {8: 0x11C07255F712797BD19FC6D7504F9662B, 10: 0x160150CEDFC2A331F6A785703EFD12301B8BB6591}
_FIELD_POLYNOMIAL = 0x1002D
_ORDER = 65_535  # of α in GF(2¹⁶)
_REGISTER_BYTES = 32
_STEP_BYTES = 8
_LAG_STEPS = 6
_SYNDROME_LANES = 16


class Bch:
    def __init__(self, mode: Mode) -> None:
        self._errors = mode.bch_errors
        self._parity_bytes = 2 * mode.bch_errors
        self._table = _division_table(mode.bch_errors)
        self._work = np.zeros((mode.bch_codeword_bytes // _STEP_BYTES + 1) * _STEP_BYTES, np.uint8)
        self._syndromes = np.zeros(_SYNDROME_LANES, np.uint16)
        self._register = np.zeros(_REGISTER_BYTES, np.uint8)

    def parity(self, message: np.ndarray) -> bytes:
        """The remainder of a BBFRAME's or a codeword's bytes, shifted up by the parity's length. A codeword's is 0."""
        _divide(message, self._table, self._work, self._register)
        return self._register[: self._parity_bytes].tobytes()

    def mend_two(self, codeword: np.ndarray) -> int:
        """Correct up to two wrong bits in place, quickly. Return how many, or −1 if there are more."""
        _divide(codeword, self._table, self._work, self._register)
        return _mend_two(self._register, codeword, self._syndromes, *_small_tables(self._errors))

    def find_errors(self, codeword: np.ndarray) -> list[int] | None:
        """The numbers of the wrong bits, or None if there are too many."""
        remainder = self.parity(codeword)
        if not remainder.strip(b"\0"):
            return []
        power, logarithm = _field()
        # The remainder has the codeword's syndromes, once the shift by the parity's length is undone.
        degrees = -1 - np.flatnonzero(np.unpackbits(np.frombuffer(remainder, np.uint8)))
        orders = np.arange(1, 2 * self._errors + 1)
        syndromes = np.bitwise_xor.reduce(power[np.outer(orders, degrees) % _ORDER], axis=1)
        locator = _berlekamp_massey(syndromes.tolist())
        if len(locator) - 1 > self._errors:
            return None
        # Chien's search: bit k is wrong where the locator has the root α^-degree.
        inverse_degrees = _ORDER - np.arange(8 * len(codeword), dtype=np.int32)[::-1]
        value = np.zeros(len(inverse_degrees), np.uint16)
        for order, coefficient in enumerate(locator):
            if coefficient:
                value ^= power.take(order * inverse_degrees + int(logarithm[coefficient]), mode="wrap")
        wrong = np.flatnonzero(value == 0)
        return wrong.tolist() if len(wrong) == len(locator) - 1 else None


@functools.cache
def _division_table(errors: int) -> np.ndarray:
    """The remainder that each value of a byte leaves, most significant byte first.

    The first eight tables are for the bytes of a step, carried _LAG_STEPS on. The last is for a single byte.
    """
    generator, bits = _GENERATORS[errors], 16 * errors
    table = aligned((_STEP_BYTES + 1, 256, _REGISTER_BYTES), np.uint8)
    remainder = generator ^ 1 << bits
    for bit in range(8 * _STEP_BYTES * _LAG_STEPS):
        before_end = _STEP_BYTES * _LAG_STEPS - 1 - bit // 8
        if bit < 8 or before_end < _STEP_BYTES:
            rows, value = table[-1 if bit < 8 else before_end], 1 << bit % 8
            padded = remainder.to_bytes(bits // 8).ljust(_REGISTER_BYTES, b"\0")
            rows[value : 2 * value] = rows[:value] ^ np.frombuffer(padded, np.uint8)
        remainder = remainder << 1 ^ (generator if remainder >> bits - 1 else 0)
    return table


@lean_kernel
def _divide(message: Any, table: Any, work: Any, register: Any) -> None:
    """Each step's remainder is added to the message some steps on, so that no step waits for the one before."""
    odd = len(message) % _STEP_BYTES
    zero = state = splat(np.uint8(0), _REGISTER_BYTES)
    steps = len(message) // _STEP_BYTES + 1  # the first is filled up with zeros
    words = work.view(np.int64)
    words[0] = 0
    for at in range(len(message)):
        work[np.uint64(_STEP_BYTES - odd + at)] = message[at]
    carried = steps - _LAG_STEPS - _REGISTER_BYTES // _STEP_BYTES
    for step in range(carried):
        word = words[np.uint64(step)]
        change = zero
        for k in range(_STEP_BYTES):
            change ^= load(table, (256 * k + (word >> 8 * k & 255)) * _REGISTER_BYTES, _REGISTER_BYTES)
        words[np.uint64(step + _LAG_STEPS)] ^= first_lane(reinterpret(state ^ change, np.int64))
        state = window(state ^ change, zero, _STEP_BYTES)
    at = (carried + _LAG_STEPS) * _STEP_BYTES
    store(work, at, load(work, at, _REGISTER_BYTES) ^ state)
    state = zero
    for at in range(carried * _STEP_BYTES, steps * _STEP_BYTES):
        row = 256 * _STEP_BYTES + np.int64(first_lane(state) ^ work[at])
        state = window(state, zero, 1) ^ load(table, row * _REGISTER_BYTES, _REGISTER_BYTES)
    store(register, 0, state)


@functools.cache
def _field() -> tuple[np.ndarray, np.ndarray]:
    """The powers of α, and their logarithms."""
    powers = [1]
    for _ in range(_ORDER - 1):
        powers.append(powers[-1] << 1 ^ (_FIELD_POLYNOMIAL if powers[-1] >> 15 else 0))
    logarithm = np.zeros(_ORDER + 1, np.int32)
    logarithm[powers] = np.arange(_ORDER)
    return np.array(powers, np.uint16), logarithm


@functools.cache
def _small_tables(errors: int) -> tuple[np.ndarray, ...]:
    """What each bit of a remainder adds to the odd syndromes; the field; and a root y of y² + y for each value."""
    power, logarithm = _field()
    syndromes = np.zeros((16 * errors, _SYNDROME_LANES), np.uint16)
    syndromes[:, :errors] = power[np.outer(-1 - np.arange(16 * errors), np.arange(1, 2 * errors, 2)) % _ORDER]
    roots = np.zeros(_ORDER + 1, np.uint16)
    roots[power[2 * np.arange(_ORDER) % _ORDER] ^ power] = power
    return syndromes, power, logarithm, roots


@lean_kernel
def _mend_two(remainder: Any, codeword: Any, found: Any, table: Any, power: Any, logarithm: Any, roots: Any) -> int:
    summed = splat(np.uint16(0), _SYNDROME_LANES)
    for bit in range(len(table)):
        summed ^= load(table, bit * _SYNDROME_LANES, _SYNDROME_LANES) * (remainder[bit >> 3] >> (~bit & 7) & 1)
    if mask_bits(summed > 0) == 0:
        return 0
    store(found, 0, summed)
    if found[0] == 0:
        return -1
    # The errors' places are S₁y and S₁(y + 1), where y² + y = (S₃ + S₁³) / S₁³. With one error, y is 0.
    first = second = logarithm[found[0]]
    excess = found[1] ^ power[3 * first % _ORDER]
    if excess:
        y = roots[power[(logarithm[excess] - 3 * first) % _ORDER]]
        first, second = (first + logarithm[y]) % _ORDER, (first + logarithm[y ^ 1]) % _ORDER
    last = 8 * len(codeword) - 1
    if first > last or second > last:
        return -1
    for k in range(len(table) // 16):
        if found[k] != power[(2 * k + 1) * first % _ORDER] ^ (power[(2 * k + 1) * second % _ORDER] if excess else 0):
            return -1
    codeword[(last - first) >> 3] ^= 1 << (first & 7)
    if excess:
        codeword[(last - second) >> 3] ^= 1 << (second & 7)
    return 2 if excess else 1


def _berlekamp_massey(syndromes: list[int]) -> list[int]:
    """The error locator's coefficients, lowest order first."""
    power, logarithm = _field()

    def product(a: int, b: int, divisor: int = 1) -> int:
        return int(power[(logarithm[a] + logarithm[b] - logarithm[divisor]) % _ORDER]) if a and b else 0

    locator = [1] + [0] * len(syndromes)
    previous, previous_discrepancy, length = locator, 1, 0
    for step in range(len(syndromes)):
        previous = [0, *previous[:-1]]
        discrepancy = 0
        for order in range(length + 1):
            discrepancy ^= product(locator[order], syndromes[step - order])
        if discrepancy:
            mended = [a ^ product(b, discrepancy, previous_discrepancy) for a, b in zip(locator, previous, strict=True)]
            if 2 * length <= step:
                previous, previous_discrepancy, length = locator, discrepancy, step + 1 - length
            locator = mended
    return locator[: length + 1]
