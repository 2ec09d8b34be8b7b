"""The writer: finished products from the spool to files in the archive.

A product leaves the spool only once its files are published and catalogued, so a kill at any moment loses nothing.
"""

import importlib
import logging
import queue
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import zmq

from grbstation import downlinks
from grbstation.archive.database import CatalogueError
from grbstation.archive.folders import folder_for
from grbstation.archive.tidying import has_official_name
from grbstation.config.settings import OutputSettings
from grbstation.counters import Counters, summed
from grbstation.errors import StationError
from grbstation.formats.files import completeness_of, file_names, remove_temporaries, write_product
from grbstation.product import Product
from grbstation.spool.log import SpoolError
from grbstation.spool.raster import DamagedChunkError
from grbstation.spool.store import Spool
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.messages import WRITER, endpoint, open_socket
from grbstation.station.wire.reports import StageReport
from grbstation.station.writer.filing import Clerk
from grbstation.station.writer.follow_ups import FollowUps

log = logging.getLogger(__name__)

MAX_SPOOLED_PRODUCTS = 5000  # some hours' worth, for an archive that is full while the spool's disk is not
_MAX_WITH_CLERK = 32
_MAX_CRASHES = 3  # of the writer on one product, which is then set aside
_MAX_FAILURES_A_ROUND = 3
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 16.0
_POLL_S = 0.1
_HOOK_FINISH_S = 1.0
_CONFIRMATION_S = 0.5


@dataclass
class _Filing:
    path: Path
    entered: Future[None]


def run(job: Job, control: Control) -> None:
    assert job.settings.output and job.spool
    _Writer(job, job.settings.output, Spool(job.spool), control).run()


