"""Joining the segments of payloads, from packets that may be lost, repeated or a little out of order."""

from collections.abc import Iterable
from dataclasses import dataclass

from grbstation.counters import Counters

MAX_PAYLOAD_BYTES = 16 << 20  # an uncompressed band 2 mesoscale in one piece is 12 MB
MAX_HELD_BYTES = 32 << 20
_PACKET_OVERHEAD_BYTES = 48  # what Python adds, so that a flood of tiny packets is bounded too
_COUNT_MODULUS = 1 << 14
_FIRST, _LAST = 0x40, 0x80
# The sequence count wraps every 16,384 packets. Segments further apart than any of these are of different payloads.
_MAX_PACKETS_APART = 4096
_MAX_CREATED_APART_MS = 25_000
_SILENT_S = 60.0  # an APID can be silent for 21 s in mid-image
_OVERTAKEN_S = 3.0
_REMEMBER_S = 2.0
_MAX_REMEMBERED = 1 << 15


@dataclass(frozen=True, slots=True)
class Payload:
    apid: int
    variant: int  # 0 generic, 2 image, 3 image with quality flags
    data: bytes  # with its header


@dataclass(slots=True, eq=False)
class _Run:
    """Consecutive packets of one payload. `start` and `end` are keys: APID and sequence count; `end` is exclusive."""

    packets: list[bytes]
    start: int
    end: int
    size: int
    ordinal: int  # of its newest packet, among its APID's
    touched_s: float


class SegmentJoiner:
    """Packets in, whole payloads out. Packets on the `ignored` APIDs cost nothing further."""

    def __init__(self, counts: Counters, losses: Counters, ignored: frozenset[int] = frozenset()) -> None:
        self.held_bytes = 0
        self._counts, self._losses, self._ignored = counts, losses, ignored
        self._runs: dict[_Run, None] = {}  # oldest first
        self._by_end: dict[int, _Run] = {}  # those that lack their last packet
        self._by_start: dict[int, _Run] = {}  # those that lack their first
        self._ordinals = [0] * 2048
        self._dropped_ends: dict[int, int] = {}
        self._recent: set[bytes] = set()
        self._older: set[bytes] = set()
        self._swept_s = self._forgot_s = 0.0

    def __len__(self) -> int:
        """Payloads that are begun, and not yet whole."""
        return len(self._runs)

    def feed(self, packets: Iterable[bytes], now_s: float) -> list[Payload]:
        if now_s - self._swept_s >= 1:
            self._sweep(now_s)
        payloads = []
        for packet in packets:
            if len(packet) < 18:
                self._losses["bad_payloads"] += 1
                continue
            apid = (packet[0] & 7) << 8 | packet[1]
            if apid in self._ignored:
                self._counts["unselected_packets"] += 1
                continue
            mark = packet[:4] + packet[-4:]
            if mark in self._recent or mark in self._older:
                self._counts["duplicate_packets"] += 1
                continue
            if len(self._recent) >= _MAX_REMEMBERED:
                self._older, self._recent = self._recent, set()
            self._recent.add(mark)
            if whole := self._join(apid, packet, now_s):
                variant = int.from_bytes(whole[0][12:14]) >> 6 & 0x1F
                payloads.append(Payload(apid, variant, b"".join([part[14:-4] for part in whole])))
        self._counts["payloads"] += len(payloads)
        return payloads

    def flush(self) -> None:
        for run in list(self._runs):
            self._drop(run)

    def _join(self, apid: int, packet: bytes, now_s: float) -> list[bytes] | None:
        flags = packet[2]
        self._ordinals[apid] = ordinal = self._ordinals[apid] + 1
        if flags & _FIRST and flags & _LAST:
            return [packet]
        count = (flags & 0x3F) << 8 | packet[3]
        start, end = apid << 14 | count, apid << 14 | (count + 1) % _COUNT_MODULUS
        size = len(packet) + _PACKET_OVERHEAD_BYTES
        self.held_bytes += size
        run = None if flags & _FIRST else self._neighbour(self._by_end, start, -1, packet, ordinal)
        if run:
            run.packets.append(packet)
            run.end, run.size, run.ordinal, run.touched_s = end, run.size + size, ordinal, now_s
        else:
            run = _Run([packet], start, end, size, ordinal, now_s)
            self._runs[run] = None
            if not flags & _FIRST:
                self._register(self._by_start, start, run)
        after = None
        if end in self._by_start and not flags & _LAST:
            after = self._neighbour(self._by_start, end, 0, packet, ordinal)
        if after and after is not run:
            self._unregister(after)
            run.packets += after.packets
            run.end, run.size = after.end, run.size + after.size
        if run.size > MAX_PAYLOAD_BYTES:
            self._drop(run)
        elif not run.packets[-1][2] & _LAST:
            self._register(self._by_end, run.end, run)
        elif run.packets[0][2] & _FIRST:
            self._unregister(run)
            self.held_bytes -= run.size
            return run.packets
        while self.held_bytes > MAX_HELD_BYTES:
            self._drop(next(iter(self._runs)))
        return None

    def _neighbour(self, index: dict[int, _Run], key: int, side: int, packet: bytes, ordinal: int) -> _Run | None:
        run = index.pop(key, None)
        if run is None:
            return None
        other = run.packets[side]
        close = other[6:12] == packet[6:12] or abs(_created_ms(other) - _created_ms(packet)) <= _MAX_CREATED_APART_MS
        if close and ordinal - run.ordinal <= _MAX_PACKETS_APART:
            return run
        self._drop(run)
        return None

    def _register(self, index: dict[int, _Run], key: int, run: _Run) -> None:
        if key in index:
            self._drop(index[key])
        index[key] = run

    def _unregister(self, run: _Run) -> None:
        del self._runs[run]
        if self._by_start.get(run.start) is run:
            del self._by_start[run.start]
        if self._by_end.get(run.end) is run:
            del self._by_end[run.end]

    def _drop(self, run: _Run) -> None:
        self._unregister(run)
        self.held_bytes -= run.size
        apid = run.start >> 14
        # A payload with a hole is two runs, and one loss.
        earlier = self._dropped_ends.pop(apid, None)
        same = earlier is not None and not run.packets[0][2] & _FIRST and (run.start - earlier) % _COUNT_MODULUS < 64
        self._losses["incomplete_payloads"] += not same
        if not run.packets[-1][2] & _LAST:
            self._dropped_ends[apid] = run.end
        for packet in run.packets:  # if the payload is sent again, these are wanted again
            for marks in (self._recent, self._older):
                marks.discard(packet[:4] + packet[-4:])

    def _sweep(self, now_s: float) -> None:
        self._swept_s = now_s
        for run in list(self._runs):
            overtaken = run.ordinal != self._ordinals[run.start >> 14]
            if now_s - run.touched_s > (_OVERTAKEN_S if overtaken else _SILENT_S):
                self._drop(run)
        if now_s - self._forgot_s >= _REMEMBER_S:
            self._older, self._recent, self._forgot_s = self._recent, set(), now_s


def _created_ms(packet: bytes) -> int:
    return int.from_bytes(packet[6:8]) * 86_400_000 + int.from_bytes(packet[8:12])
