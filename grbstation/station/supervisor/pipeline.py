"""The pipeline that `replay`, `demo` and `run` share. They differ only in its sources."""

import os
import shutil
import signal
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from grbstation import downlinks
from grbstation.config.settings import Settings
from grbstation.counters import Counters, summed
from grbstation.spool.store import Spool
from grbstation.station.supervisor.processes import Stage, Supervisor
from grbstation.station.supervisor.stage_records import Board
from grbstation.station.supervisor.workspace import check_writable, claim_spool, socket_folder
from grbstation.station.wire.job import Job, Kind, Playlist
from grbstation.station.wire.published import PublishedFile

# When each kind of stage must be gone, from the order to stop. What is left unwritten waits in the spool.
_STOP_DEADLINES_S: dict[tuple[Kind, ...], float] = {
    ("source", "player"): 2.0,
    ("worker",): 6.0,
    ("writer",): 8.5,
    ("quicklooks", "delivery"): 8.6,
}
_MAX_LIVE_QUICKLOOKS = 200
_SIDE_STAGE_HANG_S = 600.0  # quicklooks wait for an idle processor, and delivery for servers


class Observer:
    """Hears of what the pipeline makes, on the supervisor's thread."""

    def file(self, file: PublishedFile) -> None: ...

    def quicklooks(self, file: PublishedFile, paths: list[Path]) -> None: ...

    def announcement(self, topic: str, body: str) -> None: ...

    def note(self, text: str) -> None: ...


