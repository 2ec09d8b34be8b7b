"""Making the catalogue agree with the files, from their names and what they record of their reception."""

import os
import sqlite3
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from grbstation import downlinks
from grbstation.archive import composites, places
from grbstation.archive.catalogue import Catalogue, is_unchanged, measure, series_id
from grbstation.archive.database import DamagedCatalogue, Database, set_aside
from grbstation.archive.times import iso, to_ms
from grbstation.formats.files import Reception, read_reception
from grbstation.product import Identity

if TYPE_CHECKING:
    from grbstation.guvi.names import Name

# Quicklooks, checksum lists and unfinished downloads carry products' names too.
_PRODUCT_SUFFIXES = (".nc", ".fits", ".xml", ".txt", ".bin", ".h5")


def _guvi_name(name: str) -> "Name | None":
    if "guvi_" not in name.lower():
        return None
    from grbstation.guvi.names import parse_name

    return parse_name(name)


def _read_guvi(path: Path) -> tuple[Identity, float | None] | None:
    """Its identity and completeness, which its header knows better than its name."""
    if not (name := _guvi_name(path.name)):
        return None
    from grbstation.guvi.contents import describe

    return describe(path, name)


def _identify(name: str) -> Identity | None:
    if guvi := _guvi_name(name):
        return guvi.identity()
    return composites.parse_name(name) or (_parse_name(name) if name.endswith(_PRODUCT_SUFFIXES) else None)


def _parse_name(name: str) -> Identity | None:
    return next(filter(None, (each.identify(name) for each in downlinks.every())), None)


def _has_metadata(name: str) -> bool:
    return not any(each.lacks_metadata(name) for each in downlinks.broadcasts())


def _walk(archive: Path, tally: Counter[str]) -> Iterator[tuple[str, str, os.stat_result]]:
    """The relative path, name and status of each visible file."""
    folders = [""]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(archive / folder) as listing:
                entries = [entry for entry in listing if not entry.name.startswith(".")]
        except OSError:
            if not folder:
                raise
            tally["unreadable"] += 1
            continue
        for entry in entries:
            try:
                entry.name.encode()  # SQLite holds only UTF-8
                if entry.is_dir(follow_symlinks=False):
                    folders.append(f"{folder}{entry.name}/")
                elif entry.is_file():
                    yield folder + entry.name, entry.name, entry.stat()
            except FileNotFoundError:
                continue
            except (OSError, UnicodeError):
                tally["unreadable"] += 1


def _reception(path: Path) -> Reception | None:
    return read_reception(path) if path.suffix in (".nc", ".fits", ".h5") else None


def survey(archive: Path) -> Database:
    """A catalogue in memory, from names alone, for a folder that has none. See `inspect` for the rest."""
    database = Database(None)
    with database.transaction():
        for relative, name, status in _walk(archive, Counter()):
            if identity := _identify(name):
                database.run(
                    """INSERT INTO files (path, name, size, modified_ns, own, series, start_ms, end_ms, has_metadata)
                    VALUES (?, ?, ?, 0, 0, ?, ?, ?, ?)""",
                    *(relative, name, status.st_size, series_id(database, identity)),
                    *(to_ms(identity.start), to_ms(identity.end), _has_metadata(name)),
                )
        database.run("UPDATE unplaced SET last = (SELECT coalesce(max(id), 0) FROM files)")
    return database


def inspect(path: Path, instrument: str, thorough: bool) -> dict[str, object]:
    """The fields that a survey leaves out, as far as the file can be read."""
    fields: dict[str, object] = {}
    if guvi := _read_guvi(path):
        fields |= {"start": iso(to_ms(guvi[0].start)), "end": iso(to_ms(guvi[0].end)), "completeness": guvi[1]}
    elif reception := _reception(path):
        fields |= {"completeness": reception.completeness, "has_metadata": reception.has_metadata}
    if thorough and (place := places.read_place(path, instrument)):
        fields["bbox"] = place.bbox
    try:
        return fields | {"md5": measure(path)[1]} if thorough else fields
    except OSError:
        return fields


def rebuild(archive: Path) -> Counter[str]:
    """Enter new, moved and changed files and drop vanished ones. A damaged catalogue is set aside and made anew."""
    try:
        with Catalogue(archive) as catalogue:
            if catalogue.database.value("PRAGMA quick_check(1)") == "ok":
                return reconcile(catalogue, thorough=True)
    except DamagedCatalogue:
        pass
    set_aside(archive)
    with Catalogue(archive) as catalogue:
        return reconcile(catalogue, thorough=True) + Counter(damaged=1)


