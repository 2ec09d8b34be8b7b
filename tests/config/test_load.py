import re

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from grbstation.config.fields import Section
from grbstation.config.settings import Settings
from grbstation.errors import StationError
from grbstation.station.supervisor.settings_checks import load_settings
from tests.support import ROOT, grbstation

EXAMPLES = [path for path in sorted((ROOT / "config").glob("*.yaml")) if "sources:" in path.read_text()]
GOOD = """\
# Zoë's dish
sources:
  - type: soapysdr
    device: driver=bladerf, serial=0123
    sample_rate: 14e6
    frequency: 1686.6 MHz
    bias_tee: no
products:
  bands: [2, 7-9]
  sectors: [CONUS, m1]
output:
  folder: products
  retention:
    max_age: 7 days
"""


def load(folder, text, encoding="utf-8"):
    (folder / "s.yaml").write_bytes(text.encode(encoding))
    return load_settings(folder / "s.yaml")


def test_values_are_understood(tmp_path):
    loaded = load(tmp_path, GOOD)
    (radio,) = loaded.sources
    assert (radio.sample_rate, radio.frequency, radio.bias_tee) == (14e6, 1686.6e6, False)
    assert radio.device == {"driver": "bladerf", "serial": "0123"}
    assert (loaded.products.bands, loaded.products.sectors) == ((2, 7, 8, 9), ("C", "M1"))
    assert (loaded.output.folder, loaded.output.retention.max_age) == (tmp_path / "products", 604_800)
    assert loaded.monitor.listen.host == "127.0.0.1"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_are_valid_and_reach_the_stages_unchanged(path):
    loaded = load_settings(path)
    assert Settings.model_validate(loaded.model_dump(mode="json")).model_dump() == loaded.model_dump()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (GOOD.replace("\n", "\r\n"), "utf-8-sig"),
        (GOOD.replace("\n", "\r\n"), "utf-16"),
        (GOOD.replace("\n", "\r\n"), "cp1252"),
        (GOOD.replace("\n", "\r"), "utf-16-le"),
        (GOOD.replace("\n", " \t\n").replace(": ", ":\t"), "utf-8"),
        (GOOD.replace("  ", "\xa0\xa0"), "utf-8"),
        (
            GOOD.replace("sample_rate: 14e6", "Sample-Rate: '14_000_000'").replace("type: soapysdr", "Type: SoapySDR"),
            "utf-8",
        ),
        (GOOD.replace("folder: products", "folder: “products”") + "record:\n", "utf-8"),
        (GOOD.replace("sample_rate: 14e6", "<<: {sample_rate: 14 MS/s, bias_tee: yes}"), "utf-8"),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, GOOD)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("sample_rate", "sampel_rate", "line 5: sources[1].sampel_rate: unknown key; did you mean 'sample_rate'?"),
        ("max_age", "maxage", "line 14: output.retention.maxage: unknown key; did you mean 'max_age'?"),
        ("sources", "source", "line 2: source: unknown key; did you mean 'sources'?"),
        ("  retention:\n  ", "retention:\n", "line 13: retention: unknown key here; it belongs under output"),
        ("soapysdr", "soapy", "line 3: sources[1].type: 'soapy' is not known: did you mean 'soapysdr'?"),
        ("    sample_rate: 14e6\n", "", "line 3: sources[1]: 'sample_rate' is missing"),
        ("14e6", "6e6", "line 5: sources[1].sample_rate: a sample rate of 6 MS/s is too low"),
        ("1686.6 MHz", "1686,6 MHz", "line 6: sources[1].frequency: the comma in '1686,6 MHz' is ambiguous"),
        ("1686.6 MHz", "1686.6", "line 6: sources[1].frequency: 1686.6 Hz is too low: give the unit"),
        ("driver=bladerf, ", "", "line 4: sources[1].device: name the driver"),
        ("7-9", "17", "line 9: products.bands: '17' is not a band"),
        ("m1", "m3", "line 10: products.sectors[2]: 'M3' is not known"),
        ("    bias_tee", "\tbias_tee", "line 7: it is indented with a tab"),
        ("    bias_tee: no", "    frequency: 1 GHz", "line 7: 'frequency' is already set on line 6"),
        ("folder: products", 'folder: "C:\\goes"', "line 12: a backslash in double quotes"),
        ("folder: products", "folder: {year}/x", "line 12: "),
        ("# Zoë's dish", "version: 2", "line 1: version: this release reads settings of version 1, not 2"),
        ("# Zoë's dish", "link: {connect: 192.0.2.1:9476}", "line 1: link: 192.0.2.1:9476 is not on loopback"),
        ("# Zoë's dish", "announce: {listen: 9474}", "line 1: announce.listen: 127.0.0.1:9474 is already used"),
        ("7 days", "7", "line 14: output.retention.max_age: '7' is ambiguous: spell out the unit"),
        ("7 days", "3 M", "line 14: output.retention.max_age: '3 M' is ambiguous"),
        ("max_age: 7 days", "min_free: 20", "line 14: output.retention.min_free: 20 bytes is too little"),
        ("bands: [2, 7-9]", "instruments: [imager]", "line 9: products.instruments: none of the chosen"),
        ("# Zoë's dish", "forward: {rhcp: '127.0.0..1:5530'}", "line 1: forward.rhcp: '127.0.0..1' is not a host"),
        ("# Zoë's dish", "on_file: {command: [pqinsrt]}", "line 1: on_file.command: pqinsrt is not found"),
        ("# Zoë's dish", "delivery: {destination: products/x}", "line 1: delivery.destination: the destination"),
        ("# Zoë's dish", "delivery: {destination: ~nobody1/x}", "line 1: delivery.destination: there is no home"),
        ("# Zoë's dish", "delivery: {destination: x, key_file: k}", "line 1: delivery.key_file: cannot read"),
        ("# Zoë's dish", "a: &a [*a]", "line 1: past the limit"),
    ],
)
def test_a_mistake_is_named_once_by_its_line(tmp_path, old, new, complaint):
    with pytest.raises(StationError, match=re.escape(f"s.yaml, {complaint}")) as caught:
        load(tmp_path, GOOD.replace(old, new))
    assert "\n" not in str(caught.value)


