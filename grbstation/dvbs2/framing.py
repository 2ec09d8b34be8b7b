"""The fixed sequences and layout of a PLFRAME, which transmitter and receiver share."""

import functools
from importlib import resources

import numpy as np

from grbstation.dvbs2.modes import (
    CODEWORD_BITS,
    DUMMY_FRAME_SYMBOLS,
    HEADER_SYMBOLS,
    MODES,
    PILOT_PERIOD_SYMBOLS,
    PILOT_SYMBOLS,
    QPSK,
    Mode,
    plframe_symbols,
)

SOF_SYMBOLS = 26
PLS_CODES = 128  # a PLS code is the MODCOD × 4, + 2 for a short frame, + 1 for pilots
LONGEST_FRAME_SYMBOLS = QPSK.frame_symbols(pilots=True)
GROUP_BITS = 360  # the LDPC codes repeat their pattern over this many bits
PILOT = np.complex64((1 + 1j) / np.sqrt(2))

_SOF = 0x18D2E82
_PLS_ROWS = (0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF, 0xFFFFFFFF)
_PLS_SCRAMBLER = 0x719D83C953422DFA
_CODE_RATES = {
    "QPSK": "1/4 1/3 2/5 1/2 3/5 2/3 3/4 4/5 5/6 8/9 9/10",
    "8PSK": "3/5 2/3 3/4 5/6 8/9 9/10",
    "16APSK": "2/3 3/4 4/5 5/6 8/9 9/10",
    "32APSK": "3/4 4/5 5/6 8/9 9/10",
}
_MODCODS = [
    (f"{modulation} {rate}", bits)
    for bits, (modulation, rates) in enumerate(_CODE_RATES.items(), 2)
    for rate in rates.split()
]
_BITS_PER_SYMBOL = [0, *(bits for _, bits in _MODCODS), 0, 0, 0]  # by MODCOD; the last three are reserved
_EIGHTHS_OF_A_TURN = {2: (1, 7, 3, 5), 3: (1, 0, 4, 5, 2, 7, 3, 6)}
_MODE_OF_MODCOD = {mode.modcod: mode for mode in MODES.values()}


def pls_code(mode: Mode, pilots: bool) -> int:
    return mode.modcod << 2 | pilots


def is_dummy(pls: int) -> bool:
    return pls >> 2 == 0


def mode_of(pls: int) -> Mode | None:
    """None for a dummy frame, and for a mode that GRB does not use."""
    return None if pls & 2 else _MODE_OF_MODCOD.get(pls >> 2)


def modcod_name(pls: int) -> str:
    """Of any frame that carries data."""
    return _MODCODS[(pls >> 2) - 1][0] + (" in short frames" if pls & 2 else "")


@functools.cache
def frame_symbols(pls: int) -> int:
    """The length of any DVB-S2 frame, or 0 for a reserved code."""
    if is_dummy(pls):
        return DUMMY_FRAME_SYMBOLS
    bits = _BITS_PER_SYMBOL[pls >> 2]
    return bits and plframe_symbols(CODEWORD_BITS // (4 if pls & 2 else 1) // bits, bool(pls & 1))


def _bits(value: int, count: int) -> np.ndarray:
    return np.frombuffer(f"{value:0{count}b}".encode(), np.uint8) & 1


@functools.cache
def headers() -> np.ndarray:
    """The 90 symbols of the PLHEADER of every PLS code."""
    codes = np.arange(PLS_CODES)[:, None]
    selected = codes >> np.arange(6, 0, -1) & 1
    words = selected @ np.array([_bits(row, 32) for row in _PLS_ROWS]) & 1
    doubled = np.stack([words, words ^ codes & 1], axis=2).reshape(PLS_CODES, 64)
    bits = np.hstack([np.tile(_bits(_SOF, SOF_SYMBOLS), (PLS_CODES, 1)), doubled ^ _bits(_PLS_SCRAMBLER, 64)])
    return ((1 - 2 * bits) * np.tile([PILOT, 1j * PILOT], HEADER_SYMBOLS // 2)).astype(np.complex64)


def _shift_register(start: list[int], taps: tuple[int, ...], length: int) -> np.ndarray:
    """The sequence in which bit i + len(start) is the XOR of the bits i + tap."""
    bits = np.zeros(length, np.uint8)
    done = order = len(start)
    bits[:order] = start
    while done < length:
        # Squaring the polynomial spreads its taps, so ever longer runs can be made at once.
        spread = 1 << (done // order).bit_length() - 1
        count = min((order - max(taps)) * spread, length - done)
        for tap in taps:
            bits[done : done + count] ^= bits[done - (order - tap) * spread :][:count]
        done += count
    return bits


@functools.cache
def symbol_scrambler() -> np.ndarray:
    """The factor of each symbol after the header."""
    count, shift = LONGEST_FRAME_SYMBOLS, 131_072
    x = _shift_register([1] + [0] * 17, (0, 7), shift + count)
    z = x ^ _shift_register([1] * 18, (0, 5, 7, 10), shift + count)
    return np.array([1, 1j, -1, -1j], np.complex64)[2 * z[shift:] + z[:count]]


@functools.cache
def baseband_scrambler(size_bytes: int) -> np.ndarray:
    stages = [int(bit) for bit in "100101010000000"]
    return np.packbits(_shift_register(stages[::-1], (0, 1), 15 + 8 * size_bytes)[15:])


def constellation(mode: Mode) -> np.ndarray:
    """The symbol for each value of a group of bits."""
    return np.exp(0.25j * np.pi * np.array(_EIGHTHS_OF_A_TURN[mode.bits_per_symbol])).astype(np.complex64)


def data_positions(mode: Mode, pilots: bool) -> np.ndarray:
    """Where each data symbol lies, counted from the end of the header."""
    index = np.arange(mode.data_symbols)
    return index + pilots * PILOT_SYMBOLS * (index // PILOT_PERIOD_SYMBOLS)


@functools.cache
def ldpc_layers(mode: Mode) -> np.ndarray:
    """The information bits in each parity check, as (group, shift) pairs of shape (layers, edges, 2).

    Check number `layer + layers × m` holds bit `(m + shift) % 360` of each of its layer's groups.
    """
    lines = resources.files(__package__).joinpath(mode.ldpc_table).read_text().splitlines()
    count = CODEWORD_BITS // GROUP_BITS - len(lines)
    layers: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for group, line in enumerate(lines):
        for address in map(int, line.split()):
            layers[address % count].append((group, -(address // count) % GROUP_BITS))
    return np.array(layers)
