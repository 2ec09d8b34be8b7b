"""One virtual channel's frames, from any number of sources, put in order with each frame once."""

import heapq
from array import array
from collections.abc import Iterable

from grbstation.ccsds.cadu import CADUS_PER_SECOND, FRAME_COUNT_MODULUS, count_distance, frame_count
from grbstation.counters import Counters

MAX_HELD_FRAMES = 16_384  # 17 s, far more than two dishes differ by
HISTORY_FRAMES = 1 << 17  # remembered: 139 s, more than a dish keeps while it is cut off from its station
_UNSEEN = array("q", [-(1 << 63)])
# A longer leap than this, and than the time since the last frame explains, is a restarted counter, not a loss.
_MAX_UNEXPLAINED_GAP_FRAMES = 1 << 20


class FrameMerger:
    """Frames after a gap are held for `wait_s` of stream time, in case another source, or a late frame, fills it."""

    def __init__(self, wait_s: float) -> None:
        self.counts = Counters("frames", "duplicate_frames", "late_frames", "frame_count_jumps")
        self.losses = Counters("missing_frames")
        self._wait_s = wait_s
        # A position is the frame count without its wraps.
        self._newest: int | None = None
        self._next: int | None = None  # None while the first frames wait for any that they overtook
        self._held: list[tuple[int, float, bytes]] = []
        self._seen = _UNSEEN * HISTORY_FRAMES  # a ring of each frame's position and, in the low bits, its CRC
        self._last_arrival_s = 0.0

    @property
    def depth(self) -> int:
        return len(self._held)

    def feed(self, cadus: Iterable[bytes], now_s: float) -> list[bytes]:
        ordered: list[bytes] = []
        for cadu in cadus:
            # Nearly every frame is simply the next.
            position = self._next
            if position is not None and not self._held and frame_count(cadu) == position % FRAME_COUNT_MODULUS:
                self._seen[position % HISTORY_FRAMES] = position << 16 | cadu[-2] << 8 | cadu[-1]
                self._newest, self._next, self._last_arrival_s = position, position + 1, now_s
                self.counts["frames"] += 1
                ordered.append(cadu)
                continue
            position = self._place(cadu, now_s, ordered)
            if self._crc_at(position) is not None:
                self.counts["duplicate_frames"] += 1
                continue
            self._seen[position % HISTORY_FRAMES] = position << 16 | int.from_bytes(cadu[-2:])
            self.counts["frames"] += 1
            if self._next is not None and position < self._next:
                # Already counted as missing, but the packets that lie wholly inside it are still good.
                self.counts["late_frames"] += 1
                ordered.append(cadu)
            else:
                heapq.heappush(self._held, (position, now_s, cadu))
                self._release(ordered, float("-inf"))
        self._release(ordered, now_s - self._wait_s)
        return ordered

    def flush(self) -> list[bytes]:
        ordered: list[bytes] = []
        self._release(ordered, float("inf"))
        return ordered

    def _crc_at(self, position: int) -> int | None:
        entry = self._seen[position % HISTORY_FRAMES]
        return entry & 0xFFFF if entry >> 16 == position else None

    def _place(self, cadu: bytes, now_s: float, ordered: list[bytes]) -> int:
        """The frame's position. If it belongs to another run of the counter, the old run is closed first."""
        count = frame_count(cadu)
        newest = count if self._newest is None else self._newest
        step = count_distance(count, newest)
        position = newest + step
        explained = _MAX_UNEXPLAINED_GAP_FRAMES + (now_s - self._last_arrival_s) * CADUS_PER_SECOND
        same_count_other_frame = self._crc_at(position) not in (None, int.from_bytes(cadu[-2:]))
        if same_count_other_frame or not -HISTORY_FRAMES < step < explained:
            ordered += self.flush()
            self.counts["frame_count_jumps"] += 1
            self._seen = _UNSEEN * HISTORY_FRAMES
            self._next, newest = None, position
        self._newest = max(newest, position)
        self._last_arrival_s = now_s
        return position

    def _release(self, ordered: list[bytes], overdue_s: float) -> None:
        while self._held:
            position, arrival_s, cadu = self._held[0]
            if position != self._next and arrival_s > overdue_s and len(self._held) < MAX_HELD_FRAMES:
                return
            heapq.heappop(self._held)
            if self._next is not None:
                self.losses["missing_frames"] += position - self._next
            self._next = position + 1
            ordered.append(cadu)
