"""Each driver's peculiarities, with the test driver behaving as that one does."""

import numpy as np
import pytest

from grbstation.errors import StationError
from grbstation.inputs.live import Reading
from grbstation.inputs.soapy.drivers import DRIVERS
from grbstation.station.source.sample_levels import glance
from tests.inputs.soapy.conftest import SAMPLES, calls, take
from tests.support import ROOT, wait_for


@pytest.fixture
def open_as(open_radio, monkeypatch):
    def open_as(model, device=None, **settings):
        monkeypatch.setitem(DRIVERS, "testradio", DRIVERS[model.rstrip("-.0123456789")])
        return open_radio({"model": model, **(device or {})}, **settings)

    return open_as


def gains(tmp_path):
    return {call.split()[2]: float(call.split()[3]) for call in calls(tmp_path) if call.startswith("gain 0")}


def test_an_airspy_clips_at_half_the_scale_that_it_reports(open_as):
    with open_as("airspy", {"format": "CS16"}) as source:
        block = wait_for(lambda: source.read(1))[0]
        assert glance(block.channels[0], block.full_scale).clipped_ratio == pytest.approx(0.31, abs=0.01)


@pytest.mark.parametrize(
    ("gain", "expected"),
    [
        (30, {"LNA": 10, "MIX": 9, "VGA": 11}),
        (0, {"LNA": 0, "MIX": 0, "VGA": 4}),
        (45, {"LNA": 14, "MIX": 12, "VGA": 13}),
        ("auto", {"VGA": 8}),
        ("LNA=15,MIX=15,VGA=0", {"LNA": 15, "MIX": 15, "VGA": 0}),
    ],
)
def test_an_airspys_gain_is_shared_among_its_elements(open_as, tmp_path, gain, expected):
    with open_as("airspy", {"format": "CS16", "agc": "1"}, gain=gain):
        assert gains(tmp_path) == expected
    with pytest.raises(StationError, match="0 to 45 steps, not 50"):
        open_as("airspy", gain=50)


@pytest.mark.parametrize(
    ("model", "least", "most"),
    [
        ("airspy", {"LNA": 0, "MIX": 0, "VGA": 4}, {"LNA": 14, "MIX": 12, "VGA": 13}),
        ("sdrplay", {"IFGR": 59, "RFGR": 9}, {"IFGR": 25, "RFGR": 0}),
    ],
)
def test_the_search_climbs_each_drivers_own_ladder(open_as, tmp_path, model, least, most):
    (tmp_path / "service").touch()
    with open_as(model, {"format": "CS16"}, gain="best") as source:
        wait_for(lambda: gains(tmp_path) == least)
        wait_for(lambda: (source.read(0.1), source.observe(Reading(None, 0, -70)), gains(tmp_path) == most)[2])


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("bladerf-0.4.1", {"channels": [0, 1]}, "cannot stream two channels: that needs 0.4.2"),
        ("bladerf-0.4.1", {"bias_tee": True}, "cannot switch the bias tee: that needs 0.4.2"),
        ("bladerf1", {"bias_tee": True}, "a bladerf1 has no bias tee"),
        ("sdrplay", {"channels": [0, 1]}, "one channel a stream"),
    ],
)
def test_what_a_radio_can_never_do_is_refused_at_the_start(open_as, model, settings, words):
    with pytest.raises(StationError, match=words):
        open_as(model, **settings)


def test_a_stream_that_an_unlisted_driver_calls_invalid_is_refused(open_radio):
    with pytest.raises(StationError, match=r"cannot stream channels \[1, 0\] as CS8: invalid channel"):
        open_radio({"model": "bladerf2"}, channels=[1, 0])


@pytest.mark.parametrize("model", ["bladerf1", "bladerf-0.4.1"])
def test_a_bladerf_without_a_bias_tee_takes_false(open_as, model):
    with open_as(model, bias_tee=False) as source:
        assert np.array_equal(take(source, 1000)[0][0], SAMPLES[0, :1000])


def test_a_bladerfs_two_channels_come_in_either_order_and_without_false_time_jumps(open_as, tmp_path):
    with open_as("bladerf2", channels=[1, 0], bias_tee=True) as source:
        assert np.array_equal(take(source, 1_000_000)[0], SAMPLES[::-1])
    assert source.counts["radio_time_jumps"] == 0 and calls(tmp_path).count("set biastee_rx true") == 1


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_usrps_two_channels_are_started_at_a_time(open_as, open_radio, tmp_path, is_listed):
    with open_as("uhd", channels=[0, 1]) if is_listed else open_radio({"model": "uhd"}, channels=[0, 1]) as source:
        assert np.array_equal(take(source, 1000)[0], SAMPLES[:, :1000])
    assert "start 200005000" in calls(tmp_path)


def test_an_sdrplay_without_its_service_is_not_called_open(open_as, tmp_path, caplog):
    with open_as("sdrplay") as source:
        assert source.counts["radio_opens"] == 0 and "API service" in caplog.text
        (tmp_path / "service").touch()
        assert np.array_equal(take(source, 1000)[0][0], SAMPLES[0, :1000])


def test_an_absent_bladerf_names_its_fpga_image(open_as, tmp_path, caplog):
    (tmp_path / "unplugged").touch()
    with open_as("bladerf2"):
        assert "FPGA image" in caplog.text


@pytest.mark.parametrize(("model", "reads"), [("airspy", "none"), ("sdrplay", "none"), ("lime", "bufferLength")])
def test_a_stream_argument_that_the_driver_ignores_is_pointed_out(open_as, caplog, model, reads):
    with open_as(model, {"format": "CS16"}, stream="buffers=32"):
        assert f"ignores buffers in `stream`; it reads {reads}" in caplog.text


def test_the_manual_has_what_only_the_operator_can_do():
    assert "-v /run/udev:/run/udev:ro" in (ROOT / "docs/install.md").read_text()
    assert all(f"`{name}`" in (ROOT / "docs/radios.md").read_text() for name in DRIVERS)
