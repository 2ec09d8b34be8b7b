"""Delivery, in a process of its own so that no server can hold up reception."""

from grbstation.delivery.sender import Sender
from grbstation.errors import StationError
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.reports import StageReport

_REST_S = 0.5


def run(job: Job, control: Control) -> None:
    assert job.settings.output and job.settings.delivery
    sender = Sender(job.settings.output.folder, job.settings.delivery, lambda: control.send("busy"))

    def report() -> StageReport:
        return StageReport(counts=sender.counts, losses=sender.losses, depths=sender.depths())

    control.report(report)
    while not control.finishing.wait(0 if sender.step() else _REST_S):
        control.report(report)
        if sender.lost_its_catalogue:
            raise StationError("the catalogue has been replaced")  # and the next process opens the new one
    control.report(report, force=True)
    sender.close()
