"""The ABI's files, as scans."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from grbstation import downlinks
from grbstation.archive.scans import SCAN_MS
from grbstation.archive.times import to_ms
from grbstation.product import Identity

SECTORS = ("F", "C", "M1", "M2")


@dataclass
class Scan:
    identity: Identity  # with no band
    files: dict[int, Path] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.identity.product} of {self.identity.start:%Y-%m-%d %H:%M:%S}"


def identify(path: Path) -> Identity | None:
    """Of an ABI image that came with its metadata."""
    for downlink in downlinks.broadcasts():
        identity = downlink.identify(path.name)
        if identity and identity.instrument == "ABI":
            return identity if identity.platform and downlink.scan_bands(path.name, identity) else None
    return None


def group(paths: Iterable[Path]) -> Iterator[Scan]:
    """Of files in order of time, either way. Each scan is given as soon as no more of it can come."""
    forming: dict[tuple[str, str | None], Scan] = {}
    for path in paths:
        if not (identity := identify(path)):
            continue
        for key, scan in list(forming.items()):
            if abs(to_ms(scan.identity.start) - to_ms(identity.start)) > SCAN_MS:
                yield forming.pop(key)
        scan = forming.setdefault((identity.product, identity.platform), Scan(replace(identity, band=None)))
        scan.files[identity.band or 0] = path
    yield from forming.values()
