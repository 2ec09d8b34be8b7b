from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.gvar.blocks.coding import MARKER, SYNC_BITS, crc16, pn_bits, pn_bytes, randomize
from grbstation.downlinks.gvar.blocks.words import from_bcd, from_gould, pack, parity_holds, to_bcd, to_gould, unpack


def test_the_sync_code_and_what_follows_it():
    code = np.packbits(pn_bits()[:SYNC_BITS]).tobytes()
    assert code[:8].hex() == "12785cac154d67fd"
    assert code[-8:].hex() == MARKER.hex() == "1be7d01fbf80fffe"
    assert pn_bytes()[:8].tobytes().hex() == "01fdfe05f9f201e5"
    assert randomize(bytes(8)).hex() == "0102fefaf90d011a"  # even bytes are complemented


def test_crc():
    assert crc16(b"123456789").hex() == "d64e"


@pytest.mark.parametrize(
    ("value", "word"),
    [(-1, "bef00000"), (-0.1640625, "bfd60000"), (0, "00000000"), (1, "41100000"), (100.1640625, "42642a00")],
)
def test_gould_floats(value, word):
    assert from_gould(bytes.fromhex(word)) == [value]
    assert to_gould(value).hex() == word


@given(st.binary(min_size=4, max_size=4))
def test_every_word_is_a_finite_float(word):
    assert np.isfinite(from_gould(word)).all()


@given(st.sampled_from([6, 8, 10]), st.lists(st.integers(0, 1023), max_size=50))
def test_words_survive_packing(size, values):
    words = [value % (1 << size) for value in values]
    assert unpack(pack(np.array(words), size), size)[: len(words)].tolist() == words


def test_ten_bit_words_start_at_the_top_bit():
    assert unpack(bytes.fromhex("ffc0180155"), 10).tolist() == [1023, 1, 512, 341]


def test_time_tags():
    time = datetime(2004, 4, 21, 6, 30, 46, 360_000, UTC)
    assert to_bcd(time).hex() == "2004112063046360"
    assert from_bcd(bytes.fromhex("2004912063046360")) == time  # flywheeling
    assert from_bcd(bytes(8)) is from_bcd(b"\xff" * 8) is None


@given(st.lists(st.integers(0, 9), min_size=12, max_size=12))
def test_any_digits_give_a_time_or_none(digits):
    time = from_bcd(bytes.fromhex("2026" + "".join(map(str, digits))))
    assert time is None or time.year in (2026, 2027)


def test_both_parities_hold():
    assert parity_holds(b"\x12\x34\x26") and parity_holds(b"\x12\x34\xd9") and not parity_holds(b"\x12\x34\x27")
