import contextlib

import netCDF4
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.metadata.datasets import build_dataset
from grbstation.downlinks.grb.metadata.ncml import MAX_XML_BYTES, parse_ncml
from grbstation.downlinks.grb.metadata.repair import parse_xml
from grbstation.formats.netcdf import write_netcdf
from tests.downlinks.grb.air import attribute, ncml, read, variable


@pytest.fixture
def written(tmp_path):
    def write(document):
        dataset, problems = build_dataset(
            parse_ncml(document if isinstance(document, bytes) else document.encode()), [], {}
        )
        (path := tmp_path / "file.nc").write_bytes(b"")
        write_netcdf(dataset, path)
        return read(path) | {"problems": problems}

    return write


def test_the_quirks_of_the_real_broadcast(written):
    document = ncml(
        '<attribute name="untyped" value="12 monkeys"/>',
        attribute("capital", "text", "String"),
        attribute("big", "9007199254740993", "long"),
        attribute("bigger", "18446744073709551615", "ulong"),
        attribute("percent", "n/a", "float"),
        attribute("empty", ""),
        variable(
            "esun",
            "float",
            "",
            attribute("_FillValue", "-999.0", "float") + attribute("scale_factor", "n/a", "float"),
            "n/a",
        ),
        variable("spaced", "short", " two   three ", values="\n 1 2  3\n4 n/a 6 "),
        variable("open", "int", "lengthless", values="7 8 9 10"),
        variable("mag", "ubyte", "number_of_samples_per_report", '<attribute name="_FillValue" value="9"/>', "1"),
        variable("DQF", "byte", "", attribute("_FillValue", "255", "byte") + attribute("valid_range", "0 254", "byte")),
        variable("labels", "String", "two three", values="ab cde"),
        variable("words", "String", "two", values="north south"),
        variable("title", "String", values="a phrase"),
        variable("unit", "char", "three", values="m"),
        '<variable name="x" type="short" shape="three"><values start="0" increment="1"/></variable>',
        two=2,
        three=3,
        lengthless=None,
        number_samples_per_report=2,
    )
    file = written(b"\xef\xbb\xbf" + document.encode() * 2 + b"\0\xff<junk")
    assert (file[":untyped"], file[":capital"], file[":percent"], file[":empty"]) == ("12 monkeys", "text", "n/a", "")
    assert (file[":big"], file[":bigger"], file[":bigger"].dtype) == (9007199254740993, 2**64 - 1, np.uint64)
    assert file["esun"] == -999
    assert "esun:scale_factor" not in file
    assert file["spaced"].tolist() == [[1, 2, 3], [4, -32767, 6]]
    assert (file["open"].tolist(), file["mag"].tolist(), file["x"].tolist()) == ([7, 8, 9, 10], [1, 9], [0, 1, 2])
    assert (file["DQF"], file["DQF:valid_range"].tolist()) == (-1, [0, -2])
    texts = [netCDF4.chartostring(file[name]).tolist() for name in ("labels", "words", "title", "unit")]
    assert texts == [["ab", "cde"], ["north", "south"], "a phrase", "m"]
    assert file["problems"] == 0


def test_a_bad_declaration_costs_only_itself(written):
    file = written(
        ncml(
            variable("good", "int", values="5"),
            variable("odd_type", "Structure"),
            variable("too_many", "int", "two", values="1 2 3"),
            variable("huge", "double", "wide wide", values="1"),
            variable(
                "a/b", "int", "", attribute("CLASS", "DIMENSION_SCALE") + attribute("too_big", "300", "byte"), "6"
            ),
            variable("two", "int", values="7"),
            attribute("grbstation_completeness", "0.5", "double"),
            two=2,
            wide=3000,
        )
    )
    assert (file["good"], file["a_b"], file["two"], file["problems"]) == (5, 6, 7, 4)
    assert not {"odd_type", "a_b:CLASS", ":grbstation_completeness"} & set(file)


def test_text_that_is_not_utf8_is_kept(written):
    assert written(ncml(attribute("units", "µm")).encode("latin-1"))[":units"] == "µm"


@pytest.mark.parametrize(
    "document",
    [
        '<!DOCTYPE netcdf [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><netcdf><attribute name="x" value="&b;"/></netcdf>',
        '<!DOCTYPE netcdf [<!ENTITY a SYSTEM "absent.txt">]><netcdf>&a;</netcdf>',
        "<netcdf><variable></netcdf>",
        "<netcdf>",
        "<netcdf>" + " " * MAX_XML_BYTES + "</netcdf>",
        "<netcdf>" + "<a>" * 50_000 + "</a>" * 50_000 + "</netcdf>",
    ],
    ids=["entities", "external", "unbalanced", "cut", "large", "deep"],
)
def test_refused_documents(document):
    with pytest.raises(ValueError, match=r"metadata|Forbidden"):
        parse_ncml(document.encode())


