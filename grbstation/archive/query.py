"""Finding files in the catalogue. It imports little, since `list` must answer at once."""

import heapq
import sqlite3
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from grbstation.archive.database import Database
from grbstation.archive.times import iso
from grbstation.filters import Filter

_IN_WINDOW = "FROM files WHERE series = ? AND start_ms >= ? AND start_ms < ?"


def all_series(database: Database) -> list[dict[str, Any]]:
    """Each kind of file that the archive holds."""
    query = "SELECT * FROM series WHERE EXISTS (SELECT 1 FROM files WHERE series = series.id)"
    return [dict(row) for row in database.rows(query)]


def count_files(database: Database, chosen: Filter) -> int:
    return sum(
        database.value(f"SELECT count(*) {_IN_WINDOW}", series["id"], chosen.start_ms, chosen.end_ms)
        for series in filter(chosen.wants, all_series(database))
    )


def find_files(database: Database, archive: Path, chosen: Filter, limit: int | None) -> Iterator[dict[str, Any]]:
    """The files, oldest first, with the fields of an announcement. A limit keeps the newest."""
    kinds = {series["id"]: series for series in all_series(database) if chosen.wants(series)}
    # Each series is read in order from its own part of one index, so the work grows with the answer alone.
    query = f"SELECT start_ms, name, * {_IN_WINDOW} ORDER BY start_ms {'DESC' if limit else ''}"
    streams = [database.each(query, series, chosen.start_ms, chosen.end_ms) for series in kinds]
    rows: Iterator[sqlite3.Row] = heapq.merge(*streams, key=itemgetter(0, 1), reverse=bool(limit))
    if limit:
        rows = reversed(list(islice(rows, limit)))
    folder = archive.absolute()
    for row in rows:
        series = kinds[row["series"]]
        yield {
            "path": row["path"] if row["path"].startswith("/") else f"{folder}/{row['path']}",
            "name": row["name"],
            **{key: series[key] for key in ("instrument", "product", "platform", "sector", "band", "mode")},
            "start": iso(row["start_ms"]),
            "end": iso(row["end_ms"]),
            "size": row["size"],
            "md5": row["md5"],
            "completeness": row["completeness"],
            "has_metadata": bool(row["has_metadata"]),
            "origin": row["origin"] if database.version > 1 else None,
        }
