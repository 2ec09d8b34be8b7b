import os

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import catalogue_path
from grbstation.archive.rebuild import rebuild
from grbstation.config.archive import DeliverySettings
from grbstation.downlinks.grb.naming import parse_name
from grbstation.formats.files import write_product
from grbstation.product import Dataset, Product
from tests.archive.samples import noaa_name, publish_minutes
from tests.archive.test_retention import sweep
from tests.delivery.servers import deliver


def write(archive, name, completeness=1.0, has_metadata=True):
    return write_product(Product(name, parse_name(name), Dataset(), completeness, has_metadata), archive / "a")[0]


def test_a_lost_catalogue_comes_back_from_the_files(tmp_path):
    with Catalogue(tmp_path) as catalogue:
        cases = [(noaa_name(), 0.75, True), ("GLM-L2-LCFA_s20260601200000_no-metadata.nc", 1.0, False)]
        entries = [catalogue.record(write(tmp_path, *case), parse_name(case[0]), *case[1:]) for case in cases]
    catalogue_path(tmp_path).write_bytes(b"not a database" * 100)
    assert rebuild(tmp_path) == {"added": 2, "damaged": 1}
    with Catalogue(tmp_path) as catalogue:
        assert [catalogue.find(entry.path) for entry in entries] == entries


def test_only_files_with_the_stations_mark_become_its_own(catalogue):
    own = write(catalogue.archive, noaa_name())
    own.with_suffix(".png").touch()
    own.with_name("OR_ABI-L1b-RadM1-M6_G19_s20260601200000_true-colour.png").touch()
    foreign = [
        own.with_name(name) for name in (noaa_name(60), "GV_IMAGER-L1b-C04_G13_s20151001200000_e20151001226000.nc")
    ]
    others = [foreign[0].with_suffix(".png"), own.with_suffix(".nc.part"), own.with_name("notes.txt")]
    for path in foreign + others:
        path.write_text("theirs")
    assert rebuild(catalogue.archive) == {"added": 3}
    assert [catalogue.find(path).completeness for path in foreign] == [None, None]
    assert (catalogue.find(foreign[1]).identity.instrument, catalogue.find(foreign[1]).identity.band) == ("IMAGER", 4)
    sweep(catalogue)
    assert sorted(own.parent.iterdir()) == sorted(foreign + others)


def test_a_rebuild_keeps_what_was_delivered(catalogue, tmp_path):
    settings = DeliverySettings(destination=str(tmp_path / "out"))
    _, moved, touched, changed, deleted = publish_minutes(catalogue, 5)
    deliver(catalogue, settings)
    (moved.parent / "new").mkdir()
    moved = moved.rename(moved.parent / "new" / moved.name)
    os.utime(touched, (5, 5))
    changed.write_text("changed")
    deleted.unlink()
    assert rebuild(catalogue.archive) == {"moved": 1, "touched": 1, "changed": 1, "dropped": 1}
    assert catalogue.find(moved)
    assert deliver(catalogue, settings).counts["bytes_sent"] == len("changed")
