import random

from hypothesis import given
from hypothesis import strategies as st

from grbstation.ccsds.merger import MAX_HELD_FRAMES, FrameMerger
from tests.ccsds import frames

CADUS = frames.cadus(frames.random_packets(200), first_count=2**24 - 40)


def merge(cadus, wait_s=0.1):
    merger = FrameMerger(wait_s)
    ordered = [out for n, cadu in enumerate(cadus) for out in merger.feed([cadu], n / 946)]
    return ordered + merger.flush(), merger


@given(st.integers(0, 10**6))
def test_two_dishes_fill_each_others_gaps(seed):
    rng = random.Random(seed)
    heard_by = [rng.choice([(0,), (20,), (0, 20)]) for _ in CADUS]
    arrivals = sorted((n + delay + rng.random() * 4, CADUS[n]) for n, dishes in enumerate(heard_by) for delay in dishes)
    ordered, merger = merge([cadu for _, cadu in arrivals])
    assert ordered == CADUS
    assert merger.losses["missing_frames"] == 0
    assert merger.counts["duplicate_frames"] == len(arrivals) - len(CADUS)


def test_a_gap_across_the_wrap_is_counted_once_the_wait_is_over():
    merger = FrameMerger(0.5)
    assert merger.feed(CADUS[:38], 0) + merger.feed([], 0.5) == CADUS[:38]
    assert merger.feed(CADUS[43:50], 1) + merger.feed([], 1.4) == []
    assert merger.feed([], 1.5) == CADUS[43:50]
    assert merger.losses["missing_frames"] == 5
    assert merger.feed([CADUS[40]], 2) == [CADUS[40]]
    assert merger.counts["late_frames"] == 1


def test_a_restarted_counter_is_no_loss():
    for first_count in (2**24 - 40, 5_000_000, 2**24 - 200_000):
        other = frames.cadus(frames.random_packets(20, seed=2), first_count)
        ordered, merger = merge(CADUS + other)
        assert ordered == CADUS + other
        assert (merger.counts["frame_count_jumps"], merger.losses["missing_frames"]) == (1, 0)


def test_what_is_held_is_bounded():
    merger = FrameMerger(1e9)
    zone = bytes(2034)
    merger.feed((frames.cadu(5, 2 * n, 0x7FE, zone) for n in range(MAX_HELD_FRAMES + 50)), 0)
    assert merger.depth == MAX_HELD_FRAMES - 1


def test_a_dish_that_catches_up_after_a_minute_is_no_loss():
    ahead = frames.cadus(frames.random_packets(200, seed=2), first_count=60_000)
    arrivals = [cadu for pair in zip(ahead[:100], CADUS[:100], strict=True) for cadu in pair]
    ordered, merger = merge(arrivals, wait_s=0)
    assert ordered == arrivals
    assert (merger.counts["frame_count_jumps"], merger.losses["missing_frames"]) == (0, 0)
