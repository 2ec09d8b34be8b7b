"""The block header, which is sent three times."""

import struct
from dataclasses import dataclass
from datetime import datetime

from grbstation.downlinks.gvar.blocks.coding import MARKER, RECORD_BYTES, crc16
from grbstation.downlinks.gvar.blocks.words import from_bcd

HEADER_BYTES = 30
HEADERS_BYTES = 3 * HEADER_BYTES
MOST_DATA_BYTES = RECORD_BYTES - len(MARKER) - HEADERS_BYTES - 2
FIXED_DATA_BYTES = 8040  # Blocks 0 and 11
LEAST_DATA_BYTES = 2680  # shorter scans are padded

BLOCK_0 = 240
BLOCK_11 = 11
IDLE = 15

FIELDS = struct.Struct(">BBHHBBBBBBH2x8s4x")
# Each further guess is another chance in 65,536 that a wrong header passes its CRC.
_MOST_DISPUTED_BITS = 24


@dataclass(frozen=True)
class Header:
    block_id: int
    word_bits: int
    data_bytes: int
    product_id: int
    version: int
    valid: bool  # False for filler, such as the missing half of a frame's first scan
    spacecraft: int
    count: int
    time: datetime | None


def vote(copies: bytes) -> Header | None:
    """The header that the three copies agree on, if it passes its CRC and describes a possible block."""
    first, second, third = (int.from_bytes(copies[at : at + HEADER_BYTES]) for at in (0, 30, 60))
    voted = first & second | first & third | second & third
    for candidate in (voted, first, second, third):
        if header := _parse(candidate):
            return header
    # Two copies are wrong in the same place. NRZ-S makes errors in pairs, so the place is one bit or two wide.
    disputed = first ^ second | first ^ third
    if disputed.bit_count() <= _MOST_DISPUTED_BITS:
        flips = (run << bit for bit in range(8 * HEADER_BYTES) for run in (1, 3))
        for flip in flips:
            if disputed & flip == flip and (header := _parse(voted ^ flip)):
                return header
    return None


def _parse(value: int) -> Header | None:
    raw = value.to_bytes(HEADER_BYTES)
    if crc16(raw[:-2]) != raw[-2:]:
        return None
    block_id, word_bits, words, product_id, _, version, valid, _, _, range_word, count, time = FIELDS.unpack(raw[:-2])
    # The word count includes the CRC's two bytes, whatever the word size.
    data_bytes = -(-(words - 2) * word_bits // 8)
    if word_bits not in (6, 8, 10) or not 0 < data_bytes <= MOST_DATA_BYTES:
        return None
    return Header(
        block_id, word_bits, data_bytes, product_id, version, bool(valid), range_word >> 4, count, from_bcd(time)
    )
