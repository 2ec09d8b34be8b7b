from dataclasses import replace

from grbstation.archive.announcements import describe
from grbstation.archive.catalogue import Entry
from grbstation.archive.scans import ScanTracker
from grbstation.downlinks.grb.naming import parse_name
from tests.archive.samples import noaa_name


def add(tracker, tmp_path, band, second=0, due_s=30, sector="M1", **changes):
    name = noaa_name(second, f"ABI-L1b-Rad{sector}-M6C{band:02}")
    entry = Entry(tmp_path / name, replace(parse_name(name), **changes), 1, "", 1.0, True)
    return tracker.add(entry.identity, describe(entry), {2, 13}, due_s)


def test_a_scan_is_announced_once_with_its_last_chosen_band(tmp_path):
    tracker = ScanTracker()
    assert add(tracker, tmp_path, 13, platform=None) == add(tracker, tmp_path, 7) == []
    assert add(tracker, tmp_path, 2, sector="M2") == add(tracker, tmp_path, 2, second=60) == []
    [scan] = add(tracker, tmp_path, 2, second=0.3)
    assert (scan["complete"], scan["bands"], scan["missing_bands"], scan["platform"]) == (True, [2, 13], [], "G19")
    assert add(tracker, tmp_path, 2) == add(tracker, tmp_path, 13) == []


def test_a_scan_times_out_and_a_late_band_does_not_repeat_it(tmp_path):
    tracker = ScanTracker()
    assert add(tracker, tmp_path, 13) == tracker.expire(29) == []
    [scan] = tracker.expire(30)
    assert (scan["complete"], scan["missing_bands"], len(scan["files"])) == (False, [2], 1)
    assert add(tracker, tmp_path, 2) == tracker.expire(1000) == []
