"""One polarization's link: products in, CADUs out at the broadcast's steady rate."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime

from grbstation.ccsds.cadu import CADUS_PER_SECOND, PACKET_ZONE_BYTES
from grbstation.downlinks.grb.simulate.framing import Framer, Packetizer
from grbstation.downlinks.grb.simulate.payloads import j2000_seconds
from grbstation.downlinks.grb.simulate.sending import Sent, Step, Transmission

_INTERLEAVED_PAYLOADS = 3
# Both counters wrap early in every stream, since that is where receivers go wrong.
_FIRST_FRAME_COUNT, _FIRST_PACKET_COUNT = (1 << 24) - 100, (1 << 14) - 20

Due = tuple[float, int, Step]  # when it is ready, and which transmission it belongs to


def in_order(transmissions: Iterable[Transmission]) -> Iterator[Due]:
    """The steps of overlapping transmissions, earliest first. Those must come in the order that they start."""
    heap: list[tuple[float, int, Step, Transmission, Iterator[Step]]] = []

    def advance(number: int, transmission: Transmission, steps: Iterator[Step]) -> None:
        if step := next(steps, None):
            due_s = transmission.start_s + step.share * (transmission.end_s - transmission.start_s)
            heapq.heappush(heap, (due_s, number, step, transmission, steps))

    for number, transmission in enumerate(itertools.chain(transmissions, [Transmission(math.inf, math.inf, ())])):
        while heap and heap[0][0] <= transmission.start_s:
            due_s, owner, step, running, steps = heapq.heappop(heap)
            yield due_s, owner, step
            advance(owner, running, steps)
        advance(number, transmission, iter(transmission.steps))


class Link:
    """An endless iterator of CADUs. If more is due than the link carries, the products fall behind but none is lost."""

    def __init__(self, polarization: str, steps: Iterable[Due], start: datetime) -> None:
        self.polarization, self.start = polarization, start
        self.finished: deque[Sent] = deque()  # wholly sent; for the caller to take, or it grows for ever
        self.cadus = 0
        self._steps = iter(steps)
        self._next = next(self._steps, None)
        self._start_s = j2000_seconds(start)
        self._packetizer, self._framer = Packetizer(_FIRST_PACKET_COUNT), Framer(polarization, _FIRST_FRAME_COUNT)
        self._flight: deque[tuple[int, Step, deque[bytes]]] = deque()
        self._leaving: deque[tuple[int, Sent]] = deque()  # by where their last byte lies in the framer's stream

    @classmethod
    def of(cls, polarization: str, transmissions: Iterable[Transmission], start: datetime) -> "Link":
        return cls(polarization, in_order(transmissions), start)

    @property
    def now_s(self) -> float:
        return self.cadus / CADUS_PER_SECOND

    @property
    def exhausted(self) -> bool:
        """Whether only idle frames are left."""
        return not (self._next or self._flight or self._framer.pending_bytes)

    def __iter__(self) -> "Link":
        return self

    def __next__(self) -> bytes:
        framer = self._framer
        while framer.pending_bytes < PACKET_ZONE_BYTES and self._admit():
            _, step, packets = self._flight[0]
            framer.put(packets.popleft())
            if packets:
                self._flight.rotate(-1)
                continue
            self._flight.popleft()
            if step.completes:
                self._leaving.append((framer.taken_bytes + framer.pending_bytes, step.completes))
        cadu = framer.take()
        self.cadus += 1
        while self._leaving and self._leaving[0][0] <= framer.taken_bytes:
            self.finished.append(self._leaving.popleft()[1])
        return cadu

    def _admit(self) -> bool:
        """Start the payloads that are due, and say whether any is under way. Those of a product go one at a time."""
        while self._next and len(self._flight) < _INTERLEAVED_PAYLOADS and self._next[0] <= self.now_s:
            _, owner, step = self._next
            if any(owner == other or step.payload.apid == flying.payload.apid for other, flying, _ in self._flight):
                break
            packets = self._packetizer.packets(step.payload, self._start_s + self.now_s)
            self._flight.append((owner, step, deque(packets)))
            self._next = next(self._steps, None)
        return bool(self._flight)
