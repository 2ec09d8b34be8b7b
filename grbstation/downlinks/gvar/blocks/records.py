"""`.gvar` records, as SatDump writes them: a marker, then one block's derandomized headers, data and CRC, padded."""

from dataclasses import dataclass

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar.blocks.coding import BIT_RATE, MARKER, RECORD_BYTES, SYNC_BITS, crc16, pn_bytes
from grbstation.downlinks.gvar.blocks.header import (
    BLOCK_0,
    BLOCK_11,
    HEADERS_BYTES,
    IDLE,
    LEAST_DATA_BYTES,
    Header,
    vote,
)
from grbstation.downlinks.gvar.blocks.kinds import identify

__all__ = ["BIT_RATE", "MARKER", "RECORD_BYTES", "Block", "RecordSync", "describe", "duration_s", "is_good", "parse"]

DATA_START = len(MARKER) + HEADERS_BYTES
# SatDump 1.2.2 removes the PN sequence from only this many bytes after the marker: too few for a full disk's lines.
_SATDUMP_DERANDOMIZED_BYTES = 26_150


@dataclass(frozen=True)
class Block:
    header: Header
    data: bytes
    good: bool  # the data passed its CRC


def read_header(record: bytes) -> Header | None:
    return vote(record[len(MARKER) : DATA_START]) if len(record) >= DATA_START else None


def parse(record: bytes) -> Block | None:
    """The block in a record, or None if its header is beyond repair. The record's padding may be left off."""
    header = read_header(record)
    if header is None:
        return None
    field = record[DATA_START : DATA_START + header.data_bytes + 2].ljust(header.data_bytes + 2, b"\0")
    if crc16(field[:-2]) == field[-2:]:
        return Block(header, field[:-2], True)
    if (mended := _finish_derandomizing(field)) and crc16(mended[:-2]) == mended[-2:]:
        return Block(header, mended[:-2], True)
    return Block(header, field[:-2], False)


def _finish_derandomizing(field: bytes) -> bytes | None:
    done = _SATDUMP_DERANDOMIZED_BYTES - HEADERS_BYTES
    if len(field) <= done:
        return None
    tail = np.frombuffer(field[done:], np.uint8)
    return field[:done] + (tail ^ pn_bytes()[_SATDUMP_DERANDOMIZED_BYTES:][: len(tail)]).tobytes()


def is_good(record: bytes) -> bool:
    """Whether the header and the data both pass their CRCs."""
    block = parse(record)
    return block is not None and block.good


def duration_s(record: bytes) -> float:
    """The block's time on the air. One whose header is lost is taken to be as short as a block can be."""
    header = read_header(record)
    data_bytes = header.data_bytes if header else LEAST_DATA_BYTES
    return (SYNC_BITS + 8 * (HEADERS_BYTES + data_bytes + 2)) / BIT_RATE


def describe(record: bytes) -> str:
    """One of a fixed set of labels, such as "Imager Block 3" or "Block 11 Sounder scan"."""
    block = parse(record)
    if block is None:
        return "Unreadable header"
    block_id = block.header.block_id
    if block_id == BLOCK_11:
        kind = identify(block.header, block.data, block.good)
        return f"Block 11 {kind.label if kind else 'of unknown kind'}"
    if block_id == BLOCK_0 or 1 <= block_id <= 10:
        return f"Imager Block {block_id % BLOCK_0}"
    return "Idle block" if block_id == IDLE else "Unknown block"


class RecordSync:
    """Finds the records in a stream of bytes that may start anywhere and have pieces missing."""

    def __init__(self) -> None:
        self.counts = Counters("frames")
        self.losses = Counters("skipped_bytes", "short_records")
        self._buffer = bytearray()
        self._in_step = False

    def feed(self, data: bytes) -> list[bytes]:
        buffer = self._buffer
        buffer += data
        records, at = [], 0
        while len(buffer) - at >= RECORD_BYTES:
            if not self._starts_record(at):
                found = buffer.find(MARKER, at + 1)
                resume = found if found >= 0 else len(buffer) - len(MARKER) + 1
                self.losses["skipped_bytes"] += resume - at
                self._in_step, at = False, resume
                continue
            end = self._end_of_record(at)
            self.losses["short_records"] += end - at < RECORD_BYTES
            records.append(MARKER + bytes(buffer[at + len(MARKER) : end]).ljust(RECORD_BYTES - len(MARKER), b"\0"))
            self._in_step, at = True, end
        del buffer[:at]
        self.counts["frames"] += len(records)
        return records

    def flush(self) -> list[bytes]:
        """The stream has ended: return its last record if only padding is missing, and count the rest."""
        rest, self._in_step = bytes(self._buffer), False
        self._buffer.clear()
        if rest.startswith(MARKER) and is_good(rest):
            self.counts["frames"] += 1
            return [rest.ljust(RECORD_BYTES, b"\0")]
        self.losses["skipped_bytes"] += len(rest)
        return []

    def _starts_record(self, at: int) -> bool:
        if self._buffer.startswith(MARKER, at):
            return True
        return self._in_step and self._has_header(at)  # only the marker is damaged

    def _has_header(self, at: int) -> bool:
        return read_header(bytes(self._buffer[at : at + DATA_START])) is not None

    def _end_of_record(self, at: int) -> int:
        """Where the next record starts, which is early if this one has lost bytes."""
        end = at + RECORD_BYTES
        found = self._buffer.find(MARKER, at + len(MARKER), end)
        while 0 <= found <= end - DATA_START:
            if self._has_header(found):
                return found
            found = self._buffer.find(MARKER, found + 1, end)
        return end
