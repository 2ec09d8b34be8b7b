import itertools
import random
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.payloads import segments
from grbstation.downlinks.grb.payloads.segments import SegmentJoiner
from tests.downlinks.grb.air import Transmitter


def joiner():
    counts, losses = Counter(), Counter()
    return SegmentJoiner(counts, losses), counts, losses


def test_many_apids_interleaved_across_the_wrap():
    air = Transmitter(first_count=16380, packet_data_bytes=10)
    sent = {apid: random.Random(apid).randbytes(95) for apid in range(0x90, 0xF0)}
    interleaved = itertools.chain(*zip(*(air.packets(apid, data, 3) for apid, data in sent.items()), strict=True))
    payloads = joiner()[0].feed(interleaved, 0)
    assert {payload.apid: payload.data for payload in payloads} == sent
    assert {payload.variant for payload in payloads} == {3}


@given(st.lists(st.integers(1, 60), min_size=1, max_size=8), st.integers(0, 1 << 30), st.sampled_from([0, 0.1]))
def test_exactly_the_payloads_whose_packets_all_came(sizes, seed, loss):
    rng = random.Random(seed)
    air = Transmitter(16384 - rng.randrange(20), 10)
    arriving, expected = [], []
    for size in sizes:
        packets = air.packets(rng.choice([1, 2]), data := rng.randbytes(size))
        kept = [packet for packet in packets if rng.random() >= loss]
        arriving += kept + rng.sample(kept, len(kept) // 3)
        expected += [data] * (kept == packets)
    rng.shuffle(arriving)
    join, _, _ = joiner()
    assert sorted(payload.data for payload in join.feed(arriving, 0)) == sorted(expected)
    join.flush()
    assert join.held_bytes == 0


def test_a_payload_with_a_hole_is_one_loss_and_may_be_sent_again():
    packets = Transmitter(0, 10).packets(1, bytes(range(50)))
    join, counts, losses = joiner()
    assert join.feed(packets[:2] + packets[3:] + packets[:1], 0) == join.feed([], 61) == []
    assert (losses["incomplete_payloads"], counts["duplicate_packets"]) == (1, 1)
    assert [payload.data for payload in join.feed(packets, 61)] == [bytes(range(50))]


def test_a_silence_within_a_payload_loses_nothing():
    packets = Transmitter(0, 10).packets(1, bytes(50))
    join, _, _ = joiner()
    join.feed(packets[:2], 0)
    assert len(join.feed(packets[2:], 21)) == 1


def test_halves_of_payloads_a_whole_count_apart_are_not_joined():
    air = Transmitter(0, 10)
    head = air.packets(1, b"a" * 20)[:1]
    between = [air.packets(1, b"-")[0] for _ in range(16382)]
    tail = air.packets(1, b"b" * 20)[1:]
    assert {payload.data for payload in joiner()[0].feed(head + between + tail, 0)} == {b"-"}
    after_a_fade = Transmitter(0, 10).packets(1, b"b" * 20, created_ms=30_000)[1:]
    assert joiner()[0].feed(head + after_a_fade, 0) == []


def test_payloads_that_never_end_are_bounded(monkeypatch):
    monkeypatch.setattr(segments, "MAX_PAYLOAD_BYTES", 10_000)
    monkeypatch.setattr(segments, "MAX_HELD_BYTES", 30_000)
    air = Transmitter()
    join, _, losses = joiner()
    assert join.feed(air.packets(1, bytes(11_000)), 0) == []
    for apid in range(100):
        join.feed(air.packets(apid, bytes(5000))[:-1], 0)
        assert join.held_bytes <= 30_000
    assert losses["incomplete_payloads"] > 90
