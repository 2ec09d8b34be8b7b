"""The lock-step decoder against OpenJPEG."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation import jpeg2000
from grbstation.jpeg2000.header import read_header
from tests.jpeg2000.streams import TEXTURES, any_stream, damage, encode, off_air, picture

SIDES = st.one_of(st.integers(1, 12), st.integers(1, 200), st.sampled_from([63, 64, 65, 127, 128, 129, 257]))


def same(ours, theirs):
    return ours is not None and ours.dtype == theirs.dtype and np.array_equal(ours, theirs)


@st.composite
def pictures(draw):
    height, width, depth = draw(SIDES), draw(SIDES), draw(st.integers(1, 16))
    style = draw(st.booleans()), draw(st.sampled_from(TEXTURES)), draw(st.integers(1, 13))
    samples = picture(draw(st.integers(0, 1000)), height, width, depth, *style)
    return samples, encode(samples, depth, draw(st.integers(0, min(height, width).bit_length() - 1)))


@settings(max_examples=150)
@given(st.lists(pictures(), min_size=1, max_size=6))
def test_any_size_depth_level_and_sign_is_exact(decode_together, batch):
    for (samples, stream), ours in zip(batch, decode_together([stream for _, stream in batch]), strict=True):
        assert same(ours, jpeg2000.decode(stream))
        assert same(ours, samples)


@pytest.mark.parametrize("size", [1, 7, 80])
def test_off_air_fragments_are_exact_in_any_batch(decode_together, shared, size):
    counts, flags = off_air(shared)
    assert any(re.search(rb"\xff[\x80-\x8f]", stream) for stream in counts)  # they use the carry
    streams = (counts + flags)[: 12 * size]
    results = [ours for at in range(0, len(streams), size) for ours in decode_together(streams[at : at + size])]
    assert all(same(ours, jpeg2000.decode(stream)) for ours, stream in zip(results, streams, strict=True))


def test_noaas_pixels_of_every_band_are_exact(decode_together, shared):
    h5py = pytest.importorskip("h5py")
    paths = sorted((shared / "reference/noaa").glob("*ABI*"))
    assert len(paths) == 4
    for path in paths:
        with h5py.File(path) as file:
            counts = file["Rad"][:253].astype(np.int16)
        assert same(decode_together([encode(counts, levels=5)])[0], counts)


def test_fifteen_planes_are_decoded_and_sixteen_are_left_to_openjpeg(decode_together):
    fifteen, sixteen = (np.array([[value, 0, -value - extra]], np.int16) for value, extra in ((32767, 0), (32767, 1)))
    streams = [encode(fifteen, levels=0), encode(sixteen, levels=0)]
    ours = decode_together(streams)
    assert same(ours[0], fifteen) and ours[1] is None
    assert same(jpeg2000.decode_batch(streams)[1], sixteen)


def test_smaller_code_blocks_and_more_levels_than_the_size_needs(decode_together):
    """The encoder offers neither, but a header that claims them may still describe the same packets."""
    samples = picture(1, 13, 16, 12, True, "noise", 12)
    small = bytearray(encode(samples, 12, 0))
    small[55:57] = 2, 2
    assert read_header(bytes(small)).block_width == 16
    assert same(decode_together([bytes(small)])[0], samples)
    for shape in (1, 1), (1, 9), (9, 1):
        stream = with_empty_level(encode(picture(2, *shape, 8, False, "noise", 8), levels=0))
        assert same(decode_together([stream])[0], jpeg2000.decode(stream))


def with_empty_level(stream):
    """Twice as large, as far as it is over one sample wide or high, with no detail."""
    data = bytearray(stream)
    for at in (11, 15, 27, 31):
        data[at] = 2 * data[at] - 1
    data[54], data[62] = 1, data[62] + 3
    data[65:65] = data[64:65] * 3
    data[-2:-2] = b"\0"
    tile = data.index(b"\xff\x90")
    data[tile + 6 : tile + 10] = (len(data) - 2 - tile).to_bytes(4)
    return bytes(data)


@pytest.mark.parametrize("options", [{"reversible": False}, {"level": 40}], ids=["9/7 wavelet", "truncated passes"])
def test_what_is_outside_the_profile_goes_to_openjpeg(decode_together, options):
    stream = encode(picture(3, 90, 70, 12, False, "smooth", 12), 12, **options)
    assert decode_together([stream]) == [None]
    assert same(jpeg2000.decode_batch([stream])[0], jpeg2000.decode(stream))


def test_damaged_codestreams_do_not_spoil_their_batch(decode_together):
    random, accepted = np.random.default_rng(5), 0
    for _ in range(60):
        sound = [encode(picture(seed, 70, 40, 12, True, "smooth", 10), 12) for seed in random.integers(99, size=2)]
        damaged = [damage(random, stream) for stream in [any_stream(random, 40), sound[0]] * 10]
        first, *others, last = decode_together([sound[0], *damaged, sound[1]])
        assert same(first, jpeg2000.decode(sound[0])) and same(last, jpeg2000.decode(sound[1]))
        for stream, ours in zip(damaged, others, strict=True):
            if ours is not None and not re.search(rb"\xff[\x80-\x8f]", stream):
                accepted += 1
                assert same(ours, jpeg2000.decode(stream))
    assert accepted > 100


def test_a_codestream_cut_anywhere_is_refused(decode_together):
    stream = encode(picture(4, 20, 20, 10, False, "noise", 10), 10, 2)
    tile = stream.index(b"\xff\x90")
    open_ended = stream[: tile + 6] + bytes(4) + stream[tile + 10 :]  # the tile runs to the end marker
    assert same(decode_together([open_ended])[0], jpeg2000.decode(stream))
    cuts = [
        whole[:at] + end for at in range(len(stream) - 2) for whole, end in ((stream, b""), (open_ended, b"\xff\xd9"))
    ]
    assert all(ours is None for ours in decode_together(cuts))


@pytest.mark.parametrize("filler", [b"\xff\x8f", b"\xff\x7f", b"\xff\xff", b"\0\0"])
def test_a_segment_of_carries_ones_markers_or_zeros_stays_in_its_lane(decode_together, filler):
    """The fuzzer's finding: a carry that no encoder can write gives other noise than OpenJPEG's, and nothing worse."""
    samples = picture(6, 64, 64, 16, True, "noise", 15)
    stream = encode(samples, levels=0)
    packets = read_header(stream).packets_start
    start = packets + (8 if stream[packets + 7] != 0xFF else 9)
    bad = stream[:start] + (filler * len(stream))[: len(stream) - 2 - start] + stream[-2:]
    before, ours, after = decode_together([stream, bad, stream])
    assert same(before, samples) and same(after, samples)
    assert ours.shape == (64, 64) and (filler == b"\xff\x8f" or same(ours, jpeg2000.decode(bad)))


def test_a_bad_codestream_is_none_beside_good_ones(decode_together):
    samples = picture(7, 30, 30, 8, False, "noise", 8)
    stream = encode(samples)
    good, bad = jpeg2000.decode_batch([stream, stream[:54] + b"\x40" + stream[55:]])
    assert same(good, samples) and bad is None
    assert jpeg2000.decode_batch([]) == []
