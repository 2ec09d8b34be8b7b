"""Settling sent records: by their replies, or by the time that has passed without one."""

import itertools
import logging
import posixpath
import sqlite3
import time
from collections.abc import Callable

from grbstation.config.archive import DeliverySettings
from grbstation.counters import Counters
from grbstation.delivery import pvl
from grbstation.delivery.queue import Queue
from grbstation.delivery.reply import Reply, read_reply, record_stem
from grbstation.delivery.transport import TransferError, Transport

log = logging.getLogger(__name__)


class Receipts:
    def __init__(
        self,
        queue: Queue,
        settings: DeliverySettings,
        counts: Counters,
        losses: Counters,
        on_progress: Callable[[], None],
    ) -> None:
        self.unreadable: dict[str, str] = {}  # what is wrong with the reply to each record that is still open
        self._queue = queue
        self._settings = settings
        self._counts = counts
        self._losses = losses
        self._on_progress = on_progress
        self._folder = settings.reply_folder or ""
        self._listing_problem = ""

    def collect(self, transport: Transport, records: list[sqlite3.Row]) -> None:
        replies = self._find(transport, {record["name"].upper() for record in records})
        for record in records:
            name = replies.get(record["name"].upper())
            if name and (reply := self._read(transport, record["name"], name)):
                self._settle(record, reply)
            elif time.time() - record["sent_s"] > self._settings.reply_timeout:
                self._settle(record, None)
        still_open = {record["name"] for record in self._queue.records(sent=True)} if self.unreadable else set()
        self.unreadable = {name: problem for name, problem in self.unreadable.items() if name in still_open}

    def _find(self, transport: Transport, stems: set[str]) -> dict[str, str]:
        seen = itertools.count(1)

        def wanted(name: str) -> bool:
            if next(seen) % 1000 == 0:
                self._on_progress()
            return name.upper().endswith((".PAN", ".PDRD")) and record_stem(name).upper() in stems

        try:
            names = transport.names(self._folder, wanted)
        except TransferError as error:
            transport.has("GRBSTATION")  # raises if the connection is gone, and not for a folder that is write-only
            if str(error) != self._listing_problem:
                log.warning("Delivery cannot look for replies: %s", error)
            self._listing_problem, names = str(error), []
        # Of a PDRD and a PAN for one record, the PAN is the later word.
        return {record_stem(name).upper(): name for name in sorted(names, key=lambda n: n.upper().endswith(".PAN"))}

    def _read(self, transport: Transport, record: str, name: str) -> Reply | None:
        """None for a reply that cannot be read yet. It may be half written, so it is tried again."""
        try:
            return read_reply(transport.get(posixpath.join(self._folder, name), pvl.MAX_BYTES + 1))
        except (pvl.PvlError, TransferError) as error:
            transport.has(name)  # as above
            if record not in self.unreadable:
                log.warning("The reply %s cannot be read yet: %s", name, error)
                self._counts["replies_unreadable"] += 1
            self.unreadable[record] = f"the reply {name} cannot be read: {error}"
            return None

    def _settle(self, record: sqlite3.Row, reply: Reply | None) -> None:
        self._on_progress()
        files = self._queue.files(record["id"])
        refusals: dict[str, str | None] = {}
        if reply:
            # A group whose files have since been replaced or removed keeps its place, as a long PDRD goes by order.
            groups: list[list[str]] = [[] for _ in range(max((file["file_group"] + 1 for file in files), default=0))]
            for file in files:
                groups[file["file_group"]].append(file["name"])
            refusals = reply.refusals(groups)
        elif self._settings.require_reply or record["name"] in self.unreadable:
            reason = self.unreadable.get(record["name"], "no reply came in time")
            refusals = {file["name"]: reason for file in files}
        failed = self._queue.close_record(record["id"], refusals, self._settings.max_attempts, reply is not None)
        self._counts["files_accepted"] += len(files) - len(refusals) if reply else 0
        self._counts["files_refused"] += len(refusals)
        self._losses["delivery_abandoned"] += len(failed)
        if refusals:
            reason = next(filter(None, refusals.values()), "another group's fault")
            log.warning("%s.PDR: %d of %d files were refused: %r", record["name"], len(refusals), len(files), reason)
        for name in failed:
            log.error("Delivery gave up on %s: %r", name, refusals[name])
