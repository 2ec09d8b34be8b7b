"""What the supervisor leaves in the archive for `support-bundle`: the end of its log, and its last metrics."""

import logging
import logging.handlers
from contextlib import suppress
from pathlib import Path

from grbstation.archive.database import STATE_FOLDER
from grbstation.station.wire.logs import LineFormatter, RateLimit

LOG_NAMES = ("station.log.1", "station.log")  # oldest first
METRICS_NAME = "last-metrics.txt"
_LOG_BYTES = 256 << 10


class _LogCopy(logging.handlers.RotatingFileHandler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk the journal still has it."""


class Keepsakes:
    def __init__(self) -> None:
        self._folder: Path | None = None
        self._handler: logging.Handler | None = None

    def keep_in(self, archive: Path | None) -> None:
        if self._handler:
            logging.getLogger().removeHandler(self._handler)
            with suppress(OSError):
                self._handler.close()
        self._folder, self._handler = archive / STATE_FOLDER if archive else None, None
        if self._folder:
            self._handler = _LogCopy(self._folder / LOG_NAMES[1], "a", _LOG_BYTES, 1, "utf-8", delay=True)
            self._handler.setFormatter(LineFormatter(journal=False))
            self._handler.addFilter(RateLimit())
            logging.getLogger().addHandler(self._handler)

    def keep_metrics(self, text: bytes) -> None:
        if self._folder:
            with suppress(OSError):
                (self._folder / METRICS_NAME).write_bytes(text)
