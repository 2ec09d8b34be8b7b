import json
import shutil
from dataclasses import replace

import h5py
import pytest

from grbstation.archive import places
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.query import Search, search
from grbstation.archive.times import to_ms
from grbstation.downlinks.grb.naming import parse_name
from grbstation.filters import Filter
from grbstation.geography.shapes import Shape
from tests.archive.samples import NOON, noaa_name, publish
from tests.support import grbstation

SONOMA, ADAK, ATTU = "38.44,-122.71", "51.88,-176.66", "52.9N,173.2E"


@pytest.fixture
def scans(shared, catalogue):
    """NOAA's scan of California, each minute, and the same moved over the Aleutians in the odd minutes."""
    [source] = (shared / "reference/noaa").glob("*C13*")
    for minute in range(6):
        path = shutil.copyfile(source, catalogue.archive / noaa_name(60 * minute))
        if minute % 2:
            with h5py.File(path, "r+") as file:
                file["x"].attrs["add_offset"] -= 0.112
                file["y"].attrs["add_offset"] += 0.025
        catalogue.record(path, parse_name(path.name), 1)
    publish(catalogue, noaa_name(0, "EXIS-L1b-SFXR"))
    publish(catalogue, noaa_name(600))  # which is no netCDF file
    return catalogue


def minutes(archive, *options):
    listed = json.loads(grbstation("list", "--archive", archive, "--json", *options).stdout)
    return [int(file["start"][14:16]) for file in listed]


def names(catalogue, limit=None, **conditions):
    return [file.position.name for file in search(catalogue.database, catalogue.archive, Search(**conditions), limit)]


def test_the_box_is_the_one_that_noaa_gives(scans):
    path = scans.archive / noaa_name()
    with h5py.File(path) as file:
        stated = file["geospatial_lat_lon_extent"].attrs
        sides = ("westbound_longitude", "southbound_latitude", "eastbound_longitude", "northbound_latitude")
        assert scans.find(path).place.bbox == pytest.approx(
            [stated[f"geospatial_{side}"][0] for side in sides], abs=2e-3
        )


def test_which_scans_saw_my_town(scans):
    assert minutes(scans.archive, "--point", SONOMA) == [0, 2, 4]
    assert minutes(scans.archive, "--point", ADAK) == minutes(scans.archive, "--point", ATTU) == [1, 3, 5]
    assert minutes(scans.archive, "--bbox", "179,50,-179,55", "--limit", 2) == [3, 5]
    assert minutes(scans.archive, "--bbox", "-130,0,100,60") == [0, 2, 4]
    done = grbstation("list", "--archive", scans.archive, "--point", "31,-111.5")  # in the box, but not in the scan
    assert "--point was read as 31°N 111.5°W" in done.stderr


def test_files_not_yet_placed_give_the_same_answers_until_they_are(scans, monkeypatch):
    monkeypatch.setattr(places, "_BATCH_FILES", 3)
    scans.database.run("DELETE FROM placed")
    scans.database.run("UPDATE unplaced SET last = 8")
    area, answers = [Shape.box(170, 45, -170, 60)], []
    for _ in range(4):
        answers.append((names(scans, area=area), scans.database.value("SELECT count(*) FROM placed")))
        places.fill_in(scans.database, scans.archive)
    assert answers == [([noaa_name(60), noaa_name(180), noaa_name(300)], count) for count in (0, 1, 4, 6)]
    assert (places.last_unplaced(scans.database), scans.database.value("SELECT count(*) FROM places")) == (0, 2)


def test_a_folder_without_a_catalogue_is_searched_too(shared):
    done = grbstation("list", "--archive", shared / "reference/noaa", "--point", "0,170", "--json")
    assert [file["bbox"] for file in json.loads(done.stdout)] == [[156.44, -66.56, -70.44, 66.56]]


@pytest.mark.parametrize("newest_first", [False, True])
def test_pages_miss_nothing_and_repeat_nothing(catalogue, newest_first):
    for second in (0, 60, 120):
        for product in ("ABI-L1b-RadM1-M6C13", "ABI-L1b-RadM1-M6C02", "GLM-L2-LCFA"):
            for folder in ("", "copy"):
                publish(catalogue, noaa_name(second, product), folder=folder)
    wanted, seen = Search(newest_first=newest_first), []
    while page := list(search(catalogue.database, catalogue.archive, wanted, 5)):
        seen += [file.position for file in page]
        wanted = replace(wanted, after=seen[-1])
    assert len(set(seen)) == 18 and seen == sorted(seen, reverse=newest_first)


def test_a_file_that_began_earlier_overlaps(tmp_path):
    with Catalogue(tmp_path) as catalogue:
        path = publish(catalogue, noaa_name(-7200))
        catalogue.record(path, replace(parse_name(path.name), end=NOON), 1)
        at_noon, later = (Filter(start_ms=to_ms(NOON) + ms, end_ms=to_ms(NOON) + 2) for ms in (0, 1))
        assert names(catalogue, chosen=at_noon, overlapping=True) == [path.name]
        assert names(catalogue, chosen=at_noon) == names(catalogue, chosen=later, overlapping=True) == []
