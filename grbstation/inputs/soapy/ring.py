"""Reused buffers between the thread that reads a radio and the one that demodulates."""

import queue
from contextlib import suppress

import numpy as np

from grbstation.counters import Counters
from grbstation.inputs.live import SampleBlock

BLOCK_S = 0.02  # long enough that the demodulator's cost for each call is nothing
RING_S = 2.0
MAX_RING_BYTES = 128 << 20
_MAX_TAKEN = 4


class Ring:
    """The writer never waits: with no room it drops, and counts in `losses["queue_full_samples"]`."""

    def __init__(self, losses: Counters) -> None:
        self._losses = losses
        self._filled: queue.SimpleQueue[tuple[np.ndarray, SampleBlock]] = queue.SimpleQueue()
        # A stack, so that a demodulator that keeps up touches the same few buffers and the rest are never made.
        self._free: list[np.ndarray] = []
        self._taken: list[np.ndarray] = []
        self._buffer = np.empty((0, 0, 2))
        self._address = self._sample_bytes = self._count = self._capacity = 0
        self._sample_rate_hz = 0.0
        self._full_scale: float | None = None
        self._after_gap = self._dropping = False

    def __len__(self) -> int:
        return self._filled.qsize()

    def start(self, channels: int, dtype: np.dtype, sample_rate_hz: float, full_scale: float | None) -> None:
        """A stream begins."""
        self._sample_rate_hz, self._full_scale = sample_rate_hz, full_scale
        self._use(np.empty((channels, -(-round(sample_rate_hz * BLOCK_S) // 4096) * 4096, 2), dtype))
        self._capacity = max(2 * _MAX_TAKEN, min(round(RING_S / BLOCK_S), MAX_RING_BYTES // self._buffer.nbytes))

    def room(self) -> tuple[list[int], int]:
        """Where each channel's next samples go, and how many fit."""
        channels, length, _ = self._buffer.shape
        starts = [self._address + (channel * length + self._count) * self._sample_bytes for channel in range(channels)]
        return starts, length - self._count

    def wrote(self, count: int) -> None:
        self._count += count
        if self._count >= self._buffer.shape[1]:
            self.hand_over()

    def gap(self) -> None:
        self.hand_over()
        self._after_gap = True

    def hand_over(self) -> None:
        count, self._count = self._count, 0
        if not count:
            return
        # Each gap costs a new lock, so one long gap is better than many short ones.
        self._dropping = len(self) >= (self._capacity * 3 // 4 if self._dropping else self._capacity)
        if self._dropping:
            self._losses["queue_full_samples"] += count
        else:
            full = self._buffer
            block = SampleBlock(list(full[:, :count]), self._sample_rate_hz, self._after_gap, self._full_scale)
            self._filled.put((full, block))
            spare = self._free.pop() if self._free else None
            fits = spare is not None and (spare.shape, spare.dtype) == (full.shape, full.dtype)
            self._use(spare if spare is not None and fits else np.empty_like(full))
        self._after_gap = self._dropping

    def take(self, timeout_s: float) -> list[SampleBlock]:
        """For the other thread. The blocks are valid until its next call."""
        self._free.extend(self._taken)
        self._taken, blocks = [], list[SampleBlock]()
        with suppress(queue.Empty):
            while len(blocks) < _MAX_TAKEN:
                buffer, block = self._filled.get(not blocks, timeout_s)
                self._taken.append(buffer)
                blocks.append(block)
        return blocks

    def _use(self, buffer: np.ndarray) -> None:
        self._buffer, self._address, self._sample_bytes = buffer, buffer.ctypes.data, 2 * buffer.itemsize
