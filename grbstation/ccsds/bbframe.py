"""The byte stream that BBFRAMEs carry. CADUs are not aligned to them."""

import functools
import re

from grbstation.counters import Counters

BBHEADER_BYTES = 10
BBFRAME_BYTES = (7274, 5380)  # QPSK 9/10 and 8PSK 2/3
_RECEIVER_HEADER_BYTES = 4  # the Ayecka SR1 puts these before each BBFRAME

# MATYPE says generic continuous stream, and so UPL is 0.
_LIKELY_HEADER = re.compile(rb"[\x40-\x7f](?=.\x00\x00.{6})", re.DOTALL)


def _crc8_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0xD5 if value & 0x80 else 0)) & 0xFF
    return value


_CRC8_TABLE = bytes(map(_crc8_of_byte, range(256)))


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC8_TABLE[crc ^ byte]
    return crc


@functools.lru_cache(maxsize=16)  # a steady stream's headers are all the same
def data_field_bytes(header: bytes) -> int | None:
    """The length that DFL gives, or None if this is no BBHEADER."""
    length, odd_bits = divmod(int.from_bytes(header[4:6]), 8)
    good = len(header) == BBHEADER_BYTES and not odd_bits and length <= BBFRAME_BYTES[0] - BBHEADER_BYTES
    return length if good and crc8(header) == 0 else None


def data_field(bbframe: bytes) -> bytes | None:
    length = data_field_bytes(bbframe[:BBHEADER_BYTES])
    if length is None or BBHEADER_BYTES + length > len(bbframe):
        return None
    return bbframe[BBHEADER_BYTES : BBHEADER_BYTES + length]


class BbframeSync:
    """Bytes in, data fields out. Frames may be padded or cut to DFL, bare or behind a receiver's header."""

    def __init__(self) -> None:
        self.counts = Counters("bbframes")
        self.chained = 0  # headers found just where the frame before said: chance does not do that
        self._pending = b""
        self._last_length: int | None = None
        self._skipped = 0

    def feed(self, data: bytes) -> bytes:
        stream = self._pending + data
        fields = []
        at = 0
        while match := _LIKELY_HEADER.search(stream, at):
            self._skipped += match.start() - at
            at = match.start()
            length = data_field_bytes(stream[at : at + BBHEADER_BYTES])
            if length is None:
                at += 1
                self._skipped += 1
                continue
            end = at + BBHEADER_BYTES + length
            if end > len(stream):
                break
            fields.append(stream[at + BBHEADER_BYTES : end])
            self.chained += self._follows_last()
            self._last_length, self._skipped, at = end - at, 0, end
        else:
            searched = max(at, len(stream) - BBHEADER_BYTES + 1)
            self._skipped += searched - at
            at = searched
        self._pending = stream[at:]
        self.counts["bbframes"] += len(fields)
        return b"".join(fields)

    def _follows_last(self) -> bool:
        if self._last_length is None:
            return False
        paddings = (0, *(size - self._last_length for size in BBFRAME_BYTES))
        return any(self._skipped - padding in (0, _RECEIVER_HEADER_BYTES) for padding in paddings)
