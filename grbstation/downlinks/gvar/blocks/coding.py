"""GVAR's line coding: the PN sequence, the sync code cut from it, the byte complement and the CRC."""

import binascii
from functools import cache

import numpy as np

BIT_RATE = 2_111_360
SYNC_BITS = 10_032
PN_PRESET = 0o51665
PN_PERIOD = 2**15 - 1
# The longest block, of a 23° scan, is 262,288 bits. SatDump gives every record that much room.
RECORD_BYTES = 32_786
MARKER = bytes.fromhex("1BE7D01FBF80FFFE")  # the sync code's last 64 bits


def crc16(data: bytes | memoryview) -> bytes:
    return (binascii.crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(2)


@cache
def pn_bits() -> np.ndarray:
    """One period of the PN sequence, a bit a byte, from the first bit of the sync code."""
    register, bits = PN_PRESET, bytearray(PN_PERIOD)
    for index in range(PN_PERIOD):
        bits[index] = bit = (register >> 14 ^ register >> 7) & 1
        register = (register << 1 | bit) & 0x7FFF
    return np.frombuffer(bytes(bits), np.uint8)


@cache
def pn_bytes() -> np.ndarray:
    """The PN sequence as it runs on after the sync code."""
    return np.packbits(np.resize(pn_bits(), SYNC_BITS + 8 * RECORD_BYTES)[SYNC_BITS:])


@cache
def _mask() -> np.ndarray:
    mask = pn_bytes().copy()
    mask[1::2] ^= 0xFF
    return mask


def randomize(body: bytes | np.ndarray) -> bytes:
    """Apply, or undo, the byte complement and PN coding of what follows a sync code."""
    values = np.frombuffer(body, np.uint8)
    return (values ^ _mask()[: len(values)]).tobytes()
