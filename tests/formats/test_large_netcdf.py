"""Large images are published in the spool's own file. What readers make of that is the test of its index."""

import errno
import os
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation.formats import large_netcdf
from grbstation.formats.files import write_product
from grbstation.product import Dataset, Product, Variable
from grbstation.spool.builder import ChunkBudget, RasterBuilder
from grbstation.spool.log import ROOM_BYTES
from grbstation.spool.raster import DamagedChunkError, read_raster
from grbstation.spool.store import Spool
from tests.downlinks.grb.air import files_limited_to
from tests.spool.products import IDENTITY
from tests.support import need_program

FILL = -1


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(large_netcdf, "MIN_BODY_BYTES", 1)
    monkeypatch.setattr(large_netcdf, "_LETTING_GO_S", 0.01)


def counts_builder(folder, shape, chunk_shape=(4, 5), budget=None):
    return RasterBuilder(folder / "a.counts", shape, np.int16, FILL, chunk_shape, budget, aside=folder / "a.partial")


def image(shape, holes=()):
    pixels = np.random.default_rng(1).integers(0, 4000, shape).astype(np.int16)
    for top, left, bottom, right in holes:
        pixels[top:bottom, left:right] = FILL
    return pixels


def place(builder, pixels):
    """Each run of pixels that are not fill."""
    for row, line in enumerate(pixels):
        edges = np.flatnonzero(np.diff(line != FILL, prepend=False, append=False))
        for left, right in edges.reshape(-1, 2).tolist():
            builder.place(row, left, line[None, left:right])


def product_of(counts, flags=None, attributes=None):
    rasters = {"Rad": counts} | ({"DQF": flags} if flags else {})
    variables = {
        name: Variable(("y", "x"), raster.fill_value.dtype, {"_FillValue": raster.fill_value}, raster)
        for name, raster in rasters.items()
    }
    variables["x"] = Variable(("x",), np.dtype("i4"), {}, np.arange(counts.shape[1]))
    return Product("a.nc", IDENTITY, Dataset(dict(zip("yx", counts.shape, strict=True)), attributes or {}, variables))


def committed(folder, pixels, **options):
    """The spool, the key, and the file that holds the whole chunks."""
    spool = Spool(folder / "spool")
    counts = counts_builder(spool.work, pixels.shape, budget=ChunkBudget(4000))
    flags = RasterBuilder(spool.work / "a.flags", pixels.shape, np.int8, FILL, (4, 5))
    place(counts, pixels)
    flags.place(0, 0, (pixels % 5).astype(np.int8))
    key = spool.commit(product_of(counts.finish(), flags.finish(), **options))
    return spool, key, spool.load(key).content.variables["Rad"].data.path


def publish(product, folder, is_sound=True):
    return write_product(product, folder, is_sound)


def assert_holds(path, pixels):
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_mask(False)
        assert np.array_equal(dataset["Rad"][:], pixels)
        assert np.array_equal(dataset["DQF"][:], pixels % 5)
        assert np.array_equal(dataset["x"][:], np.arange(pixels.shape[1]))


# Trees of one node, full and not; of two levels, likewise; and of three.
@pytest.mark.parametrize("chunks", [(1, 1), (8, 8), (5, 13), (64, 64), (17, 241)])
def test_the_spools_file_is_published_and_reads_back(tmp_path, chunks):
    pixels = image((4 * chunks[0], 5 * chunks[1]))
    spool, key, body = committed(tmp_path, pixels)
    (path,) = publish(spool.load(key), tmp_path / "out")
    assert path.samefile(body)
    spool.remove(key)
    assert_holds(path, pixels)
    with h5py.File(path) as file:
        assert file["Rad"].id.get_num_chunks() == chunks[0] * chunks[1]


@settings(max_examples=15)
@given(st.integers(5, 60), st.integers(6, 70), st.lists(st.tuples(*[st.integers(5, 70)] * 4), max_size=6))
def test_any_holes_are_fill(tmp_path_factory, rows, columns, holes):
    folder, pixels = tmp_path_factory.mktemp("holes"), image((rows, columns), holes)
    spool, key, body = committed(folder, pixels)
    (path,) = publish(spool.load(key), folder / "out")
    assert path.samefile(body)
    assert_holds(path, pixels)


def test_users_can_change_the_file_and_add_to_it(tmp_path):
    pixels = image((100, 200), [(10, 0, 60, 200), (90, 0, 100, 200)])
    spool, key, _ = committed(tmp_path, pixels)
    (path,) = publish(spool.load(key), tmp_path / "out")
    spool.remove(key)
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["Rad"][:], dataset["DQF"][:] = (changed := image(pixels.shape)[::-1]), changed % 5
        dataset.createVariable("mine", "f4", ("x",))[:] = 2.5
    assert_holds(path, changed)
    need_program("ncdump", "netcdf-bin")
    assert "mine = 2.5, 2.5" in subprocess.check_output(["ncdump", "-v", "mine", path], text=True)


@pytest.mark.parametrize("why", ["a worker has it", "another disk", "no metadata", "a second try", "other access"])
def test_a_copy_has_the_same_bytes_and_leaves_the_spool_alone(tmp_path, monkeypatch, why):
    spool, key, body = committed(tmp_path, image((40, 50), [(5, 5, 11, 12)]))
    before, mode, product = body.read_bytes(), body.stat().st_mode, spool.load(key)
    with monkeypatch.context() as patch:
        if why == "a worker has it":
            os.link(body, tmp_path / "kept")
        elif why == "another disk":
            patch.setattr(os, "link", lambda *_: (_ for _ in ()).throw(OSError(errno.EXDEV, "another disk")))
        elif why == "other access":
            body.chmod(mode ^ 0o040)
        assert large_netcdf.write_around(
            product.content, tmp_path / "copy", why != "a second try", why != "no metadata"
        )
    body.chmod(mode)
    assert body.read_bytes() == before
    (tmp_path / "kept").unlink(missing_ok=True)
    assert large_netcdf.write_around(product.content, tmp_path / "own", True, is_final=True)
    assert (tmp_path / "own").samefile(body) and body.read_bytes() == (tmp_path / "copy").read_bytes()


