"""What follows a file's publication: catalogue, announcement, command and retention.

It all runs on a thread of its own, so that the checksum of a full disk does not delay the next file.
"""

import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from grbstation.archive.announcements import file_announcement
from grbstation.archive.catalogue import Catalogue, Entry
from grbstation.archive.database import STATE_FOLDER, CatalogueError, DamagedCatalogue, set_aside
from grbstation.archive.hook import Hook
from grbstation.archive.places import fill_in_beside
from grbstation.archive.retention import Retention
from grbstation.config.settings import OutputSettings, Settings
from grbstation.counters import Counters, summed
from grbstation.product import Product
from grbstation.station.wire.control import Control

log = logging.getLogger(__name__)

T = TypeVar("T")
_SWEEP_INTERVAL_S = 2.0
_CATALOGUE_ROOM_BYTES = 8 << 20
_LARGE_FILE_BYTES = 16 << 20
_GIVE_WAY_S = 2.0


class Clerk:
    def __init__(self, settings: Settings, output: OutputSettings, control: Control) -> None:
        self._counts = Counters("catalogue_rebuilds")
        self._losses: dict[str, int] = {}  # of retention on earlier catalogues
        self._output = output
        self._delivering = settings.delivery is not None
        self._control = control
        self._hook = Hook(settings.on_file, self._tell_of_command) if settings.on_file else None
        self._thread = ThreadPoolExecutor(1, "clerk")
        self._catalogue: Catalogue | None = None
        self._reader: Catalogue | None = None  # for the caller's thread
        self._retention: Retention | None = None
        self._between_files = threading.Event()
        self._between_files.set()
        self._swept_at = float("-inf")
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
        return summed(self._counts, *(each.counts for each in (self._retention, self._hook) if each))

    @property
    def losses(self) -> dict[str, int]:
        return summed(self._losses, *(each.losses for each in (self._retention, self._hook) if each))

    def depths(self) -> dict[str, int]:
        return {"on_file": self._hook.depth} if self._hook else {}

    def find(self, path: Path) -> Entry | None:
        with suppress(CatalogueError, OSError):
            if self._reader and self._reader.database.is_replaced:
                self._reader.close()
                self._reader = None
            self._reader = self._reader or Catalogue(self._output.folder)
            return self._reader.find(path)
        return None

    def file(self, product: Product, paths: list[Path]) -> Future[list[Entry]]:
        """The result raises CatalogueError or OSError if it should be tried again."""
        return self._thread.submit(self._file, product, paths)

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

    def close(self, timeout_s: float) -> None:
        self._thread.shutdown()
        if self._hook:
            self._hook.close(timeout_s)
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

    def _tell_of_command(self, group: int | None) -> None:
        self._control.send("command", group=group)

    def _file(self, product: Product, paths: list[Path]) -> list[Entry]:
        if paths[0].stat().st_size > _LARGE_FILE_BYTES:
            self._between_files.wait(_GIVE_WAY_S)
        entries = [self._record(product, path) for path in paths]
        for entry in entries:
            self._control.announce(file_announcement(entry))
            if self._hook:
                self._hook.submit(entry)
        self.worked_at = time.monotonic()
        return entries

    def _record(self, product: Product, path: Path) -> Entry:
        facts = product.identity, product.completeness, product.has_metadata
        return self._with_catalogue(lambda catalogue: catalogue.record(path, *facts))

    def _make_room(self) -> None:
        try:
            self._with_catalogue(lambda _: self._retention.sweep(time.time()) if self._retention else None)
        except (CatalogueError, OSError) as error:
            log.warning("Retention cannot run: %s", error)
        self.worked_at = time.monotonic()
