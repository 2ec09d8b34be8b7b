"""Finding files in the catalogue, for `list` and the search servers. It imports little: `list` must answer at once."""

import heapq
import json
import sqlite3
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from grbstation.archive import places
from grbstation.archive.database import Database
from grbstation.archive.times import iso
from grbstation.filters import EARLIEST_MS, Filter
from grbstation.geography.shapes import Shape

_LONGEST_OVERLAP_MS = 3_600_000  # of a file with the next of its series


class Position(NamedTuple):
    """Where a file stands in the order of a search. It keeps its place while others come and go."""

    start_ms: int
    name: str
    file: int  # its id, which new content changes


@dataclass(frozen=True)
class Search:
    """A file must meet every condition. None is no condition."""

    chosen: Filter = field(default_factory=Filter)
    area: Sequence[Shape] | None = None  # its outline meets one of these
    products: Collection[str] | None = None  # whole names, where `chosen` has patterns
    names: Collection[str] | None = None
    overlapping: bool = False  # any part of it is within the times, rather than its start
    newest_first: bool = False
    after: Position | None = None  # the last of the page before
    placeless: bool = False  # a file with no outline meets every area
    located: bool = False  # outlines that the catalogue does not hold yet are read from the files


class Found(NamedTuple):
    position: Position
    series: dict[str, Any]  # instrument, product, platform, sector, band and mode
    row: sqlite3.Row  # of the table of files
    path: str  # absolute
    place: Shape | None

    def fields(self) -> dict[str, Any]:
        """Those of an announcement."""
        row = self.row
        return {
            "path": self.path,
            "name": row["name"],
            **{key: self.series[key] for key in ("instrument", "product", "platform", "sector", "band", "mode")},
            "start": iso(row["start_ms"]),
            "end": iso(row["end_ms"]),
            "size": row["size"],
            "md5": row["md5"],
            "completeness": row["completeness"],
            "has_metadata": bool(row["has_metadata"]),
            "origin": row["origin"],
            "bbox": self.place and self.place.bbox,
        }


def all_series(database: Database) -> list[dict[str, Any]]:
    """Each kind of file that the archive holds."""
    query = "SELECT * FROM series WHERE EXISTS (SELECT 1 FROM files WHERE series = series.id)"
    return [dict(row) for row in database.rows(query)]


def time_span(database: Database, series: int) -> tuple[int, int, int]:
    """The start of a series' first file, and the start and end of its last."""
    query = """SELECT (SELECT min(start_ms) FROM files WHERE series = ?1), start_ms, end_ms FROM files
        WHERE series = ?1 ORDER BY start_ms DESC LIMIT 1"""
    return next(map(tuple, database.rows(query, series)), (0, 0, 0))


def count_files(database: Database, chosen: Filter) -> int:
    query = "SELECT count(*) FROM files WHERE series = ? AND start_ms >= ? AND start_ms < ?"
    return sum(
        database.value(query, series["id"], chosen.start_ms, chosen.end_ms)
        for series in filter(chosen.wants, all_series(database))
    )


