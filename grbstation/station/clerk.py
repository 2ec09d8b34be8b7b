"""What follows a file's publication: catalogue, announcement, command and retention.

It all runs on a thread of its own, so that the checksum of a full disk does not delay the next file.
"""

import logging
import shutil
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from grbstation.config.settings import OutputSettings, Settings
from grbstation.counters import Counters
from grbstation.outputs.archive.announcements import file_announcement
from grbstation.outputs.archive.catalogue import Catalogue, Entry, measure
from grbstation.outputs.archive.database import CatalogueError, DamagedCatalogue
from grbstation.outputs.archive.hook import Hook
from grbstation.outputs.archive.retention import Retention
from grbstation.product import Product
from grbstation.station.control import Control
from grbstation.station.reports import summed

log = logging.getLogger(__name__)

_SWEEP_INTERVAL_S = 2.0
_CATALOGUE_ROOM_BYTES = 8 << 20


class Clerk:
    def __init__(self, settings: Settings, output: OutputSettings, control: Control) -> None:
        self._losses = Counters("uncatalogued_files")
        self._output = output
        self._delivering = settings.delivery is not None
        self._control = control
        self._hook = Hook(settings.on_file) if settings.on_file else None
        self._thread = ThreadPoolExecutor(1, "clerk")
        self._catalogue: Catalogue | None = None
        self._reader: Catalogue | None = None  # for the caller's thread
        self._retention: Retention | None = None
        self._swept_at = float("-inf")
        self._sweep: Future[None] | None = None
        self.worked_at = time.monotonic()
        try:
            self._open()
        except (CatalogueError, OSError):
            # A full disk is waited out. Anything else needs the operator, who is there at start-up.
            if shutil.disk_usage(output.folder).free > _CATALOGUE_ROOM_BYTES:
                raise

    @property
    def counts(self) -> dict[str, int]:
        return summed(*(each.counts for each in (self._retention, self._hook) if each))

    @property
    def losses(self) -> dict[str, int]:
        return summed(self._losses, *(each.losses for each in (self._retention, self._hook) if each))

    def depths(self) -> dict[str, int]:
        return {"on_file": self._hook.depth} if self._hook else {}

    def find(self, path: Path) -> Entry | None:
        with suppress(CatalogueError, OSError):
            self._reader = self._reader or Catalogue(self._output.folder)
            return self._reader.find(path)
        return None

    def file(self, product: Product, paths: list[Path]) -> Future[list[Entry]]:
        """The result raises CatalogueError or OSError if it should be tried again."""
        return self._thread.submit(self._file, product, paths)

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
            self._retention = Retention(self._catalogue, self._output.retention, self._delivering)
        return self._catalogue

    def _file(self, product: Product, paths: list[Path]) -> list[Entry]:
        entries = [self._record(product, path) for path in paths]
        for entry in entries:
            self._control.announce(file_announcement(entry))
            if self._hook:
                self._hook.submit(entry)
        self.worked_at = time.monotonic()
        return entries

    def _record(self, product: Product, path: Path) -> Entry:
        try:
            return self._open().record(path, product.identity, product.completeness, product.has_metadata)
        except DamagedCatalogue as error:
            log.error("%s", error)
            self._losses["uncatalogued_files"] += 1
            status, md5 = measure(path)
            return Entry(path, product.identity, status.st_size, md5, product.completeness, product.has_metadata)

    def _make_room(self) -> None:
        try:
            self._open()
            if self._retention:
                self._retention.sweep(time.time())
        except (CatalogueError, OSError) as error:
            log.warning("Retention cannot run: %s", error)
        self.worked_at = time.monotonic()