NAMES = st.sampled_from(["a", "b", "c", "", "2", "0", "x/y", "-", "_FillValue", "scale_factor", "NAME", "a_str_len_3"])
TYPES = st.sampled_from(["byte", "ulong", "float", "double", "char", "String", "short", "", "enum"])
VALUES = st.sampled_from(["", "1", "-1 2", "abc", "n/a", "1e99", "nan", "inf", "ab c", "1.5", "9" * 30, "é"])
ATTRIBUTES = st.lists(st.builds(attribute, NAMES, VALUES, TYPES), max_size=3).map("".join)
VARIABLES = st.builds(variable, NAMES, TYPES, st.lists(NAMES, max_size=3).map(" ".join), ATTRIBUTES, VALUES)


@given(
    st.lists(VARIABLES, max_size=5),
    ATTRIBUTES,
    st.dictionaries(st.sampled_from("abc"), st.sampled_from([None, "0", 1, 2, -1, 10**12])),
)
def test_any_declarations_give_a_file_that_netcdf_opens(tmp_path_factory, variables, attributes, dimensions):
    dataset, _ = build_dataset(parse_ncml(ncml(*variables, attributes, **dimensions).encode()), [], {})
    (path := tmp_path_factory.mktemp("ncml") / "file.nc").touch()
    write_netcdf(dataset, path)
    assert {name for name in read(path) if ":" not in name} == set(dataset.variables)


@given(st.binary(max_size=40))
def test_any_bytes_are_parsed_or_refused(noise):
    with contextlib.suppress(ValueError):
        assert parse_ncml(b'<netcdf><dimension name="n" length="3"/>' + noise + b"</netcdf>").dimensions["n"] == 3


def test_numbers_without_a_type_and_times_that_are_not_available_suit_xarray(written, tmp_path):
    packing = '<attribute name="scale_factor" value="0.5"/><attribute name="valid_range" value="0 9"/>'
    units = attribute("units", "seconds since 2000-01-01 12:00:00")
    written(ncml(variable("packed", "short", "", packing, "3"), variable("t", "double", "", units, "n/a")))
    dataset = xarray.load_dataset(tmp_path / "file.nc")
    assert (float(dataset.packed), dataset.packed.valid_range.tolist(), np.isnat(dataset.t.values)) == (
        1.5,
        [0, 9],
        True,
    )


@pytest.mark.parametrize("name", ["flag_values", "valid_range", "missing_value", "valid_min", "scale_factor"])
def test_an_attributes_declared_type_wins(written, name):
    declared = {"text": ("0 1", "string"), "wide": ("0 1", "int"), "real": ("1", "double")}
    file = written(ncml(*(variable(key, "byte", "", attribute(name, *given)) for key, given in declared.items())))
    assert (file[f"text:{name}"], file[f"wide:{name}"].dtype, file[f"real:{name}"].dtype) == ("0 1", "i4", "f8")


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("R & D &amp; more", "R & D & more"),
        ("25 &deg;C &#176; &#x41;", "25 &deg;C ° A"),
        ("a\0b\x01c &#0; &#xFFFF;", "a\ufffdb\ufffdc \ufffd \ufffd"),
        ("ended\0\0", "ended"),
        ("x < 5 and <i>y</i>", "x < 5 and <i>y</i>"),
        ('a 2" dish, "so called"', 'a 2" dish, "so called"'),
        ('open" type="string', None),
    ],
)
def test_a_bad_character_costs_at_most_its_attribute(written, sent, kept):
    inside = attribute("before", "µm") + attribute("odd", sent) + attribute("after", "7", "short")
    file = written(ncml(variable("v", "int", "", inside, "5"), attribute("last", "&lt;")))
    assert (file["v"], file["v:before"], file["v:after"], file[":last"]) == (5, "µm", 7, "<")
    assert file.get("v:odd") == kept


def test_a_bad_character_in_a_number_makes_no_other_number(written):
    packed = variable("packed", "short", "", attribute("add_offset", "1\x002", "float"))
    file = written(ncml(variable("v", "int", "three", values="1 2\x003 4\0"), packed, three=3))
    assert (file["v"].tolist(), "packed:add_offset" in file, file["problems"]) == ([1, -2147483647, 4], False, 2)


def test_one_byte_that_is_not_utf8_leaves_the_other_text_alone(written):
    file = written(ncml(attribute("good", "µm"), attribute("bad", "@C")).encode().replace(b"@", b"\xb0"))
    assert (file[":good"], file[":bad"]) == ("µm", "°C")


@given(st.text(st.sampled_from(list("&<>\"'\0\x1b;#=/ ax1")), max_size=12))
def test_any_text_in_one_attribute_spares_the_others(text):
    metadata = parse_ncml(ncml(attribute("a", "1"), attribute("odd", text), attribute("z", "2")).encode())
    assert (metadata.attributes["a"], metadata.attributes["z"]) == ("1", "2")


def test_a_repair_heeds_comments_and_values_given_as_text():
    parts = attribute("a", "1"), f"<!-- {attribute('gone', '2')} -->", '<attribute name="b">x < y & z</attribute>'
    assert parse_ncml(ncml(*parts).encode()).attributes == {"a": "1", "b": "x < y & z"}


def test_an_entity_is_not_expanded_in_text_that_expat_would_take_for_utf_16():
    hidden = '<!DOCTYPE a [<!ENTITY e "boom">]><a>&e;</a>'.encode("utf-16-le").decode()
    with pytest.raises(ValueError, match="EntitiesForbidden"):
        parse_xml(hidden)
