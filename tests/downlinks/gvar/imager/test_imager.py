from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from grbstation.downlinks.gvar.blocks.coding import MARKER
from grbstation.downlinks.gvar.blocks.words import pack, unpack
from grbstation.downlinks.gvar.simulate.blocks import Spacecraft, to_records
from grbstation.product import Selection
from tests.downlinks.gvar.support import (
    START,
    Station,
    decode,
    flip,
    payloads_of,
    records_of,
    small_frame,
    with_bit_errors,
)

FRAME = small_frame()
RECORDS = records_of(FRAME)
TWO_BANDS = Selection(bands=frozenset({1, 4}))


def quickly(folder, records):
    return decode(folder, records, TWO_BANDS, class_layout=False)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    station = quickly(tmp_path_factory.mktemp("clean"), RECORDS)
    return {band: station.read(f"C0{band}") for band in (1, 4)}


def assert_same_geometry(station, clean, most_wrong):
    for band, expected in clean.items():
        image = station.read(f"C0{band}")
        for name in ("x", "y", "latitude", "longitude"):
            assert np.array_equal(image[name], expected[name])
        wrong = image["counts"].filled() != expected["counts"]
        assert wrong.mean() <= most_wrong
        assert not wrong[image["quality"] == 0].any()
        assert (image["grbstation_completeness"] < 1) == bool(image["quality"].any())


@pytest.mark.parametrize(
    ("craft", "heights"),
    [
        (Spacecraft(8, 0), {1: 96, 2: 24, 3: 12, 4: 24, 5: 24}),
        (Spacecraft(10, 1, yaw_flipped=True, side=2), {1: 96, 2: 24, 3: 12, 4: 24, 5: 24}),
        (Spacecraft(13, 2, imc=False), {1: 96, 2: 24, 3: 24, 4: 24, 6: 12}),
        (Spacecraft(15, 3), {1: 96, 2: 24, 3: 24, 4: 24, 6: 24}),
    ],
)
def test_each_version_comes_back_exactly_and_satpy_agrees(tmp_path, craft, heights):
    from satpy import Scene

    frame = small_frame(craft)
    station = Station(tmp_path).feed(records_of(frame))  # the frame's end closes it
    assert not station.losses and not list(station.spool.work.iterdir())
    scene = Scene([str(path) for path in station.output.glob("goes*.nc")], "goes-imager_nc")
    names = {1: "00_7", 2: "03_9", 3: "06_5" if craft.version > 1 else "06_8", 4: "10_7", 5: "12_0", 6: "13_3"}
    scene.load([names[band] for band in heights])
    for band, height in heights.items():
        ours, theirs = station.read(f"C0{band}"), scene[names[band]]
        assert len(ours["counts"]) == height and np.array_equal(ours["counts"], frame.counts[band])
        assert ours["grbstation_completeness"] == 1
        assert np.array_equal(theirs.attrs["area"].lats[:height], ours["latitude"])
        # Satpy takes the mean of the detectors' coefficients.
        if band == 1:
            assert np.allclose(theirs.values / 100, ours["reflectance"], rtol=0.01, atol=1e-4)
        else:
            warm = ours["brightness_temperature"].filled(0) > 210
            assert np.abs(theirs.values[:height] - ours["brightness_temperature"])[warm].max() < 0.1
    assert station.read("C04")["detector"][:2].tolist() == ([2, 1] if craft.yaw_flipped else [1, 2])
    assert station.read("C01")["detector"][:2].tolist() == ([4, 3] if craft.yaw_flipped else [5, 6])


def test_infrared_pixels_lie_amid_their_visible_ones(clean):
    for name in ("latitude", "longitude"):
        assert np.abs(clean[1][name].reshape(24, 4, 30, 4).mean((1, 3)) - clean[4][name]).max() < 1e-3


def test_lost_lines_are_fill(tmp_path, clean):
    station = quickly(tmp_path, RECORDS[:14] + RECORDS[15:37] + RECORDS[49:])  # a line; then a gap of one scan and more
    image = station.read("C01")
    assert np.flatnonzero(image["counts"].mask.all(axis=1)).tolist() == [8, *range(25, 34)]
    assert np.array_equal(image["quality"] == 2, image["radiance"].mask.any(axis=1))
    assert (image["grbstation_lost"], station.losses) == (
        "10 of 96 lines were lost",
        {"missing_blocks": 13, "lines": 10 + 2},
    )
    assert_same_geometry(station, clean, 0.11)


