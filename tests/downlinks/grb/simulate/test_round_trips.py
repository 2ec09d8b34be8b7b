"""Every simulated product, through the real decoder and writer."""

import subprocess
import sys
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation.downlinks.grb.simulate.info import DOCUMENTS
from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.noaa import NoaaFile
from grbstation.downlinks.grb.simulate.payloads import Compression, Variant
from grbstation.downlinks.grb.simulate.satellite import WEST
from grbstation.downlinks.grb.simulate.scenes import PooledScene
from grbstation.downlinks.grb.simulate.suvi import LINES
from grbstation.downlinks.grb.simulate.timeline import RECORD_SLOTS
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.downlinks.grb.tables.apids import load_tables
from grbstation.errors import StationError
from tests.readers.station import only, send
from tests.support import compare_with_noaa

RECORDS = [slot.short_name for slot in RECORD_SLOTS]


def steps_of(instruments, names, fineness=None):
    return [step for name in names for step in instruments.steps(instruments.identity(name, 0, 20), fineness)]


def assert_exact(steps, folder, count, **selection):
    products, decoder, sent = send(steps, folder, **selection)
    assert len(sent) == count
    assert [(each.name, fault) for each in sent for fault in differences(each, products)] == []
    assert not any(decoder.losses.values())
    assert decoder.counts["incomplete_products"] == decoder.counts["suvi_statistics_mismatches"] == 0
    return products


@pytest.mark.parametrize("compression", Compression)
def test_records_and_documents_arrive_exactly(compression, tmp_path):
    products = assert_exact(steps_of(Instruments(compression=compression), [*RECORDS, *DOCUMENTS]), tmp_path, 15)
    assert len({ElementTree.parse(path).getroot().tag for path in products.glob("*.xml")}) == 7


def test_the_decoders_layouts_and_the_guides_metadata_tables_agree():
    sent = [step.completes for step in steps_of(Instruments(), RECORDS) if step.completes]
    for product in sent[:1] + sent[2:]:  # GLM has three layouts, which the round trip covers
        [layout] = load_tables().layouts[load_tables().products[product.identity.product].record].values()
        reported = {
            name: each for name, each in product.content.variables.items() if "report_number" in each.dimensions
        }
        for field in layout.fields:
            variable = reported.pop(field.name)
            assert (variable.dtype, variable.dimensions[1:]) == (field.dtype, field.dimensions), field.name
        assert set(reported) <= {"lowWavelengthLines", "highWavelengthLines"}  # these come in the NcML


@pytest.mark.parametrize("compression", [Compression.NONE, Compression.SZIP])
def test_images_arrive_exactly_without_jpeg_2000(compression, tmp_path):
    assert_exact(steps_of(Instruments(compression=compression), ["ABI-L1b-RadM2-M3C07", "SUVI-L1b-Fe093"]), tmp_path, 2)


def test_all_bands_and_wavelengths_arrive_exactly(instruments, tmp_path):
    small = steps_of(instruments, [f"ABI-L1b-RadM1-M6C{band:02}" for band in range(1, 17)], fineness=0.25)
    products = assert_exact(small + steps_of(instruments, LINES), tmp_path, 22)
    with h5py.File(only(products, "*Fe171*.nc")) as file:
        assert file["RAD"][...].min() < 0


@pytest.mark.parametrize(("mode", "sectors", "count"), [(3, "F C M1 M2", 4), (6, "F C M1 M2", 4), (4, "F", 2)])
def test_every_sector_of_every_mode_arrives_exactly(mode, sectors, count, tmp_path):
    instruments = Instruments(WEST, compression=Compression.NONE, scene=PooledScene())
    names = [f"ABI-L1b-Rad{sector}-M{mode}C09" for sector in sectors.split()]
    assert_exact(steps_of(instruments, names, fineness=0.5), tmp_path, count)


def test_a_real_size_full_disk_is_cut_as_on_air_and_leaves_out_space(tmp_path):
    instruments = Instruments(scene=PooledScene(bits_per_pixel=0))
    steps = steps_of(instruments, ["ABI-L1b-RadF-M6C16"])
    windows = [window for window, _ in next(step.completes for step in steps if step.completes).checksums]
    assert (3186, 452, 253, 452) in windows
    assert (0, 0, 150, 452) not in windows
    assert windows != sorted(windows)
    assert {step.payload.apid for step in steps} == {0x08F, 0x09F, 0x6FC}
    assert_exact(steps, tmp_path, 1)


