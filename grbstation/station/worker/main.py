"""A packet worker: one polarization's frames, merged, to the decoder and to whatever else wants them."""

import time
from collections import deque
from typing import Protocol

import zmq

from grbstation.ccsds.merger import FrameMerger
from grbstation.counters import Counters, summed
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.messages import Frames, endpoint, open_socket
from grbstation.station.wire.reports import StageReport
from grbstation.station.worker.continuity import Continuity
from grbstation.station.worker.decoding import Decoding
from grbstation.station.worker.recorder import Forwarder, Recorder

_TICK_S = 0.1
# How long frames after a gap are held: for datagrams that changed places, or for a second dish that lags.
_REORDER_WAIT_S = 0.25
_MERGE_WAIT_S = 1.0
_LIVE_BACKLOG_BYTES = 24 << 20  # 12 s of a full link, for bursts of JPEG 2000
_FINISH_S = 2.5  # for the backlog, once the station is stopping


class _Sink(Protocol):
    @property
    def counts(self) -> dict[str, int]: ...

    @property
    def losses(self) -> dict[str, int]: ...

    def send(self, frames: Frames) -> None: ...

    def close(self) -> None: ...


def run(job: Job, control: Control) -> None:
    _Worker(job, control).run()


class _Worker:
    def __init__(self, job: Job, control: Control) -> None:
        settings = job.settings
        self._job = job
        self._control = control
        self._losses = Counters("frames_left_at_stop")
        self._socket = open_socket(zmq.PULL, 4)
        self._socket.bind(endpoint(job.sockets, job.name))
        self._backlog: deque[Frames] = deque()
        self._backlog_bytes = 0
        self._now_s = 0.0
        self._merger = FrameMerger(
            settings.merge_wait or (_REORDER_WAIT_S if len(settings.sources) == 1 else _MERGE_WAIT_S)
        )
        self._continuity = Continuity((job.spool or job.sockets) / f"{job.name}.frame-count") if job.live else None
        self._reported_losses = self._unconfirmed = 0
        self._sinks: list[_Sink] = []
        if settings.link:
            from grbstation.station.wire.link import LinkSender

            self._sinks.append(LinkSender(settings.link))
        if address := getattr(settings.forward, job.name, None):
            self._sinks.append(Forwarder(address))
        if settings.record:
            self._sinks.append(Recorder(settings.record, job.name))
        self._decoding = Decoding(job, job.spool, control) if job.spool else None
        self._sinks += [self._decoding] if self._decoding else []

    def run(self) -> None:
        if self._job.live:
            self._run_live()
        else:
            self._run_replay()
        self._socket.close()  # now, so that the sources keep their frames for the next worker
        self._pass_on(Frames("cadu", self._now_s, self._merger.flush()))
        for sink in self._sinks:
            sink.close()
        self._control.report(self._report, force=True)
        if self._continuity:
            self._continuity.save(self._continuity.count)
        zmq.Context.instance().term()

    def _run_replay(self) -> None:
        players = self._job.players
        while players:
            self._control.report(self._report)
            if self._socket.poll(round(_TICK_S * 1000)):
                frames = Frames.decode(self._socket.recv_multipart())
                players -= frames.end
                self._take(frames, frames.time_s)
            elif self._control.finishing.is_set():
                return
            else:
                self._take(Frames("cadu", 0.0), self._now_s)

    def _run_live(self) -> None:
        # Sources stamp frames with the same clock, so a backlog does not shorten the decoder's waits.
        started, deadline = time.monotonic(), float("inf")
        while time.monotonic() < deadline:
            self._control.report(self._report)
            if self._control.finishing.is_set():
                deadline = min(deadline, time.monotonic() + _FINISH_S)
            self._receive(0 if self._backlog else _TICK_S)
            if self._backlog:
                frames = self._backlog.popleft()
                self._backlog_bytes -= sum(map(len, frames.units))
                self._take(frames, frames.time_s - started)
            elif deadline < float("inf"):
                return
            else:
                self._take(Frames("cadu", 0.0), time.monotonic() - started)
        self._losses["frames_left_at_stop"] += sum(len(frames.units) for frames in self._backlog)

    def _receive(self, timeout_s: float) -> None:
        while self._backlog_bytes < _LIVE_BACKLOG_BYTES and self._socket.poll(round(timeout_s * 1000)):
            self._backlog.append(Frames.decode(self._socket.recv_multipart()))
            self._backlog_bytes += sum(map(len, self._backlog[-1].units))
            timeout_s = 0

    def _take(self, frames: Frames, time_s: float) -> None:
        self._now_s = max(self._now_s, time_s)
        cadus = self._merger.feed(frames.units if frames.unit == "cadu" else [], self._now_s)
        if cadus or frames.unit == "cadu":
            self._pass_on(Frames("cadu", self._now_s, cadus))
        if frames.unit != "cadu":
            self._pass_on(Frames(frames.unit, self._now_s, frames.units))

    def _pass_on(self, frames: Frames) -> None:
        for sink in self._sinks:
            sink.send(frames)
        if self._continuity:
            self._continuity.take(frames.units if frames.unit == "cadu" else [])
            self._keep_books(self._continuity)

    def _keep_books(self, continuity: Continuity) -> None:
        """The saved frame count passes a loss only once the supervisor has that on record."""
        held = self._decoding.held_payloads if self._decoding else 0
        while not self._control.commands.empty():
            if (command := self._control.commands.get())["type"] == "confirmed":
                self._unconfirmed -= 1
                continuity.save(*command["token"])
        if (lost := sum(self._all_losses().values())) != self._reported_losses:
            self._reported_losses = lost
            self._unconfirmed += 1
            self._control.report(self._report, force=True)
            self._control.send("confirm", token=[continuity.count, held])
        elif not self._unconfirmed:
            continuity.save(continuity.count, held)

    def _all_losses(self) -> dict[str, int]:
        missed = self._continuity.losses if self._continuity else {}
        return summed(self._losses, missed, self._merger.losses, *(sink.losses for sink in self._sinks))

    def _report(self) -> StageReport:
        backlog = sum(len(frames.units) for frames in self._backlog)
        return StageReport(
            counts=summed(self._merger.counts, *(sink.counts for sink in self._sinks)),
            losses=self._all_losses(),
            depths={"frames": backlog, "merge": self._merger.depth}
            | (self._decoding.depths() if self._decoding else {}),
        )
