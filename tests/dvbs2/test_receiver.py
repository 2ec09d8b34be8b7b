"""Every signal that the receiver must take with nothing configured."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation.dvbs2 import framing
from grbstation.dvbs2.receiver import Dvbs2Receiver
from grbstation.errors import StationError
from tests.dvbs2.signals import as_pairs, lost, modulator, noise, receive, receive_all, transmit

QPSK, PSK8 = ("qpsk", False), ("8psk", False)


@pytest.mark.parametrize(
    ("name", "count", "modulation", "esn0_db", "offset_hz", "ppm", "inverted"),
    [("qpsk", 75, "QPSK 9/10", 8.5, -137e3, 18, False), ("8psk", 90, "8PSK 2/3", 10, 41e3, -9, True)],
)
def test_reference_streams(shared, name, count, modulation, esn0_db, offset_hz, ppm, inverted):
    samples = np.fromfile(shared / f"reference/streams/{name}.sigmf-data", np.int8).reshape(-1, 2)
    (frames,), (status,) = receive_all([samples], 12e6)
    assert len(frames) == status.counts["frames"] == count
    assert b"".join(frame[10:] for frame in frames).count(bytes.fromhex("1ACFFC1D")) > 230
    assert (status.locked, status.modulation, status.inverted, status.pilots) == (True, modulation, inverted, False)
    assert status.esn0_db == pytest.approx(esn0_db, abs=0.15)
    assert status.offset_hz == pytest.approx(offset_hz, abs=100)
    assert status.clock_error_ppm == pytest.approx(ppm, abs=0.5)
    assert status.first_lock_s < 0.004
    assert status.counts["acquisitions"] == 1
    assert not any(status.losses.values())


@pytest.mark.parametrize(
    ("name", "symbols", "options"),
    [
        ("qpsk", "symbols", "--sample-rate 14e6 --esn0 6.7 --offset 60e3 --ppm 12 --linewidth 10"),
        ("qpsk", "symbols_with_pilots", "--sample-rate 10e6 --esn0 7.2 --offset=-2e5 --ppm=-100 --dc 0.5 --invert"),
        ("8psk", "symbols", "--sample-rate 12e6 --symbol-rate 7825768 --esn0 7.3 --linewidth 10 --drift 500"),
    ],
)
def test_gnu_radios_frame_through_an_independent_channel(shared, tmp_path, name, symbols, options):
    answer = np.load(shared / f"dvbs2/known_answer_{name}.npz")
    np.tile(answer[symbols], 11).tofile(tmp_path / "in.cf32")
    command = [sys.executable, shared / "dvbs2/channel.py", tmp_path / "in.cf32", tmp_path / "out.cu8"]
    subprocess.run([*command, *options.split()], check=True)
    samples = np.fromfile(tmp_path / "out.cu8", np.uint8).reshape(-1, 2)
    (frames,), _ = receive_all([samples], float(options.split()[1]))
    assert frames == [answer["bbframe"].tobytes()] * 10  # the recording starts inside the first


@pytest.mark.parametrize("modulation", ["qpsk", "8psk"])
@pytest.mark.parametrize("rate", [10e6, 10.666e6, 12.5e6, 15.36e6, 2 * 8_665_938, 20e6, 30.72e6, 40e6, 61.44e6])
def test_any_sample_rate(rate, modulation):
    assert lost(transmit(4, rate, modulation, esn0_db=7.3)) == []


def test_a_rate_just_over_the_symbol_rate_works_with_a_strong_signal():
    assert lost(transmit(6, 8.7e6, esn0_db=10)) == []


@pytest.mark.parametrize("rate", [2.4e6, 6e6, 8.6e6, 0, float("nan")])
def test_a_low_rate_is_refused_naming_the_rate_needed(rate):
    with pytest.raises(StationError, match=r"too low for GRB.*10 MS/s"):
        Dvbs2Receiver(rate)


def test_other_bad_arguments_are_refused():
    with pytest.raises(StationError, match="too high"):
        Dvbs2Receiver(14e9)
    with pytest.raises(StationError, match="not 3"):
        Dvbs2Receiver(14e6, 3)
    with pytest.raises(ValueError, match="float64"):
        Dvbs2Receiver(14e6).feed([np.zeros((4, 2))])


@pytest.mark.parametrize("modulation", ["qpsk", "8psk"])
@pytest.mark.parametrize("pilots", [False, True])
@pytest.mark.parametrize(("offset_hz", "ppm", "invert"), [(1e6, -100, False), (-1e6, 100, True), (0, 0, False)])
def test_the_corners_of_offset_clock_and_inversion(modulation, pilots, offset_hz, ppm, invert):
    impairments = {"offset_hz": offset_hz, "clock_error_ppm": ppm, "invert": invert, "drift_hz_per_s": 500}
    numbers, status = receive(transmit(6, 14e6, modulation, pilots, esn0_db=7.3, **impairments))
    assert numbers == [0, 1, 2, 3, 4, 5]
    assert (status.inverted, status.pilots, status.modulation[:4].lower()) == (invert, pilots, modulation)
    assert status.offset_hz == pytest.approx(offset_hz, abs=150)
    assert status.clock_error_ppm == pytest.approx(ppm, abs=1)


@pytest.mark.parametrize(
    ("rate", "modulation", "esn0_db", "more"),
    [
        (14e6, "qpsk", 6.5, {}),
        (10e6, "qpsk", 6.6, {}),
        (12e6, "8psk", 6.8, {}),
        (14e6, "qpsk", 7.0, {"tilt_db": 3, "echo_db": -15, "echo_phase_deg": 70}),
    ],
)
def test_sensitivity(rate, modulation, esn0_db, more):
    assert lost(transmit(60, rate, modulation, esn0_db=esn0_db, **more)) == []


@pytest.mark.parametrize(
    "impairments",
    [
        {"esn0_db": 6.7, "dc": 3 - 4j},
        {"esn0_db": 6.7, "iq_gain_db": 2, "iq_phase_deg": 10, "offset_hz": 400e3, "invert": True},
        {"esn0_db": 6.7, "drift_hz_per_s": -20_000},
        {"esn0_db": 7.0, "linewidth_hz": 100},
        {"esn0_db": 9.0, "linewidth_hz": 1000},
        {"esn0_db": 9.5, "linewidth_hz": 100, "modulation": "8psk"},
        {"esn0_db": 9.0, "echo_db": -6, "echo_delay_symbols": 2.4, "tilt_db": -4},
        {"esn0_db": 9.0, "echo_db": -8, "echo_delay_symbols": 5, "modulation": "8psk"},
        {"esn0_db": 7.5, "echo_db": -12, "echo_delay_symbols": 17},
        {"esn0_db": 30},
        {"esn0_db": None, "linewidth_hz": 0, "offset_hz": 0, "clock_error_ppm": 0},
        {"esn0_db": None, "linewidth_hz": 0, "modulation": "8psk"},
    ],
    ids=str,
)
def test_impairments(impairments):
    assert lost(transmit(10, **impairments)) == []


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "float32"])
def test_sample_types(dtype):
    assert lost(transmit(4, esn0_db=6.7), dtype=dtype) == []


@pytest.mark.parametrize("level", [1e-30, 1e-9, 32768, 1e30])
def test_floats_at_any_level(level):
    signal = transmit(4, esn0_db=6.7, dc=0.3)
    assert lost(signal, as_pairs(signal.samples, "float32") * np.float32(level)) == []


@pytest.mark.parametrize("gain", [0.06, 3])
def test_an_8_bit_radio_set_too_low_or_clipping(gain):
    signal = transmit(4)
    assert lost(signal, signal.samples * np.float32(gain), dtype="uint8") == []


@pytest.mark.parametrize("modulation", ["qpsk", "8psk"])
@pytest.mark.parametrize("step", [1.2, 1.5, 3.2, 10, 0.1, 3j - 1])
def test_gain_steps_inside_frames(modulation, step):
    signal = transmit(8, modulation=modulation, dc=0.3)
    signal.samples[signal.starts[2] + 12_345 : signal.starts[5] + 20_001] *= step
    assert lost(signal) == []


@pytest.mark.parametrize(("level_db", "frequency_hz"), [(-12, 1.234e6), (0, -2.5e6), (15, 0.3e6), (20, 6.2e6)])
def test_a_spur(level_db, frequency_hz):
    signal = transmit(8, esn0_db=6.8, invert=True)
    spur = 10 ** (level_db / 20) * np.exp(2j * np.pi * frequency_hz / 14e6 * np.arange(len(signal.samples)))
    assert lost(signal, signal.samples + spur) == []
    spur[: signal.starts[3]] = 0
    assert lost(signal, signal.samples + spur) in ([], [3])


def test_scattered_nan_infinite_and_wild_samples():
    signal = transmit(6)
    samples = as_pairs(signal.samples, "float32")
    samples[::5003, 0], samples[7::7001, 1], samples[9::9001], samples[999::40_009] = np.nan, np.inf, -np.inf, 3e38
    assert lost(signal, samples) == []


def test_a_burst_over_a_header_costs_no_frame():
    signal = transmit(6, esn0_db=9)
    signal.samples[signal.starts[3] - 20 : signal.starts[3] + 170] = noise(190)
    assert lost(signal) == []


@pytest.mark.parametrize("dropped", [1, 2, 7, 100, 4096, 30_000])
@pytest.mark.parametrize("modulation", ["qpsk", "8psk"])
def test_samples_dropped_without_notice_cost_only_their_frame(modulation, dropped):
    signal = transmit(8, modulation=modulation)
    at = signal.starts[3] + 5_000
    numbers, status = receive(signal, np.delete(signal.samples, np.s_[at : at + dropped]))
    assert [number for number in numbers if number != 3] == [0, 1, 2, 4, 5, 6, 7]
    assert status.losses["undecodable_frames"] == 8 - len(numbers)


@pytest.mark.parametrize("fill", ["noise", "zeros", "nan", "weak"])
@pytest.mark.parametrize("frames", [2, 30])
def test_a_fade_costs_only_the_frames_in_it(fill, frames):
    signal = transmit(frames + 9, esn0_db=None)
    fade = np.s_[signal.starts[3] + 20_000 : signal.starts[3 + frames] + 20_000]
    signal.samples[fade] *= 0.5 if fill == "weak" else 0
    signal.samples += noise(len(signal.samples), 0.25)
    signal.samples[fade] *= {"zeros": 0, "nan": np.nan}.get(fill, 1)
    numbers, status = receive(signal, dtype="float32")
    assert numbers == [0, 1, 2, *range(frames + 4, frames + 9)]
    assert status.locked
    assert (status.losses["lock_lost"], status.counts["acquisitions"]) == ((1, 2) if frames == 30 else (0, 1))


@pytest.mark.parametrize("jump_hz", [300, -8_000, 45_000, 400_000])
def test_retuning(jump_hz):
    signal = transmit(12)
    later = signal.samples[signal.starts[3] + 9_000 :]
    later *= np.exp(2j * np.pi * jump_hz / 14e6 * np.arange(len(later)))
    assert set(lost(signal)) <= {3}


def test_it_locks_within_100_ms_and_goes_back_for_the_first_frames():
    signal = transmit(28, esn0_db=6.7)
    receiver = Dvbs2Receiver(14e6)
    assert receiver.feed([as_pairs(noise(1_000_000))]) == [[]]
    (frames,) = receiver.feed([as_pairs(signal.samples[:1_400_000])])
    assert frames == signal.frames[:26]
    assert receiver.status()[0].first_lock_s == pytest.approx(1 / 14, abs=1e-4)


def test_modes_pilots_and_dummy_frames_may_change_from_frame_to_frame():
    plan = ["dummy", QPSK, ("qpsk", True), "dummy", "dummy", PSK8, ("8psk", True), QPSK, "dummy", PSK8, PSK8]
    numbers, status = receive(transmit(plan, clock_error_ppm=-80))
    assert numbers == [0, 1, 2, 3, 4, 5, 6]
    assert status.counts["dummy_frames"] == 4
    assert not any(status.losses.values())


def test_a_change_of_symbol_rate():
    first, second = transmit(4), transmit(5, modulation="8psk", seed=2)
    (frames,), _ = receive_all([np.concatenate([first.samples, second.samples])], 14e6)
    assert frames == first.frames + second.frames


def test_a_long_run_of_dummy_frames_holds_the_lock():
    signal = transmit(["dummy"] * 600 + [PSK8] * 3, 12e6, "8psk", drift_hz_per_s=5_000)
    numbers, status = receive(signal)
    assert numbers == [0, 1, 2]
    assert (status.counts["dummy_frames"], status.counts["acquisitions"]) == (600, 1)
    _, status = receive(signal, signal.samples[:1_000_000])
    assert status.locked
    assert status.esn0_db == pytest.approx(8, abs=0.3)


def test_frames_of_other_modes_are_skipped_and_counted():
    short_qpsk_1_2 = np.concatenate([framing.headers()[4 << 2 | 2], modulator().modulate(bytes(7274))[90:8190]])
    numbers, status = receive(transmit([QPSK, short_qpsk_1_2, QPSK, QPSK]))
    assert numbers == [0, 1, 2]
    assert status.losses == {"undecodable_frames": 0, "unsupported_frames": 1, "lock_lost": 0}
    assert status.other_modulation is None


@pytest.mark.parametrize(
    ("pls", "name"),
    [
        (4 << 2, "QPSK 1/2"),
        (14 << 2 | 1, "8PSK 3/4"),
        (28 << 2, "32APSK 9/10"),
        (13 << 2 | 2, "8PSK 2/3 in short frames"),
    ],
)
@pytest.mark.parametrize("invert", [False, True])
def test_another_service_is_named(pls, name, invert):
    body = np.tile(modulator().modulate(bytes(7274))[90:], 2)[: framing.frame_symbols(pls) - 90]
    frames = [np.concatenate([framing.headers()[pls], body])] * 6
    numbers, status = receive(transmit(frames, invert=invert))
    assert (numbers, status.locked, status.modulation, status.other_modulation) == ([], False, None, name)
    assert receive(transmit([*frames, QPSK, QPSK], invert=invert))[1].other_modulation is None


@pytest.mark.parametrize("esn0_db", [5.5, 3, 0, -2])
def test_es_n0_reads_true_below_lock(esn0_db):
    numbers, status = receive(transmit(40, esn0_db=esn0_db, offset_hz=-300e3))
    assert (numbers, status.locked, status.first_lock_s) == ([], False, None)
    assert status.esn0_db == pytest.approx(esn0_db, abs=0.4)
    assert status.offset_hz == pytest.approx(-300e3, abs=10e3)


def test_a_signal_just_too_weak_takes_bounded_work():
    _, status = receive(transmit(150, esn0_db=6.0))
    assert status.losses["undecodable_frames"] == 150
    assert status.counts["ldpc_iterations"] < 150 * 16


def test_the_readings_end_with_the_signal():
    signal, receiver = transmit(4), Dvbs2Receiver(14e6)
    receiver.feed([as_pairs(signal.samples)])
    (points,) = receiver.constellation()
    assert len(points) == 512
    assert np.mean(points**4).real == pytest.approx(-0.75, abs=0.25)
    receiver.feed([as_pairs(noise(5e6))])
    (status,) = receiver.status()
    assert (status.locked, status.esn0_db, status.offset_hz, status.losses["lock_lost"]) == (False, None, None, 1)
    assert len(receiver.constellation()[0]) == 0


NO_SIGNAL = {
    "empty": lambda: np.zeros((0, 2), np.int16),
    "one sample": lambda: np.ones((1, 2), np.int8),
    "zeros": lambda: np.zeros((400_000, 2), np.int16),
    "constant": lambda: np.full((400_000, 2), 0.3, np.float32),
    "nan": lambda: np.full((400_000, 2), np.nan, np.float32),
    "noise": lambda: as_pairs(noise(3e6)),
    "no Q": lambda: as_pairs(noise(400_000).real),
    "tone": lambda: as_pairs(np.exp(0.3j * np.arange(400_000))),
    "random bits as floats": lambda: np.frombuffer(np.random.default_rng(1).bytes(3_200_000), "f4").reshape(-1, 2),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("kind", NO_SIGNAL)
def test_no_signal(kind, channels):
    frames, statuses = receive_all([NO_SIGNAL[kind]()] * channels, 14e6)
    assert frames == [[]] * channels
    for status in statuses:
        assert (status.locked, status.esn0_db) == (False, None)
        assert not any(status.counts.values())
        assert not any(status.losses.values())


def test_headers_around_silence_make_no_frame():
    frame = modulator().modulate(bytes(7274))
    frame[90:] = 0
    assert receive(transmit([frame] * 4, esn0_db=None))[0] == []


@pytest.fixture(scope="module")
def marginal():
    """A recording in which every path is taken, and each frame hangs on the last bit of the arithmetic."""
    signal = transmit([QPSK] * 6 + ["dummy"] + [QPSK] * 10, esn0_db=6.3)
    samples = as_pairs(np.concatenate([noise(300_000), np.delete(signal.samples, np.s_[500_000:500_900])]))
    return samples, receive_all([samples], 14e6, chunk=len(samples))


@settings(max_examples=8)
@given(st.lists(st.integers(0, 300_000), min_size=1, max_size=9).filter(lambda sizes: sum(sizes) > 1000 * len(sizes)))
def test_the_size_of_reads_changes_nothing(marginal, sizes):
    samples, ((expected,), status) = marginal
    receiver, frames, at = Dvbs2Receiver(14e6), [], 0
    while at < len(samples):
        for size in sizes:
            piece = samples[at : at + size].copy()
            frames += receiver.feed([piece])[0]
            piece[:] = 0  # the caller may reuse its array
            at += size
    assert 5 < len(expected) < 16
    assert frames + receiver.flush()[0] == expected
    assert receiver.status() == status


def test_a_recording_of_exactly_one_frame():
    signal = transmit(1, clock_error_ppm=0)
    assert lost(signal, signal.samples[:52_489]) == []


def test_feeding_goes_on_after_a_flush_and_in_another_sample_type():
    signal, receiver = transmit(9), Dvbs2Receiver(14e6)
    first, second, third = np.split(signal.samples, [signal.starts[3] + 999, signal.starts[6]])
    assert receiver.feed([as_pairs(first)])[0] + receiver.flush()[0] == signal.frames[:3]
    assert receiver.flush() == [[]]
    rest = receiver.feed([as_pairs(second)])[0] + receiver.feed([as_pairs(third, "uint8")])[0] + receiver.flush()[0]
    assert rest == signal.frames[4:]
    assert not any(receiver.status()[0].losses.values())


def test_nothing_loses_precision_after_years():
    signal, receiver = transmit(6, esn0_db=6.7), Dvbs2Receiver(14e6)
    receiver._histories[0].end = 2**58 + 12_345
    receiver._histories[0].keep(2**60)
    receiver.flush()
    assert receiver.feed([as_pairs(signal.samples)])[0] + receiver.flush()[0] == signal.frames


@pytest.mark.parametrize("with_signal", [False, True])
def test_few_samples_are_held(with_signal):
    receiver, samples = Dvbs2Receiver(14e6), as_pairs(transmit(60).samples if with_signal else noise(6e6))
    history, most = receiver._histories[0], 0
    for at in range(0, len(samples), 10_000):
        receiver.feed([samples[at : at + 10_000]])
        most = max(most, history.end - history.start)
    assert most < (250_000 if with_signal else 1_200_000)


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(("rate", "offset_hz"), [(16e6, -2.3e6), (20e6, 1.6e6), (20e6, 4.3e6), (61.44e6, -22e6)])
def test_a_radio_tuned_far_to_one_side(rate, offset_hz, invert):
    numbers, status = receive(transmit(4, rate, esn0_db=7, offset_hz=offset_hz, invert=invert, dc=0.3))
    assert (numbers, status.inverted) == ([0, 1, 2, 3], invert)
    assert status.offset_hz == pytest.approx(offset_hz, abs=300)


def test_a_stronger_neighbour_does_not_hide_the_carrier():
    signal = transmit(4, 30.72e6)
    neighbour = np.convolve(noise(len(signal.samples), 2), np.sinc(np.arange(-40, 41) / 4) * np.hanning(81) / 2, "same")
    neighbour *= np.exp(2j * np.pi * 11 / 30.72 * np.arange(len(neighbour)))
    assert lost(signal, (signal.samples + neighbour).astype(np.complex64)) == []
