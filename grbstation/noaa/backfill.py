"""Filling the archive's holes, for the command and for the station's stage."""

import fcntl
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import STATE_FOLDER, Database
from grbstation.config.backfill import BucketAddress
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.filters import Filter
from grbstation.noaa import holes, layout
from grbstation.noaa.bucket import BadCopy, Bucket, BucketError, Copy

log = logging.getLogger(__name__)

MAX_FILES = 500_000  # a week of everything
_MAX_FAILURES_IN_A_ROW = 10

Plan = list[tuple[Bucket, Copy]]


@contextmanager
def sole_backfill(archive: Path) -> Iterator[None]:
    with (archive / STATE_FOLDER / "backfill.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StationError(f"another backfill is at work on {archive}: try again when it has finished") from None
        yield


class Backfill:
    """`source` is None for NOAA's bucket of each platform. `on_progress` hears of bytes as they arrive."""

    def __init__(
        self, archive: Path, source: BucketAddress | None, timeout_s: float, on_progress: Callable[[int], None]
    ) -> None:
        self.counts = Counters("backfilled_files", "backfilled_bytes", "backfill_bad_files")
        self._archive = archive
        self._source = source
        self._timeout_s = timeout_s
        self._on_progress = on_progress
        self._buckets: dict[BucketAddress, Bucket] = {}

    @property
    def ignored_keys(self) -> int:
        return sum(bucket.counts["ignored_keys"] for bucket in self._buckets.values())

    def plan(self, database: Database, spans: Iterable[holes.Span], chosen: Filter, wanted: holes.Wanted) -> Plan:
        """Oldest first."""
        plan: Plan = []
        for span in spans:
            bucket = self.bucket(span.platform)
            for copy in holes.missing_copies(database, self._archive, bucket, span, chosen, wanted):
                plan.append((bucket, copy))
                if len(plan) > MAX_FILES:
                    raise StationError(f"more than {MAX_FILES:,} files are missing: choose a shorter time")
        return sorted(plan, key=lambda each: (each[1].identity.start, each[1].name))

    def bucket(self, platform: str | None) -> Bucket:
        if not (address := self._source or (layout.default_bucket(platform) if platform else None)):
            raise StationError("no file in the archive names its satellite: give --platform, such as G19")
        if address not in self._buckets:
            self._buckets[address] = Bucket(address, self._timeout_s, self._on_progress)
        return self._buckets[address]

    def fetch(
        self, catalogue: Catalogue, plan: Plan, template: str, max_rate: float | None, spare_bytes: int = 0
    ) -> Iterator[tuple[Copy, str | None]]:
        """Each file, with what was wrong with it, if anything. Raises StationError if there is no going on."""
        from grbstation.noaa.fetching import fetch

        failures = 0
        for bucket, copy in plan:
            if not holes.is_hole(catalogue.database, self._archive, copy):  # the dish has brought it meanwhile
                continue
            try:
                fetch(catalogue, bucket, copy, template, max_rate, spare_bytes)
            except BadCopy as error:
                self.counts["backfill_bad_files"] += 1
                yield copy, str(error)
                if (failures := failures + 1) >= _MAX_FAILURES_IN_A_ROW:
                    raise BucketError(f"{failures} files in a row could not be fetched from {bucket.address}") from None
            except OSError as error:
                raise StationError(f"cannot write {copy.name} to {self._archive}: {error.strerror}") from None
            else:
                failures = 0
                self.counts["backfilled_files"] += 1
                self.counts["backfilled_bytes"] += copy.size_bytes
                yield copy, None
