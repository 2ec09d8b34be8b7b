"""The catalogue as the service sees it. Nothing is served that does not come from here."""

import stat
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from grbstation.archive.database import Database, catalogue_path
from grbstation.archive.query import Found, Search, all_series, search, time_span


class Library:
    """Each question opens the catalogue anew, so that it may be made, migrated or rebuilt under the service."""

    def __init__(self, archive: Path) -> None:
        self.archive = archive.absolute()

    def find(self, wanted: Search, limit: int | None = None) -> list[Found]:
        with closing(self._open()) as database:
            return list(search(database, self.archive, wanted, limit))

    def series(self, spans: bool = False) -> list[dict[str, Any]]:
        """With `spans`, each has its `first_ms`, and the `last_ms` and `end_ms` of its newest file."""
        with closing(self._open()) as database:
            kinds = all_series(database)
            for series in kinds if spans else ():
                series.update(zip(("first_ms", "last_ms", "end_ms"), time_span(database, series["id"]), strict=True))
            return kinds

    def _open(self) -> Database:
        if catalogue_path(self.archive).exists():
            database = Database(self.archive, read_only=True)
            if database.version:
                return database
            database.close()
        return Database(None)


def is_present(file: Found) -> bool:
    """Whether what lies at its path is the file that was catalogued. A copy of an archive has other times."""
    with suppress(OSError):
        path = Path(file.path)
        status = path.stat()
        is_same = not path.is_symlink() or status.st_mtime_ns == file.row["modified_ns"]
        return is_same and stat.S_ISREG(status.st_mode) and status.st_size == file.row["size"]
    return False
