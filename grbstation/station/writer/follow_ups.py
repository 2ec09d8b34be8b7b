"""Seeing to what follows a file's publication: its announcement and counters, the operator's command, its quicklook.

At a live station each is a row in the catalogue until it is done or counted as lost, so the next writer takes up
what a killed one left. All of this runs on the filing thread.
"""

import queue
import time
from collections.abc import Callable
from functools import partial

from grbstation.archive import follow_ups
from grbstation.archive.announcements import file_announcement
from grbstation.archive.catalogue import Catalogue, Entry
from grbstation.archive.follow_ups import TASKS, FollowUp, Task
from grbstation.archive.hook import Hook
from grbstation.counters import Counters, summed
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.published import PublishedFile

_MAX_AT_ONCE = 100
_LOSSES: dict[Task, str] = {
    "announcement": "unannounced_files",
    "command": "hook_dropped",
    "quicklook": "skipped_quicklooks",
}


class FollowUps:
    """`report` must tell the supervisor of the losses, which it is asked to before their rows go."""

    def __init__(self, job: Job, control: Control, report: Callable[[], None]) -> None:
        assert job.settings.output and job.spool
        output, on_file = job.settings.output, job.settings.on_file
        self._control = control
        self._report = report
        self._live = job.live
        self._quicklooks = output.quicklooks
        self._owner = str(
            job.spool.relative_to(output.folder) if job.spool.is_relative_to(output.folder) else job.spool
        )
        self._hook = Hook(on_file, lambda group: control.send("command", group=group)) if on_file else None
        self._losses = Counters("unannounced_files")
        self._done: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._to_remove: list[int] = []
        self._reported_losses = 0
        self._unheard: set[int] = set()  # announcements that the supervisor has yet to confirm
        self._last_id = 0

    @property
    def counts(self) -> dict[str, int]:
        return self._hook.counts if self._hook else {}

    @property
    def losses(self) -> dict[str, int]:
        return summed(self._losses, self._hook.losses if self._hook else {})

    @property
    def is_heard(self) -> bool:
        return not self._unheard

    def depths(self) -> dict[str, int]:
        return {"on_file": self._hook.depth} if self._hook else {}

    def note_done(self, follow_up: int) -> None:
        """Any thread may call this."""
        self._unheard.discard(follow_up)
        self._done.put(follow_up)

    def keep(self, catalogue: Catalogue, name: str, published_s: float, file: int) -> None:
        """Call it in the transaction that enters the file."""
        if self._live:
            tasks = [task for task in TASKS if self._applies(task, name)]
            follow_ups.add(catalogue.database, file, tasks, self._owner, published_s)

    def start(self, catalogue: Catalogue, entry: Entry, published_s: float) -> None:
        """A replay keeps no rows: it ends with its writer, and can be run again."""
        if self._live:
            self.step(catalogue)
            return
        for task in TASKS:
            self._begin(FollowUp(0, 0, task, published_s), entry)

    def step(self, catalogue: Catalogue) -> None:
        """Begin what is new, whoever entered it, and strike off what is done."""
        if not self._live:
            return
        while rows := follow_ups.after(catalogue.database, self._last_id, self._owner, _MAX_AT_ONCE):
            for row in rows:
                self._begin(row, catalogue.find_by_id(row.file))
                self._last_id = row.id
        while not self._done.empty():
            self._to_remove.append(self._done.get())
        if self._to_remove:
            if (lost := sum(self.losses.values())) != self._reported_losses:
                self._report()
                self._reported_losses = lost
            follow_ups.remove(catalogue.database, self._to_remove)
            self._to_remove = []

    def start_anew(self) -> None:
        """The catalogue is another, and its rows are numbered from the start."""
        self._last_id, self._to_remove, self._done = 0, [], queue.SimpleQueue()

    def close(self, timeout_s: float) -> None:
        if self._hook:
            self._hook.close(timeout_s)

    def _applies(self, task: Task, name: str) -> bool:
        return {
            "announcement": True,
            "command": bool(self._hook),
            "quicklook": self._quicklooks and name.endswith((".nc", ".h5")),
        }[task]

    def _begin(self, row: FollowUp, entry: Entry | None) -> None:
        if not self._applies(row.task, entry.path.name if entry else ".nc"):
            self._done.put(row.id)
        elif not entry:  # it was replaced or removed while no writer ran
            self._losses[_LOSSES[row.task]] = self._losses.get(_LOSSES[row.task], 0) + 1
            self._done.put(row.id)
        elif self._hook and row.task == "command":
            self._hook.submit(entry, partial(self._done.put, row.id))
        else:
            facts = (
                entry.size,
                entry.completeness or 0.0,
                entry.has_metadata,
                row.published_s or time.time(),
                entry.origin,
            )
            fields = {"follow_up": row.id, "file": PublishedFile(entry.path, entry.identity, *facts).to_message()}
            if row.task == "quicklook":
                self._control.send("draw", **fields)
                return
            topic, body = (part.decode() for part in file_announcement(entry))
            self._unheard |= {row.id} - {0}
            self._control.send("file", topic=topic, body=body, **fields)
