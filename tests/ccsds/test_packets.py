from hypothesis import given
from hypothesis import strategies as st

from grbstation.ccsds.packets import PacketExtractor, PacketSync, apid, starts_data_packet
from tests.ccsds import frames


@given(st.lists(st.integers(0, 16_372) | st.integers(2010, 2022), min_size=1, max_size=8))
def test_packets_of_any_size_cross_frames_and_the_wrap(sizes):
    packets = [frames.packet(0x90, n, bytes([n]) * size) for n, size in enumerate(sizes)]
    extractor = PacketExtractor()
    assert extractor.feed(frames.cadus(packets, first_count=2**24 - 2)) == packets
    extractor.flush()
    assert not any(extractor.losses.values())


def test_a_lost_frame_costs_only_the_packets_in_it():
    packets = [frames.packet(0x90, n, bytes(1188)) for n in range(10)]
    cadus = frames.cadus(packets)
    extractor = PacketExtractor()
    assert extractor.feed(cadus[:2] + cadus[3:]) == packets[:3] + packets[6:]
    extractor.flush()
    assert extractor.losses["cut_packets"] == 1


def test_a_bad_packet_crc_is_counted():
    packets = frames.random_packets(3)
    packets[1] = packets[1][:-1] + bytes([packets[1][-1] ^ 1])
    extractor = PacketExtractor()
    assert extractor.feed(frames.cadus(packets)) == packets[::2]
    assert extractor.losses["packet_crc_errors"] == 1


@given(st.lists(st.tuples(st.integers(0, 0x7FF) | st.just(0x7FF), st.binary(min_size=1, max_size=12)), max_size=8))
def test_nonsense_inside_good_frames_gives_no_packet_and_does_no_harm(nonsense):
    packets = frames.random_packets(4)
    cadus = [frames.cadu(5, n, pointer, (fill * 2034)[:2034]) for n, (pointer, fill) in enumerate(nonsense)]
    assert PacketExtractor().feed(cadus + frames.cadus(packets, len(cadus))) == packets


@given(st.binary(max_size=200), st.integers(1, 4000))
def test_bare_packets_are_found_after_anything(start, size):
    packets = frames.random_packets(6)
    sync = PacketSync()
    found = [each for piece in frames.pieces(start + b"".join(packets), size) for each in sync.feed(piece)]
    assert found + sync.feed(b"", final=True) == packets


def test_off_air_packets(shared):
    packets = PacketSync().feed((shared / "reference/offair/abi_full_disk_band16.packets").read_bytes(), final=True)
    assert (len(packets), {apid(packet) for packet in packets}) == (1798, {0x09F})


def test_fill_is_told_from_data():
    assert starts_data_packet(frames.cadus(frames.random_packets(1))[0])
    assert not starts_data_packet(frames.cadus([])[0])
    assert not starts_data_packet(frames.idle_cadus(1)[0])
