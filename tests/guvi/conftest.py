import shutil

import h5py
import pytest

WHOLE = "TIMED_GUVI_L1C-2-disk-SPECT_2021187004252-2021187021940_REV106162_Av13-01r001.nc"


@pytest.fixture
def real(shared):
    return shared / "missions/guvi"


@pytest.fixture
def changed(real, tmp_path):
    """A copy of a real file with other attributes, or with the first value of a variable changed."""

    def make(name=WHOLE, **changes):
        path = shutil.copyfile(real / WHOLE, tmp_path / name)
        with h5py.File(path, "r+") as file:
            for key, value in changes.items():
                if key in file:
                    file[key][0] = value
                else:
                    file.attrs[key] = value
        return path

    return make
