from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.naming import NO_METADATA, own_name, parse_name
from grbstation.product import Identity


def test_an_abi_name():
    start, end = (datetime(2019, 10, 27, 20, 0, second, tenths * 100_000, UTC) for second, tenths in ((27, 5), (33, 2)))
    name = "OR_ABI-L1b-RadM1-M6C01_G17_s20193002000275_e20193002000332_c20193002000379.nc"
    assert parse_name(name) == Identity("ABI", "ABI-L1b-RadM1", start, end, "G17", "M1", 1, 6)


@pytest.mark.parametrize(
    ("name", "instrument", "product", "platform"),
    [
        ("OR_SEIS-L1b-MPSH_G16_s20172010000000_e20172010000290_c20172010000302.nc", "SEISS", "SEIS-L1b-MPSH", "G16"),
        ("OT_SUVI-L1b-He303_G19_s20172010000000_e20172010000290_c20172010000302.fits", "SUVI", "SUVI-L1b-He303", "G19"),
        ("OR_GRB-INFO-STATIC_G16_s20163662359600.xml", "INFO", "GRB-INFO-STATIC", "G16"),
        ("OR_GRB-INFO-ANYTHING_G16_s20172010000000.xml", "INFO", "GRB-INFO", "G16"),
        ("GRB-UNKNOWN-123_s20172010000000_0badcafe.bin", "UNKNOWN", "GRB-UNKNOWN", None),
    ],
)
def test_other_names(name, instrument, product, platform):
    identity = parse_name(name)
    assert (identity.instrument, identity.product, identity.platform) == (instrument, product, platform)


@pytest.mark.parametrize("name", ["notes.txt", "OR_GLM-L2-LCFA_G18_s20234001900000.nc", "MAG-L1b-GEOF_s99993662400000"])
def test_a_foreign_name_has_no_identity(name):
    assert parse_name(name) is None


@given(st.datetimes(datetime(2000, 1, 1), datetime(2136, 1, 1), timezones=st.just(UTC)), st.integers(1, 16))
def test_our_own_names_read_back(start, band):
    identity = parse_name(own_name(f"ABI-L1b-RadF-M6C{band:02d}", start, NO_METADATA))
    assert identity.band == band
    assert 0 <= (start - identity.start).total_seconds() < 0.1
