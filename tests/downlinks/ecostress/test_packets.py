import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation.downlinks.ecostress.packets.deframer import recognizes
from grbstation.downlinks.ecostress.packets.layouts import FLEX, kind_of
from grbstation.downlinks.ecostress.packets.ledger import Ledger, missing_packets
from tests.downlinks.ecostress.support import GPS_S, deframe, flex, housekeeping, recorded

PACKETS = [flex(0), housekeeping(2096), flex(1, "00ffff00"), flex(2), housekeeping(760, order="<"), flex(3)]


def sent(packet, is_bare=False):
    return packet if is_bare or len(packet) != 197_180 else recorded(packet)


@given(st.lists(st.binary(max_size=900), min_size=7, max_size=7), st.integers(500, 500_000), st.booleans())
def test_junk_between_packets_is_counted_and_costs_none(junk, step, is_bare):
    stream = b"".join(before + sent(packet, is_bare) for before, packet in zip(junk, [*PACKETS, b""], strict=True))
    packets, losses = deframe(stream, step)
    assert packets == PACKETS
    assert losses.get("junk_bytes", 0) == sum(map(len, junk))


@given(st.integers(0, 5), st.floats(0, 1), st.integers(500, 500_000), st.booleans())
def test_a_cut_packet_costs_only_itself(which, share, step, is_bare):
    pieces = [sent(packet, is_bare) for packet in PACKETS]
    least = 300 if len(PACKETS[which]) > 3000 else 8
    pieces[which] = pieces[which][: least + int(share * (len(PACKETS[which]) - least - 4))]
    assert deframe(b"".join(pieces), step) == (PACKETS[:which] + PACKETS[which + 1 :], {"cut_packets": 1})


@pytest.mark.parametrize(
    ("first", "second"), [(flex(0), housekeeping(2096)), (housekeeping(4040), housekeeping(760))], ids=["flex", "hk"]
)
def test_a_cut_that_the_next_packet_fills_exactly_is_seen(first, second):
    assert deframe(first[: -len(second)] + second + flex(1)) == ([second, flex(1)], {"cut_packets": 1})


def test_two_cuts_that_add_up_to_one_packet_are_seen():
    halves = b"".join(recorded(flex(n))[:100_354] for n in (0, 1))
    assert deframe(halves + recorded(flex(2))) == ([flex(2)], {"cut_packets": 2})


def test_a_cut_in_the_spare_bytes_loses_nothing():
    assert deframe(recorded(flex(0))[:-100] + recorded(flex(1))[:-3524]) == ([flex(0), flex(1)], {})


def test_packets_of_another_length_are_counted_and_skipped():
    stream = recorded(flex(0, pkt_len=99_000)) + recorded(flex(1)) + flex(2, pkt_len=99_000)[:99_000] + flex(3)
    assert deframe(stream) == ([flex(1), flex(3)], {"unsupported_packets": 2})


MARKS = [bytes.fromhex(each) for each in ("00031000", "00ff00ff", "0c03ec05", "00000024", "eeeeeeee", "3c020300")]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*MARKS, bytes(28), bytes(288), housekeeping(72)]) | st.binary(max_size=9)),
    st.integers(1, 999),
)
def test_any_bytes_give_the_same_however_they_are_cut(pieces, step):
    stream = b"".join(pieces) + flex(0)[:2000]
    packets, losses = deframe(stream)
    assert deframe(stream, step) == (packets, losses)
    assert sum(map(Ledger().admit, packets)) == len(set(packets))


def test_clipped_samples_do_not_pass_for_packets():
    assert not recognizes(np.random.default_rng(1).choice(np.array([0, 255], "u1"), 100_000).tobytes())
    assert recognizes(b"junk" + recorded(flex(0))[:1000])
    assert recognizes(b"junk" + housekeeping(760))


def test_kinds_are_told_by_size_and_trailer():
    assert kind_of(housekeeping(2096)) == "hAndSProduct"
    assert kind_of(housekeeping(2096, count=2056)) == "memoryDumpProduct"
    assert kind_of(housekeeping(370, count=3, order="<")) == "sequenceProduct"
    assert kind_of(housekeeping(500)) == "unknown housekeeping"


@pytest.mark.parametrize("seconds_first", [False, True])
def test_the_half_below_a_billion_is_nanoseconds(seconds_first):
    assert FLEX.read(flex(0, seconds_first=seconds_first), "FSWTimestamp") == GPS_S + 0.5


@pytest.mark.parametrize(
    ("ids", "missing"),
    [
        ([], 0),
        ([5], 0),
        ([5, 6, 9], 2),
        ([2**32 - 2, 1], 2),
        ([900, 902, 0, 2], 2),
        ([5, 2**30, 7, 8], 0),
        ([1, 3, 2], 0),
    ],
)
def test_gaps_in_the_count_are_losses_but_restarts_are_not(ids, missing):
    assert missing_packets(np.array(ids, np.uint32), np.arange(len(ids)) * 0.002) == missing
