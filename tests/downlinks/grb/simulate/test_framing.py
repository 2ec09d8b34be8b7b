from datetime import timedelta

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.ccsds.bbframe import BbframeSync
from grbstation.ccsds.cadu import CaduSync
from grbstation.ccsds.packets import PacketExtractor, packet_bytes
from grbstation.downlinks.grb.naming import EPOCH
from grbstation.downlinks.grb.simulate.framing import Framer, Packetizer, to_bbframes, to_cadus, to_packets
from grbstation.downlinks.grb.simulate.payloads import (
    Compression,
    Payload,
    Variant,
    Window,
    compress,
    generic_payload,
    image_payload,
)


def first_off_air_payload(shared):
    stream = (shared / "reference/offair/abi_full_disk_band16.packets").read_bytes()
    packets = []
    while not packets or packets[-1][2] >> 6 != 2:
        size = packet_bytes(stream)
        packets.append(stream[:size])
        stream = stream[size:]
    return packets, b"".join(packet[14:-4] for packet in packets)


def test_an_off_air_payload_is_rebuilt_byte_for_byte(shared):
    packets, data = first_off_air_payload(shared)
    time = EPOCH + timedelta(seconds=698_830_220, microseconds=401_303)
    block = Window(row=3186, column=0, height=253, width=452)
    payload = image_payload(0x09F, time, block, data[34 : 34 + 42_227], data[34 + 42_227 :], block_count=46)
    ours = Packetizer(first_count=0x350C).packets(payload, 8088 * 86_400 + 27_372.393)
    assert payload.data == data
    assert ours[0] == packets[0]
    # The later packets were made a millisecond or so after the first.
    assert [packet[:6] + packet[12:-4] for packet in ours] == [packet[:6] + packet[12:-4] for packet in packets]


def test_our_codestream_is_declared_like_the_off_air_one_and_decodes_alike(shared):
    theirs = first_off_air_payload(shared)[1][34 : 34 + 42_227]
    decoded = imagecodecs.jpeg2k_decode(theirs)
    ours = compress(decoded - np.uint16(32_768), Compression.JPEG2000)
    assert ours[:45] == theirs[:45]  # the SIZ segment
    assert np.array_equal(imagecodecs.jpeg2k_decode(ours), decoded)


def test_frame_header_is_like_the_off_air_one():
    framer = Framer("rhcp", first_count=11 << 24 | 0x0F0004)
    framer.put(bytes(3000))
    assert framer.take()[:12].hex() == "1acffc1d60850f00044b0000"
    assert framer.take()[4:12].hex() == "60850f00054b03c6"
    assert framer.take()[4:12].hex() == "60bf0000004007fe"


def test_bbheader_is_the_off_air_one():
    frames = list(to_bbframes([bytes(2048)] * 4))
    assert frames[0][:10].hex() == "71000000e30000ffffb9"
    assert [len(frame) for frame in frames] == [7274, 7274]


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=6), st.sampled_from([7274, 5380]))
def test_packets_survive_framing_across_both_wraps(sizes, bbframe_bytes):
    packets = to_packets([Payload(0x301, Variant.GENERIC, bytes(size)) for size in sizes], first_count=16_382)
    stream = b"".join(to_bbframes(to_cadus(packets, first_count=(1 << 24) - 2), bbframe_bytes))
    extractor = PacketExtractor()
    assert extractor.feed(CaduSync().feed(BbframeSync().feed(stream))) == packets
    assert not any(extractor.losses.values())


@pytest.mark.parametrize("room", range(8))
def test_fill_too_short_for_a_packet_runs_into_the_next_frame(room):
    packets = to_packets([Payload(0x301, Variant.GENERIC, bytes(2034 - 2 * 18 - room))])
    cadus = list(to_cadus(packets))
    assert len(cadus) == (2 if 0 < room < 7 else 1)
    assert PacketExtractor().feed(cadus) == packets


def test_szip_starts_with_the_uncompressed_size_even_when_it_grows():
    data = np.random.default_rng(0).bytes(1001)
    unit = generic_payload(0x383, EPOCH, data, 7, Compression.SZIP).data
    assert unit[0] == 2
    assert unit[17:25] == (7).to_bytes(4) + (1001).to_bytes(4, "little")
    assert imagecodecs.szip_decode(unit[21:], 168, 8, 8, 8, header=True) == data