class _Writer:
    def __init__(self, job: Job, output: OutputSettings, spool: Spool, control: Control) -> None:
        self._job = job
        self._output = output
        self._spool = spool
        self._control = control
        # The supervisor adds to the first two as it hears of each file.
        self._counts = Counters("files", "file_bytes", "repeated_products", "write_failures")
        self._losses = Counters("unwritable_products", "spool_overflow_products", "empty_products")
        self._socket = open_socket(zmq.PULL, 1000)
        self._socket.bind(endpoint(job.sockets, WRITER))
        self._follow_ups = FollowUps(job, control, self._report_now)
        self._clerk = Clerk(job, output, self._follow_ups)
        self._filings: dict[str, _Filing] = {}
        self._retries: dict[str, tuple[float, float]] = {}  # when, and the wait that led there
        self._waiting = 0
        self._started_at = time.time()
        self._found = set(spool.finished())  # these may have been through a power cut
        self._left_over = self._found.copy() if job.after_crash else set()
        self._attempt = spool.folder / "attempt"
        self._crashed_on = ""
        with suppress(OSError, ValueError):
            self._crashed_on = self._attempt.read_text()

    def run(self) -> None:
        settings = self._job.settings
        others = downlinks.load(settings.downlink).writer_modules(settings.products) if self._job.live else ()
        for module in ("grbstation.formats.large_netcdf", *others):  # now, rather than for the first file
            importlib.import_module(module)
        while True:
            finishing = self._control.finishing.is_set()
            settled = not self._filings  # or else a product may be waiting for the clerk
            with self._clerk.giving_way():
                while self._round():
                    pass
            if finishing and settled and not self._filings:
                break
            if self._filings:
                wait([filing.entered for filing in self._filings.values()], _POLL_S / 5, FIRST_COMPLETED)
            elif not finishing:
                self._socket.poll(round(_POLL_S * 1000))
            while self._socket.poll(0):
                self._socket.recv_multipart()
        deadline = time.monotonic() + _CONFIRMATION_S
        while not self._follow_ups.is_heard and time.monotonic() < deadline:
            self._obey(_POLL_S / 10)
        self._clerk.close(_HOOK_FINISH_S)
        self._report_now()

    def _round(self) -> bool:
        """Publish what can be published now; say whether there was any."""
        self._keep_house()
        keys = [key for key in self._spool.finished() if key not in self._filings]
        while self._job.live and len(keys) > MAX_SPOOLED_PRODUCTS:
            self._lose("spool_overflow_products")
            self._forget(keys.pop(0))
        self._waiting = len(keys)
        due = [key for key in keys if self._retries.get(key, (0, 0))[0] <= time.monotonic()]
        failures = self._counts["write_failures"]
        progress = False
        # New products come first, so that a backlog does not make them late too.
        for key in sorted(due, key=lambda key: key in self._retries)[:_MAX_WITH_CLERK]:
            if (
                len(self._filings) >= _MAX_WITH_CLERK
                or self._counts["write_failures"] - failures >= _MAX_FAILURES_A_ROUND
            ):
                break
            progress |= self._publish(key)
            self._keep_house()
        return progress and self._counts["write_failures"] == failures

    def _obey(self, timeout_s: float = 0) -> None:
        with suppress(queue.Empty):
            while command := self._control.commands.get(timeout=timeout_s):
                if command["type"] == "done":
                    self._follow_ups.note_done(command["follow_up"])
                elif command["type"] == "tidy":
                    self._clerk.tidy_soon()

    def _keep_house(self) -> None:
        self._obey()
        self._clerk.tick()
        for key, filing in list(self._filings.items()):
            if filing.entered.done():
                del self._filings[key]
                self._finish(key, filing)
        if time.monotonic() - self._clerk.worked_at < self._job.settings.hang_timeout:
            self._control.report(self._report)

    def _publish(self, key: str) -> bool:
        """False if it must wait for the clerk."""
        try:
            self._note_attempt(key)
            product = self._spool.load(key, mend=False)
            folder = self._output.folder / folder_for(self._output.template, product.identity)
            paths = [folder / name for name in file_names(product)]
            if any(filing.path == paths[0] for filing in self._filings.values()):
                return False
            if key in self._left_over and folder.is_dir():
                remove_temporaries(folder)
            self._left_over.discard(key)
            if product.completeness == 0 and has_official_name(paths[0].name):
                log.error("Did not publish %s, since none of its data was kept", paths[0].name)
                self._lose("empty_products")
                self._forget(key)
                return True
            if all(self._is_published(product, path) for path in paths):
                self._counts["repeated_products"] += 1
                self._forget(key)
                return True
            try:
                write_product(product, folder, is_sound=key not in self._found and self._spool.is_as_committed(key))
            except (DamagedChunkError, FileNotFoundError):  # reading it all tells whether the spool is to blame
                product = self._spool.load(key)
                if product.completeness == 0 or self._is_published(product, paths[0]):
                    raise
                write_product(product, folder)
            self._filings[key] = _Filing(paths[0], self._clerk.file(product, paths))
        except SpoolError as error:
            self._reject(key, str(error))
        except OSError as error:
            self._fail(key, error)
        except Exception:  # one product that cannot be written must not hold up the rest
            log.exception("A product cannot be written")
            self._reject(key, "it cannot be written")
        finally:
            with suppress(OSError):
                self._attempt.unlink()
        return True

    def _note_attempt(self, key: str) -> None:
        """Leave word of what is being written, a line for each try, in case it is what kills the process."""
        earlier = [line for line in self._crashed_on.split() if line == key]
        if len(earlier) >= _MAX_CRASHES:
            raise SpoolError(f"the writer has died {len(earlier)} times while writing it")
        with suppress(OSError):
            self._attempt.write_text("\n".join([*earlier, key]))

    def _is_published(self, product: Product, path: Path) -> bool:
        if (product.completeness < 1 or not product.has_metadata) and self._clerk.has_whole_file(product, path):
            return True
        entry = self._clerk.find(path)
        if not path.is_file():
            return False
        if not entry or entry.completeness is None or path.stat().st_size != entry.size:
            return product.completeness < 1 and completeness_of(path) > product.completeness
        # A new replay rewrites what an earlier one left, but never for the worse.
        if not self._job.live and path.stat().st_mtime < self._started_at - 0.02:
            return entry.completeness > product.completeness
        return entry.completeness >= product.completeness

    def _finish(self, key: str, filing: _Filing) -> None:
        try:
            filing.entered.result()
        except (CatalogueError, OSError) as error:
            self._fail(key, error)
            return
        self._forget(key)

    def _fail(self, key: str, error: OSError | CatalogueError) -> None:
        problem = f"cannot write to {self._output.folder}: {getattr(error, 'strerror', None) or error}"
        if not self._job.live:
            raise StationError(problem)
        log.error("Products wait in the spool: %s", problem)
        self._counts["write_failures"] += 1
        wait_s = min(2 * self._retries[key][1], _LAST_RETRY_S) if key in self._retries else _FIRST_RETRY_S
        self._retries[key] = (time.monotonic() + wait_s, wait_s)

    def _reject(self, key: str, reason: str) -> None:
        log.error("Set a product aside in %s: %s", self._spool.folder / "rejected", reason)
        self._lose("unwritable_products")
        self._retries.pop(key, None)
        self._spool.reject(key)

    def _forget(self, key: str) -> None:
        self._retries.pop(key, None)
        self._spool.remove(key)

    def _lose(self, kind: str) -> None:
        """Call it before the product leaves the spool, so that a kill cannot take both it and its count."""
        self._losses[kind] += 1
        self._report_now()

    def _report_now(self) -> None:
        self._control.report(self._report, force=True)

    def _report(self) -> StageReport:
        return StageReport(
            counts=self._counts | self._clerk.counts,
            losses=summed(self._losses, self._clerk.losses),
            depths={"spool": self._waiting, "unwritten": len(self._retries)} | self._follow_ups.depths(),
        )
