import numpy as np
import pytest

from grbstation.downlinks.gvar.blocks.coding import SYNC_BITS
from grbstation.downlinks.gvar.blocks.records import is_good
from grbstation.downlinks.gvar.signal.deframer import Deframer
from grbstation.downlinks.gvar.signal.receiver import GvarReceiver
from grbstation.downlinks.gvar.simulate import BIT_RATE, ROLL_OFF, Broadcast
from grbstation.downlinks.gvar.simulate.blocks import Payload, Spacecraft, to_bits, to_records
from grbstation.errors import StationError
from grbstation.simulate.channel import Channel, Impairments, quantize
from tests.downlinks.gvar.support import START

BROADCAST = Broadcast(0.62)
SENT = list(BROADCAST.records())
SYMBOLS = np.concatenate(list(BROADCAST.symbols()))


def signal(rate, esn0_db=17, **flaws):
    channel = Channel(BIT_RATE, rate, Impairments(esn0_db, **flaws), ROLL_OFF)
    return np.concatenate([channel.transmit(SYMBOLS), channel.flush()]) / np.float32(channel.rms)


def receive(rate, samples, piece=100_000):
    samples = quantize(samples, np.float32) if samples.dtype.kind == "c" else samples
    receiver = GvarReceiver(rate)
    records = [r for at in range(0, len(samples), piece) for r in receiver.feed([samples[at : at + piece]])[0]]
    return records + receiver.flush()[0], receiver.status()[0]


@pytest.mark.parametrize(
    ("rate", "dtype", "offset_hz", "ppm"),
    [
        (2.4e6, "uint8", 250e3, 120),
        (2.4e6, "uint8", -200e3, -120),
        (2 * BIT_RATE, "int8", 5e3, 30),
        (6e6, "int16", -1e6, 644),
    ],
)
def test_a_cheap_radio_needs_no_settings(rate, dtype, offset_hz, ppm):
    samples = quantize(
        signal(rate, offset_hz=-offset_hz, clock_error_ppm=ppm, dc=0.3, invert=True, linewidth_hz=30), dtype
    )
    records, status = receive(rate, samples)
    assert records == SENT
    assert (status.locked, status.counts["frames"], status.modulation) == (True, len(SENT), "BPSK")
    assert status.offset_hz == pytest.approx(offset_hz, abs=300)
    assert status.clock_error_ppm == pytest.approx(ppm, abs=3)


@pytest.mark.parametrize("phase", [0, np.pi / 2])
def test_square_pulses_exactly_on_frequency(phase):
    """Another transmitter: no pulse shaping, and nothing of the simulator's channel."""
    fine = SYMBOLS[(np.arange(8 * 3_700_000) * (BIT_RATE / 48e6)).astype(int)]
    assert receive(6e6, fine.reshape(-1, 8).mean(axis=1) * np.complex64(np.exp(1j * phase)))[0] == SENT


def test_the_error_rate_is_near_theory_however_the_samples_are_cut():
    samples = signal(6e6, 6, offset_hz=80e3, clock_error_ppm=-50)
    records, status = receive(6e6, samples)
    assert receive(6e6, samples, 7_777)[0] == records
    wrong = np.bitwise_count(np.frombuffer(b"".join(records), "u1") ^ np.frombuffer(b"".join(SENT), "u1")).sum()
    assert 4.3e-3 < wrong / sum(len(to_bits(record)) - SYNC_BITS for record in SENT) < 5.7e-3  # theory is 4.77e-3
    assert status.esn0_db == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("esn0_db", [-1, -8])
def test_a_weak_signal_is_measured(esn0_db):
    _, status = receive(6e6, signal(6e6, esn0_db, offset_hz=120e3))
    assert status.esn0_db == pytest.approx(esn0_db, abs=1)
    assert status.offset_hz == pytest.approx(120e3, abs=300)


def test_noise_gives_nothing():
    records, status = receive(6e6, np.random.default_rng(1).normal(size=(2_000_000, 2)).astype(np.float32))
    assert (records, status.locked, status.esn0_db) == ([], False, None)


@pytest.mark.parametrize("mishap", ["gain", "nan", "fade", "gap", "retune", "tone"])
def test_a_mishap_costs_only_the_blocks_that_it_touches(mishap):
    samples, at = signal(6e6, offset_hz=90e3), 1_000_000
    if mishap == "gain":
        samples[at:] *= 0.03
    elif mishap == "nan":
        samples[at : at + 3000] = complex(np.nan, np.inf)
    elif mishap == "fade":
        samples[at : at + 80_000] = 0.2 * np.random.default_rng(1).normal(size=160_000).view(complex)
    elif mishap == "gap":
        samples = np.delete(samples, slice(at, at + 40_001))
    elif mishap == "retune":
        samples[at:] *= np.exp(0.2j * np.arange(len(samples) - at))
    else:
        samples += 1.5 * np.exp(0.3j * np.arange(len(samples)))
    good = [record for record in receive(6e6, samples)[0] if is_good(record)]
    assert set(good) <= set(SENT) and good[-15:] == SENT[-15:]
    assert len(good) >= len(SENT) - {"tone": 0, "gain": 1, "nan": 1}.get(mishap, 3)


def test_feeding_goes_on_after_a_flush():
    samples, receiver = quantize(signal(6e6), np.int16), GvarReceiver(6e6)
    for _ in range(2):
        assert receiver.feed([samples])[0] + receiver.flush()[0] == SENT
    assert np.mean(np.abs(receiver.constellation()[0]) ** 2) == pytest.approx(1, abs=0.1)


def test_a_rate_too_low_is_refused():
    with pytest.raises(StationError, match=r"from 2\.4 .* this is 2\.048 MS/s"):
        GvarReceiver(2.048e6)


def test_the_sync_code_survives_errors_and_the_loss_of_its_end():
    bits = to_bits(SENT[0])
    bits[:SYNC_BITS] ^= np.random.default_rng(1).random(SYNC_BITS) < 0.05
    bits[SYNC_BITS - 500 : SYNC_BITS] = 0
    assert Deframer().feed(bits) == SENT[:1]


def test_data_that_looks_like_the_sync_code_starts_no_block():
    records = list(to_records([Payload(11, 8, 7, b"\0\xff" * 4020)] * 3, Spacecraft(), START))
    deframer = Deframer()
    assert deframer.feed(np.concatenate([to_bits(record) for record in records])) == records
    assert deframer.counts["false_syncs"]
