"""Makes the composites of each scan as the catalogue gets its bands, and skips to the newest when it falls behind."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from grbstation.archive import composites
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.folders import folder_for
from grbstation.archive.query import Search, search
from grbstation.archive.scans import SCAN_MS
from grbstation.archive.times import to_ms
from grbstation.config.imagery import ImageryOrder
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.filters import EARLIEST_MS, Filter
from grbstation.imagery.satpy_render import OutOfSight, Task, render, tasks_of
from grbstation.imagery.scans import SECTORS, Scan, group

log = logging.getLogger(__name__)

_MAX_FILES = 20_000  # that are looked back over, to count the scans that were skipped
_AWAITED_SCANS = 2  # the newest, whose missing bands may still come
_DAY_MS = 86_400_000


class Follower:
    """`entered` is given the id of each new file, in the transaction that enters it."""

    def __init__(
        self, orders: Sequence[ImageryOrder], catalogue: Catalogue, template: str, entered: Callable[[int], None]
    ) -> None:
        self.counts = Counters("composites", "composites_out_of_sight")
        self.losses = Counters("skipped_composites", "incomplete_composites", "failed_composites")
        self._catalogue, self._template, self._entered = catalogue, template, entered
        self._turns: deque[tuple[Task, str]] = deque()
        for order in orders:
            try:
                self._turns += ((task, sector) for task in tasks_of(order) for sector in order.sectors or SECTORS)
            except StationError as error:
                self.losses["failed_composites"] += 1
                log.error("An entry under `imagery` is left out: %s", error)
        self._done_ms: dict[tuple[Task, str], int] = {}
        self._last_complaints: dict[str, str] = {}
        self._rested_at: int | None = None  # the newest file when there was last nothing to do

    def step(self) -> bool:
        """Make one composite, if one is due. They take turns, so that a frequent sector starves no other."""
        newest = self._catalogue.database.value("SELECT max(id) FROM files")
        for _ in self._turns.copy() if newest != self._rested_at else ():
            task, sector = self._turns[0]
            self._turns.rotate(-1)
            if scan := self._due(task, sector):
                self._make(task, scan)
                return True
        self._rested_at = newest
        return False

    def _due(self, task: Task, sector: str) -> Scan | None:
        database, archive = self._catalogue.database, self._catalogue.archive
        done_ms = self._done_ms.get((task, sector))
        first_ms = EARLIEST_MS if done_ms is None else done_ms + SCAN_MS + 1
        # One scan with a wrong date must not pass for the newest for ever.
        chosen = Filter(bands=task.recipe.bands, start_ms=first_ms, end_ms=round(time.time() * 1000) + _DAY_MS)
        wanted = Search(chosen, products=[f"ABI-L1b-Rad{sector}"], newest_first=True)
        with closing(search(database, archive, wanted, _MAX_FILES)) as files:
            scans = group(Path(file.path) for file in files)
            due = (scan for age, scan in enumerate(scans) if not task.lacks(scan) or age == _AWAITED_SCANS)
            if not (scan := next(due, None)):
                return None
            # What came before this process started is not behind, but past.
            for passed in scans if done_ms is not None else ():
                self.losses["incomplete_composites" if task.lacks(passed) else "skipped_composites"] += 1
        start_ms = self._done_ms[task, sector] = to_ms(scan.identity.start)
        made = Search(Filter(start_ms=start_ms - SCAN_MS, end_ms=start_ms + SCAN_MS), products=[task.product(sector)])
        return None if list(search(database, archive, made, 1)) else scan

    def _make(self, task: Task, scan: Scan) -> None:
        identity = task.identity(scan)
        folder = self._catalogue.archive / folder_for(self._template, identity)
        try:
            paths = render(task, scan, folder, for_viewer=True)
            self._catalogue.record_auxiliary(folder / (composites.stem(identity) + composites.VIEW_SUFFIX))
            for path in paths:
                self._catalogue.record(path, identity, None, also=self._entered)
            self.counts["composites"] += 1
            self._last_complaints.pop(identity.product, None)
        except OutOfSight:
            self.counts["composites_out_of_sight"] += 1
        except (StationError, OSError) as error:
            self.losses["incomplete_composites" if task.lacks(scan) else "failed_composites"] += 1
            if self._last_complaints.get(identity.product) != str(error):
                self._last_complaints[identity.product] = str(error)
                log.warning("No %s of %s: %s", task.recipe.name, scan, error)
