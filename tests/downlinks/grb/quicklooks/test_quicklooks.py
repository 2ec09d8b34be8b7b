import itertools
import tracemalloc
from dataclasses import replace
from datetime import timedelta

import h5py
import numpy as np
import pytest
from PIL import Image

from grbstation import drawing
from grbstation.ccsds.packets import PacketSync
from grbstation.downlinks.grb.naming import parse_name
from grbstation.downlinks.grb.quicklooks import Quicklooks, abi, lightning, xray
from grbstation.downlinks.grb.simulate.payloads import Variant
from tests.readers.station import only, receive, send

CAPTION_ROWS = 62


def render(path, quicklooks=None, **changes):
    return (quicklooks or Quicklooks()).render(path, replace(parse_name(path.name), **changes))


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image).astype(int)


@pytest.fixture
def titles(monkeypatch):
    """The text drawn on the pictures."""
    drawn, text = [], drawing.ImageDraw.ImageDraw.text
    monkeypatch.setattr(drawing.ImageDraw.ImageDraw, "text", lambda *args: drawn.append(args[2]) or text(*args))
    return drawn


@pytest.fixture(scope="module")
def products(instruments, tmp_path_factory):
    timings = [(f"ABI-L1b-RadM1-M6C{band:02}", 0, 6) for band in (1, 2, 3, 13)]
    timings += [("EXIS-L1b-SFXR", start_s, 30) for start_s in (-300, -120, 9000)]
    timings += [(name, 0, 20) for name in ("SUVI-L1b-He303", "GLM-L2-LCFA", "MAG-L1b-GEOF", "GRB-INFO-SCH")]
    steps = [step for timing in timings for step in instruments.steps(instruments.identity(*timing), fineness=1)]
    return send(steps, tmp_path_factory.mktemp("quicklooks"), block_metadata=True)[0]


def test_noaas_band_13_is_painted_at_its_brightness_temperature(reference, titles):
    path = only(reference, "*C13*.nc")
    assert render(path) == [path.with_suffix(".png")]
    with h5py.File(path) as file:
        radiance = file["Rad"][...] * 0.04572892 - 1.6443
        fk1, fk2, bc1, bc2 = (file[f"planck_{name}"][()] for name in ("fk1", "fk2", "bc1", "bc2"))
    kelvin = (fk2 / np.log(fk1 / radiance + 1) - bc1) / bc2
    grey = pixels(path.with_suffix(".png"))[:1000:2, ::2, 2]
    assert np.median(abs(grey - np.interp(kelvin, [246, 320], [215, 0]))) < 2
    assert titles[:2] == ["ABI mesoscale 1, band 13 (10.3 um): brightness temperature", "G17   2019-10-27 20:00:27 UTC"]


def test_noaas_band_1_is_painted_at_its_reflectance(reference):
    path = only(reference, "*C01*.nc")
    with h5py.File(path) as file:
        reflectance = (file["Rad"][...] * 0.8121064 - 25.93665) * 0.0015198
    assert abs(pixels(render(path)[0])[:1000, :, 0] - 255 * np.sqrt(reflectance.clip(0, 1))).max() < 2


def test_off_air_pixels_without_metadata_are_labelled_uncalibrated(shared, tmp_path, titles):
    packets = PacketSync().feed((shared / "reference/offair/abi_full_disk_band16.packets").read_bytes(), final=True)
    image = pixels(render(only(receive(packets, tmp_path)[0], "*.nc"))[0])
    assert titles[0] == "ABI full disk, band 16: uncalibrated, no metadata"
    assert image.shape == (1356 + CAPTION_ROWS, 1356, 3)
    assert (image[:796] == drawing.BACKGROUND).all()
    assert image[800:980, 300:1000].std() > 30


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 1, 2)])
def test_true_colour_comes_with_the_last_of_its_three_bands(products, order):
    quicklooks = Quicklooks()
    made = [render(only(products, f"OR*C0{band}*.nc"), quicklooks) for band in order]
    assert [len(paths) for paths in made] == [1, 1, 2]
    assert made[2][1].name == "OR_ABI-L1b-RadM1-M6_G16_s20252532000000_true-colour.png"
    image = pixels(made[2][1])
    land, sea, hurricane = image[20:60, 560:660].mean((0, 1)), image[250:400, 930:].mean((0, 1)), image[560, 420]
    assert (land.argmax(), sea.argmax()) == (1, 2)
    assert hurricane.min() > 200


def test_only_a_few_scans_wait_for_true_colour_and_a_large_one_outlasts_the_small(products):
    looks, small, large = abi.AbiQuicklooks(), np.zeros((5, 5), np.float32), np.zeros((9, 9), np.float32)
    first = parse_name(only(products, "OR*C01*.nc").name)
    looks._collect(first, large)
    for minute in range(1, 50):
        assert looks._collect(replace(first, start=first.start + timedelta(minutes=minute)), small) is None
    assert len(looks._waiting) == abi.MAX_WAITING_SCANS
    assert looks._collect(replace(first, band=2), large) is None
    assert set(looks._collect(replace(first, band=3), large)) == {1, 2, 3}


