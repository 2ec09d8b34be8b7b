"""Playing recordings as fast as their frames are taken."""

from collections.abc import Callable, Iterator

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.downlinks.framing import Batch
from grbstation.inputs.recording import Recording, check_recording
from grbstation.station.source.diagnosis import diagnose
from grbstation.station.source.frontend import ByteFrontEnd, SampleFrontEnd
from grbstation.station.source.trials import PROBE_BYTES, holds_two_channels
from grbstation.station.wire.reports import ChannelReport

_BLOCK_SAMPLES = 1 << 19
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
        self._channels = recording.layout.channels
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
        if isinstance(self._front_end, ByteFrontEnd):
            assert recording.framing
            blocks = self._blocks(recording, downlinks.find_framing(recording.framing).block_bytes, stop)
            yield from (self._front_end.feed(bytes(block)) for block in blocks)
        else:
            yield from self._play_samples(recording, explain, stop)
        self.notes += [f"{recording.name}: {note}" for note in recording.layout.notes]

    def _blocks(self, recording: Recording, steps: int, stop: Callable[[float], bool]) -> Iterator[memoryview]:
        for block in recording.blocks(steps):
            if stop(self.seconds):
                return
            self.bytes_read += len(block)
            yield block

    def _play_samples(self, recording: Recording, explain: bool, stop: Callable[[float], bool]) -> Iterator[Batch]:
        layout, started_s = recording.layout, self.seconds
        layout.channels = self._channels
        # Samples are kept until a frame comes, since a pipe cannot be read again to see why none did.
        probe: bytearray | None = bytearray()
        tried_s, odd = float("-inf"), b""
        for block in self._blocks(recording, _BLOCK_SAMPLES, stop):
            # Blocks were cut for one channel, so a pipe's may end between two.
            data = odd + block if odd else block
            odd = bytes(data[len(data) - len(data) % recording.step_bytes :])
            batch = self._feed(recording, data)
            if batch.good:
                probe = None
            elif probe is not None and len(probe) < PROBE_BYTES:
                probe += block
                if len(probe) >= PROBE_BYTES:
                    tried_s = self.seconds
                    if again := self._try_two_channels(recording, probe):
                        batch, odd, probe = again, bytes(probe[len(probe) - len(probe) % recording.step_bytes :]), None
            elif probe is not None and self.seconds - tried_s > _PATIENCE_S:
                if explain:
                    self._explain(recording, probe, f"nothing decoded in its first {self.seconds - started_s:.0f} s. ")
                # The signal may come later, and then the channels are tried again.
                explain, probe = False, None if layout.channels_are_known else bytearray()
            yield batch
        if probe is not None:
            last = self.flush()
            if not last.good and (
                again := self._try_two_channels(recording, probe) if len(probe) < PROBE_BYTES else None
            ):
                yield again
            elif not last.good and explain:
                self._explain(recording, probe, "")
            yield last

    def _feed(self, recording: Recording, data: bytes | memoryview) -> Batch:
        assert isinstance(self._front_end, SampleFrontEnd)
        return self._front_end.feed(recording.samples(data))

    def _try_two_channels(self, recording: Recording, probe: bytearray) -> Batch | None:
        """If that is what it holds, go on so, and return what those samples give."""
        layout = recording.layout
        if (
            layout.channels_are_known
            or layout.channels == 2
            or not holds_two_channels(bytes(probe), layout, self._downlink)
        ):
            return None
        layout.channels = self._channels = 2
        layout.note("It holds two channels, with their samples in turn. --channels 2 would say so from the start.")
        self._front_end = SampleFrontEnd(self._downlink, recording.sample_rate_hz, 2)
        return self._feed(recording, bytes(probe))

    def flush(self) -> Batch:
        return self._front_end.flush()

    def report(self, is_brief: bool = False) -> list[ChannelReport]:
        first, *others = self._names or [""]
        return self._front_end.report(f"{first} and {len(others)} more" if others else first, is_brief=is_brief)

    def _explain(self, recording: Recording, probe: bytearray, lead: str) -> None:
        if cause := diagnose(bytes(probe), recording.layout, self._downlink, self.report()[0]):
            self.notes.append(f"{recording.name}: {lead}{cause}")


def _shape(recording: Recording) -> tuple[object, ...]:
    layout = recording.layout
    return recording.framing, layout.sample_format, layout.sample_rate_hz, layout.channels
