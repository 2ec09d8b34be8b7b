import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.product import Product
from grbstation.spool import encoding
from grbstation.spool.log import SpoolError
from grbstation.spool.raster import read_raster
from grbstation.spool.store import MAX_REJECTED, Spool
from tests.downlinks.grb.air import files_limited_to
from tests.spool.products import IDENTITY, PIXELS, sample_product


@pytest.fixture
def spool(tmp_path):
    return Spool(tmp_path, "rhcp")


def files(spool):
    return [path for path in spool.folder.rglob("*") if path.is_file()]


def test_a_product_reaches_another_process_unchanged(spool):
    key = spool.commit(sample_product(spool.work))
    assert not list(spool.work.iterdir())
    writer = Spool(spool.folder)
    product = writer.load(key)
    dataset = product.content
    assert (product.name, product.identity, product.completeness, product.formats) == (
        "sample.nc",
        IDENTITY,
        0.75,
        ("native",),
    )
    assert np.array_equal(read_raster(dataset.variables["Rad"].data), PIXELS)
    assert (dataset.attributes["range"].tolist(), dataset.unlimited) == ([1, 2**63], {"n"})
    assert type(dataset.variables["x"].attributes["scale_factor"]) is np.float32
    assert (dataset.variables["t"].data, dataset.variables["blank"].data) == (1.25, None)
    assert not [path for path in files(spool) if path.suffix in (".nc", ".fits")]
    writer.remove(key)
    assert files(spool) == writer.finished() == []


def test_two_workers_products_come_oldest_first(spool):
    workers = [spool, Spool(spool.folder, "lhcp")]
    for number in range(6):
        workers[number % 2].commit(Product("a.xml", IDENTITY, bytes([number])))
    assert b"".join(spool.load(key).content for key in spool.finished()) == bytes(range(6))


def test_a_damaged_chunk_becomes_fill_in_every_raster(spool):
    key = spool.commit(sample_product(spool.work))
    with spool.load(key).content.variables["Rad"].data.path.open("r+b") as file:
        file.seek(1000)
        file.write(bytes(512))
    product = spool.load(key)
    counts, flags = (read_raster(product.content.variables[name].data) for name in ("Rad", "DQF"))
    expected = PIXELS.copy()
    expected[:226, :226] = -1
    assert np.array_equal(counts, expected)
    assert np.array_equal(flags == -1, expected == -1)
    assert product.completeness == pytest.approx(0.75 * 5 / 6)


@given(st.integers(0, 400), st.integers(1, 255), st.booleans())
def test_any_damage_to_a_description_is_noticed(at, change, cut):
    encoded = bytearray(encoding.encode(Product("a.xml", IDENTITY, bytes(200)), {}))
    encoded[at] ^= change
    with pytest.raises(SpoolError):
        encoding.decode(bytes(encoded[:at] if cut else encoded), None)


def test_a_newer_entry_is_refused_and_few_rejects_are_kept(spool):
    for _ in range(MAX_REJECTED + 3):
        key = spool.commit(Product("a.xml", IDENTITY, b""))
        [path] = (spool.folder / "finished" / key).iterdir()
        path.write_bytes(b"GRBSPROD\2" + path.read_bytes()[9:])
        with pytest.raises(SpoolError, match="newer release"):
            spool.load(key)
        spool.reject(key)
    assert (spool.finished(), len(files(spool))) == ([], MAX_REJECTED)


def test_a_commit_to_a_full_disk_leaves_nothing(spool):
    product = sample_product(spool.work)
    with files_limited_to(100), pytest.raises(OSError, match="too large"):
        spool.commit(product)
    assert files(spool) == []
