"""Two dishes on the two coherent channels of one radio."""

import numpy as np
import pytest
from scipy import fft

from tests.dvbs2.signals import noise, receive_all, transmit

RATE = 14e6


def dishes(first_db, second_db, delay_samples, count=12, **options):
    """The sent frames; each channel's carrier, with the second turned and late; and each channel's noise."""
    signal = transmit(count, esn0_db=None, **options)
    size = fft.next_fast_len(len(signal.samples) + 200)
    spectrum = fft.fft(np.concatenate([np.zeros(100, np.complex64), signal.samples]), size)
    late = fft.ifft(spectrum * np.exp(2j - 2j * np.pi * delay_samples * fft.fftfreq(size)).astype(np.complex64))
    symbol_rate = 7_825_768 if options.get("modulation") == "8psk" else 8_665_938
    powers = [RATE / symbol_rate / 10 ** (db / 10) for db in (first_db, second_db)]
    noises = np.array([noise(size, power, seed) for seed, power in enumerate(powers)])
    return signal, np.array([fft.ifft(spectrum), late]), noises


def combined(channels):
    """All the frames must come from one output."""
    frames, statuses = receive_all(channels, RATE)
    main = int(len(frames[1]) > len(frames[0]))
    assert frames[1 - main] == []
    return frames[main], statuses[main]


@pytest.mark.parametrize("delay_samples", [0, 0.8, -3, 7.3, -12.1, 40])
def test_two_dishes_that_are_too_small_add_3_db_whatever_their_cables(delay_samples):
    signal, carriers, noises = dishes(4.5, 4.5, delay_samples)
    frames, status = combined(carriers + noises)
    assert frames == signal.frames
    assert status.esn0_db == pytest.approx(7.5, abs=0.15)
    assert status.dishes_esn0_db == pytest.approx((4.5, 4.5), abs=0.3)
    assert status.isolation_db is None


@pytest.mark.parametrize(
    ("first_db", "second_db", "gain", "options"),
    [
        (6, 1, 1, {}),
        (0, 6, 0.1, {}),
        (5, 4, 5, {"invert": True, "offset_hz": -400e3}),
        (5, 4, 1, {"modulation": "8psk"}),
        (10, 8, 1, {}),
    ],
)
def test_unequal_dishes_add_their_ratios(first_db, second_db, gain, options):
    signal, carriers, noises = dishes(first_db, second_db, 5.4, **options)
    frames, status = combined((carriers + noises) * np.array([[1], [gain]], np.float32))
    assert frames == signal.frames
    assert status.esn0_db == pytest.approx(10 * np.log10(10 ** (first_db / 10) + 10 ** (second_db / 10)), abs=0.25)


@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("keeps_noise", [True, False])
def test_one_dish_fails_and_comes_back(failing, keeps_noise):
    signal, carriers, noises = dishes(7.5, 7.5, -6.6, count=60)
    gap = np.s_[failing, signal.starts[12] + 20_000 : signal.starts[30]]
    carriers[gap] = 0
    noises[gap] *= keeps_noise
    channels = carriers + noises
    _, status = combined(channels[:, : signal.starts[28]])
    assert status.dishes_esn0_db[failing] is None
    assert status.dishes_esn0_db[1 - failing] == pytest.approx(7.5, abs=0.4)
    frames, status = combined(channels)
    assert frames == signal.frames
    assert status.dishes_esn0_db == pytest.approx((7.5, 7.5), abs=0.4)
    assert status.esn0_db > 9


def test_a_dish_that_comes_late_is_aligned_and_added():
    signal, carriers, noises = dishes(7, 7, 9.4, count=70)
    carriers[0, : signal.starts[20]] = 0
    frames, status = combined(carriers + noises)
    assert frames == signal.frames
    assert status.esn0_db > 9.5