def test_a_band_2_full_disk_is_reduced_in_little_memory(tmp_path):
    path = tmp_path / "ABI-L1b-RadF-M6C02_s20252532000000_no-metadata.nc"
    with h5py.File(path, "w") as file:
        image = file.create_dataset(
            "Rad", (21_696, 21_696), "i2", chunks=(226, 226), fillvalue=4095, compression="gzip"
        )
        image.attrs["_FillValue"] = np.int16([4095])
        image[1600:3200, 4800:6400] = np.arange(1600)
    tracemalloc.start()
    [picture] = render(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 50e6
    rows, columns = np.nonzero((pixels(picture)[:1356] != drawing.BACKGROUND).any(axis=2))
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (100, 199, 300, 399)


def test_the_sun_is_red_in_304_and_has_north_up(instruments, products, tmp_path, titles):
    red, green, blue = pixels(render(only(products, "*He303*.nc"))[0])[540:740, 540:740].mean((0, 1))
    assert red > 2 * green > 4 * blue

    steps = list(instruments.steps(instruments.identity("SUVI-L1b-He303", 0, 1)))
    first_rows, _, _ = send(steps[:4], tmp_path, lose=lambda payload: payload.variant == Variant.GENERIC)
    received = (pixels(render(only(first_rows, "*.nc"))[0])[:1280, 640] != drawing.BACKGROUND).any(axis=1)
    assert list(np.flatnonzero(received)[[0, -1]]) == [1280 - 324, 1279]
    assert "SUVI 304 angstroms: uncalibrated, no metadata" in titles


def test_each_of_noaas_flashes_is_on_the_map(reference, titles):
    path = only(reference, "*GLM*.nc")
    image = pixels(render(path)[0])
    with h5py.File(path) as file:
        columns = ((file["flash_lon"][...] + 137 + 180) % 360 - 180 + lightning.HALF_WIDTH_DEG) * 9
        rows = (lightning.HALF_HEIGHT_DEG - file["flash_lat"][...]) * 9
    assert (image[rows.astype(int), columns.astype(int), 0] == 255).all()
    assert "GLM lightning: 34 flashes in 20 s" in titles


def test_the_xray_plot_remembers_two_hours(products, titles):
    quicklooks = Quicklooks()
    early, peak, late = sorted(products.glob("*SFXR*.nc"))
    for path in (peak, early, peak, late):
        render(path, quicklooks)
    classes = [title.split(": ")[1] for title in titles if title.startswith("EXIS")]
    assert [(each[0], each.split("peak ")[1][:2]) for each in classes] == [
        ("M", "M4"),
        ("C", "C1"),
        ("M", "M4"),
        ("B", "B7"),
    ]
    flux_b = (pixels(peak.with_suffix(".png"))[44:585] == xray.CHANNELS[1][2]).all(axis=2)
    assert np.nonzero(flux_b)[0].min() == pytest.approx(541 * (-3 - np.log10(4.26e-5)) / 6, abs=3)
    assert not flux_b[:, 250:880].any()  # no line across the gap


@pytest.mark.parametrize(("flux", "name"), [(4.2e-5, "M4.2"), (9.97e-7, "C1.0"), (2.8e-3, "X28.0"), (5e-9, "A0.5")])
def test_flare_classes(flux, name):
    assert xray.flare_class(flux) == name


@pytest.mark.parametrize("pattern", ["*GEOF*", "*.xml", "*.fits", "*C13*block-metadata*"])
def test_some_files_have_no_quicklook(products, pattern):
    assert render(only(products, pattern)) == []


def test_files_without_data_still_get_a_picture(instruments, tmp_path, titles):
    names = ("ABI-L1b-RadM1-M6C13", "SUVI-L1b-He303", "GLM-L2-LCFA", "EXIS-L1b-SFXR")
    steps = itertools.chain.from_iterable(instruments.steps(instruments.identity(name, 0, 20), 0.25) for name in names)
    folder, _, _ = send(list(steps), tmp_path)
    for path in folder.glob("*.nc"):
        with h5py.File(path, "r+") as file:
            for name, values in file.items():
                if name.startswith(("flash_", "group_", "event_")) and values.ndim:
                    values.resize(0, 0)
                elif name in ("Rad", "RAD") or name.startswith("irradiance"):
                    values[...] = values.attrs["_FillValue"][0]
    assert [len(render(path)) for path in folder.glob("*.nc")] == [1] * 4
    assert {"EXIS X-ray flux: no data", "GLM lightning: 0 flashes in 20 s"} <= set(titles)
    assert not list(folder.glob(".*"))
