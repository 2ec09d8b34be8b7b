"""Sending the archive's products on: the files, then their record, then the signal file."""

import fcntl
import hashlib
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from grbstation.archive.database import STATE_FOLDER, CatalogueError, Database
from grbstation.config.archive import DeliverySettings
from grbstation.config.destination import Destination, parse_destination
from grbstation.counters import Counters
from grbstation.delivery.queue import Queue
from grbstation.delivery.receipts import Receipts
from grbstation.delivery.record import FileGroup, FileSpec, Record, write_record
from grbstation.delivery.transport import AccessError, FolderTransport, TransferError, Transport, partial_name
from grbstation.errors import StationError

log = logging.getLogger(__name__)

_CHUNK_BYTES = 256 * 1024
_STEP_S = 2.0  # no further file is begun in a step after this long
_MAX_BACKOFF_S = 60.0
_PUT_OFF_S = 300.0
_IDLE_CONNECTION_S = 45.0
_LONG_BACKLOG, _RECOUNT_S = 10_000, 30.0  # counting one takes time
_LISTING_SHARE = 0.05  # of the time, however large the destination's folder grows


class _LocalProblem(Exception):
    """A file in the archive cannot be sent as it was catalogued."""


class _Missing(_LocalProblem):
    pass


def resolve_destination(archive: Path, settings: DeliverySettings) -> Destination:
    destination = parse_destination(settings.destination)
    if settings.endpoint and destination.scheme != "s3":
        raise StationError("an endpoint is only for a destination such as s3://bucket/folder")
    if destination.scheme != "file":
        return destination
    folder = Path(destination.path).resolve()
    if folder.is_relative_to(archive.resolve()):
        raise StationError(f"the destination {folder} is inside the archive: choose a folder outside it")
    return Destination("file", str(folder))


