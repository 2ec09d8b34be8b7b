"""The shortcuts that a long, strong signal allows must cost nothing when it changes."""

import functools

import numpy as np
import pytest

from grbstation.dsp.carrier import Burst, PhaseTracker
from grbstation.dsp.vector import aligned
from grbstation.dvbs2.demodulator import Demodulator
from grbstation.dvbs2.mapping import demap
from grbstation.dvbs2.modes import PSK8
from tests.dvbs2.signals import lost, modulator, noise, receive, receive_all, transmit

SETTLED = 36  # frames, after which every shortcut is in use
TURNS = range(4)  # of the frames that the clock learns from, and of those between
both_modes = pytest.mark.parametrize("modulation", ["qpsk", "8psk"])


@functools.cache
def strong(modulation):
    return transmit(SETTLED + 12, 12e6, modulation, esn0_db=9)


@both_modes
def test_most_frames_coast_and_the_readings_stay_true(monkeypatch, modulation):
    coasted, coast = [], Demodulator.coast
    monkeypatch.setattr(Demodulator, "coast", lambda self: coasted.append(coast(self)) or coasted[-1])
    numbers, status = receive(strong(modulation))
    assert numbers == list(range(SETTLED + 12)) and status.counts["frames"] == SETTLED + 12
    assert len(coasted) >= 8 and all(coasted)
    assert status.esn0_db == pytest.approx(9, abs=0.15)
    assert status.offset_hz == pytest.approx(60e3, abs=100)
    assert status.clock_error_ppm == pytest.approx(12, abs=0.5)


@both_modes
def test_the_size_of_reads_changes_nothing(modulation):
    first, second = (receive_all([strong(modulation).samples], 12e6, chunk=size) for size in (9_973, 700_001))
    assert first == second


@both_modes
@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("mishap", ["pulse", "gain step", "burst on the header", "retuned", "samples dropped"])
def test_a_mishap_in_any_frame_costs_no_more_than_it_must(modulation, turn, mishap):
    signal, frame = strong(modulation), SETTLED + turn
    samples, at = signal.samples.copy(), signal.starts[frame] + 9_000
    if mishap == "pulse":
        samples[at : at + 240] += noise(240, 30)
    elif mishap == "gain step":
        samples[at:] *= 1.5j
    elif mishap == "burst on the header":
        samples[signal.starts[frame] - 20 : signal.starts[frame] + 150] = noise(170)
    elif mishap == "retuned":
        samples[at:] *= np.exp(2j * np.pi * 8e3 / 12e6 * np.arange(len(samples) - at))
    else:
        samples = np.delete(samples, np.s_[at : at + 3])
    assert set(lost(signal, samples)) <= ({frame} if mishap in ("retuned", "samples dropped") else set())


@pytest.mark.parametrize("turn", TURNS)
def test_another_kind_of_frame_may_come_at_any_turn(turn):
    usual = ("qpsk", False)
    plan = [usual] * (SETTLED + turn) + ["dummy", usual, usual, ("qpsk", True), ("qpsk", True), usual]
    numbers, status = receive(transmit(plan, 10e6, esn0_db=9))
    assert numbers == list(range(len(plan) - 1))
    assert status.counts["dummy_frames"] == 1 and not any(status.losses.values())


def wandering_8psk(esn0_db, seed=0, count=21_888):
    """Planar symbols under a 10 Hz line, the first 90 of them, and the carrier's phase."""
    random = np.random.default_rng(seed)
    sent = np.exp(0.25j * np.pi * random.integers(0, 8, count))
    radians = 2 + np.cumsum(random.normal(0, 7e-6**0.5, count))
    received = sent * np.exp(1j * radians) + noise(count, 10 ** (-esn0_db / 10), seed + 100)
    symbols = aligned((2, count), np.float32)
    symbols[:] = 3 * received.real, 3 * received.imag
    return symbols, sent[:90], radians


@pytest.mark.parametrize("esn0_db", [7.5, 9, 15])
def test_8psk_s_phase_is_followed_as_well_as_by_the_trellis(esn0_db):
    errors = []
    for seed in range(20):
        symbols, header, radians = wandering_8psk(esn0_db, seed)
        count, undone = len(radians), np.exp(-1j * radians[8::16])
        quick, careful = PhaseTracker(0, count), PhaseTracker(0, count)
        power, _ = quick.track_in_strides(symbols, count, 8, header, 0, esn0_db)
        assert power == pytest.approx(9 * (1 + 10 ** (-esn0_db / 10)), rel=0.02)
        careful.track(Burst(symbols, count, 8, header, np.array([(0, 90)]), 3.0, esn0_db, -1))
        errors.append([np.angle(each.phasors[: count // 16] * undone, deg=True) for each in (quick, careful)])
    quick_deg, careful_deg = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert quick_deg < 1.1 * careful_deg < 3.5


def test_8psk_near_threshold_is_left_to_the_trellis():
    symbols, header, radians = wandering_8psk(6.8)
    assert PhaseTracker(0, len(radians)).track_in_strides(symbols, len(radians), 8, header, 0, 6.8) is None


@pytest.mark.parametrize("pilots", [False, True])
@pytest.mark.parametrize("amplitude", [1, 3])
def test_8psk_s_soft_bits_have_the_codeword_s_signs(pilots, amplitude):
    coder = modulator("8psk", pilots)
    frame = np.random.default_rng(6).bytes(coder.bbframe_bytes)
    sent = coder.modulate(frame)[90:] * amplitude * 1j
    symbols, soft = aligned((2, 128 + len(sent) + 64), np.float32), aligned(65_000, np.int8)
    symbols[:, 128 : 128 + len(sent)] = sent.real, sent.imag
    demap(PSK8, pilots, symbols, np.full(2_000, 1j, np.complex64), 1.0, soft)
    assert np.array_equal(soft[:64_800] < 0, coder.encode_ldpc(coder.encode_bch(coder.scramble(frame))))
