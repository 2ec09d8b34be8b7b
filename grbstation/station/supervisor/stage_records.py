"""All that the supervisor knows of the station, for the summary, the metrics and the page."""

import time
from dataclasses import dataclass, field

from grbstation.counters import summed
from grbstation.station.wire.reports import ChannelReport, StageReport

# A worker that finds only bad packets for this long overrules a source that sees good frames.
_PACKET_WINDOW_S = 2.0


@dataclass
class StageRecord:
    """Counters run on across restarts. Its dictionaries are replaced, never changed, so any thread may read them."""

    kind: str
    name: str
    pid: int | None = None  # None while it is not running
    deaths: int = 0
    hangs: int = 0
    is_compiling: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    losses: dict[str, int] = field(default_factory=dict)
    depths: dict[str, int] = field(default_factory=dict)
    channels: list[ChannelReport] = field(default_factory=list)
    _earlier: StageReport = field(default_factory=StageReport)
    _packet_at: float = float("-inf")
    _bad_packet_at: float = float("-inf")

    def update(self, report: StageReport) -> None:
        counts = summed(self._earlier.get("counts", {}), report.get("counts", {}))
        losses = summed(self._earlier.get("losses", {}), report.get("losses", {}))
        if counts.get("packets", 0) > self.counts.get("packets", 0):
            self._packet_at = time.monotonic()
        if losses.get("packet_crc_errors", 0) > self.losses.get("packet_crc_errors", 0):
            self._bad_packet_at = time.monotonic()
        channels, self.is_compiling = report.get("channels", []), False
        for channel, earlier in zip(channels, self._earlier.get("channels", []), strict=False):
            channel["counts"] = summed(earlier["counts"], channel["counts"])
            channel["losses"] = summed(earlier["losses"], channel["losses"])
        self.counts, self.losses, self.depths, self.channels = counts, losses, report.get("depths", {}), channels

    def add(self, counts: dict[str, int]) -> None:
        """What the supervisor counts on the stage's behalf, so that no kill can lose it."""
        self.counts = summed(self.counts, counts)
        self._earlier = self._earlier | StageReport(counts=summed(self._earlier.get("counts", {}), counts))

    def failed(self, hung: bool) -> None:
        self.hangs += hung
        self.deaths += not hung
        self.carry_over()

    def carry_over(self) -> None:
        """Its process has ended, and the next counts from zero."""
        self.is_compiling = False
        self.depths = dict.fromkeys(self.depths, 0)
        self.channels = [channel | {"state": "no_input", "signal": None} for channel in self.channels]
        self._earlier = StageReport(counts=self.counts, losses=self.losses, channels=self.channels)

    def finds_only_bad_packets(self, since: float) -> bool:
        return self._bad_packet_at > since >= self._packet_at


class Board:
    def __init__(self) -> None:
        self.stages: list[StageRecord] = []

    def stage(self, kind: str, name: str) -> StageRecord:
        found = next((each for each in self.stages if (each.kind, each.name) == (kind, name)), None)
        if not found:
            self.stages = [*self.stages, found := StageRecord(kind, name)]
        return found

    def forget(self, kind: str, name: str) -> None:
        self.stages = [each for each in self.stages if (each.kind, each.name) != (kind, name)]

    def channels(self, whole_run: bool = False) -> list[ChannelReport]:
        since = float("-inf") if whole_run else time.monotonic() - _PACKET_WINDOW_S
        failing = {
            stage.name for stage in self.stages if stage.kind == "worker" and stage.finds_only_bad_packets(since)
        }
        return [
            channel | {"state": "compiling", "signal": None}
            if stage.is_compiling
            else channel | {"state": "crc_failing"}
            if channel["state"] == "receiving" and channel["polarizations"] and failing >= set(channel["polarizations"])
            else channel
            for stage in self.stages
            for channel in stage.channels
        ]

    def counts(self, kind: str) -> dict[str, int]:
        return summed(*(stage.counts for stage in self.stages if stage.kind == kind))

    def losses(self) -> dict[str, int]:
        """Of every stage and channel, by kind."""
        channels = (channel["losses"] for stage in self.stages for channel in stage.channels)
        return summed(*channels, *(stage.losses for stage in self.stages))
