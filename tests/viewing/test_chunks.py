import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.viewing.chunks import ChunkedImage

LAYOUTS = [
    {"chunks": (7, 5), "compression": "gzip", "shuffle": True},
    {"chunks": (4, 30), "compression": "gzip"},
    {"chunks": (7, 5), "compression": "lzf"},
    {},
]
indices = st.lists(st.integers(0, 29), min_size=1, max_size=12).map(sorted).map(np.array)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("chunks") / "image.h5"


@given(st.sampled_from(LAYOUTS), st.sampled_from(["i2", ">u2", "f4", "u1"]), indices, indices)
def test_samples_are_what_hdf5_reads(path, layout, dtype, rows, columns):
    with h5py.File(path, "w") as file:
        file.create_dataset("image", (30, 30), dtype, fillvalue=77, **layout)[9:, :22] = (
            np.arange(462).reshape(21, 22) * 67
        )
    with h5py.File(path) as file:
        image, whole = ChunkedImage(file["image"]), file["image"][()]
    np.testing.assert_array_equal(image.sample(rows, columns), whole[rows][:, columns])


def test_a_damaged_chunk_and_a_replaced_file_are_errors(path):
    with h5py.File(path, "w") as file:
        variable = file.create_dataset("image", data=np.ones((30, 30), "i2"), **LAYOUTS[0])
        variable.id.write_direct_chunk((0, 0), b"damage")
    with h5py.File(path) as file:
        image = ChunkedImage(file["image"])
    assert image.sample(np.array([9]), np.array([0])) == 1
    with pytest.raises(OSError, match="damaged chunk"):
        image.sample(np.array([0]), np.array([0]))
    path.write_bytes(b"other")
    with pytest.raises(OSError, match="replaced"):
        image.sample(np.array([9]), np.array([0]))
