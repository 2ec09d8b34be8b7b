"""The time by which files age: the wall clock, less the leaps that nothing vouches for.

A computer with no battery clock, or a bad time server, can move the date by years. Every file would then look old.
So a leap is held against the clock until `max_age` has really passed, when the files from before it are old anyway.
"""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from grbstation.archive.database import STATE_FOLDER

log = logging.getLogger(__name__)

VERSION = 1
_LEAP_S = 60.0  # less than this is a clock being trimmed
_REBOOT_S = 3600.0  # that the computer is trusted to have been off
_SAVE_INTERVAL_S = 60.0


@dataclass(frozen=True)
class Reading:
    wall_s: float
    uptime_s: float
    boot: str  # uptimes of different boots say nothing of each other


def read_clocks() -> Reading:
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        boot = ""
    return Reading(time.time(), time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)), boot)


class AgeClock:
    """`newest_file_s` stands in for the last reading, in an archive that has none."""

    def __init__(self, archive: Path, newest_file_s: float | None, read: Callable[[], Reading] = read_clocks) -> None:
        self.leaps = 0
        self._path = archive / STATE_FOLDER / "clock.json"
        self._read = read
        self._last = Reading(newest_file_s, 0, "") if newest_file_s else read()
        self._leapt_s = 0.0
        self._since_leap_s = 0.0
        self._unsaved_s = float("inf")
        with suppress(OSError, ValueError, LookupError, TypeError):
            saved = json.loads(self._path.read_bytes()[:4096])
            if saved["version"] == VERSION:
                last = Reading(float(saved["wall_s"]), float(saved["uptime_s"]), saved["boot"])
                self._last, self._leapt_s, self._since_leap_s = (
                    last,
                    float(saved["leapt_s"]),
                    float(saved["since_leap_s"]),
                )

    def now_s(self, max_age_s: float | None) -> float:
        """In seconds since 1970, to compare with the times at which files were written."""
        last, now = self._last, self._read()
        moved_s = now.wall_s - last.wall_s
        if now.boot and now.boot == last.boot and now.uptime_s >= last.uptime_s:
            passed_s = now.uptime_s - last.uptime_s
        else:
            passed_s = min(max(moved_s, 0), _REBOOT_S)
        self._last = now
        self._since_leap_s += passed_s
        self._unsaved_s += passed_s
        if abs(leap_s := moved_s - passed_s) > _LEAP_S:
            self._note_leap(leap_s, max_age_s)
        if max_age_s and self._since_leap_s >= max_age_s:
            self._leapt_s = 0.0
        if self._unsaved_s >= _SAVE_INTERVAL_S:
            self._save()
        return now.wall_s - self._leapt_s

    def _note_leap(self, leap_s: float, max_age_s: float | None) -> None:
        self.leaps += 1
        self._leapt_s, self._unsaved_s = max(0.0, self._leapt_s + leap_s), float("inf")
        if leap_s > 0:
            self._since_leap_s = 0.0
        if max_age_s:
            log.warning(
                "The clock is %.1f hours %s the station can account for. Retention does not count that as age",
                *(abs(leap_s) / 3600, "further on than" if leap_s > 0 else "behind what"),
            )

    def _save(self) -> None:
        content = {
            "version": VERSION,
            **asdict(self._last),
            "leapt_s": self._leapt_s,
            "since_leap_s": self._since_leap_s,
        }
        with suppress(OSError):  # a full disk; an older reading errs towards keeping files
            temporary = self._path.with_suffix(".new")
            temporary.write_text(json.dumps(content))
            temporary.replace(self._path)
            self._unsaved_s = 0.0
