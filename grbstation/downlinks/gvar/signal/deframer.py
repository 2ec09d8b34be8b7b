"""Bits to records."""

import bisect
import functools
from typing import Any

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar.blocks.coding import MARKER, RECORD_BYTES, SYNC_BITS, pn_bits, randomize
from grbstation.downlinks.gvar.blocks.header import HEADERS_BYTES, LEAST_DATA_BYTES, vote
from grbstation.downlinks.gvar.blocks.records import is_good
from grbstation.dsp.jit import kernel

# Any 15 bits of the PN sequence tell where in it they are. So the sync code is found from any clean 15 of its 10,032
# bits, if the bits that follow them mostly agree. Noise does that in fewer than one probe in 10¹⁷.
_KEY_BITS = 15
_PROBE_BITS = 128
_MOST_ERRORS = 16
_LONGEST_BITS = 8 * (RECORD_BYTES - len(MARKER))
_SHORTEST_BITS = 8 * (HEADERS_BYTES + LEAST_DATA_BYTES)


@functools.cache
def _places() -> np.ndarray:
    """Where in the sync code each 15 bits start a probe; −1 for the rest."""
    windows = np.lib.stride_tricks.sliding_window_view(pn_bits()[: SYNC_BITS - _PROBE_BITS], _KEY_BITS)
    places = np.full(1 << _KEY_BITS, -1, np.int32)
    places[windows @ (1 << np.arange(_KEY_BITS)[::-1])] = np.arange(len(windows))
    return places


@kernel
def _probe(bits: Any, first: int, places: Any, code: Any, ends: Any) -> tuple[int, int]:
    """List where sync codes end. Return how many, and where the next probe starts."""
    found, at = 0, first
    while at + _KEY_BITS + _PROBE_BITS <= len(bits):
        key = 0
        for k in range(_KEY_BITS):
            key = key << 1 | bits[at + k]
        place = places[key]
        if place >= 0 and (not found or ends[found - 1] != at + SYNC_BITS - place):
            errors = 0
            for k in range(_KEY_BITS, _KEY_BITS + _PROBE_BITS):
                errors += bits[at + k] ^ code[place + k]
            if errors <= _MOST_ERRORS:
                ends[found] = at + SYNC_BITS - place
                found += 1
        at += _PROBE_BITS
    return found, at


@functools.lru_cache(maxsize=2)  # it is asked again and again while the block comes in
def _claimed_bits(header_bits: bytes) -> int:
    header = vote(randomize(np.packbits(np.frombuffer(header_bits, np.uint8))))
    return 8 * (HEADERS_BYTES + header.data_bytes + 2) if header else 0


class Deframer:
    """Every sync code starts a record, even inside a block that lost samples and so claims to go on."""

    def __init__(self) -> None:
        self.counts = Counters("frames", "false_syncs")
        self.losses = Counters("truncated_blocks")
        self.bits_since_sync = 0
        # Positions count from the first bit held.
        self._bits = np.zeros(0, np.uint8)
        self._starts: list[int] = []
        self._last_record = b""
        self._next_probe = self._last_end = 0

    def feed(self, bits: np.ndarray) -> list[bytes]:
        self._bits = np.concatenate([self._bits, bits])
        ends = np.empty(len(bits) // _PROBE_BITS + 2, np.int64)
        found, self._next_probe = _probe(self._bits, self._next_probe, _places(), pn_bits(), ends)
        self.bits_since_sync = 0 if found else self.bits_since_sync + len(bits)
        for end in ends[:found].tolist():
            if end not in self._starts:
                bisect.insort(self._starts, end)
        records = self._cut()
        used = min([self._next_probe, *self._starts])
        self._bits, self._starts = self._bits[used:], [start - used for start in self._starts]
        self._next_probe, self._last_end = self._next_probe - used, self._last_end - used
        return records

    def flush(self) -> list[bytes]:
        records = []
        while self._starts:
            self.losses["truncated_blocks"] += self._starts.pop(0) < len(self._bits)
            records += self._cut()
        self._bits, self._next_probe, self._last_end = self._bits[:0], 0, 0
        return records

    def _cut(self) -> list[bytes]:
        records = []
        while self._starts and (length := self._length()) is not None:
            start = self._starts.pop(0)
            if length <= 0:
                self.counts["false_syncs"] += 1
                continue
            body = randomize(np.packbits(self._bits[start : start + length]))
            records.append((MARKER + body).ljust(RECORD_BYTES, b"\0"))
            self._last_record, self._last_end = records[-1], start + length
        self.counts["frames"] += len(records)
        return records

    def _length(self) -> int | None:
        """The bits in the first block waiting: 0 if it is no block, and None until they have all come."""
        start, held = self._starts[0], len(self._bits) - self._starts[0]
        if start < self._last_end and is_good(self._last_record):
            return 0  # data that looks like the sync code
        if held < 8 * HEADERS_BYTES:
            return None
        length = _claimed_bits(self._bits[start : start + 8 * HEADERS_BYTES].tobytes())
        if not length:
            length = min([_LONGEST_BITS, *(following - SYNC_BITS - start for following in self._starts[1:2])])
            length *= length >= _SHORTEST_BITS
        return length if length <= held else None
