import os

import h5py
import numpy as np

from grbstation.downlinks.grb.naming import parse_name
from grbstation.downlinks.grb.quicklooks import Quicklooks
from grbstation.downlinks.grb.quicklooks.gallery import GALLERY
from grbstation.viewing.grids import View


def test_a_full_disks_overview_is_the_same_from_its_chunks_and_from_a_current_quicklook(tmp_path):
    path = tmp_path / "OR_ABI-L1b-RadF-M6C01_G16_s20252532000000_e20252532010000_c20252532010000.nc"
    with h5py.File(path, "w") as file:
        file.attrs["production_data_source"] = "Simulated"
        image = file.create_dataset("Rad", (10_848, 10_848), "i2", chunks=(226, 226), fillvalue=4095, compression=1)
        image.attrs.update(_FillValue=np.int16([4095]), scale_factor=1.0)
        image[4000:4400, 4000:4800] = np.arange(100, 900)
        file["kappa0"], file["x"] = 0.001, (np.arange(10_848) - 5423.5) * 28e-6
        file["y"], file["goes_imager_projection"] = -file["x"][()], 0
        file["goes_imager_projection"].attrs["longitude_of_projection_origin"] = -75.0

    def levels():
        return GALLERY.layers("ABI-L1b-RadF", [1])[0].open([path]).levels(View(5536, 5536, 16, 1356, 1356)).astype(int)

    from_chunks, expected = levels(), np.zeros((1356, 1356))
    expected[500:550, 500:600] = 1 + 253 * np.sqrt(np.arange(104, 900, 8) / 1000)
    assert np.abs(from_chunks - expected).max() <= 1
    [quicklook] = Quicklooks().render(path, parse_name(path.name))
    with h5py.File(path, "r+") as file:
        file["Rad"][4000:4400, 4000:4800] = 1000
    os.utime(quicklook, (0, 0))
    assert levels()[500, 500] == 254
    quicklook.touch()
    assert np.abs(levels() - from_chunks).max() <= 2
