"""When the files of a scan have all come, so that users' programs need not work that out."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from grbstation.archive.times import to_ms
from grbstation.product import Identity

SCAN_MS = 2000  # the bands of a scan start within this of each other
_MAX_SCANS = 500  # that are remembered, so that a late band does not announce one again

Fields = dict[str, Any]


@dataclass
class _Scan:
    product: str
    start_ms: int
    bands: frozenset[int]
    due_s: float = 0
    announced: bool = False
    files: dict[int, Fields] = field(default_factory=dict)

    def announce(self) -> Fields:
        files = [file for _, file in sorted(self.files.items())]
        known = next((file for file in files if file["platform"]), files[0])
        missing = sorted(self.bands - set(self.files))
        self.announced, self.files = True, {}
        return {
            **{key: known[key] for key in ("instrument", "product", "platform", "sector", "mode")},
            "start": min(file["start"] for file in files),
            "end": max(file["end"] for file in files),
            "complete": not missing,
            "bands": [file["band"] for file in files],
            "missing_bands": missing,
            "files": files,
        }


class ScanTracker:
    """Each method returns the fields of the scans that are to be announced now. A scan is announced once."""

    def __init__(self) -> None:
        self._scans: list[_Scan] = []

    def add(self, identity: Identity, file: Fields, bands: Collection[int], due_s: float) -> list[Fields]:
        """A file, the bands that its scan should have, and when to give up waiting for them."""
        if identity.band is None or identity.band not in bands:
            return []
        start_ms = to_ms(identity.start)
        same = (each for each in self._scans if each.product == identity.product)
        if not (scan := next((each for each in same if abs(each.start_ms - start_ms) <= SCAN_MS), None)):
            self._scans.append(scan := _Scan(identity.product, start_ms, frozenset(bands)))
        if scan.announced:
            return []
        scan.files[identity.band], scan.due_s = file, due_s
        ready = [scan.announce()] if scan.bands <= set(scan.files) else []
        if len(self._scans) > _MAX_SCANS and not (oldest := self._scans.pop(0)).announced:
            ready.append(oldest.announce())
        return ready

    def expire(self, now_s: float) -> list[Fields]:
        return [scan.announce() for scan in self._scans if not scan.announced and scan.due_s <= now_s]
