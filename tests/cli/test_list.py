import hashlib
import json
import subprocess
import sys

import pytest

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import catalogue_path
from tests.archive.samples import noaa_name, publish
from tests.support import grbstation


@pytest.fixture
def archive(tmp_path):
    with Catalogue(tmp_path) as catalogue:
        for second in (0, 60, 240):
            publish(catalogue, noaa_name(second), folder="abi", completeness=0.99999 if second else 1)
        publish(catalogue, noaa_name(60, "ABI-L1b-RadM1-M6C02"))
        publish(catalogue, noaa_name(20, "GLM-L2-LCFA"))
    return tmp_path


def listed(archive, *options):
    return json.loads(grbstation("list", "--archive", archive, "--json", *options).stdout)


def test_filters(archive):
    files = listed(archive, "--product", "radm", "--band", "C13", "--start", "2026-060 12:01", "--end", "2026-03-01")
    assert [file["name"] for file in files] == [noaa_name(60), noaa_name(240)]
    assert listed(archive, "--platform", "GOES-18") == []


def test_the_table_shows_the_newest_and_says_so(archive):
    done = grbstation("list", "--archive", archive, "--limit", 4)
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    assert [row[1] for row in rows] == ["12:00:20", "12:01:00", "12:01:00", "12:04:00"]
    assert rows[-1][2:] == ["ABI-L1b-RadM1", "G19", "13", "1,000", "99.9%", f"abi/{noaa_name(240)}"]
    assert "the newest 4 of 5 files" in done.stderr


def test_gaps(archive):
    (gap,) = listed(archive, "--gaps")
    assert list(gap.values()) == ["ABI-L1b-RadM1", "G19", 13, "2026-03-01T12:02:00.000Z", "2026-03-01T12:04:00.000Z", 2]
    row = grbstation("list", "--archive", archive, "--gaps").stdout.splitlines()[1]
    assert row.split()[1::2] == ["12:02:00", "12:04:00", "G19", "2"]


def test_noaas_files_are_listed_without_a_catalogue(shared):
    folder = shared / "reference/noaa"
    (file,) = listed(folder, "--product", "lightning")
    assert (file["platform"], file["start"], file["completeness"]) == ("G18", "2023-01-26T19:00:00.000Z", None)
    assert file["md5"] == hashlib.md5((folder / file["name"]).read_bytes()).hexdigest()
    assert not (folder / ".grbstation").exists()


def test_a_damaged_catalogue_names_its_cure(archive):
    catalogue_path(archive).write_bytes(b"damage" * 1000)
    assert "--rebuild" in grbstation("list", "--archive", archive, check=False).stderr
    assert len(listed(archive, "--rebuild")) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--archive", "absent"], "the archive absent does not exist"),
        (["--start", "03/01/2026"], "--start: '03/01/2026' is ambiguous"),
        (["--start", "today", "--end", "2020-01-01"], "must be before --end"),
    ],
)
def test_mistakes(tmp_path, options, message):
    done = grbstation("list", "--archive", tmp_path, *options, check=False)
    assert done.returncode == 1
    assert message in done.stderr


def test_no_heavy_library_is_imported(archive):
    command = [sys.executable, "-X", "importtime", "-m", "grbstation", "list", "--archive", archive, "--gaps"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "sqlite3" in imported
    assert not {"numpy", "h5py", "paramiko"} & set(imported)
