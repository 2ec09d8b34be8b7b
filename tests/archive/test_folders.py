from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.archive.folders import folder_for
from grbstation.config.placeholders import check_template
from grbstation.downlinks.grb.naming import parse_name
from tests.archive.samples import noaa_name

ABI = parse_name(noaa_name(product="ABI-L1b-RadC-M6C02"))
GLM = parse_name(noaa_name(product="GLM-L2-LCFA"))


@pytest.mark.parametrize(
    ("template", "identity", "folder"),
    [
        ("", ABI, "."),
        ("{product}/{year}/{day_of_year}/{hour}", ABI, "ABI-L1b-RadC/2026/060/12"),
        ("./{ Platform }\\{year}-{month}-{day}//", ABI, "G19/2026-03-01"),
        ("{instrument}/{sector}/M{mode}C{band}", ABI, "ABI/C/M6C02"),
        ("{instrument}/{sector}/M{mode}C{band}", GLM, "GLM"),
        ("{platform}", replace(ABI, platform=None), "unknown"),
        ("{sector}.{instrument}", GLM, "GLM"),
    ],
)
def test_folders(template, identity, folder):
    assert str(folder_for(template, identity)) == folder


@pytest.mark.parametrize(
    "template",
    ["/data", "a/../..", ".grbstation", "{prodcut}", "{product.__class__}", "{year", "%Y/%j", "a\0", "a" * 201],
)
def test_a_bad_template_is_refused(template):
    with pytest.raises(ValueError):
        check_template(template)


@given(
    st.lists(st.sampled_from(["/", ".", "a", "{platform}", "{sector}", "{product}"]), max_size=8), st.text("./a\\\0")
)
def test_no_folder_leaves_the_archive(parts, text):
    with suppress(ValueError):
        folder = folder_for("".join(parts), replace(GLM, platform=text, product=text))
        assert not folder.is_absolute()
        assert not any(part.startswith(".") or "\0" in part for part in folder.parts)
