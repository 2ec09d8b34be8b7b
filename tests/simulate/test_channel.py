"""The simulator's channel means by each impairment what the reference channel does."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from grbstation.simulate.channel import Channel, Impairments
from grbstation.simulate.interference import Interferer

SYMBOL_RATE_HZ, RATE_HZ = 8_665_938, 14e6
SYMBOLS = np.exp(0.25j * np.pi * (2 * np.random.default_rng(1).integers(4, size=200_000) + 1)).astype(np.complex64)


def send(pieces=1, **impairments):
    channel = Channel(SYMBOL_RATE_HZ, RATE_HZ, Impairments(**impairments))
    return np.concatenate([*map(channel.transmit, np.array_split(SYMBOLS, pieces)), channel.flush()])


def spectrum_db(samples):
    power = np.fft.fftshift(signal.welch(samples, nperseg=32, detrend=False, return_onesided=False)[1])
    return 10 * np.log10(power / power.mean())


def test_the_spectrum_is_that_of_the_reference_channel(shared, tmp_path):
    SYMBOLS.tofile(tmp_path / "in.cf32")
    options = ["--sample-rate", "14e6", "--esn0", "6.7", "--offset", "7e5", "--dc", "0.2", "--invert"]
    command = [sys.executable, shared / "dvbs2/channel.py", tmp_path / "in.cf32", tmp_path / "out.cf32", *options]
    subprocess.run(command, check=True)
    ours = send(esn0_db=6.7, offset_hz=7e5, dc=0.2, invert=True)
    np.testing.assert_allclose(
        spectrum_db(ours), spectrum_db(np.fromfile(tmp_path / "out.cf32", np.complex64)), atol=0.2
    )


@pytest.mark.parametrize("distortion", [{}, {"tilt_db": 3, "echo_db": -15}])
def test_es_n0_is_the_signals_power_over_the_noise_in_a_symbol_rate(distortion):
    signal_power = np.var(send(**distortion))
    noise_power = np.var(send(esn0_db=3, **distortion)) - signal_power
    assert signal_power == pytest.approx(1, abs=0.005)
    assert 10 * np.log10(signal_power / noise_power * RATE_HZ / SYMBOL_RATE_HZ) == pytest.approx(3, abs=0.05)


def test_tilt_is_across_the_symbol_rate():
    change_db = spectrum_db(send(tilt_db=3)) - spectrum_db(send())
    assert (change_db[22] - change_db[10]) / (12 / 32 * RATE_HZ) * SYMBOL_RATE_HZ == pytest.approx(3, abs=0.1)


def test_a_fast_clock_takes_more_samples():
    assert len(send(clock_error_ppm=100)) / len(send()) - 1 == pytest.approx(100e-6, abs=4e-6)


def test_the_samples_do_not_depend_on_how_the_symbols_are_cut():
    flaws = {"esn0_db": 8, "offset_hz": 1e5, "clock_error_ppm": 12, "linewidth_hz": 10}
    np.testing.assert_allclose(send(37, **flaws), send(**flaws), atol=1e-6)


def test_bursts_have_their_level_timing_and_band():
    added = send(7, bursts=Interferer(20, 1e-3, 4e-3, -6.2e6, 1e6)) - send()
    is_on = np.abs(added) > 1e-3
    assert np.diff(np.flatnonzero(np.diff(is_on))[:5]).reshape(2, 2).sum(axis=1) == pytest.approx([56_000] * 2, abs=1)
    assert is_on[: 5 * 56_000].mean() == pytest.approx(0.25, abs=0.001)
    assert np.var(added[is_on]) == pytest.approx(100, rel=0.05)
    power, hertz = np.abs(np.fft.fft(added)) ** 2, np.fft.fftfreq(len(added), 1 / RATE_HZ)
    assert power[np.abs(hertz + 6.2e6) < 0.51e6].sum() > 0.995 * power.sum()


def test_a_second_dish_has_the_same_carrier_later_and_its_own_noise():
    first, second = send(dish=1, linewidth_hz=100), send(dish=2, delay_samples=7, linewidth_hz=100)
    assert abs(np.corrcoef(first[:300_000], second[7:300_007])[0, 1]) > 0.999
    noises = [send(dish=dish, esn0_db=0)[:300_000] - send(dish=dish)[:300_000] for dish in (1, 2)]
    assert abs(np.corrcoef(*noises)[0, 1]) < 0.01
