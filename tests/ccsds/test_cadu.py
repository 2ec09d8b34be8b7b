from hypothesis import given
from hypothesis import strategies as st

from grbstation.ccsds import cadu
from tests.ccsds import frames

CADUS = frames.cadus(frames.random_packets(12))


def test_off_air_frame(shared):
    frame = cadu.SYNC_MARKER + (shared / "reference/offair/transfer_frame.bin").read_bytes()
    assert cadu.CaduSync().feed(frame) == [frame]
    assert (cadu.spacecraft_id(frame), cadu.virtual_channel(frame), cadu.first_header_pointer(frame)) == (80, 5, 847)
    assert (cadu.frame_count(frame), frame[9] & 0x0F) == (0x0F0004, 11)


@given(st.binary(max_size=3000), st.binary(max_size=9), st.integers(1, 5000))
def test_any_start_spacing_and_read_size(start, between, size):
    sync = cadu.CaduSync()
    stream = start + between.join(CADUS)
    assert [each for piece in frames.pieces(stream, size) for each in sync.feed(piece)] == CADUS


def test_a_corrupt_or_cut_frame_costs_only_itself():
    sync = cadu.CaduSync()
    corrupt = CADUS[1][:99] + bytes([CADUS[1][99] ^ 1]) + CADUS[1][100:]
    assert sync.feed(b"".join([CADUS[0], corrupt, CADUS[2], CADUS[3][:700], *CADUS[4:]])) == [*CADUS[:3:2], *CADUS[4:]]
    assert sync.losses == {"cadu_crc_errors": 2}


def test_a_damaged_marker_is_mended():
    assert cadu.CaduSync().feed(CADUS[0] + b"\x1b" + CADUS[1][1:] + CADUS[2]) == CADUS[:3]


def test_distance_crosses_the_wrap():
    assert (cadu.count_distance(2, 0xFFFFFE), cadu.count_distance(0xFFFFFE, 2)) == (4, -4)
