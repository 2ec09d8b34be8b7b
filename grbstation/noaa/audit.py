"""Finding NOAA's copy of each of our files, in a bucket or a folder, and comparing the two."""

import functools
import os
import random
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Protocol

import h5py

from grbstation.archive.tidying import SAME_START_MS, has_official_name
from grbstation.config.backfill import BucketAddress
from grbstation.errors import StationError
from grbstation.noaa import layout, reading
from grbstation.noaa.bucket import BadCopy, Bucket, Copy, newest_of_each
from grbstation.noaa.comparison import compare

VERSION = 1
MAX_FILES = 100_000  # more than a day of everything
VERDICTS = ("identical", "identical_but_for_losses", "different", "not_at_noaa", "unreadable")
_SAME_START = timedelta(milliseconds=SAME_START_MS)

File = dict[str, Any]  # as `list --json` gives it


class Reference(Protocol):
    def hour(self, platform: str | None, folder: str, start: datetime) -> list[Copy]:
        """NOAA's files of a product that start in the hour that begins then."""

    def local(self, copy: Copy) -> AbstractContextManager[Path]:
        """A context in which the file is at a path."""


class FolderReference:
    """NOAA's files, anywhere under a folder."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise StationError(f"--against: {folder} is neither a folder nor an address such as s3://noaa-goes19")
        self._hours: defaultdict[str, list[Copy]] = defaultdict(list)
        for parent, _, names in os.walk(folder):
            for name in names:
                if identity := layout.identify(name):
                    hour = layout.hour_folder(layout.product_folder(identity.product), identity.start)
                    self._hours[hour].append(Copy(str(Path(parent, name)), identity, 0))

    def hour(self, platform: str | None, folder: str, start: datetime) -> list[Copy]:
        return newest_of_each(self._hours.get(layout.hour_folder(folder, start), []))

    @contextmanager
    def local(self, copy: Copy) -> Iterator[Path]:
        yield Path(copy.key)


class BucketReference:
    """`source` is None for NOAA's bucket of each platform."""

    def __init__(self, source: BucketAddress | None, timeout_s: float) -> None:
        self._bucket = functools.cache(lambda platform: Bucket(source or layout.default_bucket(platform), timeout_s))
        self._needs_platform = source is None

    def hour(self, platform: str | None, folder: str, start: datetime) -> list[Copy]:
        if self._needs_platform and not platform:
            return []
        return list(self._bucket(platform).copies(folder, start, start + timedelta(hours=1, microseconds=-1)))

    @contextmanager
    def local(self, copy: Copy) -> Iterator[Path]:
        # /tmp is often in memory, and a full disk has hundreds of megabytes.
        place = None if "TMPDIR" in os.environ or not os.access("/var/tmp", os.W_OK) else "/var/tmp"
        with tempfile.NamedTemporaryFile(prefix="grbstation-audit-", dir=place) as file:
            self._bucket(copy.identity.platform).download(copy, file)  # type: ignore[arg-type]
            file.flush()
            yield Path(file.name)


def can_be_audited(file: File) -> bool:
    """A fetched file is NOAA's own, and proves nothing. A FITS file has the pixels of its netCDF twin."""
    is_product = has_official_name(file["name"]) or not file["has_metadata"]
    return file["product"] in layout.PRODUCTS and file["name"].endswith(".nc") and is_product and not file["origin"]


def sample(files: Iterable[File], size: int, chance: random.Random) -> list[File]:
    """Each file is as likely as any other, and only the sample is held."""
    kept: list[File] = []
    for seen, file in enumerate(files):
        if seen < size:
            kept.append(file)
        elif (place := chance.randrange(seen + 1)) < size:
            kept[place] = file
    return sorted(kept, key=lambda file: (file["start"], file["name"]))


def audit(files: Iterable[File], reference: Reference, usual_platform: str | None) -> Iterator[dict[str, Any]]:
    """A row for each file. One that came without metadata is taken to be of the usual platform."""
    hour = functools.lru_cache(maxsize=64)(reference.hour)
    for file in files:
        row = {"path": file["path"], "name": file["name"], "noaa": None}
        if not (copy := _counterpart(file, file["platform"] or usual_platform, hour)):
            yield row | {"verdict": "not_at_noaa"}
            continue
        row["noaa"] = copy.name
        try:
            with reference.local(copy) as theirs:
                if theirs.samefile(file["path"]):
                    raise StationError(f"{theirs} would be compared with itself: name a folder of NOAA's own files")
                result = compare(Path(file["path"]), theirs)
        except (BadCopy, *reading.READ_ERRORS) as error:
            if damage := _damage(Path(file["path"])):
                yield row | {"verdict": "different", "differences": [{"variable": None, "values": 0, "reason": damage}]}
            else:
                yield row | {"verdict": "unreadable", "reason": str(error)}
        else:
            verdict = "different" if result.differences else "identical_but_for_losses" if result.lost else "identical"
            yield row | {"verdict": verdict} | asdict(result)


def _counterpart(file: File, platform: str | None, hour: Callable[..., list[Copy]]) -> Copy | None:
    start, folder = datetime.fromisoformat(file["start"]), layout.product_folder(file["product"])
    hours = {(start + each).replace(minute=0, second=0, microsecond=0) for each in (-_SAME_START, _SAME_START)}
    found = [
        copy
        for each in hours
        for copy in hour(platform, folder, each)
        if (copy.identity.product, copy.identity.band, copy.suffix) == (file["product"], file["band"], ".nc")
        and platform in (None, copy.identity.platform)
        and abs(copy.identity.start - start) <= _SAME_START
    ]
    return min(found, key=lambda copy: abs(copy.identity.start - start), default=None)


def _damage(path: Path) -> str | None:
    """Why a file of ours that is still there cannot be read."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            for variable in reading.variables(file).values():
                for piece in reading.pieces(variable):
                    variable[piece]
    except (FileNotFoundError, PermissionError):
        return None
    except reading.READ_ERRORS as error:
        return f"our file is damaged: {error}"
    return None
