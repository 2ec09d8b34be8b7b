"""The recent raw samples of one channel, kept so that a demodulator can read a frame at once, or go back."""

import numpy as np

SAMPLE_TYPES = (np.int8, np.uint8, np.int16, np.float32)


class SampleHistory:
    """Samples are addressed by their number in the stream."""

    def __init__(self) -> None:
        self.start = self.end = 0
        self._samples = np.zeros((0, 2), np.int8)

    @property
    def dtype(self) -> np.dtype:
        return self._samples.dtype

    def append(self, samples: np.ndarray) -> None:
        """Copy samples in. Their type may change only while none are held."""
        held = self.end - self.start
        if held + len(samples) > len(self._samples) or samples.dtype != self.dtype:
            grown = np.empty((2 * (held + len(samples)), 2), samples.dtype)
            grown[:held] = self._samples[:held]
            self._samples = grown
        self._samples[held : held + len(samples)] = samples
        self.end += len(samples)

    def release(self, before: int) -> None:
        """The samples before this one will not be read again."""
        before = min(before, self.end)
        kept, dropped = self.end - before, before - self.start
        # Moving the rest down costs a copy, so it waits until most of the buffer is free.
        if dropped > 3 * kept:
            self._samples[:kept] = self._samples[dropped : dropped + kept]
            self.start = before

    def read(self, first: int, count: int) -> np.ndarray:
        """Beyond the ends of the stream the samples are mirrored, which keeps their level and DC."""
        if self.start <= first and first + count <= self.end:
            return self._samples[first - self.start : first - self.start + count]
        held = self.end - self.start
        if not held:
            return np.zeros((count, 2), self.dtype)
        before = min(max(self.start - first, 0), count)
        after = min(max(first + count - self.end, 0), count)
        inside = self._samples[max(first - self.start, 0) :][: count - before - after]
        head = self._samples[: min(before, held)][::-1]
        tail = self._samples[max(held - after, 0) : held][::-1]
        return np.concatenate([np.resize(head, (before, 2)), inside, np.resize(tail, (after, 2))])
