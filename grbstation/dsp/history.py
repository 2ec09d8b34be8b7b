"""The recent raw samples of one channel, kept so that a demodulator can read a frame at once, or go back."""

import numpy as np

SAMPLE_TYPES = (np.int8, np.uint8, np.int16, np.float32)


def _read_only(samples: np.ndarray) -> np.ndarray:
    """One type of array, so that each kernel is compiled once."""
    view = samples.view()
    view.flags.writeable = False
    return view


class SampleHistory:
    """Samples are addressed by their number in the stream.

    New samples are first only borrowed, and read in place. `keep` then copies the few that are still needed.
    """

    def __init__(self) -> None:
        self.start = self.end = 0
        self._kept = self._borrowed = np.zeros((0, 2), np.int8)
        self._kept_end = self._borrowed_start = 0

    @property
    def dtype(self) -> np.dtype:
        return self._kept.dtype

    def borrow(self, samples: np.ndarray) -> None:
        """Add samples, which must not change until `keep`. Their type may differ only if none are held."""
        if samples.dtype != self.dtype:
            self._kept = np.zeros((0, 2), samples.dtype)
        self._borrowed, self._borrowed_start = _read_only(np.ascontiguousarray(samples)), self.end
        self.end += len(samples)

    def keep(self, first: int) -> None:
        """Give the borrowed samples back. Those before `first` will not be read again."""
        first = min(first, self.end)
        if first >= self._kept_end:
            self.start = self._kept_end = first
        elif first - self.start > self._kept_end - first:  # moving the rest down is now worth its cost
            self._kept[: self._kept_end - first] = self._kept[first - self.start : self._kept_end - self.start]
            self.start = first
        self._copy_until(self.end)
        self._borrowed, self._borrowed_start = _read_only(self._kept[:0]), self.end

    def read(self, first: int, count: int) -> np.ndarray:
        """Beyond the ends of the stream the samples are mirrored, which keeps their level and DC."""
        if self._borrowed_start <= first and first + count <= self.end:
            return self._borrowed[first - self._borrowed_start : first - self._borrowed_start + count]
        if self.start <= first and first + count <= self.end:
            self._copy_until(first + count)
            return _read_only(self._kept[first - self.start : first - self.start + count])
        return _read_only(self._read_mirrored(first, count))

    def _read_mirrored(self, first: int, count: int) -> np.ndarray:
        before = min(max(self.start - first, 0), count)
        after = min(max(first + count - self.end, 0), count)
        self._copy_until(min(max(first + count, self.start + before), self.end))
        held = self._kept[: self._kept_end - self.start]
        inside = held[max(first - self.start, 0) :][: count - before - after]
        head, tail = held[:before][::-1], held[max(len(held) - after, 0) :][::-1]
        return np.concatenate([np.resize(head, (before, 2)), inside, np.resize(tail, (after, 2))])

    def _copy_until(self, end: int) -> None:
        if end <= self._kept_end:
            return
        held, needed = self._kept_end - self.start, end - self.start
        if needed > len(self._kept):
            grown = np.empty((needed * 3 // 2, 2), self.dtype)
            grown[:held] = self._kept[:held]
            self._kept = grown
        self._kept[held:needed] = self._borrowed[self._kept_end - self._borrowed_start : end - self._borrowed_start]
        self._kept_end = end
