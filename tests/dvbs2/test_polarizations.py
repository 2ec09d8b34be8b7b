"""Two carriers mixed in two coherent channels."""

import numpy as np
import pytest

from tests.dvbs2.signals import noise, receive_all, transmit

OWN_CLOCK = {"offset_hz": 83e3, "clock_error_ppm": -31}


def leak(isolation_db, first_deg, second_deg):
    up, down = 10 ** (-isolation_db / 20) * np.exp(1j * np.radians([first_deg, second_deg]))
    return np.array([[1, up], [down, 1]]) / np.sqrt(1 + abs(up) ** 2)


LINEAR_FEED = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)


def mixed(matrix, esn0_db, count=10, other=OWN_CLOCK, delay=7_777, **both):
    signals = [transmit(count, esn0_db=None, **both), transmit(count, esn0_db=None, seed=2, **{**both, **other})]
    size = max(len(signal.samples) for signal in signals) + delay
    carriers = np.zeros((2, size), np.complex64)
    for carrier, signal, start in zip(carriers, signals, (0, delay), strict=True):
        carrier[start : start + len(signal.samples)] = signal.samples
    power = 14e6 / (7_825_768 if both.get("modulation") == "8psk" else 8_665_938) / 10 ** (esn0_db / 10)
    channels = np.einsum("ck,kn->cn", matrix, carriers) + noise(2 * size, power).reshape(2, size)
    return [signal.frames for signal in signals], channels


@pytest.mark.parametrize("phases", [(0, 0), (90, -90), (0, 180), (40, 200)])
def test_10_db_of_isolation_at_any_phase(phases):
    sent, channels = mixed(leak(10, *phases), 8.5)
    frames, statuses = receive_all(channels, 14e6)
    assert frames == sent
    assert [status.isolation_db for status in statuses] == pytest.approx([10, 10], abs=0.7)
    assert [status.offset_hz for status in statuses] == pytest.approx([60e3, 83e3], abs=200)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"other": {}, "delay": 0},
        {"invert": True},
        {"modulation": "8psk"},
        {"tilt_db": 3, "echo_db": -15, "delay": 0},
    ],
    ids=["own clocks", "headers together", "inverted", "8PSK", "echo"],
)
def test_a_dual_linear_feed(options):
    sent, channels = mixed(LINEAR_FEED, 7.3, **options)
    frames, _ = receive_all(channels, 14e6)
    assert sorted(frames) == sorted(sent)


def test_channels_with_different_gain_and_cable_length():
    sent, channels = mixed(LINEAR_FEED, 8)
    late = np.fft.ifft(np.fft.fft(channels[1]) * np.exp(-2j * np.pi * 0.4 * np.fft.fftfreq(channels.shape[1])))
    frames, _ = receive_all([channels[0], 0.2 * late], 14e6)
    assert sorted(frames) == sorted(sent)


@pytest.mark.parametrize("weaker", [0.9, 0.8])
def test_unequal_carriers_in_a_dual_linear_feed(weaker):
    sent, channels = mixed(LINEAR_FEED * [1, weaker], 9, count=34)
    frames, statuses = receive_all(channels, 14e6)
    assert sorted(frames) == sorted(sent)
    assert [status.dishes_esn0_db for status in statuses] == [(), ()]


def test_good_isolation_costs_no_sensitivity():
    sent, channels = mixed(np.eye(2), 6.5, count=20)
    frames, statuses = receive_all(channels, 14e6)
    assert frames == sent
    assert min(status.isolation_db for status in statuses) > 30


@pytest.mark.parametrize(
    ("matrix", "output"), [([[0, 0], [1, 0]], 1), ([[0.3, 0], [1, 0]], 1), ([[1, 0], [0.5j, 0]], 0)]
)
def test_a_lone_carrier_comes_out_once(matrix, output):
    (sent, _), channels = mixed(np.array(matrix), 12, count=24)
    frames, statuses = receive_all(channels, 14e6)
    assert (frames[output], frames[1 - output]) == (sent, [])
    assert not statuses[1 - output].locked


def test_copies_of_one_channel_and_a_dead_channel():
    signal = transmit(20)
    assert sorted(receive_all([signal.samples] * 2, 14e6)[0]) == [[], signal.frames]
    assert receive_all([signal.samples * 0, signal.samples], 14e6)[0] == [[], signal.frames]


def test_the_second_carrier_may_come_late():
    sent, channels = mixed(LINEAR_FEED, 8, count=30, delay=600_000)
    frames, _ = receive_all(channels, 14e6)
    assert sorted(frames) == sorted(sent)


def test_the_feed_may_be_turned():
    sent, before = mixed(leak(20, 0, 0), 9, count=16)
    _, after = mixed(leak(6, 50, 130), 9, count=16)
    frames, _ = receive_all(np.hstack([before[:, :400_000], after[:, 400_000:]]), 14e6)
    for found, wanted in zip(frames, sent, strict=True):
        assert [frame for frame in found if frame != wanted[7]] == wanted[:7] + wanted[8:]


def test_the_size_of_reads_changes_nothing():
    _, channels = mixed(LINEAR_FEED, 6.33)
    assert receive_all(channels, 14e6, chunk=9_973) == receive_all(channels, 14e6, chunk=10**7)
