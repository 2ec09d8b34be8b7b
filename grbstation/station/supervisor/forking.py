"""Starting a stage by fork, so that it shares the supervisor's loaded libraries rather than loading its own.

That is safe only while the supervisor has one thread, so a stage that is started again later is a new program.
"""

import ctypes
import gc
import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

ENVIRONMENT = {
    # The stages are the parallelism; a BLAS pool in each would only cost memory and spin.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "2",
}
SUPERVISORS_OWN = ("NOTIFY_SOCKET", "WATCHDOG_")  # the starts of variables that no stage may have
_M_ARENA_MAX = -8
_ARGUMENT_FIELDS = slice(45, 47)  # of /proc/self/stat, after the program's name

_allowed = False


def limit_threads() -> None:
    """Before numpy is loaded."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def allow() -> None:
    """For our own commands, before numpy is loaded. Another program's process may hold anything, so it never forks."""
    global _allowed
    _allowed = sys.platform == "linux"
    limit_threads()
    with suppress(AttributeError, ValueError):  # the C library read its variable long ago, and only glibc has this
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, int(os.environ["MALLOC_ARENA_MAX"]))


def is_safe() -> bool:
    return _allowed and threading.active_count() == 1


def preload(modules: Iterable[str]) -> None:
    """Load what several stages will need."""
    if is_safe():
        for name in modules:
            importlib.import_module(name)


class ForkedStage:
    """As much of `subprocess.Popen` as the supervisor uses. `kept` are the descriptors that the stage needs."""

    def __init__(self, line: int, kept: Iterable[int], title: tuple[str, ...]) -> None:
        self.returncode: int | None = None
        sys.stdout.flush()
        gc.freeze()  # a collection would write to every object, and so unshare its page
        self.pid = os.fork()
        if not self.pid:
            _become_stage(line, {1, 2, line, *kept}, title)

    def kill(self) -> None:
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self, timeout: float) -> int:
        deadline = time.monotonic() + timeout
        while self.returncode is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
            elif time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            else:
                time.sleep(0.002)
        return self.returncode


def _become_stage(line: int, kept: set[int], title: tuple[str, ...]) -> NoReturn:
    try:
        # Other stages' lines, ports and locks. Each number stays taken, since an object here may still hold it.
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in {int(path.name) for path in Path("/proc/self/fd").iterdir()} - kept - {nothing}:
            os.dup2(nothing, descriptor, inheritable=descriptor == 0)
        for name in [name for name in os.environ if name.startswith(SUPERVISORS_OWN)]:
            del os.environ[name]
        _show_as(title)
        from grbstation.station.wire.stage import run_stage

        run_stage(line)
    finally:
        os._exit(1)


def _show_as(title: tuple[str, ...]) -> None:
    """Write over the arguments that `ps` shows."""
    with suppress(OSError, ValueError):
        start, end = map(
            int, Path("/proc/self/stat").read_text(errors="replace").rpartition(")")[2].split()[_ARGUMENT_FIELDS]
        )
        rest = "".join(f"\0{word}" for word in title).encode() + b"\0"
        if start and len(rest) < end - start:
            ctypes.memmove(start, b"grbstation".ljust(end - start)[: end - start - len(rest)] + rest, end - start)
