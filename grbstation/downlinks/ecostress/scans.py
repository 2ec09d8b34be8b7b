"""Finding an L0B file's scans and scenes, from the mirror's encoder."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import h5py
import numpy as np

from grbstation.downlinks.ecostress.tables import (
    COUNT_S,
    COUNTS_A_TURN,
    ENCODER_MASK,
    PIXELS_SHAPE,
    PLANE_S,
    PLANES,
    SCAN_S,
    SCANS_A_SCENE,
    VIEWS,
)
from grbstation.downlinks.ecostress.times import packet_start_s
from grbstation.errors import StationError

MAX_PACKETS = 1 << 21  # 550 scenes; a whole orbit has room for 107
_BLOCK_PACKETS = 4096
_CLOCKS = ("time_fsw", "time_sync_fpie", "time_sync_fsw")


@dataclass(frozen=True, order=True)
class Start:
    """The first focal plane of a view."""

    packet: int
    plane: int
    view: str
    side: int
    encoder: int
    time_s: float

    def time_of_s(self, view: str) -> float:
        """When the mirror should be at the start of another view of this scan."""
        return self.time_s + (usual_encoder(view, self.side) - self.encoder) * COUNT_S


@dataclass
class Scan:
    starts: dict[str, Start] = field(default_factory=dict)  # by view; one whose packet was lost is absent

    @property
    def first(self) -> Start:
        return next(iter(self.starts.values()))

    def time_s(self, view: str = "hot") -> float:
        return self.starts[view].time_s if view in self.starts else self.first.time_of_s(view)

    @property
    def end_s(self) -> float:
        return self.time_s("earth") + int(VIEWS["earth"]["planes"]) * PLANE_S


def usual_encoder(view: str, side: int) -> int:
    return int(sum(VIEWS[view]["starts"][side]) // 2)


class Science:
    """The small arrays of an L0B file's science packets."""

    def __init__(self, file: h5py.File) -> None:
        count = len(file["flex/bip"])
        if count > MAX_PACKETS:
            raise StationError(f"its {count:,} packets are past the limit of {MAX_PACKETS:,}")
        shapes = {"bip": PIXELS_SHAPE, "id_line": (PLANES,), "id_packet": ()} | dict.fromkeys(_CLOCKS, ())
        for name, shape in shapes.items():
            if (found := getattr(file.get(f"flex/{name}"), "shape", "missing")) != (count, *shape):
                raise StationError(f"its /flex/{name} is {found}, where {(count, *shape)} was expected")
        self._lines = file["flex/id_line"]
        self.ids = file["flex/id_packet"][()].astype(np.uint32)
        fsw, *syncs = (file["flex"][name][()] for name in _CLOCKS)
        self.starts_s = np.nan_to_num(
            packet_start_s(fsw, *(each.astype(np.uint64) for each in syncs)), posinf=0, neginf=0
        )

    def encoders(self, first: int, end: int) -> np.ndarray:
        return np.asarray(self._lines[first:end].astype(np.int64) & ENCODER_MASK)

    def scenes(self) -> list[list[Scan]]:
        """A scene ends after its 44th scan, or where a whole scan is absent."""
        scenes: list[list[Scan]] = []
        for scan in self._scans():
            follows = scenes and abs(scan.time_s() - scenes[-1][-1].time_s()) < 1.5 * SCAN_S
            if follows and len(scenes[-1]) < SCANS_A_SCENE:
                scenes[-1].append(scan)
            else:
                scenes.append([scan])
        return scenes

    def _scans(self) -> list[Scan]:
        scans: list[Scan] = []
        for start in self._starts():
            last = scans[-1] if scans else None
            if not last or last.first.side != start.side or abs(start.time_of_s("hot") - last.time_s()) > SCAN_S:
                scans.append(Scan())
            scans[-1].starts.setdefault(start.view, start)
        return scans

    def _starts(self) -> Iterator[Start]:
        """Of the few planes in a view's range, the first in each packet."""
        for first in range(0, len(self.ids), _BLOCK_PACKETS):
            encoders, found = self.encoders(first, first + _BLOCK_PACKETS), []
            for view, entry in VIEWS.items():
                for side, (low, high) in enumerate(entry["starts"]):
                    inside = (encoders >= low) & (encoders <= high)
                    for row in np.flatnonzero(inside.any(axis=1)).tolist():
                        plane = int(inside[row].argmax())
                        time_s = self._time_s(first + row, plane, encoders[row])
                        found.append(Start(first + row, plane, view, side, int(encoders[row, plane]), time_s))
            yield from sorted(found)

    def _time_s(self, packet: int, plane: int, encoders: np.ndarray) -> float:
        """A packet's time is its first plane's, so a view that starts inside is timed from the next, as JPL does."""
        if plane and packet + 1 < len(self.ids) and int(self.ids[packet + 1]) == int(self.ids[packet]) + 1:
            return float(self.starts_s[packet + 1] - (PLANES - plane) * PLANE_S)
        return float(self.starts_s[packet] + (encoders[plane] - encoders[0]) % COUNTS_A_TURN * COUNT_S)