def reconcile(catalogue: Catalogue, thorough: bool, settled_s: float = 0) -> Counter[str]:
    """Counts what was added, moved, changed, dropped and unreadable. A file that only moved is not delivered again.

    Unless `thorough`, the rows of vanished files, and of the station's own files that have changed, stay as they
    are: delivery must report those, not pass them over. A file younger than `settled_s` may be growing, and is left.
    """
    database, archive = catalogue.database, catalogue.archive
    tally: Counter[str] = Counter()
    found: list[tuple[int, str]] = []
    quicklooks = []
    for relative, name, status in _walk(archive, tally):
        if abs(time.time() - status.st_mtime) < settled_s:
            continue
        rows = database.rows("SELECT size, modified_ns, own, series FROM files WHERE path = ?", relative)
        if not rows and name.endswith((".png", composites.VIEW_SUFFIX)) and not composites.parse_name(name):
            quicklooks.append(relative)
        elif _is_stale(rows[0], status, thorough) if rows else _identify(name):
            found.append((status.st_mtime_ns, relative))

    vanished: defaultdict[str, list[sqlite3.Row]] = defaultdict(list)
    if found or thorough:
        for row in database.each("SELECT id, path, name, md5 FROM files"):
            if _is_gone(archive / row["path"]):
                vanished[row["name"]].append(row)

    database.run("PRAGMA synchronous = NORMAL")  # what a power cut would undo here can be done again
    for _, relative in sorted(found):
        try:
            tally[_enter(catalogue, relative, vanished)] += 1
        except OSError:
            tally["unreadable"] += 1
    if thorough:
        for row in (row for rows in vanished.values() for row in rows):
            if _is_gone(archive / row["path"]):
                tally["dropped"] += database.run("DELETE FROM files WHERE id = ?", row["id"]).rowcount
        for relative in quicklooks:
            if _is_own_quicklook(database, relative):
                catalogue.record_auxiliary(archive / relative)
        while places.fill_in(database, archive):
            pass
    database.run("PRAGMA synchronous = FULL")
    return tally


def _is_stale(row: sqlite3.Row, status: os.stat_result, thorough: bool) -> bool:
    return bool(row["series"]) and (thorough or not row["own"]) and not is_unchanged(status, row[0], row[1])


def _is_own_quicklook(database: Database, relative: str) -> bool:
    if relative.endswith(composites.VIEW_SUFFIX):
        return composites.parse_name(Path(relative).name.replace(composites.VIEW_SUFFIX, ".png")) is not None
    if relative.endswith("_true-colour.png"):  # made from several files, under a name that only the station gives
        return _parse_name(relative.rpartition("/")[2]) is not None
    stem = relative.removesuffix(".png")
    sources = stem + ".nc", stem.rpartition(".")[0] + ".h5"  # an HDF5 file may have several, as NAME.PART.png
    return bool(database.value("SELECT max(own) FROM files WHERE path IN (?, ?)", *sources))


def _is_gone(path: Path) -> bool:
    try:
        path.lstat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _enter(catalogue: Catalogue, relative: str, vanished: dict[str, list[sqlite3.Row]]) -> str:
    path = catalogue.archive / relative
    known = catalogue.find(path)
    if known or vanished.get(path.name):
        status, md5 = measure(path)
        update = "UPDATE OR IGNORE files SET path = ?, modified_ns = ? WHERE path = ?"
        if known and known.md5 == md5:
            catalogue.database.run(update, relative, status.st_mtime_ns, relative)
            return "touched"
        for row in vanished.get(path.name, []):
            if not known and row["md5"] == md5:
                vanished[path.name].remove(row)
                catalogue.database.run(update, relative, status.st_mtime_ns, row["path"])
                return "moved"
    identity = known.identity if known else _identify(path.name)
    assert identity
    if guvi := _read_guvi(path):
        catalogue.record(path, *guvi, own=False)
    elif reception := _reception(path):
        # Whoever changed a file has made it theirs, though it still bears the station's mark.
        own = not known and not path.is_symlink()
        catalogue.record(path, identity, reception.completeness, reception.has_metadata, own)
    else:
        view = composites.view_path(path)  # which only the station writes
        catalogue.record(path, identity, None, _has_metadata(path.name), own=bool(not known and view and view.exists()))
    return "changed" if known else "added"
