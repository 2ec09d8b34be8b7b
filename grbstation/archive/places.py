"""Each file's outline on the Earth. Files that look at the same place share a row of `places`.

A catalogue from before there were places has them filled in while the station runs. Until then, and in a catalogue
that nothing writes to, a search reads them from the files.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from grbstation.archive.database import CatalogueError, Database
from grbstation.geography.shapes import Shape

log = logging.getLogger(__name__)

FIRST_VERSION = 3
_BATCH_FILES = 100
_REST_FACTOR = 3  # filling in takes at most a quarter of the writer's time


def _locator(instrument: str) -> Callable[[Path, str], Shape | None] | None:
    from grbstation import downlinks  # here, since these load numpy
    from grbstation.archive import composites

    if instrument == composites.INSTRUMENT:
        return lambda path, _: composites.read_outline(path)
    owner = next((each for each in downlinks.every() if instrument in each.instruments), None)
    return owner.locate if owner and instrument in owner.located else None


def has_place(instrument: str) -> bool:
    return _locator(instrument) is not None


def read_place(path: Path, instrument: str) -> Shape | None:
    """None also for a file that is gone, or damaged, or came without its metadata."""
    if not (locate := _locator(instrument)):
        return None
    from grbstation.formats.values import READ_ERRORS

    try:
        return locate(path, instrument)
    except READ_ERRORS:
        return None


def record_place(database: Database, file: int, shape: Shape | None) -> None:
    """Call it inside a transaction."""
    if not shape:
        return
    columns = "(west, south, east, north, outline)"
    values = (*shape.bounds, json.dumps(shape.points, separators=(",", ":")))
    place = (
        database.value(f"SELECT id FROM places WHERE {columns} = (?, ?, ?, ?, ?)", *values)
        or database.run(f"INSERT INTO places {columns} VALUES (?, ?, ?, ?, ?)", *values).lastrowid
    )
    database.run("INSERT OR REPLACE INTO placed SELECT id, ?, series, start_ms FROM files WHERE id = ?", place, file)


def stored_place(database: Database, place: int | None) -> Shape | None:
    return _shape(database.value("SELECT outline FROM places WHERE id = ?", place)) if place else None


def _shape(outline: str) -> Shape:
    return Shape(tuple(map(tuple, json.loads(outline))))


def places_meeting(database: Database, area: Sequence[Shape]) -> set[int]:
    found: set[int] = set()
    if database.version < FIRST_VERSION:
        return found
    query = """SELECT id, outline, west >= ?1 AND south >= ?2 AND east <= ?3 AND north <= ?4 FROM places
        WHERE south <= ?4 AND north >= ?2 AND ((west <= ?3 AND east >= ?1) OR east - 360 >= ?1 OR west + 360 <= ?3)"""
    for shape in area:
        is_box = shape == Shape.box(*shape.bounds)
        for place, outline, within in database.rows(query, *shape.bounds):
            if place not in found and ((is_box and within) or shape.meets(_shape(outline))):
                found.add(place)
    return found


def last_unplaced(database: Database) -> int:
    """Files up to this id may have a place that the catalogue does not hold yet."""
    query = "SELECT last FROM unplaced" if database.version >= FIRST_VERSION else "SELECT max(id) FROM files"
    return database.value(query) or 0


def fill_in(database: Database, archive: Path) -> bool:
    """Place a few of the older files, newest first. Returns whether more are left."""
    if not (last := last_unplaced(database)):
        return False
    query = """SELECT files.id, path, instrument FROM files CROSS JOIN series ON series.id = series
        WHERE files.id <= ? ORDER BY files.id DESC LIMIT ?"""
    rows = database.rows(query, last, _BATCH_FILES)
    shapes = {file: read_place(archive / path, instrument) for file, path, instrument in rows}
    last = min(shapes) - 1 if len(rows) == _BATCH_FILES else 0
    with database.transaction():
        for file, shape in shapes.items():
            record_place(database, file, shape)
        database.run("UPDATE unplaced SET last = min(last, ?)", last)
    return last > 0


def fill_in_beside(opened: Database, archive: Path) -> None:
    """On a thread that may be ended at any moment: the next one goes on from there."""

    def work() -> None:
        try:
            with closing(Database(archive)) as database:
                started = time.monotonic()
                while not database.is_replaced and fill_in(database, archive):
                    time.sleep(_REST_FACTOR * (time.monotonic() - started))
                    started = time.monotonic()
        except (CatalogueError, OSError) as error:
            log.warning("Older files will get their bounding boxes after the next start: %s", error)

    if last_unplaced(opened):
        threading.Thread(target=work, name="places", daemon=True).start()