class Sender:
    """Each change is in the catalogue before the next begins, so a sender may be killed at any moment.

    `standing` marks the daemon's destination, whose files retention spares for as long as it takes.
    """

    def __init__(
        self, archive: Path, settings: DeliverySettings, on_progress: Callable[[], None], standing: bool = True
    ) -> None:
        self.counts = Counters(
            *("files_sent", "bytes_sent", "records_sent", "files_accepted", "files_refused", "files_put_off"),
            *("replies_unreadable", "outages"),
        )
        self.losses = Counters("delivery_abandoned", "missing_before_delivery")
        self.destination = resolve_destination(archive, settings)
        self.error: StationError | None = None  # why the last try failed
        self.failures = 0  # tries in a row
        self.locked_out = False  # another sender had the destination at the last step
        self._archive = archive
        self._settings = settings
        self._on_progress = on_progress
        self._standing = standing
        self._database = Database(archive)
        # Buckets of one name on two servers are two destinations.
        address = " at ".join(filter(None, (str(self.destination), settings.endpoint)))
        self.queue = Queue(self._database, address, standing, settings.require_reply)
        self.receipts = Receipts(self.queue, settings, self.counts, self.losses, on_progress)
        self._lock = (archive / STATE_FOLDER / f"delivery-{self.queue.id}.lock").open("a")
        self._transport: Transport | None = None
        self._depths = self.queue.depths()
        # On the monotonic clock.
        self._next_try_s = self._next_record_s = self._next_replies_s = self._used_s = self._counted_s = 0.0

    @property
    def lost_its_catalogue(self) -> bool:
        return self._database.is_replaced

    def step(self) -> bool:
        """Do a bounded amount of work. True if there is more to do at once. An outage is counted, never raised."""
        if time.monotonic() < self._next_try_s:
            return False
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.locked_out = True
            return False
        self.locked_out = False
        try:
            more = self._work()
        except (TransferError, CatalogueError) as error:
            self._back_off(error)
            return False
        finally:
            fcntl.flock(self._lock, fcntl.LOCK_UN)
        if self.failures:
            log.info("Delivery to %s works again", self.destination)
        self.error, self.failures = None, 0
        return more

    def depths(self) -> dict[str, int]:
        if self._depths["delivery_waiting"] < _LONG_BACKLOG or time.monotonic() - self._counted_s > _RECOUNT_S:
            with suppress(CatalogueError):
                self._depths, self._counted_s = self.queue.depths(), time.monotonic()
        return self._depths

    def close(self) -> None:
        self._disconnect()
        self._lock.close()
        self._database.close()

    def _back_off(self, error: StationError) -> None:
        if str(error) != str(self.error):
            log.warning("Delivery to %s is held up: %s", self.destination, error)
        self._disconnect()
        self.error = error
        self.failures += 1
        self.counts["outages"] += 1
        # A server may ban a client that repeats a wrong login quickly.
        pause_s = _MAX_BACKOFF_S if isinstance(error, AccessError) else 2.0 ** min(self.failures - 1, 10)
        self._next_try_s = time.monotonic() + min(pause_s, _MAX_BACKOFF_S)
        self._next_record_s = self._next_replies_s = 0.0

    def _connect(self) -> Transport:
        self._used_s = time.monotonic()
        if self._transport:
            return self._transport
        if self.destination.scheme == "sftp":
            from grbstation.delivery.sftp import SftpTransport

            self._transport = SftpTransport(self.destination, self._settings)
        elif self.destination.scheme == "ftp":
            from grbstation.delivery.ftp import FtpTransport

            self._transport = FtpTransport(self.destination, self._settings)
        elif self.destination.scheme == "s3":
            from grbstation.delivery.s3 import S3Transport

            self._transport = S3Transport(self.destination, self._settings)
        else:
            self._transport = FolderTransport(Path(self.destination.path))
        return self._transport

    def _disconnect(self) -> None:
        if self._transport:
            self._transport.close()
        self._transport = None

    def _work(self) -> bool:
        if time.monotonic() >= self._next_replies_s:
            self._collect_replies()
        if not self.queue.records(sent=False):
            if time.monotonic() < self._next_record_s or not self.queue.has_due_files(time.time()):
                if time.monotonic() - self._used_s > _IDLE_CONNECTION_S:
                    self._disconnect()
                return False
            self._connect()  # first, so that the record's name has the time when it is sent
            self.queue.open_record(time.time(), self._settings.max_attempts)
            # Files that arrive from now on are gathered for a while. A backlog is not held up.
            if not self.queue.has_due_files(time.time()):
                self._next_record_s = time.monotonic() + self._settings.interval
        for record in self.queue.records(sent=False)[:1]:
            self._send(record, self._connect())
        return True

    def _collect_replies(self) -> None:
        started_s = time.monotonic()
        if not self._standing:
            self.queue.note_use(time.time())
        if records := self.queue.records(sent=True):
            transport, refused = self._connect(), self.counts["files_refused"]
            started_s = time.monotonic()
            self.receipts.collect(transport, records)
            if self.counts["files_refused"] > refused:
                self._next_record_s = 0.0
        now_s = time.monotonic()
        self._next_replies_s = now_s + max(self._settings.interval, (now_s - started_s) / _LISTING_SHARE)

    def _send(self, record: sqlite3.Row, transport: Transport) -> None:
        deadline_s = time.monotonic() + _STEP_S
        waiting = [file for file in self.queue.files(record["id"]) if file["state"] == "waiting"]
        for file in waiting:
            if time.monotonic() > deadline_s:
                return
            self._upload(file, transport)
        # The formats of one product are one granule.
        granules: dict[tuple[str, str], list[sqlite3.Row]] = {}
        for file in self.queue.files(record["id"]):
            granules.setdefault((file["product"], PurePosixPath(file["name"]).stem), []).append(file)
        groups = list(granules.values())
        if not groups:
            self.queue.close_record(record["id"], {}, self._settings.max_attempts, answered=False)
            return
        name = f"{record['name']}.PDR"
        # A sender that was killed after the signal file must not start the receiver a second time.
        if waiting or not (transport.has(f"{name}.XFR") or transport.has(f"{record['name']}.PAN")):
            transport.put(name, [self._record_text(groups, transport.folder)])
            transport.put(f"{name}.XFR", [f"{name}\n".encode()])
        self.queue.mark_sent(record["id"], groups, time.time())
        self.counts["records_sent"] += 1
        if not self._standing:
            self.queue.note_use(time.time())

    def _record_text(self, groups: list[list[sqlite3.Row]], folder: str) -> bytes:
        def spec(file: sqlite3.Row) -> FileSpec:
            return FileSpec(self._settings.directory_id or folder, file["name"], file["size"], "MD5", file["md5"])

        version = self._settings.data_version
        granules = (FileGroup(group[0]["product"], version, tuple(map(spec, group))) for group in groups)
        return write_record(Record(self._settings.originating_system, tuple(granules)))

    def _upload(self, file: sqlite3.Row, transport: Transport) -> None:
        try:
            transport.put(file["name"], self._chunks(file))
        except (_LocalProblem, TransferError) as problem:
            with suppress(TransferError):
                transport.discard(partial_name(file["name"]))
            if isinstance(problem, TransferError):
                self._rule_out_outage(transport, problem)
            if not isinstance(problem, _Missing):
                log.warning("Delivery of %s is put off: %s", file["name"], problem)
                self.queue.put_off(file["file"], time.time() + _PUT_OFF_S, str(problem))
                self.counts["files_put_off"] += 1
            elif self.queue.forget(file["file"]):
                log.error("%s left the archive before it was delivered", file["path"])
                self.losses["missing_before_delivery"] += 1
        else:
            self.queue.mark_uploaded(file["file"])
            self.counts["files_sent"] += 1
            self.counts["bytes_sent"] += file["size"]

    def _rule_out_outage(self, transport: Transport, problem: TransferError) -> None:
        """If the destination takes another file, this one must not hold up those behind it."""
        probe = ".grbstation-probe"
        try:
            transport.put(probe, [b"\n"])
            transport.discard(probe)
        except TransferError:
            raise problem from None

    def _chunks(self, file: sqlite3.Row) -> Iterator[bytes]:
        """The file's content. It fails before the file gets its name if that is not what the record will promise."""
        digest = hashlib.md5(usedforsecurity=False)
        try:
            with (self._archive / file["path"]).open("rb") as source:
                while chunk := source.read(_CHUNK_BYTES):
                    digest.update(chunk)
                    yield chunk
                    self._on_progress()
        except (FileNotFoundError, NotADirectoryError):
            raise _Missing from None
        except OSError as error:
            raise _LocalProblem(f"it cannot be read: {error.strerror}") from None
        if digest.hexdigest() != file["md5"]:
            raise _LocalProblem(
                "it has changed since it was catalogued; `grbstation list --rebuild` accepts the change"
            )
