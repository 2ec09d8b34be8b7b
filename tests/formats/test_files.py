import threading
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.errors import StationError
from grbstation.formats.files import Reception, file_names, read_reception, remove_temporaries, write_product
from grbstation.product import Dataset, Product
from tests.downlinks.grb.air import files_limited_to, read
from tests.spool.products import IDENTITY, PIXELS, sample_product


@given(st.text("./\\ -\0\n$aé", max_size=12) | st.just("a" * 999 + ".xml"), st.sampled_from([b"", Dataset()]))
def test_any_name_is_made_safe(name, content):
    [safe] = file_names(Product(name, IDENTITY, content))
    assert 0 < len(safe) <= 180
    assert safe[0] not in ".-"
    assert set(safe) <= set("._-abcdefghijklmnopqrstuvwxyzABCILR1")


def test_a_file_says_how_it_was_received(tmp_path):
    product = sample_product(tmp_path)
    [path] = write_product(replace(product, has_metadata=False), tmp_path / "new" / "folder")
    assert read_reception(path) == Reception(0.75, False, "25% of the data")
    with netCDF4.Dataset(path, "a") as file:
        file.grbstation_format = 2
    with pytest.raises(StationError, match="newer release"):
        read_reception(path)
    assert read_reception(tmp_path / "Rad.raster") is None


@pytest.mark.parametrize("room", [0, 5000, 5_000_000, 9_000_000])
def test_a_full_disk_leaves_nothing_and_the_next_write_works(tmp_path, room):
    pixels = np.tile(PIXELS, (8, 6))
    product = sample_product(tmp_path, pixels=pixels)
    with files_limited_to(room), pytest.raises(OSError, match="too large"):
        write_product(product, tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())
    assert np.array_equal(read(*write_product(product, tmp_path / "out"))["Rad"], pixels)


def test_a_reader_only_ever_sees_whole_files(tmp_path):
    product = sample_product(tmp_path)
    whole = write_product(product, tmp_path / "first")[0].read_bytes()
    writer = threading.Thread(target=lambda: [write_product(product, tmp_path / "out") for _ in range(15)])
    writer.start()
    seen = set()
    while writer.is_alive() or not seen:
        seen |= {path.read_bytes() for path in tmp_path.glob("out/[!.]*")}
    assert seen == {whole}


def test_only_our_temporaries_are_removed(tmp_path):
    (tmp_path / "day").mkdir()
    for name in (f"day/.grbstation-{'a' * 32}.part", ".grbstation-notes.part", "theirs.part"):
        (tmp_path / name).touch()
    assert remove_temporaries(tmp_path) == 1
    assert len(list(tmp_path.rglob("*.part"))) == 2
