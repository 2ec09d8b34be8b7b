"""The station's present figures, as both the metrics and the page take them."""

import os
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from grbstation import downlinks
from grbstation.config.settings import Settings
from grbstation.counters import summed
from grbstation.downlinks.face import Downlink
from grbstation.station.supervisor.monitor.arrivals import Arrivals
from grbstation.station.supervisor.pipeline import Pipeline
from grbstation.station.supervisor.stage_plan import BACKGROUND
from grbstation.station.supervisor.stage_records import StageRecord
from grbstation.station.wire.reports import ChannelReport

SUPERVISOR = "supervisor"
_STALL_S = 10.0
_FULL_BYTES = 1 << 20


@dataclass(frozen=True)
class Disk:
    free_bytes: int
    size_bytes: int


class View:
    def __init__(self, pipeline: Pipeline) -> None:
        self.arrivals = Arrivals()
        self.started_at = time.time()
        self._pipeline = pipeline

    @property
    def settings(self) -> Settings:
        return self._pipeline.settings

    @property
    def downlink(self) -> Downlink:
        return downlinks.load(self.settings.downlink)

    @property
    def _own_names(self) -> set[str]:
        return {SUPERVISOR, "writer", *BACKGROUND, *self.downlink.workers}

    def stages(self) -> dict[str, StageRecord]:
        """By label, with the supervisor as one of them."""
        pipeline = self._pipeline
        own = StageRecord(
            SUPERVISOR, SUPERVISOR, os.getpid(), counts=dict(pipeline.counts), losses=dict(pipeline.losses)
        )
        own.depths = {"quicklooks": pipeline.quicklooks_waiting}
        return {self._label(stage.kind, stage.name): stage for stage in (own, *pipeline.board.stages)}

    def stalled(self) -> list[str]:
        """The stages of reception that are not going round their loops. Having no signal is not stalling."""
        since = time.monotonic() - min(_STALL_S, self.settings.hang_timeout / 2)
        return [
            self._label(stage.job.kind, stage.job.name)
            for stage in self._pipeline.stages
            if stage.essential and (stage.progress_at or since) <= since
        ]

    def storage_trouble(self) -> str | None:
        """Why products cannot be kept. A restart would not help, so the watchdog is not told."""
        if full := [role for role, disk in self.disks().items() if role != "record" and disk.free_bytes < _FULL_BYTES]:
            return f"disk full: {', '.join(full)}"
        unwritten = sum(stage.depths.get("unwritten", 0) for stage in self._pipeline.board.stages)
        return f"cannot write: {unwritten} products wait in the spool" if unwritten else None

    def channels(self) -> list[ChannelReport]:
        return self._pipeline.board.channels()

    def losses(self) -> dict[tuple[str, str], int]:
        """By stage and kind, with those of a source's channels."""
        return {
            (label, kind): count
            for label, stage in self.stages().items()
            for kind, count in summed(stage.losses, *(channel["losses"] for channel in stage.channels)).items()
        }

    def threshold_db(self, channel: ChannelReport) -> float:
        modulation = channel["signal"] and channel["signal"]["modulation"]
        signal = self.downlink.need_signal()
        return signal.thresholds_db.get(modulation or "", signal.threshold_db)

    def disks(self) -> dict[str, Disk]:
        """By the folder's role. This may wait on a network disk, so it is not for the supervisor's thread."""
        settings = self.settings
        folders = {
            "output": settings.output and settings.output.folder,
            "spool": self._pipeline.spool,
            "record": settings.record and settings.record.folder,
        }
        disks = {}
        for role, folder in folders.items():
            if isinstance(folder, Path):
                disks[role] = Disk(0, 0)  # a folder that has gone has no room
                with suppress(OSError):
                    usage = shutil.disk_usage(folder)
                    disks[role] = Disk(usage.free, usage.total)
        return disks

    def _label(self, kind: str, name: str) -> str:
        # It is natural to call a source rhcp. No source's name has a slash.
        return f"source/{name}" if kind == "source" and name in self._own_names else name


def channel_name(channel: ChannelReport) -> str:
    return channel["source"] + (f" channel {channel['channel'] + 1}" if channel["channel"] else "")


def process_usage(pid: int | None) -> tuple[float, int] | None:
    """Seconds of processor time and bytes of resident memory, where there is a /proc to tell."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return None
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE")