def test_block_metadata_adds_up_to_the_image(instruments, tmp_path):
    products = assert_exact(steps_of(instruments, ["ABI-L1b-RadM1-M6C03"]), tmp_path, 1, block_metadata=True)
    with h5py.File(only(products, "*block-metadata*")) as blocks, h5py.File(only(products, "OR_*")) as image:
        radiance = image["Rad"][...] * 0.376912525 - 12.03764377
        assert list(blocks["theBandID"]) == [3] * 4
        assert blocks["theTotalNumberOfPixels"][...].sum() == 1_000_000
        assert blocks["theSumOfValidPixelRadiance"][...].sum() == pytest.approx(radiance.sum())
        assert image["mean_radiance_value_of_valid_pixels"][()] == pytest.approx(radiance.mean())


def test_the_metadata_has_the_oddities_of_the_real_broadcast(instruments):
    steps = steps_of(instruments, ["MAG-L1b-GEOF", "EXIS-L1b-SFEU", "ABI-L1b-RadM1-M6C13"], fineness=0.25)
    text = b"".join(step.payload.data for step in steps if step.completes)
    for oddity in (
        b'<attribute name="units" value="nT"/>',
        b'type="String"',
        b'type="ulong"',
        b"<values>n/a</values>",
        b'shape="y  x"',
        b'<dimension name="report_number" isUnlimited="true"/>',
        b"</netcdf>\n\0",
        b"number_of_samples_per_report",
    ):
        assert oddity in text


def test_noaas_files_come_back_identical(shared, tmp_path):
    steps = [step for path in sorted((shared / "reference/noaa").glob("*.nc")) for step in NoaaFile(path)]
    assert compare_with_noaa(assert_exact(steps, tmp_path, 8)) == "8 of 8 products match"


def test_our_own_files_can_be_sent_again(instruments, tmp_path):
    steps = steps_of(instruments, ["SUVI-L1b-He303", "MAG-L1b-GEOF", "SEIS-L1b-EHIS"])
    first, _, sent = send(steps, tmp_path / "first")
    second, _, _ = send([step for path in first.glob("*.nc") for step in NoaaFile(path)], tmp_path / "second")
    assert [fault for each in sent for fault in differences(each, second)] == []


def test_the_check_notices_each_kind_of_fault(instruments, tmp_path):
    steps = steps_of(instruments, ["ABI-L1b-RadM1-M6C13", "EXIS-L1b-SFXR", "GRB-INFO-SCH"])
    products, _, (image, xray, document) = send(steps, tmp_path / "whole")
    with h5py.File(products / image.name, "r+") as file:
        file["Rad"][300, 10] ^= 1
        file["Rad"].attrs["add_offset"] = np.float32([0])
    with h5py.File(products / xray.name, "r+") as file:
        file["time"][7] += 1
    (products / document.name).write_text("<a/>")
    faults = [fault for each in (image, xray, document) for fault in differences(each, products)]
    assert [fault.split(" is ")[0] for fault in faults] == [
        "Rad:add_offset",
        "pixels or flags differ in 1 of 4 fragments, the first at row 253, column 0",
        "time differs in type or values",
        "its text differs",
    ]
    products, _, _ = send(steps, tmp_path / "lossy", lose=lambda payload: payload.variant == Variant.GENERIC)
    assert list(differences(image, products)) == ["it was not received"]


def test_a_noaa_file_with_a_damaged_root_group_gives_one_message(shared, tmp_path):
    content = bytearray(only(shared / "reference/noaa", "*C16*").read_bytes())
    content[content.index(b"OHDR") + 40] ^= 0xFF
    path = tmp_path / "image.nc"
    path.write_bytes(content)
    command = [sys.executable, "-m", "grbstation", "simulate", "--output", tmp_path / "x.cadu", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert f"cannot send {path}: it is damaged" in result.stderr
    assert "Traceback" not in result.stderr


@settings(max_examples=15)
@given(at=st.integers(0, 100_000), damage=st.binary(min_size=1, max_size=64))
def test_a_damaged_noaa_file_is_sent_or_refused_by_name(shared, tmp_path_factory, at, damage):
    content = bytearray(only(shared / "reference/noaa", "*C16*").read_bytes())
    content[at : at + len(damage)] = damage
    path = tmp_path_factory.mktemp("damaged") / "image.nc"
    path.write_bytes(content)
    try:
        assert list(NoaaFile(path, Compression.NONE))[-1].payload.apid == 0x0CF
    except StationError as error:
        assert str(error).startswith(f"cannot send {path}: it is damaged")


def test_suvis_names_are_noaas_and_not_the_guides_misprints():
    [sent] = [step.completes for step in steps_of(Instruments(), ["SUVI-L1b-Fe171"], 0.25) if step.completes]
    assert {name for name in sent.content.variables if name.startswith("CDELT")} == {"CDELT1", "CDELT2"}
    assert sent.content.variables["DQF"].attributes["FITS_flag_values"] == "0 1 2 3 4"
