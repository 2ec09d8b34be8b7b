import time
from dataclasses import replace

import pytest

from grbstation.archive.clock import AgeClock, Reading
from grbstation.archive.retention import Retention
from grbstation.config.archive import RetentionSettings
from tests.archive.samples import noaa_name, publish

DAY = 86_400


class Computer:
    def __init__(self, catalogue):
        self.catalogue, self.now = catalogue, Reading(time.time(), 100.0, "first")
        self.start_station()

    def start_station(self):
        self.clock = AgeClock(self.catalogue.archive, None, lambda: self.now)

    def sweep(self, passed_days=0, leap_days=0, **changes):
        wall_s, uptime_s = self.now.wall_s + (passed_days + leap_days) * DAY, self.now.uptime_s + passed_days * DAY
        self.now = replace(self.now, wall_s=wall_s, uptime_s=uptime_s, **changes)
        Retention(self.catalogue, RetentionSettings(max_age="7 days"), False).sweep(self.clock.now_s(7 * DAY))


@pytest.mark.parametrize("when", ["running", "stopped", "switched off"])
def test_a_leap_of_the_clock_removes_nothing_and_files_still_go_when_they_are_really_old(catalogue, caplog, when):
    caplog.set_level("INFO")
    computer = Computer(catalogue)
    older, newer = (publish(catalogue, noaa_name(days), written_s=computer.now.wall_s - days * DAY) for days in (5, 0))
    computer.sweep()
    if when != "running":
        computer.start_station()
    computer.sweep(leap_days=10, boot="second" if when == "switched off" else "first")
    assert older.exists() and newer.exists() and "further on than the station can account for" in caplog.text
    later = publish(catalogue, noaa_name(60), written_s=computer.now.wall_s + DAY)
    computer.start_station()
    computer.sweep(3)
    assert not older.exists() and newer.exists()
    assert f"Retention removed 1 files (0.0 MB) past max_age: {older.name}" in caplog.text
    computer.sweep(4.5)
    assert not newer.exists() and later.exists()
    computer.sweep(1)
    assert not later.exists()


def test_files_written_under_a_clock_that_fell_back_survive_its_correction(catalogue):
    computer = Computer(catalogue)
    computer.sweep(leap_days=-400)
    path = publish(catalogue, written_s=computer.now.wall_s)
    computer.sweep(1, leap_days=400)
    assert path.exists()


@pytest.mark.parametrize("content", ["", "[]", '{"version": 1, "wall_s": "x"}'])
def test_without_a_record_the_newest_file_says_how_far_the_clock_can_be_trusted(catalogue, content):
    (catalogue.archive / ".grbstation/clock.json").write_text(content)
    newest_s = time.time() - 30 * DAY
    assert AgeClock(catalogue.archive, newest_s).now_s(7 * DAY) == pytest.approx(newest_s + 3600)
