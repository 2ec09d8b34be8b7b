"""The totals of what was lost, kept on disk: a station that is killed has told neither the log nor Prometheus all."""

import json
import logging
import os
from collections.abc import Callable
from contextlib import suppress

from grbstation.station.supervisor.loss_log import Losses, describe
from grbstation.station.supervisor.pipeline import Observer, Pipeline

log = logging.getLogger(__name__)

VERSION = 1
NAME = "losses.json"
_RECORD_BYTES = 4096  # one page, written whole and in place, which neither a kill nor a full disk can tear
_MAX_KINDS = 32


class LossLedger(Observer):
    def __init__(self, pipeline: Pipeline, losses: Callable[[], Losses]) -> None:
        self._pipeline = pipeline
        self._losses = losses
        self._saved: Losses | None = None
        with suppress(OSError, ValueError, LookupError, TypeError):
            saved = json.loads((pipeline.spool / NAME).read_bytes()[:_RECORD_BYTES]) if pipeline.spool else {}
            if saved["version"] == VERSION and (lost := {(stage, kind): int(n) for stage, kind, n in saved["losses"]}):
                log.warning(
                    "The last run did not stop in order. Until then it had lost: %s", describe(lost, _MAX_KINDS)
                )
        self.losses_reported()

    def losses_reported(self) -> None:
        self._save({key: count for key, count in self._losses().items() if count})

    def close(self) -> None:
        """The log has had its closing line."""
        self._save({})

    def _save(self, losses: Losses) -> None:
        if losses == self._saved or not self._pipeline.spool:
            return
        rows = [[*key, count] for key, count in losses.items()][:_MAX_KINDS]
        record = json.dumps({"version": VERSION, "losses": rows}, ensure_ascii=False).encode()
        with suppress(OSError):
            descriptor = os.open(self._pipeline.spool / NAME, os.O_WRONLY | os.O_CREAT, 0o644)
            try:
                os.write(descriptor, record.ljust(_RECORD_BYTES))
            finally:
                os.close(descriptor)
            self._saved = losses