def search(database: Database, archive: Path, wanted: Search, limit: int | None = None) -> Generator[Found, None, None]:
    """The files in order of their start. Take them all, or close this, so that the catalogue is let go."""
    kinds = {
        series["id"]: series
        for series in all_series(database)
        if wanted.chosen.wants(series) and (wanted.products is None or series["product"] in wanted.products)
    }
    unplaced = places.last_unplaced(database)
    meeting = None if wanted.area is None else places.places_meeting(database, wanted.area)
    stored = cache(partial(places.stored_place, database))
    meets = lru_cache(maxsize=1024)(lambda place: any(place.meets(shape) for shape in wanted.area or ()))
    folder, reads_files = archive.absolute(), wanted.located or meeting is not None

    def files(series: dict[str, Any]) -> Generator[Found, None, None]:
        is_read = unplaced and meeting is not None and places.has_place(series["instrument"])
        for row in _rows(database, series["id"], wanted, meeting, unplaced if is_read else 0):
            path = row["path"] if row["path"].startswith("/") else f"{folder}/{row['path']}"
            yield Found(Position(row["start_ms"], row["name"], row["id"]), series, row, path, stored(row["place"]))

    def placed(files: Iterator[Found]) -> Iterator[Found]:
        for file in files:
            if reads_files and not file.place and file.position.file <= unplaced:
                file = file._replace(place=places.read_place(Path(file.path), file.series["instrument"]))
            if (
                meeting is None
                or file.row["place"] in meeting
                or (meets(file.place) if file.place else wanted.placeless)
            ):
                yield file

    # Each series is read in order from its own part of one index, so the work grows with the answer alone.
    with ExitStack() as stack:
        streams = [stack.enter_context(closing(files(series))) for series in kinds.values()]
        yield from islice(placed(heapq.merge(*streams, key=itemgetter(0), reverse=wanted.newest_first)), limit)


def _rows(
    database: Database, series: int, wanted: Search, meeting: set[int] | None, unplaced: int
) -> Iterator[sqlite3.Row]:
    """`meeting` has the places that are wanted, and files up to the id `unplaced` may be in any."""
    first_ms, end_ms = wanted.chosen.start_ms, wanted.chosen.end_ms
    conditions: dict[str, tuple[object, ...]] = {}
    if wanted.overlapping and first_ms > EARLIEST_MS:
        conditions["end_ms >= ?"] = (first_ms,)
        before = database.value("SELECT max(start_ms) FROM files WHERE series = ? AND start_ms < ?", series, first_ms)
        first_ms = min(first_ms - _LONGEST_OVERLAP_MS, before or first_ms)
    if after := wanted.after:
        conditions[f"(start_ms, name, id) {'<' if wanted.newest_first else '>'} (?, ?, ?)"] = after
        if wanted.newest_first:
            end_ms = min(end_ms, after.start_ms + 1)
        else:
            first_ms = max(first_ms, after.start_ms)

    columns = "*" + ", NULL AS origin" * (database.version < 2)
    tables, series_column, time_column = "files", "series", "start_ms"
    if wanted.names is not None:
        tables += " INDEXED BY files_by_name"
        conditions["name IN (SELECT value FROM json_each(?))"] = (json.dumps(list(wanted.names)),)
    if database.version < places.FIRST_VERSION:
        columns += ", NULL AS place"
    elif meeting is None or unplaced or wanted.placeless or wanted.names is not None:
        tables += " LEFT JOIN placed ON file = id"
    else:  # an index that passes over other places without reading their rows
        tables = "placed INDEXED BY placed_by_time CROSS JOIN files ON file = id"
        series_column, time_column = "file_series", "file_start_ms"
    if meeting is not None:
        if not (meeting or unplaced or wanted.placeless):
            return iter(())
        waiting = f" OR id <= {unplaced:d}" if unplaced else ""  # which may be placed while this runs
        waiting += " OR place IS NULL" * wanted.placeless
        conditions[f"(place IN (SELECT value FROM json_each(?)){waiting})"] = (json.dumps(list(meeting)),)
    conditions[f"{series_column} = ? AND {time_column} >= ? AND {time_column} < ?"] = (series, first_ms, end_ms)
    order = ", ".join(f"{column} {'DESC' * wanted.newest_first}" for column in (time_column, "name", "id"))
    query = f"SELECT {columns} FROM {tables} WHERE {' AND '.join(conditions)} ORDER BY {order}"
    return database.each(query, *(value for values in conditions.values() for value in values))


def find_files(
    database: Database, archive: Path, chosen: Filter, limit: int | None, area: Sequence[Shape] | None = None
) -> Iterator[dict[str, Any]]:
    """The files, oldest first, with the fields of an announcement. A limit keeps the newest."""
    files = search(database, archive, Search(chosen, area, newest_first=bool(limit)), limit or None)
    return map(Found.fields, reversed(list(files)) if limit else files)
