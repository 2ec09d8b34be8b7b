"""A recording played as if it were on the air."""

import logging
import time
from collections.abc import Iterator

from grbstation.ccsds.bbframe import BBFRAME_BYTES, BBHEADER_BYTES
from grbstation.ccsds.cadu import CADU_BYTES, CADUS_PER_SECOND
from grbstation.counters import Counters
from grbstation.gvar.records import RecordSync, duration_s
from grbstation.inputs.live import ByteBlock, SampleBlock
from grbstation.inputs.recording import Recording

log = logging.getLogger(__name__)

_BLOCK_S = 0.02
_BYTES_PER_SECOND = CADU_BYTES * CADUS_PER_SECOND
_BBFRAME_OVERHEAD = BBFRAME_BYTES[0] / (BBFRAME_BYTES[0] - BBHEADER_BYTES)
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
        framing, gvar = self._recording.framing, RecordSync()
        rate = _BYTES_PER_SECOND * (_BBFRAME_OVERHEAD if framing == "bbframe" else 1)
        for view in self._recording.blocks(round(rate * _BLOCK_S)):
            data = bytes(view)
            # GVAR's records are padded to one size, so their bytes say nothing of time.
            yield ByteBlock(data), sum(map(duration_s, gvar.feed(data))) if framing == "gvar" else len(data) / rate

    def depths(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._recording.close()
