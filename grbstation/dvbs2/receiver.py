"""IQ samples to BBFRAMEs."""

from collections.abc import Sequence

import numpy as np

from grbstation.dsp.history import SAMPLE_TYPES, SampleHistory
from grbstation.dvbs2.follower import Follower
from grbstation.dvbs2.modes import check_sample_rate
from grbstation.errors import StationError
from grbstation.layers import SignalStatus


class Dvbs2Receiver:
    """A `layers.Receiver` whose frames are whole BBFRAMEs, checked and descrambled.

    Two channels are the coherent outputs of one feed. Each output then follows a different carrier, drawing on both.
    """

    def __init__(self, sample_rate_hz: float, channels: int = 1) -> None:
        check_sample_rate(sample_rate_hz)
        if channels not in (1, 2):
            raise StationError(f"the GRB demodulator takes one channel or two coherent ones, not {channels}")
        self._histories = [SampleHistory() for _ in range(channels)]
        self._followers = [Follower(self._histories, float(sample_rate_hz), channel) for channel in range(channels)]
        if channels == 2:
            self._followers[0].rival, self._followers[1].rival = self._followers[::-1]

    def feed(self, samples: Sequence[np.ndarray]) -> list[list[bytes]]:
        shapes = [channel.shape for channel in samples]
        if shapes != [(len(samples[0]), 2)] * len(self._histories) or any(c.dtype not in SAMPLE_TYPES for c in samples):
            found = ", ".join(f"{channel.dtype} {channel.shape}" for channel in samples)
            raise ValueError(f"expected {len(self._histories)} equally long arrays of I and Q, not {found}")
        frames: list[list[bytes]] = [[] for _ in self._followers]
        pairs = list(zip(self._histories, samples, strict=True))
        if not len(samples[0]):
            return frames
        if any(held.dtype != new.dtype and held.end > held.start for held, new in pairs):
            frames = self.flush()
        for history, channel in pairs:
            history.borrow(channel)
        self._run(frames)
        first_needed = min(follower.needed_from for follower in self._followers)
        for history in self._histories:
            history.keep(first_needed)
        return frames

    def flush(self) -> list[list[bytes]]:
        frames: list[list[bytes]] = [[] for _ in self._followers]
        start, end = self._histories[0].start, self._histories[0].end
        for follower, found in zip(self._followers, frames, strict=True):
            while end > start and follower.can_finish_more(end):
                if frame := follower.step(end):
                    found.append(frame)
        for history in self._histories:
            history.keep(end)
        for follower in self._followers:
            follower.restart(end)
        return frames

    def status(self) -> list[SignalStatus]:
        return [follower.meter.status() for follower in self._followers]

    def constellation(self) -> list[np.ndarray]:
        return [follower.meter.constellation for follower in self._followers]

    def _run(self, frames: list[list[bytes]]) -> None:
        """Take every step that the samples allow. The followers watch each other, so they go in stream order."""
        end = self._histories[0].end
        while True:
            needed = [follower.needed_until for follower in self._followers]
            index = int(needed[-1] < needed[0])
            if needed[index] > end:
                break
            if frame := self._followers[index].step():
                frames[index].append(frame)
