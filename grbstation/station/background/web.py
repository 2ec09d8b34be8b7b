"""The archive's web service, in a process that runs only when nothing else wants the processor."""

import logging

from grbstation.config.web import page_url
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.priority import give_way
from grbstation.station.wire.reports import StageReport
from grbstation.web.service import Service

log = logging.getLogger(__name__)


def run(job: Job, control: Control) -> None:
    settings = job.settings.web
    assert settings and job.settings.output
    give_way()
    status_url = settings.status_url or page_url(job.settings.monitor.listen)
    service = Service(job.settings.output.folder, settings.model_copy(update={"status_url": status_url}))

    def tick() -> bool:
        control.report(lambda: StageReport(counts=service.counts, depths=service.lanes.depths()), force=True)
        return not control.finishing.is_set()

    service.run(lambda: log.info("The viewer is at %s", settings.url or f"http://{settings.listen}/"), tick)
