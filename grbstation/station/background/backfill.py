"""Backfill beside reception: now and then, fetch from a bucket what the dish has missed."""

import logging
import os
import shutil
import time

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.retention import last_room_bytes
from grbstation.archive.times import to_ms
from grbstation.config.backfill import parse_bucket
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.filters import Filter
from grbstation.noaa import holes
from grbstation.noaa.backfill import Backfill, sole_backfill
from grbstation.station.wire.control import REPORT_INTERVAL_S, Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.reports import StageReport

log = logging.getLogger(__name__)

_BAD_FILE_PAUSE_S = 3600.0
_FIRST_RETRY_S = 5.0
_LISTING_SHARE = 0.1  # of the time, however far back it looks


class _Stopping(BaseException):
    """Not an Exception, so that it passes through a download's handlers."""


def run(job: Job, control: Control) -> None:
    os.setpriority(os.PRIO_PROCESS, 0, 19)
    try:
        _Stage(job, control).run()
    except _Stopping:
        return


class _Stage:
    def __init__(self, job: Job, control: Control) -> None:
        assert job.settings.output and job.settings.backfill
        self._output, self._settings = job.settings.output, job.settings.backfill
        self._wanted = holes.selected(job.settings.products.selection)
        self._control = control
        source = parse_bucket(self._settings.source) if self._settings.source else None
        self._backfill = Backfill(self._output.folder, source, self._settings.timeout, self._carry_on)
        self._counts = Counters("backfill_looks", "backfill_outages")
        self._waiting = 0
        self._paused: dict[str, float] = {}  # until when each bad file is left alone

    def run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            self._carry_on()
            try:
                rest_s, retry_s = self._look(), _FIRST_RETRY_S
            except (StationError, OSError) as error:
                self._counts["backfill_outages"] += 1
                log.warning("Backfill is held up: %s", error)
                rest_s, retry_s = min(retry_s, self._settings.interval), 2 * retry_s
            until_s = time.monotonic() + rest_s
            while time.monotonic() < until_s:
                self._control.finishing.wait(REPORT_INTERVAL_S)
                self._carry_on()

    def _carry_on(self, _bytes: int = 0) -> None:
        stopping = self._control.finishing.is_set()
        self._control.report(self._report, force=stopping)
        if stopping:
            raise _Stopping

    def _look(self) -> float:
        """Returns the time to rest."""
        settings, started_s, now_ms = self._settings, time.monotonic(), round(time.time() * 1000)
        with Catalogue(self._output.folder) as catalogue, sole_backfill(catalogue.archive):
            platform, since_ms = holes.present_platform(catalogue.database)
            if not (platform or settings.source):  # nothing has been received yet, so no bucket is known
                return _FIRST_RETRY_S
            until_ms = now_ms - round(1000 * settings.delay)
            span = holes.Span(platform, max(now_ms - round(1000 * settings.max_age), since_ms), until_ms)
            plan = self._backfill.plan(catalogue.database, [span], Filter(), self._wanted)
            listing_s = time.monotonic() - started_s
            self._counts["backfill_looks"] += 1
            self._paused = {key: until_s for key, until_s in self._paused.items() if until_s > time.monotonic()}
            # Newest first: those are what people look at, and the oldest may pass max_age meanwhile.
            plan = [
                each
                for each in plan[::-1]
                if to_ms(each[1].identity.end) <= until_ms and each[1].key not in self._paused
            ]
            self._waiting, fetched = len(plan), 0
            spare_bytes = last_room_bytes(shutil.disk_usage(catalogue.archive).total)  # which reception needs
            for copy, problem in self._backfill.fetch(
                catalogue, plan, self._output.template, settings.max_rate, spare_bytes
            ):
                self._waiting, fetched = self._waiting - 1, fetched + (not problem)
                if problem:
                    self._paused[copy.key] = time.monotonic() + _BAD_FILE_PAUSE_S
                    log.warning("Backfill cannot fetch %s: %s", copy.name, problem)
                self._carry_on()
        self._waiting = 0
        if fetched:
            log.info("Backfill fetched %d files", fetched)
        return max(settings.interval, listing_s / _LISTING_SHARE)

    def _report(self) -> StageReport:
        return StageReport(counts=self._backfill.counts | self._counts, depths={"backfill_waiting": self._waiting})
