"""The input alone, on the real libSoapySDR."""

import numpy as np
import pytest

from grbstation.errors import StationError
from grbstation.inputs.soapy import reader, ring
from grbstation.inputs.soapy.drivers import DRIVERS, Driver
from tests.inputs.soapy.conftest import SAMPLES, calls, take
from tests.support import wait_for


@pytest.mark.parametrize(
    ("native", "expected", "full_scale"),
    [
        ("CS8", SAMPLES, 128),
        ("CU8", (SAMPLES.astype(int) + 128).astype(np.uint8), None),
        ("CS16", SAMPLES.astype(np.int16) * 16, 2048),
        ("CS12", SAMPLES.astype(np.int16) * 16, None),
        ("CF32", SAMPLES.astype(np.float32) / 128, 1),
    ],
)
def test_two_channels_arrive_whole_in_the_native_format(open_radio, native, expected, full_scale):
    with open_radio({"format": native, "mtu": "4093"}, channels=[1, 0]) as source:
        samples, gaps = take(source, 1_000_000)
        block = wait_for(lambda: source.read(1))[0]
    assert samples.dtype == expected.dtype
    assert np.array_equal(samples, expected[::-1])
    assert (gaps, block.full_scale, block.sample_rate_hz) == ([], full_scale, 10e6)
    assert not any(source.losses.values())
    assert source.counts["radio_time_jumps"] == 0


def test_time_outs_and_short_reads_lose_nothing_and_are_no_gap(open_radio):
    with open_radio({"faults": "timeout@1000/short@2000/timeout@300000", "mtu": "1000000"}) as source:
        samples, gaps = take(source, 1_000_000)
    assert np.array_equal(samples[0], SAMPLES[0])
    assert gaps == []
    assert source.counts["radio_timeouts"] == 2
    assert source.counts["radio_short_reads"] >= 1


