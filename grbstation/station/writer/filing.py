"""Entering published files in the catalogue, and keeping the archive in order.

It all runs on a thread of its own, so that the checksum of a full disk does not delay the next file.
"""

import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from grbstation.archive.catalogue import Catalogue, Entry
from grbstation.archive.clock import AgeClock
from grbstation.archive.database import STATE_FOLDER, CatalogueError, DamagedCatalogue, set_aside
from grbstation.archive.places import fill_in_beside
from grbstation.archive.retention import Retention
from grbstation.archive.tidying import UNTOUCHED_S, has_whole_file, remove_abandoned, remove_superseded
from grbstation.config.settings import OutputSettings
from grbstation.counters import Counters, summed
from grbstation.product import FinishedFile, Product
from grbstation.station.wire.job import Job
from grbstation.station.writer.follow_ups import FollowUps

log = logging.getLogger(__name__)

T = TypeVar("T")
_SWEEP_INTERVAL_S = 2.0
_FOLLOW_INTERVAL_S = 0.25
_SUBSCRIBERS_RETURN_S = 0.75  # after a restart of the station, before they are told what they missed
_TIDY_INTERVAL_S = 86_400.0
_CATALOGUE_ROOM_BYTES = 8 << 20
_LARGE_FILE_BYTES = 16 << 20
_GIVE_WAY_S = 2.0
_LULL_S = 0.2


