"""Information fields to records, and records to BPSK symbols."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE, MARKER, RECORD_BYTES, SYNC_BITS, crc16, pn_bits, randomize
from grbstation.downlinks.gvar.blocks.header import BLOCK_11, FIELDS, FIXED_DATA_BYTES, HEADERS_BYTES
from grbstation.downlinks.gvar.blocks.kinds import FILL, TEXTS, Kind
from grbstation.downlinks.gvar.blocks.records import read_header
from grbstation.downlinks.gvar.blocks.words import pack, to_bcd, to_gould

ROLL_OFF = 0.5
SPS_ID = 3


@dataclass(frozen=True)
class Spacecraft:
    number: int = 15
    version: int = 3
    yaw_flipped: bool = False
    imc: bool = True
    side: int = 1


@dataclass(frozen=True)
class Payload:
    """A block, less what is stamped on it as it is sent."""

    block_id: int
    word_bits: int
    product_id: int
    data: bytes
    valid: bool = True

    @property
    def bits(self) -> int:
        return SYNC_BITS + 8 * (HEADERS_BYTES + len(self.data) + 2)


class Words:
    """A fixed-length information field, written by word number from 1."""

    def __init__(self, word_bits: int = 8) -> None:
        self.word_bits = word_bits
        self.values = np.zeros(FIXED_DATA_BYTES * 8 // word_bits, np.uint16)

    def put(self, word: int, octets: bytes) -> None:
        self.values[word - 1 : word - 1 + len(octets)] = np.frombuffer(octets, np.uint8)

    def integers(self, word: int, *values: int) -> None:
        self.put(word, np.array(values, ">u2").tobytes())

    def floats(self, word: int, values: np.ndarray | float) -> None:
        self.put(word, to_gould(values))

    def close_partitions(self, *ranges: tuple[int, int]) -> None:
        """Odd parity, as on the air."""
        for first, last in ranges:
            self.values[last - 1] = np.bitwise_xor.reduce(self.values[first - 1 : last - 1]) ^ 0xFF

    def __bytes__(self) -> bytes:
        return pack(self.values, self.word_bits)


def identified(craft: Spacecraft, kind: Kind, number: int, last: bool, records: int = 1, word_bits: int = 8) -> Words:
    """An empty Block 11, with its identifier."""
    words = Words(word_bits)
    flags = 63 * (number == 1), 63 * last
    words.values[:9] = (
        craft.number,
        SPS_ID,
        kind.data_id,
        *flags,
        number >> 12,
        number >> 6 & 63,
        number & 63,
        records - 1,
    )
    words.values[20] = 63 * craft.yaw_flipped
    return words


def block_11(kind: Kind, words: Words) -> Payload:
    return Payload(BLOCK_11, words.word_bits, kind.product_id, bytes(words), kind is not FILL)


def to_records(payloads: Iterable[Payload], craft: Spacecraft, start: datetime, count: int = 0) -> Iterator[bytes]:
    """The blocks back to back, each stamped with its time and its place in the sequence."""
    bits = 0
    for sent, payload in enumerate(payloads, count):
        is_text = any(payload.product_id == kind.product_id for kind in TEXTS)
        header = FIELDS.pack(
            *(payload.block_id, payload.word_bits, len(payload.data) * 8 // payload.word_bits + 2, payload.product_id),
            *(1, craft.version, payload.valid, is_text, SPS_ID, craft.number << 4, sent % 65_536),
            to_bcd(start + timedelta(seconds=bits / BIT_RATE)),
        )
        bits += payload.bits
        yield (MARKER + (header + crc16(header)) * 3 + payload.data + crc16(payload.data)).ljust(RECORD_BYTES, b"\0")


def to_bits(record: bytes) -> np.ndarray:
    """A record's block as it enters the NRZ-S encoder."""
    header = read_header(record)
    if header is None:
        raise ValueError("a record without a header has no length")
    body = randomize(record[len(MARKER) :][: HEADERS_BYTES + header.data_bytes + 2])
    return np.concatenate([pn_bits()[:SYNC_BITS], np.unpackbits(np.frombuffer(body, np.uint8))])


def to_symbols(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """NRZ-S: a zero changes the level."""
    level = 0
    for bits in blocks:
        levels = np.bitwise_xor.accumulate(bits ^ 1) ^ level
        level = levels[-1]
        yield 1 - 2 * levels.astype(np.float32)
