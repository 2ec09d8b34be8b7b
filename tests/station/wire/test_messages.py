import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.station.wire.messages import Frames
from tests.ccsds import frames

PACKETS = frames.random_packets(5)


@pytest.mark.parametrize("message", [Frames("packet", 1.5, PACKETS), Frames("cadu", 0.0, frames.cadus(PACKETS), True)])
def test_round_trip(message):
    assert Frames.decode(message.encode()) == message


def test_version_1_as_a_released_dish_sends_it():
    header = b'{"version": 1, "unit": "cadu", "time_s": 2.5, "end": false}'
    assert Frames.decode([header, bytes(4096)]) == Frames("cadu", 2.5, [bytes(2048)] * 2)
    with pytest.raises(ValueError, match="version 1"):
        Frames.decode([header.replace(b"1", b"2"), b""])


@given(st.integers(0, 70), st.binary(max_size=3), st.integers(0, 4000))
def test_damage_is_refused_or_harmless(at, noise, length):
    header, body = Frames("packet", 1.0, PACKETS).encode()
    try:
        decoded = Frames.decode([header[:at] + noise + header[at + len(noise) :], body[:length]])
    except ValueError:
        return
    assert decoded.units == PACKETS[: len(decoded.units)]


def test_parts_are_limited_by_bytes_and_by_units():
    sizes = [2 << 20, 400_000, 400_000, 400_000, *[10] * 300]
    parts = Frames("packet", 0.0, [bytes(size) for size in sizes]).parts()
    assert [len(part.units) for part in parts] == [1, 2, 256, 45]
