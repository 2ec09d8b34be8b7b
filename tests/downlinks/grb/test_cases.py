"""Streams made from NOAA's files, each with an oddity that CSPP Geo GRB copes with."""

import lzma

import numpy as np
import pytest

from grbstation.downlinks.grb.oddities import Oddity
from tests.downlinks.grb.air import packets_in, read


@pytest.fixture
def receive(station, shared):
    def receive(case):
        names = station.receive(packets_in(lzma.decompress((shared / f"cases/{case}.cadu.xz").read_bytes())))
        assert station.spooled() == []
        return {name: station.read(name) for name in names if name.endswith(".nc")}

    return receive


def differing(file, shared, name):
    """The variables and attributes that are not NOAA's, in type or value."""
    [path] = (shared / "reference/noaa").glob(name.partition("_s")[0] + "*")
    pairs = {key: (np.asarray(file.get(key)), np.asarray(theirs)) for key, theirs in read(path).items()}
    return [key for key, (a, b) in pairs.items() if (a.dtype, a.shape, a.tobytes()) != (b.dtype, b.shape, b.tobytes())]


def kinds(files):
    return sorted(name.split("_")[1].rpartition("-")[2] for name in files)


@pytest.mark.parametrize(
    ("case", "products", "oddity"),
    [
        ("microseconds", ["M6C13", "SFXR"], Oddity.INEXACT_TIMES),
        ("longer-records", ["LCFA", "SFXR"], Oddity.LONGER_PAYLOADS),
        ("nominal-width", ["M6C13"], Oddity.ODD_BLOCK_HEADERS),
        ("szip-without-size", ["SFXR"], Oddity.UNSIZED_SZIP),
    ],
)
def test_the_files_are_exact_and_say_what_was_odd(receive, station, shared, case, products, oddity):
    files = receive(case)
    assert (kinds(files), station.losses) == (products, {})
    for name, file in files.items():
        assert differing(file, shared, name) == []
        assert (file[":grbstation_warning"], file[":grbstation_completeness"]) == (oddity.value, 1)
    assert station.decoder.counts[oddity.counter] >= len(files)


def test_two_products_with_time_zero_are_two_files(receive, station, shared):
    files = receive("time-zero")
    assert [name.split("_")[3] for name in files] == ["s20231431620301", "s20231431621301"]
    for name, file in files.items():
        assert set(differing(file, shared, name)) <= {":dataset_name"}
        assert (len(file["time"]), file[":grbstation_warning"]) == (30, Oddity.UNUSABLE_TIMES.value)
    assert station.losses == {}
    assert {report.time.year for report in station.reports} == {2023}


def test_a_bad_character_changes_only_its_attribute(receive, shared):
    files = receive("bad-character")
    assert kinds(files) == ["M6C13", "SFXR"]
    for name, file in files.items():
        changed = differing(file, shared, name)
        assert len(changed) <= 1 and all(":" in key for key in changed)
        assert file[":grbstation_warning"] == Oddity.REPAIRED_METADATA.value


def test_one_bad_pixel_is_the_only_fill(receive, station, shared):
    [(name, file)] = receive("one-bad-pixel").items()
    noaa = read(shared / "reference/noaa" / name)
    for key, fill in (("Rad", 4095), ("DQF", -1)):
        assert (np.argwhere(file[key] != noaa[key]).tolist(), file[key][100, 100]) == ([[100, 100]], fill)
    assert (file[":grbstation_lost_pixels"], station.losses) == (1, {"pixels": 1})
    assert file[":grbstation_warning"] == Oddity.IMPOSSIBLE_COUNTS.value


def test_suvis_offset_flags(receive):
    [file] = receive("suvi-signed-flags").values()
    assert (np.argwhere(file["DQF"]).tolist(), file["DQF"][5, 5]) == ([[5, 5]], 4)
    assert file[":grbstation_warning"] == Oddity.OFFSET_FLAGS.value
