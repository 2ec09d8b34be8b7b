import random

from hypothesis import given
from hypothesis import strategies as st

from grbstation.ccsds.bbframe import BbframeSync, data_field
from tests.ccsds import frames

STREAM = random.Random(1).randbytes(30_000)


def test_on_air_header():
    assert frames.bbframes(STREAM)[0][:10] == frames.ON_AIR_BBHEADER
    assert data_field(frames.ON_AIR_BBHEADER + STREAM[:7264]) == STREAM[:7264]


def test_bad_headers_are_refused():
    assert data_field(frames.ON_AIR_BBHEADER[:9] + b"\0" + STREAM[:7264]) is None
    assert data_field(frames.ON_AIR_BBHEADER + STREAM[:5370]) is None


@given(
    st.sampled_from([7274, 5380]), st.integers(900, 5370), st.sampled_from([b"", b"\xb8\1\2\3"]), st.integers(9, 9000)
)
def test_dfl_is_honoured_in_any_framing(size, data_bytes, receiver_header, read_size):
    made = frames.bbframes(STREAM, size, data_bytes)
    stream = b"".join(receiver_header + frame for frame in made)[50:]
    sync = BbframeSync()
    assert b"".join(map(sync.feed, frames.pieces(stream, read_size))) == STREAM[data_bytes:]
    assert sync.chained == len(made) - 2