class Pipeline:
    """A context manager: no process outlives it. With playlists it is a replay; without, a live station."""

    def __init__(
        self,
        settings: Settings,
        observers: Sequence[Observer] = (),
        playlists: Sequence[Playlist] = (),
        inherited: tuple[int, ...] = (),
    ) -> None:
        self.board = Board()
        self.observers = list(observers)
        self.losses = Counters("skipped_quicklooks")
        self.spool: Path | None = None
        self._settings = settings
        self._playlists = playlists
        self._supervisor = Supervisor(self._hear, inherited)
        self._exit = ExitStack()
        self._sockets = Path()
        self._to_render: deque[dict[str, Any]] = deque()
        self._rendering: dict[str, Any] | None = None
        self._command_group: int | None = None  # of the `on_file` command that is running
        self._stopping = False

    @property
    def stages(self) -> list[Stage]:
        return self._supervisor.stages

    @property
    def quicklooks_waiting(self) -> int:
        return len(self._to_render) + (self._rendering is not None)

    def __enter__(self) -> Self:
        settings, live = self._settings, not self._playlists
        with ExitStack() as stack:
            if settings.record:
                check_writable(settings.record.folder, "record", live)
            if settings.output:
                self.spool = stack.enter_context(claim_spool(settings.output, live))
            self._sockets = Path(stack.enter_context(socket_folder()))
            stack.callback(self._kill_all)
            for number, playlist in enumerate(self._playlists):
                self._start("player", f"player{number + 1}", number=number, playlist=playlist)
            for number, name in enumerate(settings.source_names):
                self._start("source", name, number=number)
            if self.spool:
                self._start("writer", "writer", after_crash=live or bool(Spool(self.spool).finished()))
            for name in downlinks.load(settings.downlink).workers:
                self._start("worker", name)
            if settings.delivery:
                self._start("delivery", "delivery")
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def poll(self, timeout_s: float) -> None:
        self._supervisor.poll(timeout_s)
        self._render_next()

    def run_to_end(self, interrupted: Callable[[], bool]) -> bool:
        """Let a replay end by itself, stage after stage. Returns False if `interrupted`, called often, said so."""

        def wait_while(busy: Callable[[], object]) -> bool:
            while busy():
                if interrupted():
                    return False
                self.poll(0.1)
            return True

        if not wait_while(lambda: self._running("player", "worker")):
            return False
        for stage in self.stages:
            if stage.spent:
                self._supervisor.kill(stage)
        self._finish("writer")
        if not wait_while(lambda: self._running("writer") or self.quicklooks_waiting):
            return False
        # What a decoder keeps for a restart would otherwise find its way into the next replay's files.
        if self.spool:
            shutil.rmtree(self.spool / "work", ignore_errors=True)
        self._finish("quicklooks")
        return wait_while(lambda: self._running("quicklooks"))

    def stop(self) -> None:
        """Flush what can be flushed, upstream first, in bounded time."""
        started, self._stopping = time.monotonic(), True
        self._finish("quicklooks", "delivery")
        for kinds, deadline_s in _STOP_DEADLINES_S.items():
            self._finish(*kinds)
            while self._running(*kinds) and time.monotonic() - started < deadline_s:
                self._supervisor.poll(0.05)
            for stage in self._running(*kinds):
                self._supervisor.kill(stage)

    def _start(self, kind: Kind, name: str, **details: Any) -> Stage:
        job = Job(
            kind=kind,
            name=name,
            settings=self._settings,
            sockets=self._sockets,
            spool=self.spool,
            players=len(self._playlists),
            **details,
        )
        essential = kind not in ("quicklooks", "delivery")
        hang_timeout_s = max(self._settings.hang_timeout, 0 if essential else _SIDE_STAGE_HANG_S)
        return self._supervisor.start(Stage(job, hang_timeout_s if job.live else None, essential))

    def _running(self, *kinds: Kind) -> list[Stage]:
        return [stage for stage in self.stages if stage.job.kind in kinds and stage.process and not stage.spent]

    def _finish(self, *kinds: Kind) -> None:
        for stage in self.stages:
            if stage.job.kind in kinds and not stage.finishing:
                self._supervisor.finish(stage)

    def _kill_all(self) -> None:
        for stage in self.stages:
            self._supervisor.kill(stage)
        self._end_command()

    def _end_command(self) -> int:
        """End the command that a dead writer has left running. Return how many there were."""
        group, self._command_group = self._command_group, None
        if group:
            with suppress(OSError):
                os.killpg(group, signal.SIGKILL)
        return bool(group)

    def _hear(self, stage: Stage, message: dict[str, Any]) -> None:
        record, kind = self.board.stage(stage.job.kind, stage.job.name), message["type"]
        if kind == "report":
            record.update(message["report"])
        elif kind in ("started", "ended"):
            record.pid = stage.process.pid if stage.process else None
            if message.get("failed"):
                if stage.job.kind == "writer" and self._settings.on_file:
                    dropped = record.depths.get("on_file", 0) + self._end_command()
                    record.losses = summed(record.losses, {"hook_dropped": dropped})
                record.failed(message["hung"])
                if stage.job.kind == "quicklooks" and self._rendering:
                    self._rendering = None
                    self.losses["skipped_quicklooks"] += 1
        elif kind == "command":
            self._command_group = message["group"]
        elif kind == "file":
            self._queue_quicklook(message)
            for observer in self.observers:
                observer.file(PublishedFile.from_message(message))
        elif kind == "rendered" and self._rendering:
            file, self._rendering = PublishedFile.from_message(self._rendering), None
            for observer in self.observers:
                observer.quicklooks(file, [Path(path) for path in message["paths"]])
        elif kind == "announcement":
            for observer in self.observers:
                observer.announcement(message["topic"], message["body"])
        elif kind == "note":
            for observer in self.observers:
                observer.note(message["text"])

    def _queue_quicklook(self, file: dict[str, Any]) -> None:
        if self._settings.output and self._settings.output.quicklooks and file["path"].endswith(".nc"):
            self._to_render.append(file)
            if not self._playlists and len(self._to_render) > _MAX_LIVE_QUICKLOOKS:
                self._to_render.popleft()
                self.losses["skipped_quicklooks"] += 1

    def _render_next(self) -> None:
        if self._rendering or not self._to_render or self._stopping:
            return
        # Started only when there is work, so that it costs a short replay nothing at start-up.
        found = next((stage for stage in self.stages if stage.job.kind == "quicklooks"), None)
        stage = found or self._start("quicklooks", "quicklooks")
        if stage.process:
            self._rendering = self._to_render.popleft()
            self._supervisor.tell(stage, "render", file=self._rendering)
