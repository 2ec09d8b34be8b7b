"""The outer BCH code: its parity, and the correction of up to 8 or 10 wrong bits."""

import functools
from typing import Any

import numpy as np

from grbstation.dsp.jit import kernel
from grbstation.dsp.vector import aligned, first_lane, load, reinterpret, splat, store, window
from grbstation.dvbs2.modes import Mode

_GENERATORS = {8: 0x11C07255F712797BD19FC6D7504F9662B, 10: 0x160150CEDFC2A331F6A785703EFD12301B8BB6591}
_FIELD_POLYNOMIAL = 0x1002D
_ORDER = 65_535  # of α in GF(2¹⁶)
_REGISTER_BYTES = 32
_STEP_BYTES = 8


class Bch:
    def __init__(self, mode: Mode) -> None:
        self._errors = mode.bch_errors
        self._parity_bytes = 2 * mode.bch_errors
        self._table = _division_table(mode.bch_errors)
        self._register = np.zeros(_REGISTER_BYTES, np.uint8)

    def parity(self, message: np.ndarray) -> bytes:
        """The remainder of the message's bytes, shifted up by the parity's length. A codeword's is zero."""
        _divide(message, self._table, self._register)
        return self._register[: self._parity_bytes].tobytes()

    def find_errors(self, codeword: np.ndarray) -> list[int] | None:
        """The numbers of the wrong bits, or None if there are too many."""
        remainder = self.parity(codeword)
        if not any(remainder):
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
    """The remainder that each value of each of eight bytes leaves, most significant byte first."""
    generator, bits = _GENERATORS[errors], 16 * errors
    table = aligned((_STEP_BYTES, 256, _REGISTER_BYTES), np.uint8)
    remainder = generator ^ 1 << bits
    for bit in range(8 * _STEP_BYTES):
        rows, value = table[_STEP_BYTES - 1 - bit // 8], 1 << bit % 8
        padded = remainder.to_bytes(bits // 8).ljust(_REGISTER_BYTES, b"\0")
        rows[value : 2 * value] = rows[:value] ^ np.frombuffer(padded, np.uint8)
        remainder = remainder << 1 ^ (generator if remainder >> bits - 1 else 0)
    return table


@kernel
def _divide(message: Any, table: Any, register: Any) -> None:
    zero = state = splat(np.uint8(0), _REGISTER_BYTES)
    odd = len(message) % _STEP_BYTES
    for at in range(odd):
        byte = first_lane(state) ^ message[at]
        state = window(state, zero, 1) ^ load(table, (256 * 7 + np.int64(byte)) * _REGISTER_BYTES, _REGISTER_BYTES)
    for at in range(odd, len(message), _STEP_BYTES):
        word = first_lane(reinterpret(load(message, at, _STEP_BYTES), np.int64))
        word ^= first_lane(reinterpret(state, np.int64))
        state = window(state, zero, _STEP_BYTES)
        for k in range(_STEP_BYTES):
            state ^= load(table, (256 * k + (word >> 8 * k & 255)) * _REGISTER_BYTES, _REGISTER_BYTES)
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
