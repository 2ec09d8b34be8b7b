"""A recording played as if it were on the air."""

import logging
import time
from collections.abc import Iterator

from grbstation import downlinks
from grbstation.counters import Counters
from grbstation.inputs.live import ByteBlock, SampleBlock
from grbstation.inputs.recording import Recording

log = logging.getLogger(__name__)

_BLOCK_S = 0.02
_UNTIMED_BLOCK_BYTES = 1 << 15
# After a longer hold-up it plays on from where it is, rather than in a burst.
_MAX_CATCH_UP_S = 5.0


class PacedInput:
    def __init__(self, recording: Recording, loop: bool) -> None:
        self.counts = Counters("recording_plays")
        self.losses = Counters()
        self._recording = recording
        self._blocks = self._play(loop)
        self._due: float | None = None

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        now = time.monotonic()
        self._due = now if self._due is None else max(self._due, now - _MAX_CATCH_UP_S)
        time.sleep(min(timeout_s, max(0, self._due - now)))
        if self._due - now > timeout_s:
            return []
        block, seconds = next(self._blocks, (None, timeout_s))
        self._due += seconds
        return [block] if block else []

    def _play(self, loop: bool) -> Iterator[tuple[SampleBlock | ByteBlock | None, float]]:
        while True:
            yield from self._bytes() if self._recording.framing else self._samples()
            self.counts["recording_plays"] += 1
            # A gap, which also makes the demodulator give up its last frames.
            yield self._gap(), _BLOCK_S
            if not loop:
                log.info("%s has ended", self._recording.name)
                return

    def _gap(self) -> SampleBlock | None:
        if self._recording.framing:
            return None
        return SampleBlock(self._recording.samples(b""), self._recording.sample_rate_hz, after_gap=True)

    def _samples(self) -> Iterator[tuple[SampleBlock, float]]:
        rate_hz = self._recording.sample_rate_hz
        for data in self._recording.blocks(round(rate_hz * _BLOCK_S)):
            channels = self._recording.samples(data)
            yield SampleBlock(channels, rate_hz), len(channels[0]) / rate_hz

    def _bytes(self) -> Iterator[tuple[ByteBlock, float]]:
        framing = downlinks.find_framing(self._recording.framing)
        rate, deframer = framing.bytes_per_second, framing.deframer()
        for view in self._recording.blocks(round(rate * _BLOCK_S) if rate else _UNTIMED_BLOCK_BYTES):
            data = bytes(view)
            yield ByteBlock(data), len(data) / rate if rate else framing.unit.time_on_air_s(deframer.feed(data))

    def depths(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._recording.close()
