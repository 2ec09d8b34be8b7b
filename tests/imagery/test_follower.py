import shutil

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import STATE_FOLDER
from grbstation.archive.rebuild import rebuild
from grbstation.archive.retention import Retention
from grbstation.config.archive import RetentionSettings
from grbstation.config.imagery import ImageryOrder
from grbstation.downlinks.grb.naming import parse_name
from grbstation.imagery.follower import Follower
from tests.archive.samples import noaa_name
from tests.readers.station import only

BANDS = (7, 13, 15)


def test_it_skips_to_the_newest_counts_and_leaves_its_files_to_retention(scan, tmp_path, monkeypatch):
    def arrive(minute, bands=BANDS):
        for band in bands:
            path = tmp_path / noaa_name(60 * minute, f"ABI-L1b-RadM1-M6C{band:02}")
            catalogue.record(shutil.copyfile(only(scan, f"*C{band:02}*"), path), parse_name(path.name), 1)

    def work():
        while follower.step():
            pass
        return [path.name[-25:-23] for path in sorted(tmp_path.glob("IMAGERY/*.png"))]

    monkeypatch.setattr("time.time", lambda: 2e9)
    orders, entered = [ImageryOrder(composites="night microphysics")], []
    with Catalogue(tmp_path) as catalogue:
        arrive(0), arrive(1)
        follower = Follower(orders, catalogue, "{instrument}", entered.append)
        assert work() == ["01"] and not any(follower.losses.values())
        arrive(2), arrive(3, [7]), arrive(4), arrive(5), arrive(6, [7, 13])
        assert work() == ["01", "05"]
        assert follower.losses == {"skipped_composites": 2, "incomplete_composites": 1, "failed_composites": 0}
        arrive(6, [15])
        assert work() == ["01", "05", "06"]
        follower = Follower(orders, catalogue, "{instrument}", entered.append)
        assert not follower.step() and len(entered) == 3
        arrive(7, [7]), arrive(8, [7]), arrive(9, [7])
        assert len(work()) == 3 and follower.losses["incomplete_composites"] == 1

    shutil.rmtree(tmp_path / STATE_FOLDER)
    rebuild(tmp_path)
    with Catalogue(tmp_path) as catalogue:
        assert catalogue.find(min(tmp_path.glob("IMAGERY/*.png"))).identity.product == "IMAGERY-M1-night-microphysics"
        Retention(catalogue, RetentionSettings(max_age=1), delivering=False).sweep(3e9)
    assert not (tmp_path / "IMAGERY").exists()
