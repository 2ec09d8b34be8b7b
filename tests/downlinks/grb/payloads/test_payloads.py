import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.headers import unszip
from tests.downlinks.grb.air import szip


@given(st.binary(min_size=1, max_size=50), st.sampled_from([1, 7, 65536]), st.sampled_from(["little", "big"]))
def test_szip_of_any_length_with_its_size_in_either_order(pattern, repeats, order):
    data = (pattern * repeats)[:65536]
    assert unszip(len(data).to_bytes(4, order) + szip(data)[4:]) == data


def test_szip_of_the_most_compressible_data():
    assert unszip(szip(bytes(100_000))) == bytes(100_000)


def test_a_tiny_unit_cannot_claim_megabytes():
    assert len(unszip(b"\1\0\x80\0" + bytes(100))) <= 8 * 104


@pytest.mark.parametrize("size", [0, 2**32 - 1, "compressed"])
def test_szip_without_its_size_is_whole_up_to_the_padding(size):
    data, noted = bytes(range(250)) * 4 + b"odd", []
    body = szip(data)[4:]
    stated = (len(body) if size == "compressed" else size).to_bytes(4, "little")
    assert unszip(stated + body, noted.append) == data + b"ddddd"
    assert noted == [Oddity.UNSIZED_SZIP]


def test_szip_that_stops_short_of_its_size_is_refused():
    with pytest.raises(ValueError, match="cut short"):
        unszip(szip(bytes(range(250)) * 4)[:-40])