@pytest.mark.parametrize("kept", [[5], [0], []])
def test_one_block_0_is_enough_and_none_still_gives_counts(tmp_path, clean, kept):
    station = quickly(tmp_path, [r for k, r in enumerate(RECORDS) if k % 11 or k // 11 in kept])
    if kept:
        assert_same_geometry(station, clean, 0)
    else:
        image = station.read("C04")
        assert np.array_equal(image["brightness_temperature"], clean[4]["brightness_temperature"])
        assert image["grbstation_metadata"] == "missing" and "latitude" not in image


@pytest.mark.parametrize("word", [3, 152, 156, 158, 162, 229, 255, 296])
def test_damaged_block_0s_move_nothing_even_if_their_parity_holds(tmp_path, clean, word):
    parity = 278 if word < 278 else 1626
    records = [flip(flip(r, word, 0xC8), parity, 0xC8) if k in (0, 44, 55) else r for k, r in enumerate(RECORDS)]
    assert_same_geometry(quickly(tmp_path, records), clean, 0)


@pytest.mark.parametrize("word", [5, 6, 9, 10, 13, 14, 16, 17])
def test_damaged_line_documentation_moves_nothing(tmp_path, clean, word):
    records = [flip(r, word) if k in (2, 3, 24, 25, 30) else r for k, r in enumerate(RECORDS)]
    station = quickly(tmp_path, records)
    assert_same_geometry(station, clean, 0)
    assert np.flatnonzero(station.read("C01")["quality"]).tolist() == [0, 16, 21]


def test_blocks_with_no_header_are_placed_by_their_neighbours(tmp_path, clean):
    records = [MARKER + bytes(90) + r[98:] if k in (13, 14, 22) else r for k, r in enumerate(RECORDS)]
    station = quickly(tmp_path, records)
    assert_same_geometry(station, clean, 0)
    assert station.losses == {"header_errors": 3}


@pytest.mark.parametrize("rate", [1e-4, 1e-3, 5e-3])
def test_a_frame_stands_when_most_crcs_fail(tmp_path, clean, rate):
    station = quickly(tmp_path, with_bit_errors(RECORDS, rate))
    assert station.losses["block_crc_errors"] > len(RECORDS) / 2
    assert_same_geometry(station, clean, 10 * rate)


@pytest.mark.parametrize("rate", [0, 1e-3])
def test_frames_stay_apart_when_the_end_of_one_and_the_start_of_the_next_are_lost(tmp_path, rate):
    second = small_frame(start=START + timedelta(minutes=5), counter=1)
    station = quickly(tmp_path, with_bit_errors(RECORDS[:55] + records_of(second, 5000)[66:], rate))
    assert [np.flatnonzero(image["quality"] < 2)[[0, -1]].tolist() for image in station.read_all("C01")] == [
        [0, 39],
        [48, 95],
    ]


def test_an_interrupted_frame_resumes(tmp_path):
    urgent = small_frame(start=START + timedelta(seconds=1), scans=3, north=4005, counter=1, priority=1)
    payloads = payloads_of(FRAME, range(5)) + payloads_of(urgent) + payloads_of(FRAME, range(5, 12))
    images = quickly(tmp_path, to_records(payloads, FRAME.craft, START)).read_all("C04")
    assert [image["counts"].tolist() for image in images] == [FRAME.counts[4].tolist(), urgent.counts[4].tolist()]


def test_filler_is_not_a_loss_and_lines_may_be_padded_unequally(tmp_path):
    payloads = payloads_of(FRAME)
    payloads[3:7] = [replace(p, data=bytes(len(p.data)), valid=False) for p in payloads[3:7]]
    for k in range(2, len(payloads), 11):
        lines = unpack(payloads[k].data, 10).reshape(4, -1)[:, :46].copy()
        lines[:, 11:13] = [(0, 46)] * 3 + [divmod(2144 - 3 * 46, 1024)]
        payloads[k] = replace(payloads[k], data=pack(np.pad(lines.ravel(), (0, 2144 - 4 * 46)), 10))
    records = list(to_records(payloads, FRAME.craft, START))
    records[13] = flip(records[13], 16)
    station = quickly(tmp_path, records)
    visible = station.read("C01")
    assert (visible["quality"][:5].tolist(), visible["grbstation_completeness"]) == ([3, 3, 3, 3, 0], 1)
    assert np.array_equal(station.read("C04")["counts"], FRAME.counts[4])


def test_a_frame_outlives_its_process(tmp_path, clean):
    assert not Station(tmp_path, TWO_BANDS).feed(RECORDS[:66]).products
    assert_same_geometry(quickly(tmp_path, RECORDS[66:]), clean, 0)


def test_a_frame_whose_end_never_comes_times_out(tmp_path):
    station = Station(tmp_path, TWO_BANDS).feed(RECORDS[:66])
    assert not station.wait(100).products
    assert station.wait(100).read("C04")["grbstation_completeness"] == 0.5


def test_repeated_blocks_do_not_replace_the_frame(tmp_path, clean):
    station = quickly(tmp_path, RECORDS[:20] + RECORDS[19:] + RECORDS[-11:])
    assert_same_geometry(station, clean, 0)
    assert station.losses == {"repeated_blocks": 12}
