import contextlib
import random
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.grb.payloads.fragments import parse_fragment
from grbstation.downlinks.grb.payloads.pixels import decode_fragments
from grbstation.downlinks.grb.payloads.segments import Payload
from tests.downlinks.grb.air import (
    J2K,
    MESO,
    MESO_METADATA,
    MESO_NAME,
    RAW,
    SZIP,
    abi_ncml,
    attribute,
    block_payload,
    flags_of,
    j2k,
    joined,
    ncml,
    scene,
    variable,
)

COUNTS = scene((500, 500))
SMALL = scene((20, 30), 1)
STREAM = j2k(SMALL.astype(np.uint16) + 32768)


@pytest.mark.parametrize("compression", [RAW, J2K, SZIP])
def test_fragments_of_odd_blocks_in_any_order(station, air, compression):
    groups = [
        air.block(
            MESO,
            COUNTS[top : top + 171][offset : offset + 59, left : left + 333],
            top,
            left,
            compression=compression,
            offset=offset,
            height=171,
        )
        for top in range(0, 500, 171)
        for left in (0, 333)
        for offset in (0, 59, 118)
    ]
    random.Random(0).shuffle(groups)
    assert station.feed(joined(groups) + air.generic(MESO_METADATA, abi_ncml(), compression=compression & SZIP)) == [
        MESO_NAME
    ]
    file = station.read(MESO_NAME)
    assert np.array_equal(file["Rad"], COUNTS)
    assert np.array_equal(file["DQF"], flags_of(COUNTS))
    assert file["x"].tolist() == file["y"].tolist() == list(range(500))
    assert (file[":grbstation_completeness"], file[":grbstation_lost"], station.losses) == (1, "nothing", {})
    assert station.spooled() == []


@pytest.mark.parametrize("dtype", [np.uint16, np.int16])
def test_abi_codestreams_without_the_offset(station, air, dtype):
    station.receive(
        air.block(MESO, SMALL, compression=J2K, image=j2k(SMALL.astype(dtype))) + air.generic(MESO_METADATA, abi_ncml())
    )
    assert np.array_equal(station.read(MESO_NAME)["Rad"][:20, :30], SMALL)


def test_an_image_sent_without_flags(station, air):
    packets = air.packets(MESO, block_payload(COUNTS, flags=b"", split=0), variant=2)
    station.receive(packets + air.generic(MESO_METADATA, abi_ncml()))
    file = station.read(MESO_NAME)
    assert np.array_equal(file["Rad"], COUNTS)
    assert (set(file["DQF"].flat), file[":grbstation_completeness"]) == ({-1}, 1)


BAD_BLOCKS = {
    "offset past the end": {"split": 1 << 30},
    "offset zero": {"split": 0},
    "offset early": {"compression": J2K, "split": len(STREAM) - 7},
    "offset late": {"compression": J2K, "split": len(STREAM) + 7},
    "raw offset wrong": {"split": 60},
    "not a codestream": {"compression": J2K, "image": bytes(range(200))},
    "codestream cut": {"compression": J2K, "image": STREAM[:-200]},
    "codestream cut and closed": {"compression": J2K, "image": STREAM[:-200] + b"\xff\xd9"},
    "codestream scrambled": {"compression": J2K, "image": STREAM[:140] + bytes(range(60)) + STREAM[200:]},
    "codestream of gigabytes": {
        "compression": J2K,
        "image": STREAM[:8] + struct.pack(">II", 60000, 60000) + STREAM[16:],
    },
    "codestream in colour": {"compression": J2K, "image": j2k(np.zeros((20, 30, 3), np.uint8))},
    "flags of another size": {"compression": J2K, "flags": j2k(np.zeros((19, 30), np.uint8))},
    "szip of gigabytes": {"compression": SZIP, "image": b"\xff\xff\xff\xff" + bytes(50)},
    "szip cut": {"compression": SZIP, "image": struct.pack("<I", 1200) + b"\xff" * 20},
    "unknown compression": {"compression": 7},
    "width wrong": {"compression": J2K, "width": 31},
    "width zero": {"width": 0},
    "below the image": {"top": 481},
    "beside the image": {"left": 2**32 - 10},
    "below its block": {"offset": 1},
}


