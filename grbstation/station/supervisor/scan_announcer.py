"""Announces each scan when its chosen bands have come, or have been waited for long enough."""

import json
import math
import time

from grbstation import downlinks
from grbstation.archive.announcements import scan_announcement
from grbstation.archive.scans import Fields, ScanTracker
from grbstation.station.supervisor.pipeline import Observer, Pipeline


class ScanAnnouncer(Observer):
    """It must come after the announcer among the observers, so that a scan follows its last file."""

    def __init__(self, pipeline: Pipeline, announcer: Observer) -> None:
        self._pipeline, self._announcer = pipeline, announcer
        self._tracker = ScanTracker()

    def announcement(self, topic: str, body: str) -> None:
        settings = self._pipeline.settings
        if not (settings.announce and topic.startswith("file.")):
            return
        file, downlink = json.loads(body), downlinks.load(settings.downlink)
        if identity := downlink.identify(file["name"]):
            chosen = settings.products.bands
            bands = [band for band in downlink.scan_bands(file["name"], identity) if not chosen or band in chosen]
            fields = {key: value for key, value in file.items() if key not in ("version", "type")}
            self._announce(
                self._tracker.add(identity, fields, bands, time.monotonic() + settings.announce.scan_timeout)
            )

    def tick(self, stopping: bool = False) -> None:
        self._announce(self._tracker.expire(math.inf if stopping else time.monotonic()))

    def _announce(self, scans: list[Fields]) -> None:
        for scan in scans:
            topic, body = scan_announcement(scan)
            self._announcer.announcement(topic.decode(), body.decode())
