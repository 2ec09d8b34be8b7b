"""The catalogue's SQLite file: how it is opened, and brought up to this release's version."""

import os
import pwd
import shlex
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from grbstation.archive.schema import MIGRATIONS, VERSION
from grbstation.errors import StationError

STATE_FOLDER = ".grbstation"
_BUSY_TIMEOUT_S = 30.0
_RESERVE_BYTES = 128 * 1024


class CatalogueError(StationError):
    """The catalogue cannot be read or written, as on a full disk."""


class DamagedCatalogue(CatalogueError):
    """The file is not a whole SQLite database."""


def catalogue_path(archive: Path) -> Path:
    return archive / STATE_FOLDER / "catalogue.sqlite"


def check_archive(archive: Path) -> None:
    if not archive.is_dir():
        raise StationError(f"the archive {archive} {'is not a folder' if archive.exists() else 'does not exist'}")


def check_owner(archive: Path) -> None:
    """For commands that write the catalogue: files that root made there would lock the station out."""
    state = archive / STATE_FOLDER
    if os.geteuid() == 0 and state.exists() and (user := state.stat().st_uid):
        with suppress(KeyError):
            raise StationError(
                f"the catalogue is another user's: run this after `sudo -u {pwd.getpwuid(user).pw_name}`"
            )


def set_aside(archive: Path) -> None:
    path = catalogue_path(archive)
    for ending in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").replace(f"{path}.damaged{ending}")


class Database:
    """One connection, for one thread at a time. Any number of them may be open on an archive."""

    def __init__(self, archive: Path | None, read_only: bool = False) -> None:
        """With no archive, the tables are kept in memory."""
        self._path = catalogue_path(archive.absolute()) if archive else None
        with self._explained():
            if self._path and read_only:
                self._open_to_read(self._path)
            elif self._path:
                self._open_with_reserve(self._path.with_name("reserve"))
            else:
                self._open_to_write()
        self._identity = self._identify()

    @property
    def is_replaced(self) -> bool:
        """Whether the file has been removed or set aside since it was opened, so that nobody else sees it."""
        return self._identify() != self._identity

    def _identify(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_ino if self._path else None
        return None

    def _connect(self, uri: str) -> None:
        self._connection = sqlite3.connect(
            uri, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
        )
        self._connection.row_factory = sqlite3.Row
        try:
            self.version = self._connection.execute("PRAGMA user_version").fetchone()[0]
            if self.version > VERSION:
                raise CatalogueError(
                    f"{self._path} has format {self.version}, and this release reads up to {VERSION}: "
                    "upgrade grbstation"
                )
        except Exception:
            self.close()
            raise

    def _open_to_read(self, path: Path) -> None:
        # With no writer running there is no log, the main file holds everything, and SQLite's reader would make
        # the log's files. Another user's would lock the station out, and a full or read-only disk allows none.
        log = Path(f"{path}-wal")
        if log.exists() or os.geteuid() in (0, path.stat().st_uid):
            try:
                self._connect(f"{path.as_uri()}?mode=ro")
                return
            except sqlite3.OperationalError:
                if log.exists() and log.stat().st_size:
                    raise
        self._connect(f"{path.as_uri()}?immutable=1")

    def _open_with_reserve(self, reserve: Path) -> None:
        """Opening takes a little space, and a full disk cannot be cleared until the catalogue is open."""
        reserve.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._open_to_write()
        except sqlite3.OperationalError:
            if not reserve.exists() or shutil.disk_usage(reserve.parent).free > _RESERVE_BYTES:
                raise
            self.close()
            reserve.unlink(missing_ok=True)
            self._open_to_write()
        if not reserve.exists() and shutil.disk_usage(reserve.parent).free > 4 * _RESERVE_BYTES:
            with suppress(OSError):
                reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # random, so that no file system compresses it

    def _open_to_write(self) -> None:
        self._connect(self._path.as_uri() if self._path else ":memory:")
        self._start_log()
        self._connection.executescript(
            "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA journal_size_limit = 8000000"
        )
        if self.version < VERSION:
            with self.transaction():
                for migration in MIGRATIONS[self.value("PRAGMA user_version") :]:  # another process may have come first
                    for statement in migration.split(";"):
                        self.run(statement)
                self.run(f"PRAGMA user_version = {VERSION}")
            self.version = VERSION

    def _start_log(self) -> None:
        # SQLite does not wait for this lock, which processes that start together compete for.
        deadline = time.monotonic() + _BUSY_TIMEOUT_S
        while True:
            try:
                self._connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                archive = shlex.quote(str(self._path and self._path.parent.parent))
                raise DamagedCatalogue(
                    f"{self._path} is damaged ({error}): run `grbstation list --archive {archive} --rebuild`"
                ) from None
            raise CatalogueError(f"{self._path}: {error}") from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Joins the transaction that is open, if there is one."""
        if self._connection.in_transaction:
            yield
            return
        with self._explained(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def run(self, statement: str, *parameters: object) -> sqlite3.Cursor:
        with self._explained():
            return self._connection.execute(statement, parameters)

    def each(self, query: str, *parameters: object) -> Iterator[sqlite3.Row]:
        with self._explained():
            yield from self._connection.execute(query, parameters)

    def rows(self, query: str, *parameters: object) -> list[sqlite3.Row]:
        return list(self.each(query, *parameters))

    def value(self, query: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(query, *parameters)
        return rows[0][0] if rows else None

    def close(self) -> None:
        if hasattr(self, "_connection"):
            self._connection.close()
