import errno
import os
from pathlib import Path

import pytest

from grbstation import sandbox
from tests.station.running import need_namespaces, running
from tests.support import grbstation

UDP = "sources: [{type: udp, listen: 50010}]\n"
RADIO = "output: {folder: out}\nsources: [{type: soapysdr, device: driver=bladerf, sample_rate: 14e6, frequency: %s}]"


def check(tmp_path, text, *flag, **options):
    (tmp_path / "s.yaml").write_text(text)
    return grbstation("check-config", *flag, tmp_path / "s.yaml", check=False, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UDP + "output: {folder: $HOME/goes}", "line 2: output.folder: $HOME is not expanded"),
        (UDP + "record: {folder: s.yaml/frames}", "s.yaml is a file"),
        (UDP + "output: {folder: /proc/goes}", "not writable"),
        (UDP + "output: {folder: a/b, retention: {min_free: 9000 TB}}", "min_free is more than the whole disk"),
        (UDP + "output: {folder: out}\nmonitor: {listen: '203.0.113.7:9474'}", "not an address of this machine"),
        (RADIO % "1694.1 MHz", "GRB is on 1686.6 MHz"),
    ],
)
def test_check_config_finds_what_run_would_refuse_and_makes_nothing(tmp_path, text, words):
    done = check(tmp_path, text)
    assert done.returncode == 1 and words in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


@pytest.mark.parametrize("frequency", ["1686 MHz", "140 MHz"])
def test_a_radio_may_be_tuned_a_little_off_or_to_a_converter(tmp_path, frequency):
    assert "is valid" in check(tmp_path, RADIO % frequency, "--config").stdout


def test_an_accent_passes_in_an_ascii_locale(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (tmp_path / "none.cadu").write_bytes(b"\1")
    source = {"type": "recording", "name": "Zoë", "path": "none.cadu", "format": "cadu"}
    with running(tmp_path, {"sources": [source]}, ascii_only) as station:
        assert station.metric("grbstation_stage_up", stage="Zoë") == 1
    assert "Zo\\xeb" in grbstation("check-config", tmp_path / "station.yaml", env=os.environ | ascii_only).stdout


def test_a_read_only_folder_names_the_sandbox(tmp_path):
    (tmp_path / "out").mkdir()
    mount = [*need_namespaces("--mount"), "sh", "-c", 'mount -t tmpfs -o ro none "$0" && exec "$@"', tmp_path / "out"]
    with running(tmp_path, {"sources": [{"type": "udp", "listen": 50010}]}, prefix=mount, ready=False) as station:
        assert station.process.wait(60) == 1
    assert f"ReadWritePaths={tmp_path}/out" in station.log


def test_a_hidden_home_names_the_sandbox_only_in_the_service(monkeypatch):
    error, path = OSError(errno.EACCES, "Permission denied"), Path("/home/zoe/goes")
    monkeypatch.delenv("INVOCATION_ID", raising=False)
    assert sandbox.explain(error, path) == "Permission denied"
    monkeypatch.setenv("INVOCATION_ID", "1")
    assert "ProtectHome=read-only" in sandbox.explain(error, path)
