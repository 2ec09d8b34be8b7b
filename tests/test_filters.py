from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.filters import Filter, parse_bands, parse_platforms, parse_products, parse_time

NOW = datetime(2019, 10, 27, 22, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        *("2019-10-27T20:30", "2019-10-27t20:30:00.000z", " 2019-10-27  20:30 UTC", "2019/10/27 8:30 PM"),
        *("2019-10-27T15:30-05:00", "2019-10-28 02:00 +0530", "20191027T203000Z", "20191027T2030", "201910272030"),
        *("2019-300T20:30", "s20193002030000", "2019300203000", "20193002030", "27.10.2019 20:30", "10/27/2019 20:30"),
        *("27 Oct 2019 20:30", "October 27, 2019 20:30", "20:30", "today 20:30Z", "2h", "120 minutes ago"),
    ],
)
def test_spellings_of_a_time(text):
    assert parse_time(text, NOW, whole_day=True) == datetime(2019, 10, 27, 20, 30, tzinfo=UTC)


@pytest.mark.parametrize("text", ["2019-10-26", "20191026", "2019-299", "2019299", "26-Oct-2019", "Yesterday"])
def test_a_date_is_a_whole_day(text):
    assert [parse_time(text, NOW, end) for end in (False, True)] == [
        datetime(2019, 10, d, tzinfo=UTC) for d in (26, 27)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/02/2024", "ambiguous: write 2024-01-02T00:00:00 or 2024-02-01T00:00:00"),
        ("20190102030000", "ambiguous"),
        *(
            (text, "cannot read")
            for text in ("2019-02-30", "2019-366", "2019-10-27 25:00", "12", "9" * 30 + "d", "soon")
        ),
    ],
)
def test_a_doubtful_time_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_time(text, NOW)


@given(st.text("0123456789-:/. Tszh+", max_size=24) | st.datetimes().map(str))
def test_any_text_is_a_time_in_utc_or_refused(text):
    with suppress(ValueError):
        assert parse_time(text, NOW, whole_day=True).tzinfo == UTC


def test_bands_and_platforms():
    assert parse_bands(["C02, 7", "band 13", "14-16", "8 9"]) == {2, 7, 8, 9, 13, 14, 15, 16}
    assert parse_platforms(["g19,GOES-18", "8"]) == {"G19", "G18", "G08"}
    for text in ("0", "20", "6-1", "red"):
        with pytest.raises(ValueError, match="write bands such as"):
            parse_bands([text])


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        *(
            (text, True)
            for text in ("abi", "RadM", "radm1", "M1", "meso", "OR_ABI-L1b-RadM1-M6C13", "ABI*M1", "glm,abi")
        ),
        *((text, False) for text in ("RadM2", "C", "full disk", "MAG", "ABI-L1b-RadM1-M6C14", "%", "' OR 1 --")),
    ],
)
def test_products(text, wanted):
    series = {"instrument": "ABI", "product": "ABI-L1b-RadM1", "band": 13, "mode": 6}
    assert Filter(parse_products([text])).wants(series) == wanted
