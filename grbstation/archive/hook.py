"""The operator's command, run once for each published file."""

import logging
import os
import re
import selectors
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from grbstation.archive.announcements import describe
from grbstation.archive.catalogue import Entry
from grbstation.config.archive import HookSettings
from grbstation.config.destination import PASSWORD_VARIABLE
from grbstation.config.placeholders import COMMAND_PLACEHOLDER
from grbstation.counters import Counters

log = logging.getLogger(__name__)

MAX_QUEUED = 1000  # about half an hour of files
_POLL_S = 0.05
_KEPT_OUTPUT_BYTES = 400


def _arguments(command: tuple[str, ...], entry: Entry) -> list[str]:
    values = {name: "" if value is None else str(value) for name, value in describe(entry).items()}
    # Names come from the air, and must not pass for options.
    values = {name: re.sub("^-", "_", value) for name, value in values.items()}
    return [COMMAND_PLACEHOLDER.sub(lambda match: values[match[1]], argument) for argument in command]


class Hook:
    """Runs the commands one at a time, in order, on a thread of its own.

    `on_change` hears the process group of each command as it starts, and None as it ends.
    """

    def __init__(self, settings: HookSettings, on_change: Callable[[int | None], None] = lambda _: None) -> None:
        self._on_change = on_change
        self.counts = Counters("hook_succeeded")
        self.losses = Counters("hook_failed", "hook_timed_out", "hook_dropped")
        self._settings = settings
        self._queue: deque[tuple[Entry, Callable[[], None]]] = deque()
        self._changed = threading.Condition()
        self._closing_deadline: float | None = None
        self._last_complaint = ""
        self._thread = threading.Thread(target=self._work, name="hook", daemon=True)
        self._thread.start()

    @property
    def depth(self) -> int:
        return len(self._queue)

    def submit(self, entry: Entry, on_done: Callable[[], None] = lambda: None) -> None:
        """Never waits: when the queue is full, the file is counted as dropped. `on_done` hears of it either way."""
        with self._changed:
            if len(self._queue) >= MAX_QUEUED:
                self.losses["hook_dropped"] += 1
                on_done()
            else:
                self._queue.append((entry, on_done))
                self._changed.notify()

    def close(self, timeout_s: float) -> None:
        """Work off the queue for at most this long, then end the running command and leave the rest undone."""
        with self._changed:
            self._closing_deadline = time.monotonic() + timeout_s
            self._changed.notify()
        self._thread.join(timeout_s + 2)

    def _out_of_time(self) -> bool:
        return self._closing_deadline is not None and time.monotonic() >= self._closing_deadline

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closing_deadline is not None)
                if not self._queue or self._out_of_time():
                    return
                entry, on_done = self._queue.popleft()
            try:
                is_done = self._run(entry)
            except (OSError, ValueError) as error:
                self._complain("hook_failed", entry, f"could not start: {error}")
                is_done = True
            self._on_change(None)
            if is_done:
                on_done()

    def _run(self, entry: Entry) -> bool:
        """False if the station's stop cut it short."""
        with subprocess.Popen(
            _arguments(self._settings.command, entry),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env={name: value for name, value in os.environ.items() if name not in (PASSWORD_VARIABLE, "NOTIFY_SOCKET")},
            start_new_session=True,
        ) as process:
            self._on_change(process.pid)
            output = self._watch(process, time.monotonic() + self._settings.timeout)
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                if self._out_of_time():
                    return False
                self._complain("hook_timed_out", entry, "ran out of time and was ended")
            elif process.returncode:
                self._complain("hook_failed", entry, f"ended with status {process.returncode}", output)
            else:
                self.counts["hook_succeeded"] += 1
                self._last_complaint = ""
        return True

    def _watch(self, process: subprocess.Popen[bytes], deadline: float) -> bytes:
        """Wait for the command or its time to end. Returns the end of its error output."""
        assert process.stderr
        output = b""
        with selectors.DefaultSelector() as selector:
            selector.register(process.stderr, selectors.EVENT_READ)
            while process.poll() is None and time.monotonic() < deadline and not self._out_of_time():
                if not selector.get_map():
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_S)
                elif selector.select(_POLL_S):
                    chunk = os.read(process.stderr.fileno(), 65_536)
                    output = (output + chunk)[-_KEPT_OUTPUT_BYTES:]
                    if not chunk:
                        selector.unregister(process.stderr)
            if selector.get_map() and selector.select(0):
                output += os.read(process.stderr.fileno(), 65_536)
        return output[-_KEPT_OUTPUT_BYTES:]

    def _complain(self, loss: str, entry: Entry, problem: str, output: bytes = b"") -> None:
        # A broken command fails for every file, so a problem is logged only when it is new.
        if problem != self._last_complaint:
            said = f": {output.decode(errors='replace').strip()!r}" if output else ""
            log.warning("For %s, %s %s%s", entry.path.name, self._settings.command[0], problem, said)
        self._last_complaint = problem
        self.losses[loss] += 1
