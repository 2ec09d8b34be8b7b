"""The record of every file in the archive."""

import hashlib
import os
import stat
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from grbstation.archive.database import Database
from grbstation.archive.places import read_place, record_place, stored_place
from grbstation.archive.times import from_ms, to_ms
from grbstation.geography.shapes import Shape
from grbstation.product import Identity


@dataclass(frozen=True)
class Entry:
    """A product file in the archive."""

    path: Path  # absolute
    identity: Identity
    size: int
    md5: str  # the stronger of the two checksums that delivery records can carry
    completeness: float | None  # None for a file that does not say
    has_metadata: bool
    origin: str | None = None  # the address that it was fetched from; None if it was received
    place: Shape | None = None  # its outline on the Earth


def measure(path: Path) -> tuple[os.stat_result, str]:
    """The status and MD5 of one and the same file, even if another is renamed over it meanwhile."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
        return os.fstat(file.fileno()), digest.hexdigest()


def is_unchanged(status: os.stat_result, size: int, modified_ns: int) -> bool:
    return stat.S_ISREG(status.st_mode) and (status.st_size, status.st_mtime_ns) == (size, modified_ns)


def series_id(database: Database, identity: Identity) -> int:
    """The row shared by files that differ only in time. Call it inside a transaction."""
    key = (identity.instrument, identity.product, identity.platform, identity.sector, identity.band, identity.mode)
    key = tuple(value if isinstance(value, str | None) else int(value) for value in key)  # type: ignore[assignment]
    columns = "(instrument, product, platform, sector, band, mode)"
    return (
        database.value(f"SELECT id FROM series WHERE {columns} IS (?, ?, ?, ?, ?, ?)", *key)
        or database.run(f"INSERT INTO series {columns} VALUES (?, ?, ?, ?, ?, ?)", *key).lastrowid
        or 0
    )


class Catalogue:
    """Each thread needs its own. Methods raise CatalogueError, or OSError for a file that cannot be read."""

    def __init__(self, archive: Path) -> None:
        self.archive = archive.absolute()
        self.database = Database(self.archive)

    def record(
        self,
        path: Path,
        identity: Identity,
        completeness: float | None,
        has_metadata: bool = True,
        own: bool = True,
        origin: str | None = None,
        also: Callable[[int], None] = lambda _: None,
        md5: str | None = None,
    ) -> Entry:
        """Enter a published file. New content at a known path is delivered again; the same content is not.

        `also` is given the file's id, in the same transaction. `md5` saves reading the file.
        """
        relative = self._relative(path)
        status, md5 = (path.stat(), md5) if md5 else measure(path)
        completeness = None if completeness is None else float(completeness)
        database, place = self.database, read_place(path, identity.instrument)
        with database.transaction():
            database.run("DELETE FROM files WHERE path = ? AND md5 IS NOT ?", relative, md5)
            database.run(
                """INSERT INTO files
                (path, name, size, md5, own, modified_ns, series, start_ms, end_ms, completeness, has_metadata, origin)
                VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)
                ON CONFLICT (path) DO UPDATE SET own = own OR ?5, modified_ns = ?6, series = ?7, start_ms = ?8,
                end_ms = ?9, completeness = coalesce(?10, completeness), has_metadata = ?11""",
                *(relative, path.name, status.st_size, md5, own, status.st_mtime_ns, series_id(database, identity)),
                *(to_ms(identity.start), to_ms(identity.end), completeness, bool(has_metadata), origin),
            )
            file = self.find_id(path) or 0
            record_place(database, file, place)
            also(file)
        return Entry(self.archive / relative, identity, status.st_size, md5, completeness, has_metadata, origin, place)

    def record_auxiliary(self, path: Path) -> None:
        """Enter a finished file that retention may remove, but that is neither listed nor delivered."""
        status = path.stat()
        self.database.run(
            "INSERT OR REPLACE INTO files (path, name, size, modified_ns, own) VALUES (?, ?, ?, ?, 1)",
            *(self._relative(path), path.name, status.st_size, status.st_mtime_ns),
        )

    def find(self, path: Path) -> Entry | None:
        """The product that was recorded at this path, whether or not the file is still there."""
        return self._entry("path", self._relative(path))

    def find_id(self, path: Path) -> int | None:
        return self.database.value("SELECT id FROM files WHERE path = ?", self._relative(path))

    def find_by_id(self, file: int) -> Entry | None:
        return self._entry("files.id", file)

    def _entry(self, column: str, value: object) -> Entry | None:
        tables = "files JOIN series ON series.id = series LEFT JOIN placed ON file = files.id"
        for row in self.database.rows(f"SELECT * FROM {tables} WHERE {column} = ?", value):
            identity = Identity(
                *(row["instrument"], row["product"], from_ms(row["start_ms"]), from_ms(row["end_ms"])),
                *(row["platform"], row["sector"], row["band"], row["mode"]),
            )
            path = self.archive / row["path"]
            facts = row["size"], row["md5"], row["completeness"], bool(row["has_metadata"]), row["origin"]
            return Entry(path, identity, *facts, stored_place(self.database, row["place"]))
        return None

    def _relative(self, path: Path) -> str:
        """The path within the archive. An auxiliary file may lie outside it, and then keeps its whole path."""
        path = path.absolute()
        if path.is_relative_to(self.archive) and ".." not in path.relative_to(self.archive).parts:
            return path.relative_to(self.archive).as_posix()
        path, archive = path.parent.resolve() / path.name, self.archive.resolve()
        return (path.relative_to(archive) if path.is_relative_to(archive) else path).as_posix()

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
