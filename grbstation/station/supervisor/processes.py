"""Starting the stages' processes, hearing from them, and starting them again when they die or hang."""

import json
import logging
import os
import selectors
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grbstation
from grbstation.errors import StationError
from grbstation.station.supervisor import forking
from grbstation.station.wire.control import encode
from grbstation.station.wire.job import Job

log = logging.getLogger(__name__)

_START_ALLOWANCE_S = 120.0  # for imports from a cold, slow disk
_FIRST_RESTART_S, _LAST_RESTART_S = 0.1, 30.0
_STEADY_S = 10.0  # a stage that lived this long starts again at once


@dataclass
class Stage:
    job: Job
    hang_timeout_s: float | None  # None in a replay, whose stages may wait for each other or for a pipe
    essential: bool = True
    process: subprocess.Popen[bytes] | forking.ForkedStage | None = None
    started_at: float = 0.0
    progress_at: float | None = None  # of the present process
    has_worked: bool = False
    restart_at: float | None = None
    finishing: bool = False
    spent: bool = False  # it has sent all that it will, and waits to be ended
    restart_wait_s: float = 0.0
    failure: dict[str, Any] | None = None
    hung: bool = False
    line: socket.socket | None = None
    unread: bytes = field(default=b"", repr=False)


Listener = Callable[[Stage, dict[str, Any]], None]


