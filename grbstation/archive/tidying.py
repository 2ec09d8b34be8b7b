"""Removing what a kill or a restart leaves behind: stand-ins for files that came after all, and temporaries."""

import logging
import os
import re
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from grbstation.archive.catalogue import Catalogue, is_unchanged
from grbstation.archive.database import STATE_FOLDER, Database
from grbstation.archive.times import to_ms
from grbstation.product import Identity

log = logging.getLogger(__name__)

# A payload's time and the one in NOAA's name can differ by a fraction of a second. No product is that frequent.
SAME_START_MS = 1500
UNTOUCHED_S = 3.0
_TEMPORARY = re.compile(r"\.grbstation-[0-9a-f]{32}\.part|\..+\.(?:png|tif|gif)\.part")
_SAME_PRODUCT = """FROM series JOIN files ON series = series.id
    WHERE product = ? AND band IS ? AND start_ms BETWEEN ? AND ?
    AND (platform IS NULL OR ?5 IS NULL OR platform = ?5)"""


def has_official_name(name: str) -> bool:
    """NOAA's names start with their environment, such as OR_. The station's stand-ins and extras never do."""
    return re.match(r"[A-Z]{2}_", name) is not None


def same_product(database: Database, identity: Identity, suffix: str) -> list[sqlite3.Row]:
    """The files of one product, platform, band and start, whenever they were made."""
    start_ms = to_ms(identity.start)
    window = (start_ms - SAME_START_MS, start_ms + SAME_START_MS)
    rows = database.rows(f"SELECT files.* {_SAME_PRODUCT}", identity.product, identity.band, *window, identity.platform)
    return [row for row in rows if row["name"].endswith(suffix)]


def has_whole_file(catalogue: Catalogue, identity: Identity, suffix: str) -> bool:
    return any(
        row["completeness"] == 1 and has_official_name(row["name"]) and (catalogue.archive / row["path"]).is_file()
        for row in same_product(catalogue.database, identity, suffix)
    )


def remove_superseded(catalogue: Catalogue, identity: Identity, path: Path) -> int:
    """Remove the station's lesser files of the product that `path` holds whole, and say how many there were."""
    if not has_official_name(path.name):
        return 0
    removed = 0
    for row in same_product(catalogue.database, identity, path.suffix):
        other = catalogue.archive / row["path"]
        is_lesser = not row["has_metadata"] or (has_official_name(row["name"]) and (row["completeness"] or 0) < 1)
        if row["own"] and is_lesser and other != path.absolute() and _remove_own(catalogue, row["path"]):
            _remove_own(catalogue, row["path"].removesuffix(".nc") + ".png")
            log.info("Removed %s, since %s holds all of it", row["name"], path.name)
            removed += 1
    return removed


def _remove_own(catalogue: Catalogue, relative: str) -> bool:
    for row in catalogue.database.rows("SELECT id, size, modified_ns FROM files WHERE path = ? AND own", relative):
        with suppress(FileNotFoundError):
            if not is_unchanged((catalogue.archive / relative).lstat(), row["size"], row["modified_ns"]):
                return False  # whoever changed it has made it theirs
            (catalogue.archive / relative).unlink()
        catalogue.database.run("DELETE FROM files WHERE id = ?", row["id"])
        return True
    return False


def remove_abandoned(archive: Path) -> tuple[int, int]:
    """Remove the temporaries that no process is writing. Returns how many, and how many were too new to tell."""
    found = []
    for folder, folders, names in os.walk(archive):
        folders[:] = [name for name in folders if name != STATE_FOLDER]
        found += [Path(folder, name) for name in names if name[0] == "." and _TEMPORARY.fullmatch(name)]
    in_use = _open_files() if found else set()
    removed = young = 0
    for path in found:
        with suppress(OSError):
            if str(path.resolve()) in in_use:
                continue
            if abs(time.time() - path.lstat().st_mtime) < UNTOUCHED_S:  # perhaps closed, and about to be renamed
                young += 1
            else:
                path.unlink()
                removed += 1
    return removed, young


def _open_files() -> set[str]:
    """Of every process that this user may look into."""
    targets = set()
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (folder / "fd").iterdir():
                with suppress(OSError):
                    targets.add(str(link.readlink()))
    return targets
