"""GVAR's number formats: words of 6, 8 or 10 bits, Gould floats and BCD time tags."""

from datetime import UTC, datetime, timedelta

import numpy as np


def unpack(data: bytes, word_bits: int) -> np.ndarray:
    """The whole words in `data`, as uint16."""
    octets = np.frombuffer(data, np.uint8)
    if word_bits == 8:
        return octets.astype(np.uint16)
    # Four words fill 3 or 5 bytes, and each lies within two neighbouring bytes.
    group = word_bits // 2
    groups = -(-len(octets) // group)
    padded = np.zeros(groups * group + 1, np.uint16)
    padded[: len(octets)] = octets
    words = np.empty((groups, 4), np.uint16)
    for index in range(4):
        first, skipped = divmod(index * word_bits, 8)
        pairs = padded[first::group][:groups] << 8 | padded[first + 1 :: group][:groups]
        words[:, index] = pairs >> (16 - word_bits - skipped) & (1 << word_bits) - 1
    return words.ravel()[: len(octets) * 8 // word_bits]


def pack(words: np.ndarray, word_bits: int) -> bytes:
    bits = np.unpackbits(np.asarray(words, ">u2").view(np.uint8)).reshape(-1, 16)
    return np.packbits(bits[:, 16 - word_bits :]).tobytes()


def from_gould(data: bytes) -> np.ndarray:
    """Gould floats: a hexadecimal exponent biased by 64 and a 24-bit fraction, negated as a whole word."""
    words = np.frombuffer(data, ">i4").astype(np.int64)
    size = np.abs(words)
    return np.sign(words) * np.ldexp((size & 0xFFFFFF).astype(float), 4 * ((size >> 24) - 64) - 24)


def to_gould(values: np.ndarray | float) -> bytes:
    values = np.atleast_1d(np.asarray(values, float))
    exponent = -(-np.frexp(values)[1].astype(np.int64) // 4)
    fraction = np.minimum(np.rint(np.ldexp(np.abs(values), 24 - 4 * exponent)), 0xFFFFFF).astype(np.int64)
    return (np.sign(values).astype(np.int64) * ((exponent + 64) << 24 | fraction)).astype(">i4").tobytes()


def from_bcd(tag: bytes) -> datetime | None:
    """The time in an 8-byte tag, or None if it holds none: unused tags are all zeros or all ones."""
    # The top bit of the day says that the time code generator is flywheeling.
    digits = (tag[:2] + bytes([tag[2] & 0x7F]) + tag[3:8]).hex()
    if not digits.isdigit():
        return None
    year, day, hour, minute = int(digits[:4]), int(digits[4:7]), int(digits[7:9]), int(digits[9:11])
    milliseconds = int(digits[11:])
    if not (1980 <= year < 2200 and 1 <= day <= 366 and hour < 24 and minute < 60 and milliseconds < 61_000):
        return None
    return datetime(year, 1, 1, hour, minute, tzinfo=UTC) + timedelta(days=day - 1, milliseconds=milliseconds)


def to_bcd(time: datetime) -> bytes:
    return bytes.fromhex(f"{time:%Y%j%H%M%S}{time.microsecond // 1000:03}")


def parity_holds(partition: bytes) -> bool:
    """Whether a partition agrees with its closing parity word. The format implies 0x00; the broadcast has 0xFF."""
    return int(np.bitwise_xor.reduce(np.frombuffer(partition, np.uint8))) in (0x00, 0xFF)


def majority(copies: list[bytes]) -> bytes:
    """Each bit as most of the equally long copies have it."""
    bits = np.unpackbits(np.frombuffer(b"".join(copies), np.uint8)).reshape(len(copies), -1)
    return np.packbits(2 * bits.sum(axis=0) > len(copies)).tobytes()
