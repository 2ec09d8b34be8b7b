"""Fragments that are not as the guide says, but leave no doubt."""

import numpy as np
import pytest

from grbstation.downlinks.grb.oddities import Oddity
from tests.downlinks.grb.air import J2K, MESO, MESO_METADATA, MESO_NAME, RAW, SZIP, abi_ncml, flags_of, j2k, scene, szip

SMALL = scene((21, 30), 1)
FLAGS = flags_of(SMALL)
STREAM, FLAG_STREAM = j2k(SMALL.astype(np.uint16) + 32768), j2k(FLAGS)
CORNER = np.s_[479:, 470:]


@pytest.fixture
def receive(station, air):
    def receive(counts=SMALL, **options):
        station.receive(air.block(MESO, counts, 479, 470, **options) + air.generic(MESO_METADATA, abi_ncml()))
        file = station.read(MESO_NAME)
        return file["Rad"][CORNER], file["DQF"][CORNER].view(np.uint8), file.get(":grbstation_warning")

    return receive


def unsized(data):
    return bytes(4) + szip(data)[4:]


UNDERSTOOD = {
    "nominal width": ({"compression": J2K, "width": 452, "height": 253}, Oddity.ODD_BLOCK_HEADERS),
    "nominal width, plain": ({"compression": RAW, "width": 452}, Oddity.ODD_BLOCK_HEADERS),
    "nominal width, szip": ({"compression": SZIP, "width": 452}, Oddity.ODD_BLOCK_HEADERS),
    "no width": ({"compression": J2K, "width": 0}, Oddity.ODD_BLOCK_HEADERS),
    "no offset of the flags": ({"compression": J2K, "split": 0}, Oddity.ODD_BLOCK_HEADERS),
    "bytes after the counts": ({"compression": J2K, "image": STREAM + b"more"}, Oddity.LONGER_PAYLOADS),
    "bytes after the flags": ({"compression": J2K, "flags": FLAG_STREAM + b"more"}, Oddity.LONGER_PAYLOADS),
    "bytes after plain flags": ({"flags": FLAGS.tobytes() + b"more"}, Oddity.LONGER_PAYLOADS),
    "szip without sizes": (
        {"compression": SZIP, "image": unsized(SMALL.tobytes()), "flags": unsized(FLAGS.tobytes())},
        Oddity.UNSIZED_SZIP,
    ),
    "offset flags": ({"compression": J2K, "flags": j2k(FLAGS + 128)}, Oddity.OFFSET_FLAGS),
    "offset wide flags": ({"compression": J2K, "flags": j2k(FLAGS + np.uint16(32768))}, Oddity.OFFSET_FLAGS),
}


@pytest.mark.parametrize("form", UNDERSTOOD)
def test_the_block_is_exact_and_the_file_says_what_was_odd(receive, station, form):
    options, oddity = UNDERSTOOD[form]
    counts, flags, warning = receive(**options)
    assert np.array_equal(counts, SMALL) and np.array_equal(flags, FLAGS)
    assert (warning, station.losses) == (oddity.value, {"pixels": 250_000 - SMALL.size})
    assert station.decoder.counts[oddity.counter] == 1


@pytest.mark.parametrize(("sent", "meant"), [(127, 255), (128, 0), (255, 255), (0, 0)])
def test_a_block_of_one_flag_with_and_without_the_offset(receive, sent, meant):
    for _ in range(2):
        assert set(receive(compression=J2K, flags=j2k(np.full(SMALL.shape, sent, np.uint8)))[1].flat) == {meant}


@pytest.mark.parametrize("form", ["offset", "without offset", "plain"])
@pytest.mark.parametrize("where", [np.s_[0, 0], np.s_[3], np.s_[:, :20]], ids=["first", "row", "most"])
@pytest.mark.parametrize("value", [-1, 20000])
def test_impossible_counts_cost_only_their_pixels(receive, station, form, where, value):
    sent, counts, flags = SMALL.copy(), SMALL.copy(), FLAGS.copy()
    sent[where], counts[where], flags[where] = value, 4095, 255
    options = {"offset": {"compression": J2K}, "without offset": {"compression": J2K, "image": j2k(sent.view("u2"))}}
    got = receive(sent, **options.get(form, {}))
    assert np.array_equal(got[0], counts) and np.array_equal(got[1], flags)
    assert station.losses == {"pixels": 250_000 - np.count_nonzero(sent != value)}


@pytest.mark.parametrize("stream", [FLAG_STREAM[:-30], FLAG_STREAM[:54] + b"\x40" + FLAG_STREAM[55:], b""])
def test_counts_outlive_flags_that_cannot_be_read_and_are_not_called_good(receive, stream):
    counts, flags, warning = receive(compression=J2K, flags=stream)
    assert np.array_equal(counts, SMALL)
    assert (set(flags.flat), warning) == ({255}, Oddity.UNREADABLE_FLAGS.value)
