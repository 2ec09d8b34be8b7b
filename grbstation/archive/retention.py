"""Removing the station's old files, by age and by free space."""

import logging
import shutil
import sqlite3
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from grbstation.archive.catalogue import Catalogue, is_unchanged
from grbstation.archive.database import CatalogueError
from grbstation.config.archive import RetentionSettings
from grbstation.counters import Counters

log = logging.getLogger(__name__)

_MAX_FILES_A_PASS = 500  # a station writes about one file in two seconds
_MAX_REST_S = 60.0
_RETRY_S = 3600.0
_TELL_INTERVAL_S = 60.0
_REMEMBERED_MS = 30 * 86_400_000  # for which removed files are known one by one
_MAX_STUCK = 10_000
_LAST_ROOM_BYTES = 2_000_000_000  # or a twentieth of a small disk
_FRESH_S = 600.0  # for which a file is left to its readers, unless the last room is needed
_NOTHING = "0"  # as an SQL condition
# A destination that `grbstation deliver` serves from a timer is waited for. One that was used once is not, for long.
_COMMAND_HOLD_S = 7 * 86_400


def last_room_bytes(disk_bytes: int) -> int:
    """What reception needs to go on."""
    return min(_LAST_ROOM_BYTES, disk_bytes // 20)


def _older(now_s: float, age_s: float) -> str:
    return f"modified_ns < {int(max(0, now_s - age_s) * 1e9)}"


class Retention:
    """Removes only files that the station recorded and that are still as it wrote them."""

    def __init__(self, catalogue: Catalogue, settings: RetentionSettings, delivering: bool) -> None:
        self.counts = Counters("removed_by_age", "removed_for_space", "removed_bytes", "removal_failed")
        self.losses = Counters("undelivered_removed")
        self._archive = catalogue.archive
        self._database = catalogue.database
        self._settings = settings
        self._delivering = delivering
        self._rested_from_s = float("-inf")
        self._stuck: dict[int, float] = {}  # when each file that cannot be removed was last tried
        self._untold: dict[str, tuple[int, int, str, str]] = {}  # files, bytes, and the first and last name
        self._told_at = float("-inf")

    def sweep(self, now: datetime | float) -> None:
        """Do a bounded amount of removal. `now` is an `AgeClock`'s time, as a datetime or in seconds since 1970."""
        now_s = now.timestamp() if isinstance(now, datetime) else now
        self._stuck = {file: tried_s for file, tried_s in self._stuck.items() if abs(now_s - tried_s) < _RETRY_S}
        if self._settings.max_age is not None:
            self._sweep_by_age(now_s, self._settings.max_age)
        if self._short_of_space():
            self._sweep_for_space(now_s)
        self._tell()

    def _tell(self) -> None:
        """What has gone since the last line: at once after a pause, and then once a minute."""
        if self._untold and time.monotonic() - self._told_at >= _TELL_INTERVAL_S:
            for counter, (files, size_bytes, first, last) in self._untold.items():
                reason = "past max_age" if counter == "removed_by_age" else "to make room"
                names = first if files == 1 else f"{first} to {last}"
                log.info("Retention removed %d files (%.1f MB) %s: %s", files, size_bytes / 1e6, reason, names)
            self._untold, self._told_at = {}, time.monotonic()

    def _sweep_by_age(self, now_s: float, max_age_s: float) -> None:
        # During an outage a pass steps over the whole backlog, so one that found nothing is not repeated at once.
        if 0 <= now_s - self._rested_from_s < min(_MAX_REST_S, max_age_s / 100):
            return
        rows = self._oldest(f"{_older(now_s, max_age_s)} AND NOT ({self._undelivered(now_s)})")
        if not rows:
            self._rested_from_s = now_s
        self._remove(rows, "removed_by_age", now_s)

    def _sweep_for_space(self, now_s: float) -> None:
        undelivered = self._undelivered(now_s)
        # With an age limit alone, only what is past it may go.
        max_age_s = self._settings.max_age if self._settings.min_free is None else None
        least_age_s = max_age_s or (0 if self._in_last_room() else _FRESH_S)
        # Room is needed now, so a leap of the clock that is held against the files' age must not keep them all.
        allowed = _older(max(now_s, time.time()), least_age_s) if least_age_s else "1"
        spare = self._oldest(f"{allowed} AND NOT ({undelivered})")
        self._remove(spare, "removed_for_space", now_s)
        if undelivered != _NOTHING and len(spare) < _MAX_FILES_A_PASS and self._short_of_space():
            rows = self._oldest(f"{allowed} AND {undelivered}")
            lost = self._remove(rows, "removed_for_space", now_s, undelivered=True)
            if lost:
                log.error("The disk is short of space: removed %d files that were not yet delivered", lost)
        elif len(spare) < _MAX_FILES_A_PASS and self._settings.min_free and self._short_of_space():
            log.error("The disk has less than min_free, though all but the station's newest files have been removed")

    def _short_of_space(self) -> bool:
        if self._settings.min_free is not None:
            return shutil.disk_usage(self._archive).free < self._settings.min_free
        # Files kept past their age for an absent receiver must not fill the disk and stop reception.
        return self._settings.max_age is not None and self._in_last_room()

    def _in_last_room(self) -> bool:
        disk = shutil.disk_usage(self._archive)
        return disk.free < last_room_bytes(disk.total)

    def _undelivered(self, now_s: float) -> str:
        """An SQL condition that holds for a product which some destination still needs."""
        destinations = self._database.rows(
            "SELECT * FROM destinations WHERE (standing AND ?) OR used_s > ?", self._delivering, now_s - _COMMAND_HOLD_S
        )
        if self._delivering and not any(row["standing"] for row in destinations):
            return "series NOT NULL"  # the sender has yet to start
        if not destinations:
            return _NOTHING
        needs = (
            f"""id > {row["taken"]} OR EXISTS (SELECT 1 FROM queue WHERE file = files.id
            AND destination = {row["id"]} AND (state != 'sent' OR {row["answers"]}))"""
            for row in destinations
        )
        return f"series NOT NULL AND ({' OR '.join(needs)})"

    def _oldest(self, condition: str) -> list[sqlite3.Row]:
        stuck = ",".join(map(str, self._stuck))
        return self._database.rows(
            f"""SELECT id, path, size, modified_ns, series, start_ms FROM files INDEXED BY files_by_age
            WHERE own AND id NOT IN ({stuck}) AND ({condition}) ORDER BY modified_ns LIMIT {_MAX_FILES_A_PASS}"""
        )

    def _remove(self, rows: list[sqlite3.Row], counter: str, now_s: float, undelivered: bool = False) -> int:
        # Files go before their rows, since on a full disk the catalogue cannot be written until they have gone.
        gone, foreign, removed = [], [], 0
        for row in rows:
            if counter == "removed_for_space" and not self._short_of_space():
                break
            path = self._archive / row["path"]
            try:
                if not is_unchanged(path.lstat(), row["size"], row["modified_ns"]):
                    foreign.append(row)
                    continue
                path.unlink()
            except (FileNotFoundError, NotADirectoryError):
                gone.append(row)
                continue
            except OSError as error:
                self._note_failure(row["id"], path, error, now_s)
                continue
            gone.append(row)
            removed += 1
            files, size_bytes, first, _ = self._untold.get(counter, (0, 0, path.name, ""))
            self._untold[counter] = (files + 1, size_bytes + row["size"], first, path.name)
            self.counts[counter] += 1
            self.counts["removed_bytes"] += row["size"]
            self.losses["undelivered_removed"] += undelivered
            self._remove_empty_folders(path.parent)
        if gone or foreign:
            self._forget(gone, foreign)
        return removed

    def _note_failure(self, file: int, path: Path, error: OSError, now_s: float) -> None:
        self.counts["removal_failed"] += 1
        if not self._stuck:
            log.warning("Retention cannot remove %s: %s", path, error.strerror)
        if len(self._stuck) < _MAX_STUCK:
            self._stuck[file] = now_s

    def _forget(self, gone: list[sqlite3.Row], foreign: list[sqlite3.Row]) -> None:
        try:
            with self._database.transaction():
                for row in gone:
                    self._database.run("DELETE FROM files WHERE id = ? AND modified_ns = ?", row[0], row[3])
                    self._remember(row["series"], row["start_ms"])
                for row in foreign:
                    self._database.run("UPDATE files SET own = 0 WHERE id = ? AND modified_ns = ?", row[0], row[3])
        except CatalogueError as error:
            log.warning("Retention will update the catalogue later: %s", error)

    def _remember(self, series: int | None, start_ms: int) -> None:
        """So that backfill does not fetch it again."""
        if series is None:
            return
        run, long_ago_ms = self._database.run, min(start_ms, round(time.time() * 1000)) - _REMEMBERED_MS
        run("INSERT OR IGNORE INTO removed VALUES (?, ?)", series, start_ms)
        if run("DELETE FROM removed WHERE series = ? AND start_ms < ?", series, long_ago_ms).rowcount:
            update = "UPDATE series SET removed_until_ms = max(coalesce(removed_until_ms, 0), ?) WHERE id = ?"
            run(update, long_ago_ms, series)

    def _remove_empty_folders(self, folder: Path) -> None:
        with suppress(OSError):
            while folder != self._archive and folder.is_relative_to(self._archive):
                folder.rmdir()
                folder = folder.parent