@pytest.mark.parametrize("fault", BAD_BLOCKS)
def test_a_bad_block_with_a_good_crc_is_dropped_and_counted(station, air, fault):
    packets = air.block(MESO, SMALL, **BAD_BLOCKS[fault]) + air.block(MESO, SMALL, 100, 100)
    station.receive(packets + air.generic(MESO_METADATA, abi_ncml()))
    expected = np.full((500, 500), 4095)
    expected[100:120, 100:130] = SMALL
    assert np.array_equal(station.read(MESO_NAME)["Rad"], expected)
    assert station.losses == {"bad_blocks": 1, "pixels": 249_400}


@given(st.sampled_from([RAW, J2K, SZIP]), st.lists(st.tuples(st.integers(0, 180), st.integers(0, 255)), max_size=3))
def test_any_damage_to_the_headers_gives_a_fragment_inside_the_image_or_none(compression, damage):
    data = bytearray(block_payload(SMALL, compression=compression))
    for at, value in damage:
        data[at] = value
    with contextlib.suppress(ValueError):
        fragment = parse_fragment(Payload(MESO, 3, bytes(data)), (500, 500))
        assert max(fragment.rectangle) <= 500
        [pixels] = decode_fragments([(fragment, False)])
        assert pixels is None or {a.shape for a in (pixels.counts, pixels.flags) if a is not None} == {fragment.shape}


def test_a_lost_block_is_the_metadatas_fill_and_is_recorded(station, air):
    blocks = air.image(MESO, COUNTS)
    station.receive(joined(blocks[1:]) + blocks[0][1:] + air.generic(MESO_METADATA, abi_ncml(fill=16383)))
    file = station.read(MESO_NAME)
    expected = COUNTS.copy()
    expected[:253, :452] = 16383
    assert np.array_equal(file["Rad"], expected)
    assert np.array_equal(file["DQF"] == -1, expected == 16383)
    assert (file[":grbstation_lost"], file[":grbstation_lost_pixels"]) == ("114356 of 250000 pixels", 114356)
    assert file[":grbstation_completeness"] == pytest.approx(0.542576)


def test_the_metadata_decides_the_size(station, air):
    station.receive(air.block(MESO, SMALL) + air.generic(MESO_METADATA, abi_ncml(shape=(20, 30))))
    assert np.array_equal(station.read(MESO_NAME)["Rad"], SMALL)
    assert (station.losses, station.spooled()) == ({}, [])


@pytest.mark.parametrize(
    "document",
    [
        ncml(),
        ncml(variable("Rad", "float", "y"), variable("DQF", "char", "x x"), y=7),
        ncml(variable("Rad", "ushort", "y x"), variable("x", "short", "x"), y=10**9, x=None),
    ],
)
def test_pixels_outlive_metadata_that_cannot_hold_them(station, air, document):
    [name] = station.receive(air.block(MESO, COUNTS) + air.generic(MESO_METADATA, document))
    assert name == "ABI-L1b-RadM1-M6C13_s20220670826400_unnamed.nc"
    assert np.array_equal(station.read(name)["Rad"], COUNTS)


@pytest.mark.parametrize("form", ["declared unsigned", "declared signed", "sent unsigned", "uncompressed"])
def test_suvi_is_signed_and_checked_against_its_statistics(station, air, form):
    counts = np.tile(scene((64, 1280), low=-300, high=9000), (20, 1))
    block = counts[:64]
    options = {
        "declared unsigned": {"compression": J2K},
        "declared signed": {"compression": J2K, "image": j2k(block)},
        "sent unsigned": {"compression": J2K, "image": j2k(block.view(np.uint16))},
        "uncompressed": {},
    }[form]
    payload = block_payload(block, **options)
    packets = joined(air.packets(0x488, payload[:18] + top.to_bytes(4) + payload[22:], 3) for top in range(0, 1280, 64))
    radiances = counts * 0.01 + 2
    document = ncml(
        attribute("dataset_name", "sun.nc"),
        variable(
            "RAD",
            "short",
            "NAXIS2 NAXIS1",
            attribute("scale_factor", 0.01, "float") + attribute("add_offset", 2, "float"),
        ),
        *(
            variable(f"IMG_{name.upper()}", "float", values=getattr(radiances, name)())
            for name in ("min", "max", "mean")
        ),
        NAXIS1=1280,
        NAXIS2=1280,
    )
    assert station.receive(packets + air.generic(0x482, document)) == ["sun.nc", "sun.fits"]
    file, wrong = station.read("sun.nc"), form == "sent unsigned"
    assert np.array_equal(file["RAD"], counts) != wrong
    assert station.decoder.counts["suvi_statistics_mismatches"] == (":grbstation_warning" in file) == wrong
