import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from types import SimpleNamespace

import pytest

from grbstation.errors import StationError
from grbstation.inputs.soapy.binding import find_driver, load_binding


def test_only_the_binding_is_taken_from_the_system(plugins):
    program = """
import sys
from grbstation.inputs.soapy.binding import load_binding
before = list(sys.path)
print(load_binding().errToStr(-4), sys.path == before)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["OVERFLOW", "True"]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("python3/other.so", "missing. On Debian or Ubuntu: sudo apt install --no-install-recommends python3-soapysdr"),
        ("python3/_SoapySDR.cpython-399-x86_64-linux-gnu.so", r"is for Python 3\.99, .*`python3\.99 -m venv`"),
        ("python3.98/_SoapySDR.so", r"is for Python 3\.98"),
        (f"python3/_SoapySDR{EXTENSION_SUFFIXES[0]}", "does not load .*: install it again"),
    ],
)
def test_the_message_gives_the_fix(tmp_path, monkeypatch, file, message):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    monkeypatch.setitem(sys.modules, "_SoapySDR", None)
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).touch()
    with pytest.raises(StationError, match=message):
        load_binding([(tmp_path / file).parent])


def test_a_missing_driver_names_its_package():
    with pytest.raises(StationError, match=r"it has none.*--no-install-recommends soapysdr-module-lms7"):
        find_driver(SimpleNamespace(listModules=list), "lime")
