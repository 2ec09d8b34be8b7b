"""A stage's end of its line to the supervisor: JSON lines on a socket pair.

The line is not ZeroMQ because its closing must mean something: each side learns at once that the other has died.
"""

import json
import logging
import os
import queue
import socket
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from grbstation.station.wire.reports import StageReport

REPORT_INTERVAL_S = 0.25


def encode(kind: str, **fields: Any) -> bytes:
    return (
        json.dumps({"type": kind, **fields}, separators=(",", ":"), default=lambda value: value.item()).encode() + b"\n"
    )


class Control:
    def __init__(self, descriptor: int) -> None:
        self.finishing = threading.Event()
        self.commands: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        self._sending = threading.Lock()
        self._reported_at = float("-inf")
        threading.Thread(target=self._listen, name="control", daemon=True).start()

    def send(self, kind: str, **fields: Any) -> None:
        line = encode(kind, **fields)
        with self._sending:
            try:
                self._socket.sendall(line)
            except OSError:
                os._exit(1)

    def report(self, build: Callable[[], StageReport], force: bool = False) -> None:
        """Call this from the loop that does the work: silence is how the supervisor knows of a hang."""
        if force or time.monotonic() - self._reported_at >= REPORT_INTERVAL_S:
            self._reported_at = time.monotonic()
            self.send("report", report=build())

    def announce(self, message: tuple[bytes, bytes]) -> None:
        self.send("announcement", topic=message[0].decode(), body=message[1].decode())

    def linger(self) -> NoReturn:
        """Say that the work is done, and keep the sockets open until the supervisor ends this process."""
        self.send("spent")
        while True:
            self.commands.get()

    def _listen(self) -> None:
        try:
            for line in self._socket.makefile("rb"):
                command = json.loads(line)
                if command["type"] == "finish":
                    self.finishing.set()
                self.commands.put(command)
        finally:
            os._exit(1)  # The supervisor is gone. The spool is made to survive this.


class RelayHandler(logging.Handler):
    """Hands a stage's log to the supervisor, which owns the terminal or the journal."""

    def __init__(self, control: Control) -> None:
        super().__init__()
        self._control = control

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.exc_info and record.exc_info[1]:
            text += f": {describe_fault(record.exc_info[1])}"
        self._control.send("log", level=record.levelno, text=text)


def describe_fault(error: BaseException) -> str:
    """A fault of ours on one line, with enough to find it."""
    frames = traceback.extract_tb(error.__traceback__)[-4:]
    path = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(error).__name__}: {error} (at {path})"
