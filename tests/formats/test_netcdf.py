import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

from grbstation.formats.files import write_product
from tests.spool.products import PIXELS, sample_product
from tests.support import need_program


@pytest.fixture
def path(tmp_path):
    return write_product(sample_product(tmp_path), tmp_path)[0]


def test_netcdf_c_sees_chunks_compression_and_order_and_can_append(path):
    with netCDF4.Dataset(path, "a") as file:
        assert list(file.variables) == ["Rad", "DQF", "x", "t", "label", "blank"]
        assert (file["Rad"].chunking(), file["Rad"].filters()["zlib"], file["Rad"].filters()["shuffle"]) == (
            [226, 226],
            True,
            True,
        )
        assert file["blank"][:].mask.all()
        file["blank"][2] = 7
        file.createVariable("more", "f4", ("y", "n"))[:] = 1
    with netCDF4.Dataset(path) as file:
        assert (file["blank"][2], file["more"].shape, file["t"].units) == (7, (300, 3), "µs")


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_reads_it(path, engine):
    with xarray.open_dataset(path, engine=engine) as file:
        assert np.array_equal(file.Rad, PIXELS)
        assert (file.Rad.dims, file.x[4], file.title) == (("y", "x"), 2, "sample")


def test_text_is_nc_char_and_numbers_are_arrays(path):
    header = subprocess.run([need_program("ncdump", "netcdf-bin"), "-h", path], capture_output=True, text=True).stdout
    assert '\t\t:title = "sample" ;' in header  # a variable-length string would say "string :title"
    assert "n = UNLIMITED ; // (2 currently)" in header
    with h5py.File(path) as file:
        assert file["x"].attrs["scale_factor"][0] == 0.5