def test_overflows_and_errors_are_gaps_at_the_right_sample(open_radio, caplog, capfd):
    with open_radio({"faults": "overflow@5000/corrupt@400000/jump@600000"}) as source:
        samples, gaps = take(source, 900_000)
    assert gaps == [5000, 399_000]
    assert np.array_equal(samples[0], np.delete(SAMPLES[0], np.r_[5000:6000, 600_000:601_000], axis=0)[:900_000])
    assert source.losses == {"radio_overflows": 1, "radio_read_errors": 1, "radio_outages": 0, "queue_full_samples": 0}
    assert source.counts["radio_time_jumps"] == 1
    assert "SoapySDR: bad packet" in caplog.text
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("fault", ["throw", "empty", "silent", "unplug"])
def test_it_reopens_a_lost_radio_with_its_settings(open_radio, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(reader, "_SILENCE_S", 0.2)
    with open_radio({"faults": f"{fault}@300000"}, gain=20) as source:
        if fault == "unplug":
            wait_for(lambda: source.counts["radio_open_failures"])
            (tmp_path / "unplugged").unlink()
        samples, gaps = take(source, 1_000_000)
    assert np.array_equal(samples[0], SAMPLES[0])
    assert gaps == [300_000]
    assert (source.losses["radio_outages"], source.counts["radio_opens"]) == (1, 2)
    assert [call for call in calls(tmp_path) if call in ("open", "gain 0 20", "close")] == [
        *("open", "gain 0 20", "close") * 2
    ]


def test_an_absent_radio_is_waited_for_and_logged_once(open_radio, tmp_path, caplog):
    (tmp_path / "unplugged").touch()
    with open_radio() as source:
        wait_for(lambda: source.counts["radio_open_failures"] >= 2)
        assert source.read(0) == []
        (tmp_path / "unplugged").unlink()
        assert np.array_equal(take(source, 1000)[0][0], SAMPLES[0, :1000])
    assert caplog.text.count("Waiting for the testradio radio, which does not open: no test radio is plugged in") == 1


def test_a_mistake_found_after_start_up_is_logged(open_radio, tmp_path, caplog):
    (tmp_path / "unplugged").touch()
    with open_radio(antenna="RX2"):
        (tmp_path / "unplugged").unlink()
        wait_for(lambda: "no antenna 'RX2'; it has LNAH, LNAW" in caplog.text)


def test_a_full_ring_drops_and_counts_and_the_radio_is_still_read(open_radio, monkeypatch):
    monkeypatch.setattr(ring, "RING_S", 0.2)
    with open_radio() as source:
        wait_for(lambda: source.losses["queue_full_samples"] > 500_000)
        assert source.depths() == {"sample_blocks": 10}
        samples, gaps = take(source, 2_100_000)
    assert np.array_equal(samples[0, :1_000_000], SAMPLES[0])
    assert gaps[0] == 10 * 200_704
    assert source.losses["radio_overflows"] == 0


def test_the_binding_lets_go_of_the_gil_and_a_stuck_driver_ends_the_input(open_radio, monkeypatch):
    monkeypatch.setattr(reader, "_STUCK_S", 0.3)
    monkeypatch.setattr(reader, "_CLOSE_S", 0.01)
    # Were the GIL held by the call that never returns, this thread would never run again.
    with open_radio({"faults": "stuck@1000"}) as source, pytest.raises(StationError, match="driver has been stuck"):
        take(source, 1_000_000)


@pytest.mark.parametrize(
    ("device", "settings", "expected"),
    [
        ({}, {}, ["tune 0 1686600000", "bandwidth 0 10000000", "stream CS8"]),
        ({"driver": "TestRadio"}, {"frequency": "1685.7 MHz"}, ["tune 0 1685700000"]),
        ({}, {"downconverter": "1546 MHz"}, ["tune 0 140600000"]),
        ({}, {"downconverter": "1826.6 MHz"}, ["tune 0 140000000"]),
        ({}, {"ppm": 10}, ["tune 0 1686583134"]),
        ({"correction": "1"}, {"ppm": 10.5}, ["ppm 0 10", "tune 0 1686599157"]),
        ({}, {"bandwidth": "14 MHz"}, ["bandwidth 0 14000000"]),
        ({"agc": "1"}, {"gain": 41}, ["agc 0 0", "gain 0 41"]),
        ({"agc": "1"}, {"gain": "auto"}, ["agc 0 1"]),
        ({}, {"gain": "lna=8, VGA=2.5"}, ["gain 0 LNA 8", "gain 0 VGA 2.5"]),
        ({}, {"channels": [0, 1], "antenna": "lnaw"}, ["antenna 0 LNAW", "antenna 1 LNAW"]),
        ({}, {"channels": [0, 1], "antenna": ["LNAH", "LNAW"]}, ["antenna 0 LNAH", "antenna 1 LNAW"]),
        ({}, {"settings": "bitpack=True", "stream": "buffers=32"}, ["set bitPack true", "stream CS8 buffers=32"]),
        ({"bias": "biastee"}, {"bias_tee": False}, ["set biastee false"]),
        *(
            ({"bias": key}, {"bias_tee": True}, [f"set {key} true"])
            for key in ("biastee", "biastee_rx", "biasT_ctrl", "bias_tx")
        ),
    ],
)
def test_settings_reach_the_driver(open_radio, tmp_path, device, settings, expected):
    with open_radio(device, **settings):
        pass
    assert [call for call in calls(tmp_path) if call in expected] == expected
    assert "set biastee_tx true" not in calls(tmp_path)


def test_a_drivers_stream_defaults_give_way_to_the_settings(open_radio, tmp_path, monkeypatch):
    monkeypatch.setitem(DRIVERS, "testradio", Driver(stream_defaults={"buflen": "1", "buffers": "2"}))
    with open_radio(stream="buflen=3"):
        assert "stream CS8 buffers=2, buflen=3" in calls(tmp_path)


@pytest.mark.parametrize(
    ("device", "settings", "rate_hz"), [({"step": "1e6"}, {"sample_rate": 11.8e6}, 12e6), ({}, {"ppm": -20}, 9_999_800)]
)
def test_blocks_carry_the_true_rate(open_radio, device, settings, rate_hz):
    with open_radio(device, **settings) as source:
        assert wait_for(lambda: source.read(1))[0].sample_rate_hz == pytest.approx(rate_hz, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"antenna": "RX2"}, "no antenna 'RX2'; it has LNAH, LNAW"),
        ({"gain": {"MIX": 3}}, "no gain 'MIX'; it has LNA, VGA"),
        ({"gain": {"LNA": 31}}, "LNA gain is 0 to 30 dB, not 31"),
        ({"gain": 70}, "gain is 0 to 60 dB, not 70"),
        ({"gain": "auto"}, "no automatic gain: give a gain of 0 to 60 dB"),
        ({"channels": [0, 2]}, "no channel 2; it has 0, 1"),
        ({"sample_rate": 14e6}, "cannot sample at 14 MS/s; it has 2.5, 10 to 12 MS/s, and chose 12"),
        ({"sample_rate": 30e6}, "cannot sample at 30 MS/s; it has 2.5, 10 to 12 MS/s"),
        ({"frequency": "2 GHz"}, "cannot tune to 2000 MHz, only 24 to 1800 MHz"),
        ({"bandwidth": "20 MHz"}, "no bandwidth of 20 MHz, only 5, 10, 14 MHz"),
        ({"bias_tee": True}, "no bias tee: use a power inserter. Its settings are biastee_tx, bitPack, notch"),
    ],
)
def test_what_the_radio_lacks_is_refused_with_the_choices(open_radio, tmp_path, settings, message):
    with pytest.raises(StationError) as refusal:
        open_radio(**settings)
    assert message in str(refusal.value)
    assert calls(tmp_path)[-1] == "close"


def test_a_driver_that_echoes_any_rate_is_held_to_its_list(open_radio, monkeypatch):
    with open_radio(sample_rate=9e6) as source:
        assert source.counts["radio_opens"] == 1
    monkeypatch.setitem(DRIVERS, "testradio", DRIVERS["airspy"])
    with pytest.raises(StationError, match="cannot sample at 9 MS/s"):
        open_radio(sample_rate=9e6)


def test_a_missing_driver_is_refused_with_those_there_are(open_radio):
    with pytest.raises(StationError, match=r"no driver 'testradi0'; it has .*testradio"):
        open_radio({"driver": "testradi0"})
