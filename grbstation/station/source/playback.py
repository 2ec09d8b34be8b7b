"""Playing recordings as fast as their frames are taken."""

from collections.abc import Callable, Iterator

from grbstation.downlinks.face import Downlink
from grbstation.downlinks.framing import Batch
from grbstation.inputs.recording import Recording, check_recording
from grbstation.station.source.diagnosis import PROBE_BYTES, diagnose
from grbstation.station.source.frontend import ByteFrontEnd, SampleFrontEnd
from grbstation.station.wire.reports import ChannelReport

_BLOCK_SAMPLES = 1 << 18
_BLOCK_BYTES = 1 << 16
# By then a signal would have locked, and the user should not wait for the end of a long recording to hear why not.
_PATIENCE_S = 3.0


class Track:
    """One recording, or the parts of one that its recorder split, through one demodulator."""

    def __init__(self, downlink: Downlink, recording: Recording) -> None:
        check_recording(downlink, recording)
        self.bytes_read = 0
        self.notes: list[str] = []  # each starts with its recording's name
        self._downlink = downlink
        self._shape = _shape(recording)
        self._names: list[str] = []
        self._front_end = (
            ByteFrontEnd(downlink, recording.framing)
            if recording.framing
            else SampleFrontEnd(downlink, recording.sample_rate_hz, recording.layout.channels)
        )

    @property
    def seconds(self) -> float:
        return self._front_end.seconds

    def continues_with(self, recording: Recording) -> bool:
        return _shape(recording) == self._shape

    def play(
        self, recording: Recording, explain: bool = True, stop: Callable[[float], bool] = lambda _: False
    ) -> Iterator[Batch]:
        self._names.append(recording.name)
        front_end, started_s = self._front_end, self.seconds
        # The start is kept until a frame comes, since a pipe cannot be read again to see why none did.
        probe = bytearray() if explain and isinstance(front_end, SampleFrontEnd) else None
        for block in recording.blocks(_BLOCK_BYTES if recording.framing else _BLOCK_SAMPLES):
            if stop(self.seconds):
                break
            self.bytes_read += len(block)
            if isinstance(front_end, ByteFrontEnd):
                yield front_end.feed(bytes(block))
                continue
            batch = front_end.feed(recording.samples(block))
            if batch.good:
                probe = None
            elif probe is not None and len(probe) < PROBE_BYTES:
                probe += block
            elif probe is not None and self.seconds - started_s > _PATIENCE_S:
                self._explain(recording, probe, f"nothing decoded in its first {_PATIENCE_S:g} s. ")
                probe = None
            yield batch
        if probe is not None:
            last = self.flush()
            if not last.good:
                self._explain(recording, probe, "")
            yield last
        self.notes += [f"{recording.name}: {note}" for note in recording.layout.notes]

    def flush(self) -> Batch:
        return self._front_end.flush()

    def report(self) -> list[ChannelReport]:
        first, *others = self._names or [""]
        return self._front_end.report(f"{first} and {len(others)} more" if others else first)

    def _explain(self, recording: Recording, probe: bytearray, lead: str) -> None:
        if cause := diagnose(bytes(probe), recording.layout, self._downlink, self.report()[0]):
            self.notes.append(f"{recording.name}: {lead}{cause}")


def _shape(recording: Recording) -> tuple[object, ...]:
    layout = recording.layout
    return recording.framing, layout.sample_format, layout.sample_rate_hz, layout.channels
