"""Composites of each scan, in a process that runs only when nothing else wants the processor."""

import logging
import time

from grbstation.archive import follow_ups
from grbstation.archive.catalogue import Catalogue
from grbstation.errors import StationError
from grbstation.imagery.recipes import missing_extra
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.priority import give_way
from grbstation.station.wire.reports import StageReport

log = logging.getLogger(__name__)

_REST_S = 0.5


def run(job: Job, control: Control) -> None:
    output = job.settings.output
    assert output and job.settings.imagery
    give_way()
    if problem := missing_extra():  # which starting again would not mend
        log.error("No composites will be made: %s", problem)
        while not control.finishing.wait(_REST_S):
            control.report(lambda: StageReport(losses={"failed_composites": 1}))
        return

    import dask
    from dask.callbacks import Callback

    from grbstation.imagery.follower import Follower

    dask.config.set(scheduler="synchronous")  # one core, and the least memory

    def entered(file: int) -> None:
        follow_ups.add(catalogue.database, file, ("announcement", "command"), follow_ups.ANY_STATION, time.time())

    def report(*_: object, force: bool = False) -> None:
        control.report(lambda: StageReport(counts=follower.counts, losses=follower.losses), force)

    # Each of dask's tasks is a sign of life, however long a full disk takes.
    with Catalogue(output.folder) as catalogue, Callback(posttask=report):
        follower = Follower(job.settings.imagery, catalogue, output.template, entered)
        while not control.finishing.wait(0 if follower.step() else _REST_S):
            report()
            if catalogue.database.is_replaced:
                raise StationError("the catalogue has been replaced")  # and the next process opens the new one
        report(force=True)