def test_a_code_page_in_a_value_is_not_guessed(tmp_path):
    with pytest.raises(StationError, match=r"line 12: .* save the file as UTF-8"):
        load(tmp_path, GOOD.replace("folder: products", "folder: données"), "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "[" * 50_000,
        "x" * 200_000,
        "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40)),
    ],
    ids=["deep", "large", "aliases"],
)
def test_limits(tmp_path, text):
    with pytest.raises(StationError, match="limit"):
        load(tmp_path, text)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.integers(0, len(GOOD)), st.integers(0, 9), st.text(":-[]{}&*!|>'\"%@#,?~ \n\t\x000a", max_size=4))
def test_any_slip_gives_settings_or_a_line(tmp_path, at, removed, typed):
    try:
        assert load(tmp_path, GOOD[:at] + typed + GOOD[at + removed :]).sources
    except StationError as error:
        assert re.search(r"s\.yaml, line \d+: ", str(error))


def test_the_command(tmp_path):
    (tmp_path / "s.yaml").write_text(GOOD)
    assert "is valid" in grbstation("check-config", tmp_path / "s.yaml").stdout
    shown = yaml.safe_load(grbstation("check-config", tmp_path / "s.yaml", "--show").stdout)
    assert shown["sources"][0]["frequency"] == 1_686_600_000
    assert load(tmp_path, yaml.safe_dump(shown)) == load(tmp_path, GOOD)
    (tmp_path / "s.yaml").write_text(GOOD.replace("bands", "band").replace("14e6", "fast"))
    refused = grbstation("check-config", tmp_path / "s.yaml", check=False)
    assert (refused.returncode, re.findall(r"line (\d+)", refused.stderr)) == (1, ["5", "9"])


def test_every_setting_is_documented():
    def keys(section):
        return {key for inner in section.__subclasses__() for key in (*inner.model_fields, *keys(inner))}

    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    assert {key for key in keys(Section) if not re.search(rf"[`.]{key}`", manual)} == set()
