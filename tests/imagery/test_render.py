import subprocess
import sys

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.warp
import xarray
from PIL import Image

from grbstation.archive.composites import view_path
from grbstation.config.imagery import ImageryOrder
from grbstation.errors import StationError
from grbstation.imagery.gallery import GALLERY
from grbstation.imagery.recipes import PLAIN
from grbstation.imagery.satpy_render import OutOfSight, render, tasks_of
from grbstation.imagery.scans import group
from grbstation.viewing.grids import View
from tests.readers.station import only
from tests.support import grbstation
from tests.web.serving import is_marked

HEIGHT_M = 35_786_023


def rendered(paths, folder, **order):
    [task], [scan] = tasks_of(ImageryOrder.model_validate(order)), group(sorted(paths))
    return render(task, scan, folder, for_viewer=True)


@pytest.fixture
def band_7(shared, tmp_path):
    """NOAA's file with one spot made colder than all else, seen from any longitude. Gives the spot's place too."""

    def make(origin_deg):
        source = only(shared / "reference/noaa", "*C07*")
        (path := tmp_path / source.name).write_bytes(source.read_bytes())
        with netCDF4.Dataset(path, "r+") as file:
            file["goes_imager_projection"].longitude_of_projection_origin = origin_deg
            file["Rad"][:] = np.add.outer(np.zeros(500), np.linspace(0.5, 1, 500))
            file["Rad"][199:202, 119:122] = 0.01
            seen = pyproj.Proj(proj="geos", h=HEIGHT_M, lon_0=origin_deg, sweep="x", ellps="GRS80")
            return path, seen(float(file["x"][120]) * HEIGHT_M, float(file["y"][200]) * HEIGHT_M, inverse=True)

    return make


@pytest.mark.parametrize(
    ("origin_deg", "region"),
    [
        (-137, None),
        (-137, [-125, 37, -121, 40]),
        (-137, {"center": "38N 123W", "size": "300x200 km"}),
        (166, "178,37,-178,40"),
    ],
    ids=["whole", "box", "centre", "date line"],
)
def test_gdal_and_the_viewer_place_a_pixel_rightly(band_7, tmp_path, origin_deg, region):
    source, place = band_7(origin_deg)
    [path] = rendered([source], tmp_path / "out", composite="C07", format="geotiff", region=region)
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.colorinterp[3].name == "alpha"
        [x], [y] = rasterio.warp.transform("EPSG:4326", file.crs, [place[0]], [place[1]])
        row, column = np.array(~file.transform * (x, y))[::-1] - 0.5
        grey, opaque = file.read(1), file.read(4) > 0
    near = np.s_[round(row) - 8 : round(row) + 9, round(column) - 8 : round(column) + 9]
    spot = np.argwhere(np.abs(grey[near] - np.median(grey[near])) > 30).mean(axis=0) - 8
    assert opaque[near].all() and spot + np.round([row, column]) == pytest.approx([row, column], abs=0.7)
    assert sorted(path.parent.iterdir()) == [path, view_path(path)]

    picture = GALLERY.layers(path.name.partition("_")[0], [None])[0].open([path])
    [[x, y]] = picture.grid.to_map(np.array([place]))
    assert picture.place(x, y) == pytest.approx(place, abs=1e-4)
    assert picture.draw(View(x, y, 0.01, 1, 1)).getpixel((0, 0))[0] == grey[round(row), round(column)]


def test_awips_tiles_hold_noaas_temperatures(shared, tmp_path):
    source = only(shared / "reference/noaa", "*C13*")
    [path] = rendered([source], tmp_path, composite="c13", format="AWIPS")
    with xarray.open_dataset(path, engine="h5netcdf") as tile, xarray.open_dataset(source, engine="h5netcdf") as file:
        kelvin = (file.planck_fk2 / np.log(file.planck_fk1 / file.Rad + 1) - file.planck_bc1) / file.planck_bc2
        assert np.abs(tile["data"].values - kelvin.values).max() < 0.05
        assert (tile.sector_id, tile.product_rows) == ("M1", 500)


def test_the_examples_work_with_no_network_and_say_that_they_are_simulated(scan, tmp_path):
    guard = """import os, sys
sys.addaudithook(lambda event, _: event in ("socket.connect", "socket.getaddrinfo") and os._exit(9))"""
    command = [sys.executable, "-c", f"{guard}\nfrom grbstation.cli.main import main; main()", "render", scan]
    names = "True colour,air-mass,night_microphysics,day-cloud-phase,fire-temperature,true_color"
    done = subprocess.run([*command, "--composite", names, "-o", tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and "1 of 6 composites failed" in done.stderr
    assert "true_color needs a download" in done.stderr and "download_atm_correction_luts" in done.stderr
    images = {name: Image.open(only(tmp_path, f"IMAGERY-M1-{name}_G16_*.png")) for name in PLAIN}
    assert all(is_marked(image) and np.asarray(image)[30:, :, :3].std() > 10 for image in images.values())
    sea = np.asarray(images["true-colour"].resize((1000, 1000)))[250:400, 930:, :3].mean(axis=(0, 1))
    assert sea.argmax() == 2


def test_noaas_own_pictures_are_not_marked(shared, tmp_path):
    [path] = rendered(shared.glob("reference/noaa/*C13*"), tmp_path, composite="C13", resolution="4 km")
    assert Image.open(path).size == (250, 250) and not is_marked(Image.open(path))


@pytest.mark.parametrize(
    ("order", "error", "message"),
    [
        ({"composite": "airmas"}, StationError, "there is no composite 'airmas': try airmass"),
        ({"composite": "airmass"}, StationError, "it lacks bands 8, 10, 12"),
        ({"composite": "C13", "region": "atlantis"}, StationError, "Satpy has no area 'atlantis'"),
        ({"composite": "C13", "region": "euro4"}, OutOfSight, "sees nothing"),
        ({"composite": "C13", "region": "37,-120,9000km", "resolution": "100m"}, StationError, "past the limit"),
        ({"composite": "C13", "region": "37,-120"}, ValueError, "write a box such as"),
        ({"composite": "C13", "resolution": 2}, ValueError, "with the unit"),
        ({"composite": "../x"}, ValueError, "is not a name"),
    ],
)
def test_mistakes(shared, tmp_path, order, error, message):
    with pytest.raises(error, match=message):
        rendered(shared.glob("reference/noaa/*C13*"), tmp_path, **order)
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_message_says_what_to_install(tmp_path):
    script = "import sys; sys.modules['satpy'] = None\nfrom grbstation.cli.main import main; main()"
    command = [sys.executable, "-c", script, "render", tmp_path, "--composite", "airmass", "-o", tmp_path]
    assert "pip install '.[imagery]'" in subprocess.run(command, capture_output=True, text=True).stderr
    assert "--format: " in grbstation(*command[3:], "--format", "jpeg", check=False).stderr