class Supervisor:
    """`listener` hears each stage's messages, and `started` and `ended` from the supervisor itself."""

    def __init__(self, listener: Listener, inherited: tuple[int, ...] = ()) -> None:
        self.stages: list[Stage] = []
        self._listener = listener
        self._inherited = inherited
        self._selector = selectors.DefaultSelector()
        self._polled_at = time.monotonic()

    def start(self, stage: Stage) -> Stage:
        self.stages = [*self.stages, stage]  # replaced, never changed, since other threads read it
        self._spawn(stage)
        return stage

    def tell(self, stage: Stage, kind: str, **fields: Any) -> None:
        if stage.line:
            with suppress(OSError):  # it has died, which `poll` will find
                stage.line.sendall(encode(kind, **fields))

    def finish(self, stage: Stage) -> None:
        stage.finishing, stage.restart_at = True, None
        self.tell(stage, "finish")

    def kill(self, stage: Stage) -> None:
        stage.finishing, stage.restart_at = True, None
        if stage.process:
            stage.process.kill()
            self._release(stage)

    def forget(self, stage: Stage) -> None:
        self.kill(stage)
        self.stages = [each for each in self.stages if each is not stage]

    def poll(self, timeout_s: float) -> None:
        """Raises StationError if a stage of a replay fails, or an essential one refuses to start."""
        for key, _ in self._selector.select(timeout_s):
            self._read(key.data)
        now = time.monotonic()
        # If the supervisor itself was held up, as by a suspended machine, the silence proves nothing.
        held_up, self._polled_at = now - self._polled_at > timeout_s + 1, now
        for stage in self.stages:
            if stage.restart_at is not None and now >= stage.restart_at:
                self._spawn(stage)
            elif held_up and stage.progress_at is not None:
                stage.progress_at = now
            elif stage.process and not stage.hung and self._is_hung(stage, now):
                stage.hung = True
                stage.process.kill()

    def _is_hung(self, stage: Stage, now: float) -> bool:
        if stage.hang_timeout_s is None:
            return False
        if stage.progress_at is None:
            return now - stage.started_at > max(stage.hang_timeout_s, _START_ALLOWANCE_S)
        return now - stage.progress_at > stage.hang_timeout_s

    def _spawn(self, stage: Stage) -> None:
        ours, theirs = socket.socketpair()
        inputs = (0, *self._inherited) if stage.job.playlist else ()
        # Blocked until the stage has its handlers, so that an early Ctrl-C does not kill it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
        try:
            start = forking.ForkedStage if forking.is_safe() else _run_program
            stage.process = start(theirs.fileno(), inputs, stage.job.key)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        ours.settimeout(5)
        stage.line, stage.unread, stage.started_at = ours, b"", time.monotonic()
        stage.progress_at = stage.restart_at = stage.failure = None
        stage.hung = False
        self._selector.register(ours, selectors.EVENT_READ, stage)
        self.tell(stage, "job", job=stage.job.model_dump(mode="json"))
        self._listener(stage, {"type": "started"})

    def _read(self, stage: Stage) -> None:
        if not stage.line:
            return
        try:
            data = stage.line.recv(1 << 20)
        except OSError:
            data = b""
        if not data:
            self._ended(stage)
            return
        *lines, stage.unread = (stage.unread + data).split(b"\n")
        for message in map(json.loads, lines):
            if message["type"] in ("report", "busy", "compiling"):
                stage.progress_at = time.monotonic()
                stage.has_worked |= message["type"] == "report"
            if message["type"] == "failure":
                stage.failure = message
            elif message["type"] == "spent":
                stage.spent, stage.hang_timeout_s = True, None
            elif message["type"] == "log":
                log.log(message["level"], "%s: %s", stage.job.name, message["text"], extra={"limited": True})
            else:
                self._listener(stage, message)

    def _release(self, stage: Stage) -> int | None:
        assert stage.process and stage.line
        self._selector.unregister(stage.line)
        stage.line.close()
        with suppress(subprocess.TimeoutExpired):  # stuck in the kernel: nothing more can be done about it
            stage.process.wait(0.5 if stage.finishing and stage.job.live else 5)
        status, stage.process, stage.line, stage.progress_at = stage.process.returncode, None, None, None
        return status

    def _ended(self, stage: Stage) -> None:
        status, failure = self._release(stage), stage.failure
        failed = bool(status != 0 or (stage.job.live and not stage.finishing))
        self._listener(stage, {"type": "ended", "failed": failed, "hung": stage.hung})
        if not failed:
            return
        if failure and failure["refusal"] and stage.essential and not (stage.job.live and stage.has_worked):
            raise StationError(failure["text"])
        if stage.hung:
            cause = f"made no progress for {stage.hang_timeout_s:g} s"
        else:
            cause = f"failed: {failure['text']}" if failure else _describe_status(status)
        if stage.essential and not stage.job.live:
            raise StationError(f"the {stage.job.kind} {cause}")
        log.error("The %s stage %s%s", stage.job.name, cause, "" if stage.finishing else "; starting it again")
        if not stage.finishing:
            steady = time.monotonic() - stage.started_at > _STEADY_S
            stage.restart_wait_s = min(
                max(_FIRST_RESTART_S, 0 if steady else 2 * stage.restart_wait_s), _LAST_RESTART_S
            )
            stage.restart_at = time.monotonic() + stage.restart_wait_s


def _run_program(line: int, kept: tuple[int, ...], title: tuple[str, ...]) -> subprocess.Popen[bytes]:
    environment = forking.ENVIRONMENT | {
        name: value for name, value in os.environ.items() if not name.startswith(forking.SUPERVISORS_OWN)
    }
    # A stage must run this very code, whatever the working directory holds.
    package_folder = Path(grbstation.__file__).parent.parent
    if package_folder.name not in ("site-packages", "dist-packages"):
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(package_folder), os.environ.get("PYTHONPATH")]))
    # The title is for `ps`, and goes as bytes so that the locale has no say.
    command = [sys.executable, "-P", "-m", "grbstation.station", str(line), *(word.encode() for word in title)]
    stdin = None if kept else subprocess.DEVNULL
    return subprocess.Popen(command, stdin=stdin, pass_fds=(line, *kept[1:]), env=environment)  # type: ignore[arg-type]


def _describe_status(status: int | None) -> str:
    return f"was ended by signal {-status}" if status and status < 0 else f"ended with status {status}"
