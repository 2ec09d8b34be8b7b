"""The real daemon on the real libSoapySDR, against NOAA's files."""

import numpy as np
import pytest

from tests.station.running import running
from tests.support import compare_with_noaa, wait_for

QPSK_FILES = ("M6C13", "SFXR")


@pytest.fixture
def recordings(shared):
    return [np.fromfile(shared / f"reference/streams/{name}.sigmf-data", np.int8) for name in ("qpsk", "8psk")]


def radio(folder, *channels, **device):
    folder.mkdir()
    for number, samples in enumerate(channels):
        np.pad(samples, (0, max(map(len, channels)) - len(samples))).tofile(folder / f"{number}.cs8")
    device = {"driver": "testradio", "folder": folder, **device}
    return {"type": "soapysdr", "device": device, "sample_rate": "12 MHz", "channels": [*range(len(channels))]}


def play(station, *folders):
    """Once the demodulator has been compiled and has caught up."""
    wait_for(lambda: station.metric("grbstation_source_state", state="no_signal") >= len(folders), 400)
    wait_for(lambda: station.metric("grbstation_queue_depth", queue="sample_blocks") <= len(folders))
    for folder in folders:
        (folder / "play").touch()


def assert_match(station, *patterns):
    wait_for(lambda: station.metric("grbstation_files_total", quality="complete") >= len(patterns), 120)
    for pattern in patterns:
        assert compare_with_noaa(station.output, pattern) == "1 of 1 products match"


def test_files_match_through_overflows_time_outs_and_unplugging(tmp_path, plugins, recordings):
    # The recording starts with 1.3 million samples of idle frames. They are played three times, with the faults that
    # lose samples among them, so every file must be whole. Time-outs and short reads strike the data itself.
    idle = recordings[0][:2_400_000]
    faults = "overflow@300000/corrupt@600000/unplug@900000/overflow@1500000/throw@2000000/overflow@2500000"
    faults += "/timeout@4000000/short@4200000/timeout@4500000/short@5000001"
    source = radio(tmp_path / "radio", np.concatenate([idle, idle, recordings[0]]), faults=faults, format="CS16")
    with running(tmp_path, {"sources": [source]}, {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}) as station:
        play(station, tmp_path / "radio")
        wait_for(lambda: station.metric("grbstation_source_state", state="no_input"))
        assert station.get("/healthz") == b"ok\n"
        (tmp_path / "radio/unplugged").unlink()
        assert_match(station, *QPSK_FILES)
        wait_for(lambda: station.counted("radio_timeouts") >= 2)
        assert [station.lost(f"radio_{kind}") for kind in ("overflows", "outages")] == [3, 2]
        assert [station.counted(f"radio_{kind}") for kind in ("timeouts", "opens")] == [2, 3]
        assert station.metric("grbstation_restarts_total") == 0
        assert station.stop() == 0
    assert (tmp_path / "radio/calls").read_text().endswith("close\n")


def test_two_radios_of_which_one_is_late_and_one_gets_stuck(tmp_path, plugins, recordings):
    folders = [tmp_path / "late", tmp_path / "stuck"]
    sources = [radio(folders[0], recordings[0]), radio(folders[1], recordings[1], faults="stuck@1000")]
    (folders[0] / "unplugged").touch()
    with running(tmp_path, {"sources": sources}, {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}) as station:
        (folders[0] / "unplugged").unlink()
        play(station, *folders)
        wait_for(lambda: (folders[1] / "place").exists())
        (folders[1] / "play").unlink()
        wait_for(lambda: station.metric("grbstation_restarts_total", stage="soapysdr2"))
        play(station, *folders)
        assert_match(station, *QPSK_FILES, "M6C07")
    assert "the testradio driver has been stuck in a call for 5 s; starting it again" in station.log


def test_one_radio_with_two_channels_that_rounds_the_rate(tmp_path, plugins, recordings):
    source = radio(tmp_path / "radio", *recordings, step="1e6") | {"sample_rate": 11.9e6}
    with running(tmp_path, {"sources": [source]}, {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}) as station:
        play(station, tmp_path / "radio")
        assert station.metric("grbstation_sample_rate_hertz", channel="1") == 12e6
        assert_match(station, *QPSK_FILES, "M6C07")


def test_a_setting_that_the_radio_lacks_stops_the_start(tmp_path, plugins):
    source = radio(tmp_path / "radio", np.ones(2, np.int8)) | {"antenna": "RX2", "name": "east"}
    with running(tmp_path, {"sources": [source]}, {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}, ready=False) as station:
        assert station.process.wait(400) != 0
    assert "east: the radio has no antenna 'RX2'; it has LNAH, LNAW" in station.log
