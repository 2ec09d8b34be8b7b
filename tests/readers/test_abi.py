"""ABI files in Satpy."""

import numpy as np
import pytest
import satpy

from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.payloads import Variant
from grbstation.downlinks.grb.simulate.scenes import PooledScene
from tests.readers.station import only, send


def load(path, band):
    with satpy.config.set(download_aux=False):
        scene = satpy.Scene([str(path)], reader="abi_l1b")
        scene.load([band])
    return scene[band]


def at(image, longitude, latitude):
    column, row = image.attrs["area"].get_array_indices_from_lonlat(longitude, latitude)
    return float(image[row, column])


@pytest.mark.parametrize(
    ("band", "units", "low", "high"),
    [("C01", "%", 5, 30), ("C07", "K", 280, 315), ("C13", "K", 270, 305), ("C16", "K", 250, 290)],
)
def test_the_reference_images_are_calibrated_and_located_like_noaas(reference, shared, band, units, low, high):
    path = only(reference, f"*{band}_*.nc")
    ours, theirs = load(path, band), load(shared / "reference/noaa" / path.name, band)
    assert ours.attrs["units"] == units
    assert low < float(ours.mean()) < high
    assert np.array_equal(ours, theirs, equal_nan=True)
    assert ours.attrs["area"] == theirs.attrs["area"]
    middle = ours.shape[0] // 2
    assert ours.attrs["area"].get_lonlat(middle, middle) == pytest.approx((-120.58, 36.68), abs=0.03)  # California


def test_satpy_finds_the_simulated_hurricane_where_it_was_put(instruments, tmp_path):
    names = ("ABI-L1b-RadM1-M6C13", "ABI-L1b-RadM1-M6C03")
    products, _, _ = send(
        [step for name in names for step in instruments.steps(instruments.identity(name, 0, 6))], tmp_path
    )
    infrared, vegetation = load(only(products, "*C13*"), "C13"), load(only(products, "*C03*"), "C03")
    assert at(infrared, -85.1, 25.3) > 270  # the eye
    assert at(infrared, -84.5, 25.3) < 215  # its wall
    assert at(vegetation, -84.5, 25.3) > 50
    assert at(vegetation, -83.0, 31.0) > 20 > at(vegetation, -79.5, 29.0)  # Georgia, and the Atlantic


def test_a_lost_block_and_space_are_missing_values(tmp_path):
    instruments = Instruments(scene=PooledScene(bits_per_pixel=0))
    steps = list(instruments.steps(instruments.identity("ABI-L1b-RadF-M4C13", 0, 280), fineness=0.25))
    blocks = [step.payload for step in steps if step.payload.variant == Variant.IMAGE_WITH_DQF]
    products, _, (disk, _) = send(steps, tmp_path, lose=lambda payload: payload is blocks[7])
    image = load(only(products, "*RadF*"), "C13")
    assert image.attrs["area"].get_lonlat(678, 678) == pytest.approx((-75, 0), abs=0.05)
    assert np.isnan(image[disk.checksums[7][0].slices]).all()
    assert np.isnan(image[-1, -1])
    assert float(image[1000, 678]) == pytest.approx(223.4, abs=0.1)  # 500 counts
    conus = load(only(products, "*RadC*"), "C13").attrs["area"]
    assert conus.get_lonlat(187, 312) == pytest.approx((-87.097, 30.083), abs=0.01)  # table 7.1.2.7-5 of the guide
