import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.units import parse_bytes, parse_hertz, parse_seconds


@pytest.mark.parametrize(
    "text",
    [
        "14e6",
        "14E+6",
        "14_000_000",
        "14,000,000",
        "14 000 000",
        "14'000'000",
        "14 MHz",
        "14M",
        "14 MS/s",
        "14000 khz",
        14e6,
    ],
)
def test_spellings_of_a_rate(text):
    assert parse_hertz(text) == 14_000_000


def test_units():
    assert parse_hertz("1686.6 MHz") == parse_hertz("1.6866GHz") == 1_686_600_000
    assert (parse_seconds("7 days"), parse_seconds("10 min"), parse_seconds("250ms")) == (604_800, 600, 0.25)
    assert (parse_bytes("10 GB"), parse_bytes("1GiB")) == (10**10, 2**30)


@pytest.mark.parametrize("text", ["1686,6 MHz", "14,000 kHz"])
def test_a_comma_that_could_be_a_decimal_mark_is_refused(text):
    with pytest.raises(ValueError, match="ambiguous"):
        parse_hertz(text)


@given(st.text("0123456789.,_e+- kMGHzinf", max_size=12) | st.floats() | st.none() | st.booleans())
def test_anything_is_a_finite_number_or_a_clear_refusal(value):
    try:
        assert abs(parse_hertz(value)) < float("inf")
    except ValueError as error:
        assert "14e6" in str(error) or "too large" in str(error)
