"""Interference. It is made here, by other means than the simulator's."""

import functools
import subprocess
import sys

import numpy as np
import pytest
from scipy import fft

from grbstation.simulate.channel import quantize
from tests.dvbs2.signals import lost, noise, receive, receive_all, transmit
from tests.dvbs2.test_polarizations import LINEAR_FEED, mixed

EDGE_HZ = 5.416e6
signal_at = functools.lru_cache(maxsize=2)(transmit)


def band(count, rate, low_hz, high_hz):
    """Noise of unit power, or a tone."""
    if low_hz == high_hz:
        return np.exp(2j * np.pi * low_hz / rate * np.arange(count)).astype(np.complex64)
    hertz = fft.fftfreq(size := fft.next_fast_len(count), 1 / rate)
    values = fft.ifft(noise(size, seed=5) * ((hertz >= low_hz) & (hertz <= high_hz)))[:count]
    return values / values.std()


def keyed(values, rate, level_db, length_s, period_s):
    is_on = (np.arange(len(values)) + round(0.37 * period_s * rate)) % round(period_s * rate) < length_s * rate
    return values * is_on * np.float32(10 ** (level_db / 20))


def recorded(samples, dtype="int16"):
    """With the gain set so that the interference just fits."""
    peak, room = np.abs(samples.view(np.float32)).max(), {"int16": 36, "int8": 3.2, "float32": 1e9}[dtype]
    return quantize(samples, dtype, max(1.3, peak / room))


@pytest.mark.parametrize(
    ("length_s", "period_s"), [(1e-3, 5e-3), (1, 1), (4e-3, 4.6e-3), (1e-4, 2e-4), (1e-5, 5e-5), (0.02, 0.05)]
)
@pytest.mark.parametrize(
    ("rate", "offset_hz", "low_hz", "high_hz"),
    [
        (20e6, 60e3, 8.5e6, 9.9e6),
        (20e6, -2e6, -2e6 + EDGE_HZ + 0.5e6, 8.9e6),
        (16e6, 60e3, 60e3 - EDGE_HZ - 0.5e6, 60e3 - EDGE_HZ - 0.5e6),
        (14e6, -137e3, -137e3 + EDGE_HZ + 0.5e6, 7e6),
        (12e6, 400e3, -6e6, 400e3 - EDGE_HZ - 0.5e6),
    ],
)
def test_bursts_30_db_above_the_signal_beside_its_band(rate, offset_hz, low_hz, high_hz, length_s, period_s):
    signal = signal_at(14, rate, esn0_db=8.5, offset_hz=offset_hz, dc=0.2)
    bursts = keyed(band(len(signal.samples), rate, low_hz, high_hz), rate, 30, length_s, period_s)
    missed = lost(signal, recorded(signal.samples + bursts))
    assert missed == [] or (abs(offset_hz) > 1.5e6 and max(missed) < 2)  # a far carrier may take a second look to find


@pytest.mark.parametrize(("modulation", "dtype"), [("qpsk", "int8"), ("qpsk", "float32"), ("8psk", "int16")])
def test_a_phone_in_any_format_and_mode(modulation, dtype):
    signal = transmit(14, 20e6, modulation, esn0_db=8.5, invert=True)
    bursts = keyed(band(len(signal.samples), 20e6, -9.9e6, -8.5e6), 20e6, 27, 1e-3, 5e-3)
    assert lost(signal, recorded(signal.samples + bursts, dtype)) == []


@pytest.mark.parametrize(
    ("modulation", "level_db", "length_s", "per_second", "is_tone"),
    [
        ("qpsk", 20, 20e-6, 300, False),
        ("qpsk", 40, 20e-6, 300, True),
        ("qpsk", 5, 50e-6, 300, False),
        ("qpsk", 20, 1e-6, 10_000, False),
        ("8psk", 20, 100e-6, 300, False),
    ],
)
def test_pulses_in_the_band_are_erased(modulation, level_db, length_s, per_second, is_tone):
    signal = signal_at(100, 12e6, modulation, esn0_db=8.5)
    source = band(len(signal.samples), 12e6, 1e6, 1e6) if is_tone else noise(len(signal.samples))
    numbers, status = receive(signal, signal.samples + keyed(source, 12e6, level_db, length_s, 1 / per_second))
    assert len(numbers) >= 99
    assert status.esn0_db == pytest.approx(8.5, abs=0.4)
    assert 0.6 < status.erased_ratio / (length_s * per_second) < 3


@pytest.mark.parametrize("first_symbol", [-60, 10, 30, 70, 29_300, 31_000])
def test_a_pulse_on_every_header_or_on_the_parity_bits(first_symbol):
    signal = transmit(8, esn0_db=8.5)
    for start in signal.starts[2::2]:
        signal.samples[start + round(first_symbol * 1.6155) :][:280] += noise(280, 100)
    assert lost(signal) == []


def test_both_polarizations_stand_a_phone_and_pulses_together():
    sent, channels = mixed(LINEAR_FEED, 8.5, count=16)
    count = channels.shape[1]
    sky = keyed(band(count, 14e6, 6e6, 7e6), 14e6, 30, 1e-3, 5e-3) + keyed(noise(count), 14e6, 20, 20e-6, 1 / 300)
    pair = [recorded((own + gain * sky).astype(np.complex64)) for own, gain in zip(channels, (1, 0.6j), strict=True)]
    assert sorted(receive_all(pair, 14e6)[0]) == sorted(sent)


def test_the_reference_transmitter_and_channel_under_a_phone_and_pulses(shared, tmp_path):
    answer = np.load(shared / "dvbs2/known_answer_qpsk.npz")
    np.tile(answer["symbols"], 41).tofile(tmp_path / "in.cf32")
    command = [sys.executable, shared / "dvbs2/channel.py", tmp_path / "in.cf32", tmp_path / "out.cf32"]
    subprocess.run([*command, "--sample-rate", "20e6", "--esn0", "8.5", "--offset", "60e3"], check=True)
    samples = np.fromfile(tmp_path / "out.cf32", np.complex64) / np.float32(0.245)  # the signal at unit power
    samples += keyed(band(len(samples), 20e6, 8.5e6, 9.9e6), 20e6, 25, 1e-3, 5e-3)
    samples += keyed(noise(len(samples)), 20e6, 20, 20e-6, 1 / 300)
    assert receive_all([recorded(samples)], 20e6)[0] == [[answer["bbframe"].tobytes()] * 40]


def test_a_clean_signal_loses_nothing_at_6_45_db_and_has_nothing_erased():
    numbers, status = receive(transmit(300, esn0_db=6.45))
    assert numbers == list(range(300))
    assert status.erased_ratio < 1e-4