class Clerk:
    def __init__(self, job: Job, output: OutputSettings, follow_ups: FollowUps) -> None:
        self._counts = Counters("catalogue_rebuilds", "superseded_files", "abandoned_temporaries", "clock_leaps")
        self._losses: dict[str, int] = {}  # of retention on earlier catalogues
        self._output = output
        self._delivering = job.settings.delivery is not None
        self._follow_ups = follow_ups
        self._clock: AgeClock | None = None
        self._tidy_at = 0.0 if job.live else float("inf")
        self._followed_at = time.monotonic() + _SUBSCRIBERS_RETURN_S
        self._following: Future[None] | None = None
        self._thread = ThreadPoolExecutor(1, "clerk")
        self._catalogue: Catalogue | None = None
        self._reader: Catalogue | None = None  # for the caller's thread
        self._retention: Retention | None = None
        self._between_files = threading.Event()
        self._between_files.set()
        self._swept_at = self._published_at = float("-inf")
        self._sweep: Future[None] | None = None
        self._unfinished_rebuild = output.folder / STATE_FOLDER / "rebuilding"
        self.worked_at = time.monotonic()
        try:
            if self._unfinished_rebuild.exists():
                self._rebuild()
            self._with_catalogue(lambda _: None)
        except (CatalogueError, OSError):
            # A full disk is waited out. Anything else needs the operator, who is there at start-up.
            if shutil.disk_usage(output.folder).free > _CATALOGUE_ROOM_BYTES:
                raise

    @property
    def counts(self) -> dict[str, int]:
        return summed(self._counts, *(each.counts for each in (self._retention, self._follow_ups) if each))

    @property
    def losses(self) -> dict[str, int]:
        return summed(self._losses, *(each.losses for each in (self._retention, self._follow_ups) if each))

    def find(self, path: Path) -> Entry | None:
        return self._look_up(lambda catalogue: catalogue.find(path))

    def has_whole_file(self, product: Product, path: Path) -> bool:
        return bool(self._look_up(lambda catalogue: has_whole_file(catalogue, product.identity, path.suffix)))

    def _look_up(self, query: Callable[[Catalogue], T]) -> T | None:
        with suppress(CatalogueError, OSError):
            if self._reader and self._reader.database.is_replaced:
                self._reader.close()
                self._reader = None
            self._reader = self._reader or Catalogue(self._output.folder)
            return query(self._reader)
        return None

    def file(self, product: Product, paths: list[Path]) -> Future[None]:
        """The result raises CatalogueError or OSError if it should be tried again."""
        self._published_at = time.monotonic()
        return self._thread.submit(self._file, product, paths, time.time())

    def tidy_soon(self) -> None:
        """A process has died, and may have left a temporary."""
        self._tidy_at = min(self._tidy_at, time.monotonic() + UNTOUCHED_S)

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Meanwhile a large file's checksum waits a little, since reading it would slow the writing of the next."""
        self._between_files.clear()
        try:
            yield
        finally:
            self._between_files.set()

    def tick(self) -> None:
        if time.monotonic() - self._swept_at >= _SWEEP_INTERVAL_S and (not self._sweep or self._sweep.done()):
            self._swept_at = time.monotonic()
            self._sweep = self._thread.submit(self._make_room)
        if time.monotonic() - self._followed_at >= _FOLLOW_INTERVAL_S and (
            not self._following or self._following.done()
        ):
            self._followed_at = time.monotonic()
            self._following = self._thread.submit(self._follow_up)
        if time.monotonic() >= self._tidy_at:
            self._tidy_at = time.monotonic() + _TIDY_INTERVAL_S
            threading.Thread(target=self._remove_abandoned, name="tidy", daemon=True).start()

    def close(self, timeout_s: float) -> None:
        self._thread.shutdown()
        self._follow_ups.close(timeout_s)
        self._follow_up()
        for catalogue in (self._reader, self._catalogue):
            if catalogue:
                catalogue.close()

    def _open(self) -> Catalogue:
        if not self._catalogue:
            self._catalogue = Catalogue(self._output.folder)
            fill_in_beside(self._catalogue.database, self._output.folder)
            self._retention = Retention(self._catalogue, self._output.retention, self._delivering)
        return self._catalogue

    def _with_catalogue(self, work: Callable[[Catalogue], T]) -> T:
        """A catalogue that is damaged, or has been removed, is made anew: nobody may be there to do it."""
        try:
            if not self._open().database.is_replaced:
                return work(self._open())
            log.error("The catalogue has been removed or replaced; entering the archive's files again")
        except DamagedCatalogue:
            log.error("The catalogue is damaged; setting it aside and entering the archive's files again")
            set_aside(self._output.folder)
        if self._catalogue and self._retention:
            self._catalogue.close()
            self._counts.update(summed(self._counts, self._retention.counts))
            self._losses = summed(self._losses, self._retention.losses)
        self._catalogue = self._retention = None
        self._follow_ups.start_anew()
        catalogue = self._open()
        self._rebuild()
        return work(catalogue)

    def _rebuild(self) -> None:
        """Beside the other work, since it reads every file. The next writer finishes what this one does not."""
        from grbstation.archive.rebuild import reconcile

        def enter_files() -> None:
            try:
                with Catalogue(self._output.folder) as catalogue:
                    log.info("Entered %d files in the catalogue", reconcile(catalogue, thorough=True)["added"])
                self._unfinished_rebuild.unlink(missing_ok=True)
            except (CatalogueError, OSError) as error:
                log.error("The catalogue lacks older files: %s", error)

        self._counts["catalogue_rebuilds"] += 1
        self._unfinished_rebuild.touch()
        threading.Thread(target=enter_files, name="rebuild", daemon=True).start()

    def _file(self, product: Product, paths: list[Path], published_s: float) -> None:
        if paths[0].stat().st_size > _LARGE_FILE_BYTES:
            self._wait_for_a_lull()
        for path in paths:
            self._with_catalogue(partial(self._record, product, path, published_s))
        self.worked_at = time.monotonic()

    def _wait_for_a_lull(self) -> None:
        """The writer may pause while the workers finish the next full disks."""
        deadline = time.monotonic() + _GIVE_WAY_S
        while (now := time.monotonic()) < deadline and self._between_files.wait(deadline - now):
            if (left_s := self._published_at + _LULL_S - time.monotonic()) <= 0:
                return
            time.sleep(left_s)

    def _record(self, product: Product, path: Path, published_s: float, catalogue: Catalogue) -> None:
        if product.has_metadata and product.completeness == 1:  # first, so that a kill cannot leave it undone
            self._counts["superseded_files"] += remove_superseded(catalogue, product.identity, path)
        known = catalogue.find_id(path)

        def keep_follow_ups(file: int) -> None:
            if file != known:  # or else a killed writer has entered this very file, and its follow-ups with it
                self._follow_ups.keep(catalogue, path.name, published_s, file)

        md5 = product.content.md5 if isinstance(product.content, FinishedFile) else None
        entry = catalogue.record(
            path, product.identity, product.completeness, product.has_metadata, also=keep_follow_ups, md5=md5
        )
        self._follow_ups.start(catalogue, entry, published_s)

    def _follow_up(self) -> None:
        with suppress(CatalogueError, OSError):  # it is tried again in a moment, and retention tells of the trouble
            self._with_catalogue(self._follow_ups.step)

    def _remove_abandoned(self) -> None:
        removed, young = remove_abandoned(self._output.folder)
        self._counts["abandoned_temporaries"] += removed
        if removed:
            log.info("Removed %d temporary files that a killed process had left", removed)
        if young:
            self.tidy_soon()

    def _make_room(self) -> None:
        try:
            self._with_catalogue(self._sweep_once)
        except (CatalogueError, OSError) as error:
            log.warning("Retention cannot run: %s", error)
        self.worked_at = time.monotonic()

    def _sweep_once(self, catalogue: Catalogue) -> None:
        if not self._clock:
            newest_ns = catalogue.database.value("SELECT max(modified_ns) FROM files INDEXED BY files_by_age WHERE own")
            self._clock = AgeClock(catalogue.archive, newest_ns and newest_ns / 1e9)
        now_s = self._clock.now_s(self._output.retention.max_age)
        self._counts["clock_leaps"] = self._clock.leaps
        if self._retention:
            self._retention.sweep(now_s)
