"""A replay's source: recordings to frames, as fast as the workers take them."""

from collections.abc import Iterator
from contextlib import ExitStack

from grbstation import downlinks
from grbstation.downlinks.framing import Batch
from grbstation.inputs.recording import Recording, is_pipe
from grbstation.station.source.dispatch import Dispatcher
from grbstation.station.source.play_order import in_step, open_input, plan_lane
from grbstation.station.source.playback import Track
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job, Playlist
from grbstation.station.wire.reports import ChannelReport, StageReport


def run(job: Job, control: Control) -> None:
    assert job.playlist
    _Player(job, job.playlist, control).run()


class _Player:
    def __init__(self, job: Job, playlist: Playlist, control: Control) -> None:
        self._playlist = playlist
        self._control = control
        self._downlink = downlinks.load(job.settings.downlink)
        self._dispatcher = Dispatcher(job, is_from_files=not any(map(is_pipe, playlist.inputs)))
        self._tracks: list[Track] = []
        self._played: list[ChannelReport] = []
        self._played_bytes = 0

    def run(self) -> None:
        now_s = 0.0
        for batch in self._batches():
            now_s += batch.elapsed_s
            self._dispatcher.send(batch, now_s)
            if not batch.elapsed_s:  # a pipe is waiting
                self._dispatcher.flush(now_s)
            self._pass_on_notes()
            self._control.report(lambda: self._report(is_brief=True))
            if self._control.finishing.is_set():
                break
        self._control.report(self._report, force=True)
        self._dispatcher.end(now_s)
        self._control.linger()

    def _batches(self) -> Iterator[Batch]:
        for group in plan_lane(self._playlist, self._downlink):
            with ExitStack() as stack:
                recordings = [stack.enter_context(open_input(self._playlist, name)) for name in group]
                if len(recordings) == len(self._tracks) == 1 and self._tracks[0].continues_with(recordings[0]):
                    yield from self._tracks[0].play(recordings[0])
                else:
                    yield from self._retire_tracks()
                    yield from self._start(recordings)
        yield from self._retire_tracks()

    def _start(self, recordings: list[Recording]) -> Iterator[Batch]:
        self._tracks = [Track(self._downlink, recording) for recording in recordings]
        plays = [track.play(recording) for track, recording in zip(self._tracks, recordings, strict=True)]
        return plays[0] if len(plays) == 1 else in_step(plays)

    def _retire_tracks(self) -> Iterator[Batch]:
        for track in self._tracks:
            yield track.flush()
        self._played += [report for track in self._tracks for report in track.report()]
        self._played_bytes += sum(track.bytes_read for track in self._tracks)
        self._tracks = []

    def _pass_on_notes(self) -> None:
        for track in self._tracks:
            while track.notes:
                self._control.send("note", text=track.notes.pop(0))

    def _report(self, is_brief: bool = False) -> StageReport:
        return StageReport(
            counts={"bytes_read": self._played_bytes + sum(track.bytes_read for track in self._tracks)},
            channels=self._played + [report for track in self._tracks for report in track.report(is_brief)],
        )
