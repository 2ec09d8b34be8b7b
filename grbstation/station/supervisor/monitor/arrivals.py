"""What the station has made lately: files by product, the newest quicklooks and the X-ray flux."""

import json
import secrets
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from grbstation.station.supervisor.pipeline import Observer
from grbstation.station.wire.published import PublishedFile

QUALITIES = ("complete", "incomplete", "no_metadata")
MAX_SERIES = 256  # GRB has about 100; an operator's own tables could name any number
_MAX_PICTURES = 96


@dataclass(frozen=True)
class Series:
    """The files of one product and band."""

    newest: PublishedFile
    files: dict[str, int]  # by quality
    size_bytes: int

    @property
    def latency_s(self) -> float:
        return self.newest.published_at - self.newest.identity.end.timestamp()


@dataclass(frozen=True)
class Picture:
    key: str  # all that a request can name
    path: Path
    title: str
    file: PublishedFile


@dataclass(frozen=True)
class XrayFlux:
    measured_at: float  # seconds since 1970
    heard_at: float
    flux_w_m2: dict[str, float]  # of the long and the short band, where they are valid


class Arrivals(Observer):
    def __init__(self) -> None:
        self.series: dict[tuple[str, str], Series] = {}  # by product and band
        self.pictures: list[Picture] = []  # the newest of each title, newest first
        self.xray: XrayFlux | None = None

    def file(self, file: PublishedFile) -> None:
        identity = file.identity
        key = (identity.product, "" if identity.band is None else str(identity.band))
        if key not in self.series and len(self.series) >= MAX_SERIES:
            key = ("other", "")
        before = self.series.get(key) or Series(file, dict.fromkeys(QUALITIES, 0), 0)
        quality = "no_metadata" if not file.has_metadata else "complete" if file.completeness >= 1 else "incomplete"
        files = before.files | {quality: before.files[quality] + 1}
        newest = before.newest if file.origin else file  # a fetched file says nothing of how the dish is doing
        self.series = self.series | {key: Series(newest, files, before.size_bytes + file.size_bytes)}

    def quicklooks(self, file: PublishedFile, paths: list[Path]) -> None:
        for path in paths:
            title = file.identity.product
            if path.stem.endswith("_true-colour"):
                title += " true colour"
            elif file.identity.band is not None:
                title += f" band {file.identity.band}"
            if file.origin and any(picture.title == title for picture in self.pictures):
                continue
            others = [picture for picture in self.pictures if picture.title != title]
            self.pictures = [Picture(secrets.token_hex(8), path, title, file), *others][:_MAX_PICTURES]

    def announcement(self, topic: str, body: str) -> None:
        if topic == "report.xray":
            report = json.loads(body)
            fluxes = {band: report["values"].get(f"flux_{band}_w_m2") for band in ("long", "short")}
            valid = {band: flux for band, flux in fluxes.items() if flux is not None}
            self.xray = XrayFlux(datetime.fromisoformat(report["time"]).timestamp(), time.time(), valid)
