"""Decoding image fragments in batches, on a pool of threads."""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from grbstation import jpeg2000
from grbstation.downlinks.grb.payloads.fragments import Fragment
from grbstation.downlinks.grb.payloads.pixels import Pixels, decode_fragments

BATCH_PIXELS = 1 << 20  # nine off-air fragments, whose code blocks fill the lanes nearly as well as any number
BATCH_WAIT_S = 1.0  # by the clock. A product that closes does not wait for it.
MAX_QUEUED_PIXELS = 3 << 20  # what a finished product may wait for; a pixel takes up to 6 bytes meanwhile
MAX_THREADS = 2
_OVERHEAD_PIXELS = 2048  # so that tiny fragments are bounded too

Deliver = Callable[[Fragment, Pixels | None], None]


@dataclass
class _Batch:
    fragments: list[tuple[Fragment, bool]] = field(default_factory=list)
    receivers: list[Deliver] = field(default_factory=list)
    pixels: int = 0
    due_s: float = 0.0


class FragmentPool:
    """Decodes on threads, but delivers on the caller's thread and in order, so that timing changes no result."""

    def __init__(self) -> None:
        processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._threads = ThreadPoolExecutor(min(processors, MAX_THREADS), "fragments")
        self._upgrade = jpeg2000.Upgrade()
        self._gathering = _Batch()
        self._queue: deque[tuple[_Batch, Future[list[Pixels | None]]]] = deque()
        self._pixels = self._submitted = self._delivered = 0

    def __len__(self) -> int:
        return self._submitted - self._delivered

    def submit(self, fragment: Fragment, signed: bool, deliver: Deliver) -> int:
        """Queue a fragment, first waiting for room; return its ticket. `deliver` gets None for bad data."""
        pixels = fragment.area + _OVERHEAD_PIXELS
        while self._queue and self._pixels + pixels > MAX_QUEUED_PIXELS:
            self._deliver_oldest()
        batch = self._gathering
        batch.due_s = batch.due_s or time.monotonic() + BATCH_WAIT_S
        batch.fragments.append((fragment, signed))
        batch.receivers.append(deliver)
        batch.pixels += pixels
        self._pixels += pixels
        self._submitted += 1
        if fragment.is_jpeg_2000:
            self._upgrade.count(fragment.area)
        if batch.pixels >= BATCH_PIXELS or not (fragment.is_jpeg_2000 and jpeg2000.are_loaded()):
            self._start_batch()
        return self._submitted

    def deliver(self, ticket: int = 0) -> None:
        """Deliver what is ready, and wait for all fragments up to the ticket."""
        gathered = len(self._gathering.fragments)
        if gathered and (ticket > self._submitted - gathered or time.monotonic() >= self._gathering.due_s):
            self._start_batch()
        while self._queue and (self._delivered < ticket or self._queue[0][1].done()):
            self._deliver_oldest()

    def drain(self) -> None:
        self.deliver(self._submitted)

    def _start_batch(self) -> None:
        batch, self._gathering = self._gathering, _Batch()
        self._queue.append((batch, self._threads.submit(decode_fragments, batch.fragments)))

    def _deliver_oldest(self) -> None:
        batch, future = self._queue.popleft()
        self._pixels -= batch.pixels
        self._delivered += len(batch.fragments)
        for (fragment, _), deliver, pixels in zip(batch.fragments, batch.receivers, future.result(), strict=True):
            deliver(fragment, pixels)
