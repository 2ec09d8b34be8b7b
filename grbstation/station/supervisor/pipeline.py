"""The pipeline that `replay`, `demo` and `run` share. They differ only in its sources."""

import os
import shutil
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from grbstation import downlinks
from grbstation.archive.profile import write_profile
from grbstation.config.settings import Settings
from grbstation.counters import Counters
from grbstation.spool.store import Spool
from grbstation.station.supervisor import forking
from grbstation.station.supervisor.processes import Stage, Supervisor
from grbstation.station.supervisor.quicklook_queue import QuicklookQueue
from grbstation.station.supervisor.stage_plan import BACKGROUND, concerns, has_samples, shared_modules, wanted_stages
from grbstation.station.supervisor.stage_records import Board
from grbstation.station.supervisor.workspace import check_folders, claim_spool, socket_folder, spool_folder
from grbstation.station.wire.job import Job, Kind, Playlist
from grbstation.station.wire.published import PublishedFile

# When each kind of stage must be gone, from the order to stop. What is left unwritten waits in the spool.
_STOP_DEADLINES_S: dict[tuple[Kind, ...], float] = {
    ("source", "player"): 2.0,
    ("worker",): 6.0,
    ("writer",): 8.5,
    BACKGROUND: 8.6,
}
_MAX_HEARD = 10_000
_SIDE_STAGE_HANG_S = 600.0  # quicklooks wait for an idle processor, and delivery for servers


class Observer:
    """Hears of what the pipeline makes, on the supervisor's thread."""

    def file(self, file: PublishedFile) -> None: ...

    def quicklooks(self, file: PublishedFile, paths: list[Path]) -> None: ...

    def announcement(self, topic: str, body: str) -> None: ...

    def note(self, text: str) -> None: ...

    def losses_reported(self) -> None:
        """A stage is about to forget what led to the losses that it has just reported."""