def test_a_published_file_is_not_touched_when_its_entry_is_written_again(tmp_path):
    pixels = image((40, 50), [(5, 5, 11, 12)])
    spool, key, _ = committed(tmp_path, pixels)
    (first,) = publish(spool.load(key), tmp_path / "first")
    modified_ns = first.stat().st_mtime_ns
    (second,) = publish(spool.load(key), tmp_path / "second")
    assert (first.stat().st_mtime_ns, first.read_bytes()) == (modified_ns, second.read_bytes())


def test_the_file_is_not_changed_when_it_leaves_the_spool(tmp_path):
    spool, key, _ = committed(tmp_path, image((40, 50)))
    (path,) = publish(spool.load(key), tmp_path / "out")
    before = path.stat()
    spool.remove(key)
    assert (before.st_nlink, before.st_ctime_ns) == (1, path.stat().st_ctime_ns)


def test_a_full_disk_loses_nothing(tmp_path):
    pixels = image((40, 50), [(5, 5, 11, 12)])
    spool, key, body = committed(tmp_path, pixels)
    with files_limited_to(body.stat().st_size + 500), pytest.raises(OSError, match="too large"):
        publish(spool.load(key), tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())
    (path,) = publish(spool.load(key), tmp_path / "out", is_sound=False)
    assert_holds(path, pixels)


@pytest.mark.parametrize("damage", ["overwritten", "cut short"])
def test_damage_in_the_spool_is_found_and_becomes_fill(tmp_path, damage):
    pixels = image((40, 50))
    spool, key, body = committed(tmp_path, pixels)
    assert spool.is_as_committed(key)
    with body.open("r+b") as file:
        file.seek(-10, os.SEEK_END)
        file.write(bytes(10)) if damage == "overwritten" else file.truncate()
    os.utime(body, ns=(0, body.stat().st_mtime_ns + 10**8))  # file times are coarse
    assert not spool.is_as_committed(key)
    with pytest.raises(DamagedChunkError):
        publish(spool.load(key, mend=False), tmp_path / "out", is_sound=damage == "cut short")
    (path,) = publish(spool.load(key), tmp_path / "out")
    pixels[-4:, -5:] = FILL
    with h5py.File(path) as file:
        assert np.array_equal(file["Rad"][:], pixels) and (file["DQF"][-4:, -5:] == FILL).all()


def test_flags_that_are_cut_short_are_noticed(tmp_path):
    spool, key, _ = committed(tmp_path, image((40, 50)))
    product = spool.load(key)
    os.truncate(product.content.variables["DQF"].data.path, 200)
    with pytest.raises(DamagedChunkError):
        publish(product, tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())


def test_metadata_that_outgrows_its_room_is_written_the_ordinary_way(tmp_path):
    pixels = image((40, 50), [(5, 5, 11, 12)])
    spool, key, body = committed(tmp_path, pixels, attributes={"history": "x" * ROOM_BYTES})
    (path,) = publish(spool.load(key), tmp_path / "out")
    assert not path.samefile(body)
    assert_holds(path, pixels)


def test_chunks_that_were_spooled_as_they_grew_take_no_room_in_the_file(tmp_path):
    sizes, pixels = [], image((40, 50))
    for budget_bytes in (0, 10**6):
        builder = counts_builder(tmp_path / str(budget_bytes), pixels.shape, budget=ChunkBudget(budget_bytes))
        place(builder, pixels)
        sizes += [path.stat().st_size for path in publish(product_of(builder.finish()), builder.path.parent)]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize("was_split", [True, False], ids=["by this release", "in one file, as by 0.1.0"])
def test_a_new_worker_takes_up_a_large_image(tmp_path, was_split):
    pixels = image((40, 50), [(30, 7, 34, 9)])
    aside = tmp_path / "a.partial" if was_split else None
    first = RasterBuilder(tmp_path / "a.counts", pixels.shape, np.int16, FILL, (4, 5), ChunkBudget(0), aside)
    place(first, pixels[:18])
    first.close()
    second = counts_builder(tmp_path, pixels.shape)
    assert second.covers((0, 0, 18, 50)) and not second.covers((18, 0, 19, 1))
    place(second, np.where(np.arange(40)[:, None] < 18, np.int16(FILL), pixels))
    raster = second.finish()
    assert bool(raster.aside) == was_split
    assert np.array_equal(read_raster(raster), pixels)


def test_a_full_disk_can_be_cut_from_after_it_is_published(tmp_path):
    pixels = image((40, 50), [(5, 5, 11, 12)])
    disk = counts_builder(tmp_path, pixels.shape)
    place(disk, pixels)
    raster = disk.snapshot(tmp_path / "snapshot.raster")
    disk.close()
    disk.disown()
    (path,) = publish(product_of(raster), tmp_path / "out")
    assert path.samefile(raster.path)
    cut = RasterBuilder(tmp_path / "cut", (20, 30), np.int16, FILL)
    cut.copy_from(disk, 3, 4)
    disk.close()
    assert np.array_equal(read_raster(cut.finish()), pixels[3:23, 4:34])
