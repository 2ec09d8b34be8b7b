"""Each coding stage against GNU Radio's known answers, in both directions."""

import numpy as np
import pytest

from grbstation.counters import Counters
from grbstation.dvbs2 import framing
from grbstation.dvbs2.bch import Bch
from grbstation.dvbs2.fec import FecDecoder
from grbstation.dvbs2.ldpc import SOFT_SIZE, UNITS_PER_NAT, LdpcDecoder
from grbstation.dvbs2.modes import CODEWORD_BITS, MODES
from grbstation.simulate.dvbs2 import Modulator

pytestmark = pytest.mark.parametrize("name", MODES)


@pytest.fixture
def answer(shared, name):
    return np.load(shared / f"dvbs2/known_answer_{name}.npz")


def soft_bits(bits, strength=40):
    soft = np.zeros(SOFT_SIZE, np.int8)
    soft[:CODEWORD_BITS] = strength * (1 - 2 * bits.astype(int))
    return soft


def flipped(codeword, numbers):
    bits = np.unpackbits(codeword)
    bits[numbers] ^= 1
    return np.packbits(bits)


def fec(name):
    counts = Counters("ldpc_iterations", "ldpc_corrected_bits", "bch_corrected_bits")
    return FecDecoder(MODES[name], counts), counts


def test_the_baseband_scrambler(name, answer):
    assert framing.baseband_scrambler(8).tobytes().hex() == "03f6083430b8a393"
    assert np.array_equal(Modulator(name).scramble(answer["bbframe"].tobytes()), answer["scrambled"])


def test_the_bch_encoder(name, answer):
    assert np.array_equal(Modulator(name).encode_bch(answer["scrambled"]), answer["bch"])


def test_the_ldpc_encoder(name, answer):
    assert np.array_equal(np.packbits(Modulator(name).encode_ldpc(answer["bch"])), answer["ldpc"])


@pytest.mark.parametrize("pilots", [False, True])
def test_header_mapping_pilots_and_symbol_scrambler(name, answer, pilots):
    symbols = Modulator(name, pilots).modulate(answer["bbframe"].tobytes())
    np.testing.assert_allclose(symbols, answer["symbols_with_pilots" if pilots else "symbols"], atol=1e-6)


def test_bch_finds_up_to_its_limit_of_wrong_bits(name, answer):
    mode, random = MODES[name], np.random.default_rng(1)
    bits = 8 * len(answer["bch"])
    cases = [sorted(random.choice(bits, count, replace=False).tolist()) for count in range(mode.bch_errors + 1)]
    for wrong in [*cases, [0, bits - 1], list(range(100, 100 + mode.bch_errors))]:
        assert Bch(mode).find_errors(flipped(answer["bch"], wrong)) == wrong


@pytest.mark.parametrize("excess", [1, 2, 100])
def test_bch_refuses_more(name, answer, excess):
    wrong = np.random.default_rng(excess).choice(8 * len(answer["bch"]), MODES[name].bch_errors + excess, replace=False)
    assert Bch(MODES[name]).find_errors(flipped(answer["bch"], wrong)) is None


def test_ldpc_checks_hold_for_the_codeword_and_fail_for_any_wrong_bit(name, answer):
    decoder, soft = LdpcDecoder(MODES[name]), soft_bits(np.unpackbits(answer["ldpc"]))
    assert decoder.decode(soft) == (0, 0)
    for bit in (0, 359, 360, 8 * len(answer["bch"]) - 1, 8 * len(answer["bch"]), CODEWORD_BITS - 1):
        damaged = soft.copy()
        damaged[bit] *= -1
        assert decoder.failing_checks(damaged) > 0


def test_ldpc_mends_a_noisy_codeword(name, answer):
    # Each bit as QPSK would carry it, a quarter of a decibel above the standard's threshold for this rate.
    esn0 = 10 ** ({"qpsk": 6.67, "8psk": 3.35}[name] / 10)
    bits = np.unpackbits(answer["ldpc"])
    received = 1 - 2.0 * bits + np.random.default_rng(2).standard_normal(CODEWORD_BITS) / np.sqrt(esn0)
    soft = np.zeros(SOFT_SIZE, np.int8)
    soft[:CODEWORD_BITS] = np.clip(np.rint(2 * esn0 * UNITS_PER_NAT * received), -80, 80)
    decoder, counts = fec(name)
    assert decoder.decode(soft) == answer["bbframe"].tobytes()
    wrong = np.count_nonzero(((soft[:CODEWORD_BITS] < 0) != bits)[: 8 * len(answer["bch"])])
    assert counts["ldpc_corrected_bits"] == wrong > 700


def test_bch_mends_what_ldpc_accepts(name, answer):
    decoder, counts = fec(name)
    codeword = Modulator(name).encode_ldpc(flipped(answer["bch"], [3, 20_000, 41_000]))
    assert decoder.decode(soft_bits(codeword)) == answer["bbframe"].tobytes()
    assert counts == {"ldpc_iterations": 0, "ldpc_corrected_bits": 0, "bch_corrected_bits": 3}


def test_noise_and_silence_give_no_frame(name):
    decoder, _ = fec(name)
    assert decoder.decode(np.random.default_rng(3).integers(-60, 60, SOFT_SIZE, np.int8)) is None
    assert decoder.decode(np.zeros(SOFT_SIZE, np.int8)) is None


def test_bch_mends_two_bits_quickly_and_leaves_more_alone(name, answer):
    bch, random, bits = Bch(MODES[name]), np.random.default_rng(4), 8 * len(answer["bch"])
    cases = [random.choice(bits, count, replace=False) for count in (0, 1, 2, 3, 4, 9, 50) for _ in range(40)]
    for wrong in [*cases, [0], [bits - 1], [0, bits - 1], [7, 8]]:
        codeword = flipped(answer["bch"], wrong)
        assert bch.mend_two(codeword) == (len(wrong) if len(wrong) <= 2 else -1)
        assert np.array_equal(codeword, flipped(answer["bch"], wrong if len(wrong) > 2 else []))