class Pipeline:
    """A context manager: no process outlives it. With playlists it is a replay; without, a live station."""

    def __init__(
        self,
        settings: Settings,
        observers: Sequence[Observer] = (),
        playlists: Sequence[Playlist] = (),
        inherited: tuple[int, ...] = (),
        options: Mapping[str, str] | None = None,
    ) -> None:
        self.board = Board()
        self.observers = list(observers)
        self.settings = settings
        self.counts = Counters("refused_reloads")
        self.spool: Path | None = None
        self._playlists = playlists
        self._options = dict(options or {})
        self._supervisor = Supervisor(self._hear, inherited)
        self._exit = ExitStack()
        self._sockets = Path()
        self._spool_claim = ExitStack()
        self._quicklooks = QuicklookQueue(not playlists, self._confirm)
        self.losses = self._quicklooks.losses
        self._heard: dict[tuple[int, float], bool] = {}  # the writer's recent follow-ups, and whether each is done
        self._command_group: int | None = None  # of the `on_file` command that is running
        self._stopping = False

    @property
    def stages(self) -> list[Stage]:
        return self._supervisor.stages

    @property
    def quicklooks_waiting(self) -> int:
        return len(self._quicklooks)

    def __enter__(self) -> Self:
        settings, live = self.settings, not self._playlists
        with ExitStack() as stack:
            check_folders(settings, live)
            stack.callback(lambda: self._spool_claim.close())
            if settings.output:
                self.spool = self._spool_claim.enter_context(claim_spool(spool_folder(settings.output, live), live))
            self._sockets = Path(stack.enter_context(socket_folder()))
            stack.callback(self._kill_all)
            forking.preload(shared_modules(settings, self._playlists))
            if forking.is_safe() and settings.output and has_samples(settings, self._playlists):
                downlinks.load(settings.downlink).compile_decoder(only_load=True)  # once, since numba is here
            for number, playlist in enumerate(self._playlists):
                self._start("player", f"player{number + 1}", number=number, playlist=playlist)
            self._start_wanted()
            if live and settings.output and settings.output.quicklooks:  # now, while it can share the libraries
                self._start("quicklooks", "quicklooks")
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
        self._stopping = True
        self._stop(self.stages)

    def apply(self, settings: Settings) -> list[str]:
        """Change a live station's settings. Returns the names of the stages that this started or stopped.

        It raises StationError before it changes anything. A new stage's refusal comes later, from `poll`.
        """
        check_folders(settings, live=True)
        spool = spool_folder(settings.output, live=True) if settings.output else None
        with ExitStack() as claim:
            if spool and spool != self.spool:
                claim.enter_context(claim_spool(spool, live=True))
            is_moving, self.settings, self.spool = spool != self.spool, settings, spool
            wanted = wanted_stages(settings)
            touched = [stage for stage in self.stages if not self._keep(stage, wanted)]
            self._stop(touched)
            if is_moving:
                self._spool_claim.close()
                self._spool_claim = claim.pop_all()
        for stage in touched:
            self._supervisor.forget(stage)
            self.board.stage(*stage.job.key).carry_over()
            if stage.job.key not in wanted:
                self.board.forget(*stage.job.key)
            if stage.job.kind == "writer":
                self._end_command()
            elif stage.job.kind == "quicklooks":
                self._quicklooks.end_current(drawn=False)
        return list(dict.fromkeys(stage.job.name for stage in touched + self._start_wanted()))

    def count(self, kind: str) -> None:
        self.counts[kind] += 1

    def _keep(self, stage: Stage, wanted: dict[tuple[Kind, str], dict[str, Any]]) -> bool:
        """If the present settings ask the same of a stage, it goes on, and takes them if it is ever started again."""
        key = stage.job.key
        if key not in wanted and (stage.job.kind != "quicklooks" or not self.settings.output):
            return False
        job = self._job(*key, **wanted.get(key, {}))
        if concerns(job) != concerns(stage.job) or not (stage.process or stage.restart_at):
            return False
        stage.job, stage.hang_timeout_s = job, self._hang_timeout_s(job)
        return True

    def _stop(self, stages: list[Stage]) -> None:
        started = time.monotonic()
        self._finish(*BACKGROUND, among=stages)
        for kinds, deadline_s in _STOP_DEADLINES_S.items():
            self._finish(*kinds, among=stages)
            while self._running(*kinds, among=stages) and time.monotonic() - started < deadline_s:
                self._supervisor.poll(0.05)
            for stage in self._running(*kinds, among=stages):
                self._supervisor.kill(stage)

    def _start_wanted(self) -> list[Stage]:
        if self.settings.output:
            write_profile(self.settings, live=not self._playlists)
        present = {stage.job.key for stage in self.stages}
        return [
            self._start(*key, **details) for key, details in wanted_stages(self.settings).items() if key not in present
        ]

    def _job(self, kind: Kind, name: str, **details: Any) -> Job:
        if kind == "writer" and self._playlists and self.spool:
            details["after_crash"] = bool(Spool(self.spool).finished())
        details |= {"sockets": self._sockets, "spool": self.spool, "options": self._options}
        return Job(kind=kind, name=name, settings=self.settings, players=len(self._playlists), **details)

    def _hang_timeout_s(self, job: Job) -> float | None:
        return max(job.settings.hang_timeout, _SIDE_STAGE_HANG_S * (job.kind in BACKGROUND)) if job.live else None

    def _start(self, kind: Kind, name: str, **details: Any) -> Stage:
        job = self._job(kind, name, **details)
        return self._supervisor.start(Stage(job, self._hang_timeout_s(job), kind not in BACKGROUND))

    def _running(self, *kinds: Kind, among: list[Stage] | None = None) -> list[Stage]:
        stages = self.stages if among is None else among
        return [stage for stage in stages if stage.job.kind in kinds and stage.process and not stage.spent]

    def _finish(self, *kinds: Kind, among: list[Stage] | None = None) -> None:
        for stage in self.stages if among is None else among:
            if stage.job.kind in kinds and not stage.finishing:
                self._supervisor.finish(stage)

    def _kill_all(self) -> None:
        for stage in self.stages:
            self._supervisor.kill(stage)
        self._end_command()

    def _end_command(self) -> None:
        """End the command that a dead writer has left running. The next writer runs it again."""
        group, self._command_group = self._command_group, None
        if group:
            with suppress(OSError):
                os.killpg(group, signal.SIGKILL)

    def _hear(self, stage: Stage, message: dict[str, Any]) -> None:
        record, kind = self.board.stage(stage.job.kind, stage.job.name), message["type"]
        if kind == "report":
            record.update(message["report"])
        elif kind in ("started", "ended"):
            record.pid = stage.process.pid if stage.process else None
            if message.get("failed"):
                record.failed(message["hung"])
                self._clear_up_after(stage)
        elif kind == "compiling":
            record.is_compiling = True
        elif kind == "confirm":
            for observer in self.observers:
                observer.losses_reported()
            self._supervisor.tell(stage, "confirmed", token=message["token"])
        elif kind == "command":
            self._command_group = message["group"]
        elif kind == "file" and self._is_new(message):
            file = PublishedFile.from_message(message["file"])
            record.add({"files": 1, "file_bytes": file.size_bytes})
            for observer in self.observers:
                observer.announcement(message["topic"], message["body"])
                observer.file(file)
            self._confirm(message)
        elif kind == "draw" and self._is_new(message):
            self._quicklooks.add(message)
        elif kind == "rendered" and self._quicklooks.current:
            file = PublishedFile.from_message(self._quicklooks.current["file"])
            for observer in self.observers:
                observer.quicklooks(file, [Path(path) for path in message["paths"]])
            self._quicklooks.end_current(drawn=True)
        elif kind == "announcement":
            for observer in self.observers:
                observer.announcement(message["topic"], message["body"])
        elif kind == "note":
            for observer in self.observers:
                observer.note(message["text"])

    def _clear_up_after(self, stage: Stage) -> None:
        if stage.job.kind == "writer":
            self._end_command()
        elif stage.job.kind == "quicklooks":
            self._quicklooks.end_current(drawn=False)
        if not stage.essential:
            self._tell_writer("tidy")

    def _tell_writer(self, kind: str, **fields: Any) -> None:
        for writer in self._running("writer"):
            self._supervisor.tell(writer, kind, **fields)

    def _is_new(self, follow_up: dict[str, Any]) -> bool:
        """A new writer repeats what its predecessor had not struck off, and that must not count twice."""
        if not follow_up["follow_up"]:
            return True
        key = follow_up["follow_up"], follow_up["file"]["published_at"]
        if key in self._heard:
            if self._heard[key]:
                self._confirm(follow_up)
            return False
        self._heard[key] = False
        if len(self._heard) > _MAX_HEARD:
            del self._heard[next(iter(self._heard))]
        return True

    def _confirm(self, follow_up: dict[str, Any]) -> None:
        if follow_up["follow_up"]:
            self._heard[follow_up["follow_up"], follow_up["file"]["published_at"]] = True
            self._tell_writer("done", follow_up=follow_up["follow_up"])

    def _render_next(self) -> None:
        if self._quicklooks.current or not self._quicklooks or self._stopping or not self.settings.output:
            return
        # A replay starts it only when there is work, so that it costs a short one nothing.
        found = next((stage for stage in self.stages if stage.job.kind == "quicklooks"), None)
        stage = found or self._start("quicklooks", "quicklooks")
        if stage.process:
            self._supervisor.tell(stage, "render", file=self._quicklooks.begin_next()["file"])
