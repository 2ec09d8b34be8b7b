"""What the station says of interference, from the samples alone."""

import numpy as np
import pytest

from grbstation import downlinks
from grbstation.formats.samples import USUAL_FORMATS
from grbstation.inputs.layout import Layout
from grbstation.station.source.diagnosis import diagnose
from grbstation.station.source.frontend import SampleFrontEnd
from tests.dvbs2.signals import as_pairs, noise, transmit
from tests.dvbs2.test_sky import band, keyed, recorded

RATE = 20e6
GRB = downlinks.load("grb")


@pytest.fixture(scope="module")
def clean():
    return transmit(20, RATE, esn0_db=8.5, dc=0.3).samples


def play(pairs, times=1):
    front_end = SampleFrontEnd(GRB, RATE)
    for at in list(range(0, len(pairs), 1 << 17)) * times:
        front_end.feed([pairs[at : at + (1 << 17)]])
    return front_end


def found_in(pairs):
    return play(pairs).report("dish")[0]["signal"]["interference"]


def explain(pairs, name):
    layout = Layout("raw", USUAL_FORMATS[name], RATE)
    return diagnose(pairs.tobytes(), layout, GRB, play(pairs).report("dish")[0])


@pytest.mark.parametrize(
    ("edges_hz", "level_db", "length_s", "period_s", "offset_hz", "harmful"),
    [
        ((8.5e6, 9.9e6), 10, 1e-3, 5e-3, 9.2e6, False),
        ((-6.5e6, -6e6), 30, 4e-3, 5e-3, -6.25e6, False),
        ((6e6, 6.5e6), 20, 1, 1, 6.25e6, False),
        ((7e6, 7e6), 50, 1e-3, 5e-3, 7e6, True),
        ((-10e6, 10e6), 20, 20e-6, 1 / 300, None, False),
        ((-10e6, 10e6), 20, 1e-3, 5e-3, None, True),
        ((1.3e6, 2.7e6), 5, 1, 1, None, True),
    ],
)
def test_it_is_measured(clean, edges_hz, level_db, length_s, period_s, offset_hz, harmful):
    found = found_in(recorded(clean + keyed(band(len(clean), RATE, *edges_hz), RATE, level_db, length_s, period_s)))
    assert found["level_db"] == pytest.approx(level_db, abs=2.5)
    assert found["offset_hz"] == pytest.approx(offset_hz, abs=0.25e6)
    assert found["time_ratio"] == pytest.approx(length_s / period_s, rel=0.25)
    assert found["harmful"] == harmful


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_what_is_not_interference_is_not_called_so(clean, dtype):
    half = np.arange(len(clean)) > len(clean) / 2
    harmless = {
        "clean": clean,
        "noise": noise(len(clean)),
        "a gain step": clean * np.where(half, 1, 0.3),
        "a signal that comes": clean * half + noise(len(clean), 0.1),
        "a gap": clean * (np.abs(np.arange(len(clean)) - 500_000) > 100_000),
        "a spur": clean + band(len(clean), RATE, 1e6, 1e6),
        "another downlink": clean + band(len(clean), RATE, 6.9e6, 8.1e6),
        "an echo": transmit(20, RATE, esn0_db=15, echo_db=-6, tilt_db=4).samples,
        "tuned far off": transmit(20, RATE, esn0_db=20, offset_hz=4e6, invert=True).samples,
    }
    found = {name: found_in(as_pairs(each.astype(np.complex64), dtype)) for name, each in harmless.items()}
    assert found == dict.fromkeys(harmless)


def test_a_phone_that_makes_the_radio_clip_is_blamed(clean):
    pairs = as_pairs(clean + keyed(band(len(clean), RATE, 8.5e6, 9.9e6), RATE, 30, 1e-3, 2e-3), "int8")
    said = explain(pairs, "cs8")
    assert "The trouble is interference: bursts" in said
    assert "It makes the radio clip: lower the gain" in said
    assert "pointing" not in said


def test_a_weak_signal_is_not_blamed_on_a_harmless_phone():
    weak = transmit(20, RATE, esn0_db=4).samples
    said = explain(recorded(weak + keyed(band(len(weak), RATE, 8.5e6, 9.9e6), RATE, 20, 1e-3, 5e-3)), "cs16")
    assert "too weak: Es/N0 is about 4." in said or "too weak: Es/N0 is about 3.9" in said


def test_the_peak_of_one_short_burst_is_held_for_ten_seconds(clean):
    burst = np.zeros_like(clean)
    burst[900_000:904_000] = 10 * band(4_000, RATE, 8e6, 8e6)
    front_end, silence = play(as_pairs(clean + burst)), as_pairs(noise(1 << 21))

    def after(seconds):
        while front_end.seconds < seconds:
            front_end.feed([silence])
        signal = front_end.report("dish", front_end.seconds)[0]["signal"]
        return signal["interference"], np.subtract(signal["peak_spectrum_db"], signal["spectrum_db"])

    found, above_db = after(1)
    assert found["offset_hz"] == pytest.approx(8e6, abs=1e5)
    assert (above_db.argmax(), above_db.min() >= 0, above_db.max() > 35) == (128 + 102, True, True)
    found, above_db = after(11)
    assert (found, above_db.max() < 10) == (None, True)
