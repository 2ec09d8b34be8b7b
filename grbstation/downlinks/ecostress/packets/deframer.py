"""Finding whole packets in a stream: bare FLEX packets come out, and housekeeping packets as they are.

A FLEX packet has no trailer. It is taken as cut short if another packet starts inside it.
"""

import re
from collections.abc import Iterator

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.layouts import (
    FLEX_BYTES,
    FLEX_HEADER_BYTES,
    FLEX_SYNCS,
    HOUSEKEEPING_SIZES,
    LENGTH_WORDS,
    ORDERS,
    RECORDED_BYTES,
    TRAILER,
    WORD_BYTES,
)
from grbstation.downlinks.ecostress.packets.memory import keep_freed_memory

_PKT_LEN_AT = layouts.FLEX.offsets["PktLen"]
_LOOK_BYTES = FLEX_HEADER_BYTES + 2 * WORD_BYTES  # enough to judge whether a packet starts
_TAIL_BYTES = WORD_BYTES + layouts.MOST_PADDING_BYTES


def _any_of(words: tuple[bytes, ...]) -> bytes:
    return b"(?:%b)" % b"|".join(map(re.escape, words))


# Sync words that are worth a closer look: with a length word before them, or a PktLen that is not absurd.
_FLEX_SIGNS = rb"(?:(?<=%b....)|(?=.{%d}(?:.[\x02-\xff]\0|..[\1-\3])\0))" % (
    _any_of(LENGTH_WORDS),
    _PKT_LEN_AT - WORD_BYTES,
)
_SYNCS = re.compile(
    b"|".join([re.escape(sync) + _FLEX_SIGNS for sync in FLEX_SYNCS] + list(map(re.escape, ORDERS))), re.DOTALL
)


def _pkt_len(data: bytes, sync_at: int) -> int:
    return int.from_bytes(data[sync_at + _PKT_LEN_AT : sync_at + _PKT_LEN_AT + WORD_BYTES], "little")


def _header_holds(data: bytes, sync_at: int) -> bool:
    header = data[sync_at : sync_at + FLEX_HEADER_BYTES]
    return len(header) == FLEX_HEADER_BYTES and layouts.header_holds(header)


def _starts_packet(data: bytes, at: int) -> bool:
    second_word = data[at + WORD_BYTES : at + 2 * WORD_BYTES]
    if data.startswith(FLEX_SYNCS, at):
        size = _pkt_len(data, at)
        return size == FLEX_BYTES or (FLEX_HEADER_BYTES <= size < RECORDED_BYTES and _header_holds(data, at))
    if second_word in ORDERS:
        return layouts.size_bytes(data, at) in HOUSEKEEPING_SIZES
    return second_word in FLEX_SYNCS and data.startswith(LENGTH_WORDS, at)


def _starts(data: bytes, first: int, end: int) -> Iterator[int]:
    """Each place from `first`, and before `end`, where a packet seems to start."""
    while first < end and (found := _SYNCS.search(data, first, end + _LOOK_BYTES)):
        for at in (found.start() - WORD_BYTES, found.start()):
            if first <= at < end and _starts_packet(data, at):
                yield at
        first = found.start() + 1


def _holds_pkt_len(data: bytes, sync_at: int, end: int) -> bool:
    """Whether the usual PktLen is there a second time, at any alignment."""
    first = sync_at + _PKT_LEN_AT + WORD_BYTES
    places = range(first, min(first + WORD_BYTES, end))
    return any((np.frombuffer(data, "<u4", (end - at) // WORD_BYTES, at) == FLEX_BYTES).any() for at in places)


def recognizes(data: bytes) -> bool:
    """Stricter than the search for packets, since faint or clipped IQ samples are full of FLEX sync words."""
    for at in _starts(data, 0, len(data)):
        if data.startswith(FLEX_SYNCS, at) and _pkt_len(data, at) == FLEX_BYTES:
            return True
        if data[at + WORD_BYTES : at + 2 * WORD_BYTES] in ORDERS:
            end = at + layouts.size_bytes(data, at)
            if at == 0 or TRAILER in data[end - _TAIL_BYTES : end]:
                return True
    return False


class PacketSync:
    def __init__(self) -> None:
        keep_freed_memory()
        self.counts = Counters()
        self.losses = Counters("cut_packets", "unsupported_packets", "junk_bytes")
        self._pieces: list[bytes] = []
        self._lacking_bytes = 0  # before another look can decide anything
        self._excused_bytes = 0  # what may yet belong to a packet that was counted as cut

    def feed(self, data: bytes) -> list[bytes]:
        self._pieces.append(data)
        self._lacking_bytes -= len(data)
        return self._take(is_last=False) if self._lacking_bytes <= 0 else []

    def flush(self) -> list[bytes]:
        return self._take(is_last=True)

    def _take(self, is_last: bool) -> list[bytes]:
        data, at = b"".join(self._pieces), 0
        packets: list[bytes] = []
        limit = len(data) if is_last else len(data) - _LOOK_BYTES
        self._lacking_bytes = 0
        while at < limit:
            if not _starts_packet(data, at):
                start = next(_starts(data, at, limit), limit)
                self.losses["junk_bytes"] += max(0, start - at - self._excused_bytes)
                self._excused_bytes, at = max(0, self._excused_bytes - (start - at)), start
                continue
            is_bare = data.startswith(FLEX_SYNCS, at)
            is_science = is_bare or data.startswith(FLEX_SYNCS, at + WORD_BYTES)
            end = at + (
                _pkt_len(data, at) if is_bare else layouts.size_bytes(data, at) if not is_science else RECORDED_BYTES
            )
            if end > limit and not is_last:
                self._lacking_bytes = end - limit
                break
            self._excused_bytes = 0
            if is_science:
                at = self._take_science(data, at if is_bare else at + WORD_BYTES, end, packets)
            elif end <= len(data) and TRAILER in data[end - _TAIL_BYTES : end] and not _hides_packet(data, at, end):
                packets.append(data[at:end])
                at = end
            else:
                self.losses["cut_packets"] += 1
                at += 2 * WORD_BYTES
                self._excused_bytes = end - at
        self._pieces = [data[at:]]
        return packets

    def _take_science(self, data: bytes, sync_at: int, end: int, packets: list[bytes]) -> int:
        """Returns where to go on."""
        # A full search of every packet would cost more than all the rest, so it needs a sign of trouble.
        is_followed = end == len(data) or _starts_packet(data, end)
        if not is_followed or TRAILER in data[end - _TAIL_BYTES : end] or _holds_pkt_len(data, sync_at, end):
            end = min(end, len(data))
            end = next(_starts(data, sync_at + WORD_BYTES, end), end)
        if _pkt_len(data, sync_at) != FLEX_BYTES and end - sync_at >= FLEX_HEADER_BYTES:
            self.losses["unsupported_packets"] += 1
        elif end - sync_at < FLEX_BYTES:
            self.losses["cut_packets"] += 1
        else:
            packets.append(data[sync_at : sync_at + FLEX_BYTES])
        return end


def _hides_packet(data: bytes, at: int, end: int) -> bool:
    """Whether the trailer is that of a later housekeeping packet, which fills just what this one lost."""
    if layouts.kind_of(data[at:end]) == "memoryDumpProduct":  # memory may hold packets
        return False
    inside = _starts(data, at + 2 * WORD_BYTES, end)
    return any(start + layouts.size_bytes(data, start) == end for start in inside)
