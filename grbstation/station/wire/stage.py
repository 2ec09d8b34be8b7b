"""The start of every stage's process."""

import ctypes
import importlib
import os
import signal
import sys
from typing import NoReturn

from grbstation.errors import StationError
from grbstation.station.wire import logs
from grbstation.station.wire.control import Control, RelayHandler, describe_fault

_PR_SET_PDEATHSIG = 1
# Each has a function `run(job, control)`. A kind that is not listed has a module of its name in `background`.
_MODULES = {"source": "source.live", "player": "source.player", "worker": "worker.main", "writer": "writer.main"}


def module_of(kind: str) -> str:
    return f"grbstation.station.{_MODULES.get(kind, f'background.{kind}')}"


def _run(line: int) -> int:
    # Ctrl-C and SIGTERM may reach the whole group, and the supervisor must get to stop the stages in order.
    signal.signal(signal.SIGTERM, lambda *_: signal.alarm(10))
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGHUP, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    if sys.platform == "linux":  # so that even a hung stage goes with the supervisor
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    control = Control(line)
    logs.install(RelayHandler(control))
    try:
        from grbstation.station.wire.job import Job

        job = Job.model_validate(control.commands.get()["job"])
        importlib.import_module(module_of(job.kind)).run(job, control)
    except StationError as error:
        control.send("failure", text=str(error), refusal=True)
    except OSError as error:
        control.send("failure", text=f"{error.filename or 'input or output'}: {error.strerror or error}", refusal=False)
    except Exception as error:
        control.send("failure", text=f"internal error, {describe_fault(error)}", refusal=False)
    else:
        return 0
    return 1


def run_stage(line: int) -> NoReturn:
    status = _run(line)
    sys.stdout.flush()
    os._exit(status)  # a stage has closed what it must, and a driver's stuck thread must not keep it alive
