import contextlib
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.metadata.ncml import parse_ncml
from grbstation.downlinks.grb.tables.apids import load_tables
from grbstation.errors import StationError
from tests.downlinks.grb.air import Station
from tests.downlinks.grb.guide import TABLES, data_rows, metadata_ncml

SIZES = {"sfxr": 271, "sfeu": 8024, "ehis": 4433, "mpsl": 3937, "mpsh": 1192, "sgps": 635, "geof": 4016}
SIZES |= {"glm_event": 16, "glm_flash": 24, "glm_group": 24, "abi_block": 239}
LAYOUT = """version: 1
record: sfxr
bytes: 22
dimensions: {pair: 2}
fields:
  - {name: flux, type: float}
  - {type: reserved, bytes: 2}
  - {name: currents, type: float, shape: [pair]}
"""


@pytest.mark.parametrize("record", TABLES)
def test_layout_has_the_guides_types_sizes_and_offsets(guide, record):
    size, layout = max(load_tables().layouts[record].items())
    assert size == SIZES[record]
    shift = 8 if record.startswith("glm") else 0  # the guide counts from before the number of records
    for field, (name, kind, length, offset, control) in zip(
        layout.fields, data_rows(guide, TABLES[record][0]), strict=True
    ):
        assert (field.dtype, field.offset) == (np.dtype(kind), offset - shift), name
        assert field.control_offset == (None if control is None else control - shift), name
        if name == "T3P11_IntegralProtonFluxUncertainties":  # the guide is wrong: two floats are not 16 bytes
            length, shift = 8, 8
        assert length in (None, field.dtype.itemsize * math.prod(field.shape)), name
        corrected = name.replace("StatErrorB", "StatErrorsB")
        assert corrected.casefold() in (field.name.casefold(), (field.alias or "").casefold())


@pytest.mark.parametrize("record", [record for record, (_, metadata) in TABLES.items() if metadata])
def test_every_field_is_in_the_guides_metadata_table(guide, record):
    metadata = parse_ncml(metadata_ncml(guide, TABLES[record][1]).encode())
    declared = {name.casefold(): variable for name, variable in metadata.variables.items()}
    for field in load_tables().layouts[record][SIZES[record]].fields:
        variable = declared.get(field.name.casefold()) or declared[field.alias.casefold()]
        assert variable.dimensions[1:] == field.dimensions
        assert tuple(metadata.dimensions[name] for name in field.dimensions) == field.shape


def test_abi_apids_are_those_of_appendix_a(guide):
    sectors = {"Full Disk": "F", "Continental United States": "C", "Mesoscale #1": "M1", "Mesoscale #2": "M2"}
    pattern = rf"^([0-9A-F]+)\t({'|'.join(sectors)}) (Metadata|Radiance|Block).*Mode (\d)\)\t(\d+)$"
    roles = {"Metadata": "metadata", "Radiance": "data", "Block": "blocks"}
    expected = {
        int(apid, 16): (f"ABI-L1b-Rad{sectors[sector]}-M{mode}C{int(band):02d}", roles[role])
        for apid, sector, role, mode, band in re.findall(pattern, guide, re.MULTILINE)
    }
    routes = load_tables().routes
    assert len(expected) == 448
    assert {apid: (p.name, role) for apid, (p, role) in routes.items() if p.name.startswith("ABI")} == expected


def test_abi_fills_and_sizes_are_the_guides(guide):
    rows = re.findall(r"^(\d+)\t[\d.]+\t([\d.]+)\t0\.0000\d\d\t(\d+)\t\d+\t", guide, re.MULTILINE)
    assert len(rows) == 16
    for band, km, fill in rows:
        product = load_tables().products[f"ABI-L1b-RadF-M6C{int(band):02d}"]
        assert (product.fill, product.shape) == (int(fill), (10848 / float(km),) * 2)


def test_an_operator_adds_a_product_and_a_layout(tmp_path, air):
    (tables := tmp_path / "tables").mkdir()
    (tables / "short.yml").write_text(LAYOUT)
    (tables / "new.YAML").write_text(
        "version: 1\r\nproducts:\r\n"
        "  EXIS-L1b-NEW: {kind: reports, metadata: 0x384, data: 0x385, record: sfxr, reports: 1}",
        encoding="utf-16",
    )
    assert sorted(load_tables(tables).layouts["sfxr"]) == [22, 271]
    station = Station(tmp_path, tables)
    record = np.float32(1.5).tobytes() + b"??" + (2).to_bytes(8, "little") + np.float32([3, 4]).tobytes()
    [name] = station.receive(air.generic(0x385, record))
    assert name == "EXIS-L1b-NEW_s20220670826400_no-metadata-1.nc"
    assert (station.read(name)["flux"].tolist(), station.read(name)["currents"].tolist()) == ([1.5], [[3, 4]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAYOUT.replace("22", "24"), "line 3: the fields add up to 22 bytes, not 24"),
        (LAYOUT.replace("type: float}", "type: flaot}"), "line 6: 'flaot' is not known here: did you mean 'float'"),
        (LAYOUT.replace("shape: [pair]", "shape: [trio]"), "line 8: trio is not listed under 'dimensions'"),
        (LAYOUT.replace("currents", "flux"), "line 8: there are two fields named flux"),
        (LAYOUT.replace("version: 1", "version: 2"), "line 1: .* reads tables of version 1, not 2"),
        (LAYOUT.replace("version: 1\n", ""), "lacks 'version: 1'"),
        (LAYOUT.replace("[pair]", "[pair"), "line 8: this is not valid YAML"),
        ("version: 1\nproducts:\n  GRB-INFO: {kind: info, data: 580}", "line 3: data must be an APID in hexadecimal"),
        ("version: 1\nproducts:\n  GRB-INFO: {kind: info, data: 0x383}", "0x383 already belongs to EXIS-L1b-SFXR"),
        ("version: 1\nproducts:\n  GRB-INFO: {kind: info}", "line 3: GRB-INFO lacks data"),
        ("version: 1\nproducts:\n  ../x: {kind: info, data: 0x581}", "is not named like"),
        ("", "is empty"),
        ("[" * 5000, "nested too deeply"),
        ("#" * 1_100_000, "larger than a table may be"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_names_its_file_and_line(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(StationError, match=rf"mine\.yaml.*{message}"):
        load_tables(tmp_path)


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(StationError, match="does not exist"):
        load_tables(tmp_path / "absent")


@given(st.integers(0, len(LAYOUT)), st.integers(0, 5), st.text("{}[]:,-&*! \n0x9aé", max_size=4))
def test_any_edit_loads_or_is_refused(tmp_path_factory, at, removed, inserted):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "edited.yaml").write_text(LAYOUT[:at] + inserted + LAYOUT[at + removed :])
    with contextlib.suppress(StationError):
        assert 271 in load_tables(folder).layouts["sfxr"]
