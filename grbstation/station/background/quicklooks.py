"""Quicklooks of published files, in a process that runs only when nothing else wants the processor."""

import logging
import os
import queue
from contextlib import suppress
from pathlib import Path

from grbstation import downlinks
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import CatalogueError
from grbstation.counters import Counters
from grbstation.station.wire.control import REPORT_INTERVAL_S, Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.published import PublishedFile
from grbstation.station.wire.reports import StageReport

log = logging.getLogger(__name__)


def run(job: Job, control: Control) -> None:
    assert job.settings.output
    if job.live:  # a replay waits for its quicklooks anyway, and must not be starved by other programs
        os.setpriority(os.PRIO_PROCESS, 0, 19)
    quicklooks = downlinks.load(job.settings.downlink).quicklooks()
    counts, losses = Counters("quicklooks"), Counters("failed_quicklooks")
    while not control.finishing.is_set():
        control.report(lambda: StageReport(counts=counts, losses=losses))
        try:
            command = control.commands.get(timeout=REPORT_INTERVAL_S)
        except queue.Empty:
            continue
        if command["type"] != "render":
            continue
        file, paths = PublishedFile.from_message(command["file"]), []
        try:
            paths = quicklooks.render(file.path, file.identity)
        except Exception as error:  # the file may be gone, or hold anything
            losses["failed_quicklooks"] += 1
            log.warning("No quicklook of %s: %s", file.path.name, error)
        counts["quicklooks"] += len(paths)
        _hand_to_retention(job.settings.output.folder, paths)
        control.report(lambda: StageReport(counts=counts, losses=losses), force=True)
        control.send("rendered", paths=[str(path) for path in paths])
    control.report(lambda: StageReport(counts=counts, losses=losses), force=True)


def _hand_to_retention(archive: Path, paths: list[Path]) -> None:
    if paths:
        with suppress(CatalogueError, OSError), Catalogue(archive) as catalogue:
            for path in paths:
                catalogue.record_auxiliary(path)
