import gc
import json
import random
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation import jpeg2000
from grbstation.ccsds.packets import PacketSync
from grbstation.downlinks.grb import decoder
from grbstation.downlinks.grb.tables.apids import load_tables
from tests.downlinks.grb.air import (
    MESO,
    MESO_METADATA,
    MESO_NAME,
    TIME,
    Station,
    Transmitter,
    abi_ncml,
    joined,
    packets_in,
    read,
    scene,
)
from tests.support import ROOT, compare_with_noaa

COUNTS = scene((500, 500))
BARE_NAME = "ABI-L1b-RadM1-M6C13_s20220670826400_no-metadata.nc"


def test_the_reference_streams_give_noaas_files(tmp_path, shared):
    for polarization in ("rhcp", "lhcp"):
        station = Station(tmp_path)
        station.receive(packets_in((shared / f"reference/streams/{polarization}.cadu").read_bytes()))
        assert (station.losses, station.spooled()) == ({}, [])
    assert compare_with_noaa(station.output) == "8 of 8 products match"


def test_the_off_air_packets(station, shared):
    [name] = station.receive(
        PacketSync().feed((shared / "reference/offair/abi_full_disk_band16.packets").read_bytes(), True)
    )
    assert name == "ABI-L1b-RadF-M6C16_s20220531930204_no-metadata.nc"
    file = station.read(name)
    counts, flags = file["Rad"], file["DQF"]
    arrived = np.zeros((5424, 5424), bool)
    arrived[3186:3945] = arrived[3945:4198, :1808] = True
    assert (counts.shape, arrived.sum(), counts[arrived].sum()) == ((5424, 5424), 4_574_240, 2_567_540_261)
    assert ((flags[arrived] == -1).sum(), (flags == 0).sum()) == (318_532, 4_574_240 - 318_532)
    assert np.array_equal(counts == 1023, flags == -1)
    assert file[":grbstation_metadata"] == "missing"


def spoil(stream, rng, rate):
    cadus = []
    for at in range(0, len(stream), 2048):
        cadu, fate = bytearray(stream[at : at + 2048]), rng.random() / rate
        if 1 <= fate < 2:
            cadu[rng.randrange(2048)] ^= 1 << rng.randrange(8)
        if fate >= 1:
            cadus.insert(len(cadus) - (rng.randrange(6) if 2 <= fate < 12 else 0), bytes(cadu))
        if 12 <= fate < 22:
            cadus.append(rng.choice(cadus[-5:]))
    return b"".join(cadus)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_befalls_the_cadus_every_value_is_right_or_fill(station, shared, seed):
    rng = random.Random(seed)
    stream = (shared / f"reference/streams/{'rhcp' if seed % 4 else 'lhcp'}.cadu").read_bytes()
    names = station.receive(packets_in(spoil(stream, rng, rng.choice([0.004, 0.015]))))
    checked = 0
    for name, product in zip(names, station.products, strict=True):
        [path] = (shared / "reference/noaa").glob(f"OR_{name.removeprefix('OR_').partition('_')[0]}_*")
        file, noaa = station.read(name), read(path)
        intact = True
        for key in (key for key in file if ":" not in key):
            ours, theirs = file[key], noaa[key].view(file[key].dtype)
            kind = key.partition("_")[0]
            if "GLM" in name and ours.ndim == 1 and f"{kind}_id" in file:
                intact &= len(ours) == len(theirs)
                theirs = theirs[np.isin(noaa[f"{kind}_id"].view(file[f"{kind}_id"].dtype), file[f"{kind}_id"])]
            elif not product.has_metadata:
                theirs = theirs[: len(ours)]
            right = ours == theirs
            assert (right | (ours == file.get(f"{key}:_FillValue"))).all(), (name, key)
            intact &= right.all()
            checked += right.sum()
        assert intact == (product.completeness == 1) or not product.has_metadata, name
    assert checked > 100_000
    assert station.losses


def test_packets_up_to_half_a_second_behind_the_metadata_count(station, air):
    *early, late, too_late = air.image(MESO, COUNTS)
    assert station.feed(joined(early) + air.generic(MESO_METADATA, abi_ncml())) == station.feed(late, 0.4) == []
    assert station.feed(after_s=0.11) == [MESO_NAME]
    assert station.feed(too_late + air.generic(MESO_METADATA, abi_ncml()), 0.1) == station.flush() == []
    assert station.losses == {"pixels": 247 * 48, "late_payloads": 1}


def test_stragglers_never_make_a_second_file(station, air):
    station.feed(joined(air.image(MESO, COUNTS)) + air.generic(MESO_METADATA, abi_ncml()))
    block, metadata = air.image(MESO, COUNTS)[0], air.generic(MESO_METADATA, abi_ncml())
    for packets in (block, metadata, block + metadata):
        assert station.feed(packets, 100) == station.feed(after_s=100) == []
    assert station.flush() == station.spooled() == []


def test_a_looped_recording_gives_its_files_again(station, air):
    packets = joined(air.image(MESO, COUNTS)) + air.generic(MESO_METADATA, abi_ncml())
    assert sum(len(station.feed(packets, 1)) for _ in range(30)) in (2, 3)
    assert {product.completeness for product in station.products} == {1}


def test_overlapping_products_are_kept_apart(station, air):
    scenes = [scene((500, 500), seed) for seed in range(2)]
    blocks = zip(*(air.image(MESO, counts, time=TIME + 30 * n) for n, counts in enumerate(scenes)), strict=True)
    metadata = joined(air.generic(MESO_METADATA, abi_ncml(f"{n}.nc"), time=TIME + 30 * n) for n in (1, 0))
    station.feed(joined(joined(blocks)) + metadata)
    for n, counts in enumerate(scenes):
        assert np.array_equal(station.read(f"{n}.nc")["Rad"], counts)


def test_a_full_disk_may_be_silent_for_a_minute(station, air):
    assert [station.feed(air.block(0x9C, COUNTS[:9], 9 * n), 60) for n in range(15)] == [[]] * 15


def test_a_product_given_up_in_a_fade_is_completed_when_the_signal_returns(station, air):
    first, second, *rest = air.image(MESO, COUNTS)
    station.feed(first)
    assert station.feed(after_s=30) == [BARE_NAME]
    assert station.feed(first, 30) == station.feed(after_s=30) == []
    assert station.feed(second) + station.feed(after_s=30) == [BARE_NAME]
    assert station.products[1].completeness > station.products[0].completeness
    assert station.feed(joined(rest) + air.generic(MESO_METADATA, abi_ncml()), 100) == [MESO_NAME]
    assert np.array_equal(station.read(MESO_NAME)["Rad"], COUNTS)
    assert station.spooled() == []


def print_growth(folder):
    station, air = Station(Path(folder)), Transmitter()

    def scans(numbers):
        for number in numbers:
            packets = air.block(MESO, COUNTS[:20, :20], time=TIME + 30 * number)
            packets += air.generic(0x383, bytes(271), time=TIME + 30 * number)
            station.now_s = 30.0 * number
            for product in station.decoder.feed(packets, station.now_s):
                if hasattr(product, "name"):
                    station.spool.remove(station.spool.commit(product))
        station.feed_and_decode()  # the last block takes up a chunk only once it is delivered
        gc.collect()  # also empties the interpreter's free lists
        # pathlib interns names, so the interpreter's whole table of them is charged to it when that is rebuilt.
        held = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(False, "*/pathlib*")])
        return sum(each.size for each in held.traces), len(station.spooled()), psutil.Process().num_fds()

    tracemalloc.start()
    before, after = scans(range(35)), scans(range(35, 75))
    print(json.dumps([before, after, station.decoder.counts["products_without_metadata"]]))


def test_with_metadata_lost_again_and_again_nothing_grows(tmp_path):
    # tracemalloc sees the whole process, so this takes one that no other test has left threads or caches in.
    program = "import sys; from tests.downlinks.grb.test_decoder import print_growth; print_growth(sys.argv[1])"
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], cwd=ROOT)
    before, after, closed = json.loads(printed)
    assert after[0] - before[0] < 50_000  # far less than one unfinished chunk
    assert after[1] <= before[1] + 1
    assert after[2] <= before[2] + 1
    assert closed == 148


def test_open_products_are_limited(station, air, monkeypatch):
    monkeypatch.setattr(decoder, "MAX_OPEN", 5)
    names = station.feed(joined(air.block(MESO, COUNTS[:2, :2], time=TIME + n) for n in range(12)))
    assert (len(names), station.decoder.depths()["open_products"]) == (7, 5)
    assert len(station.flush()) == 5


def test_files_do_not_depend_on_how_packets_are_batched(tmp_path, rhcp_packets):
    contents = []
    for size in (7, 10_000):
        station = Station(tmp_path / str(size))
        for at in range(0, len(rhcp_packets), size):
            station.feed(rhcp_packets[at : at + size], 0.01)
        contents.append({path.name: path.read_bytes() for path in station.output.iterdir()})
    assert len(contents[0]) == 6
    assert contents[0] == contents[1]


def test_unselected_products_are_never_decoded(tmp_path, rhcp_packets, monkeypatch):
    monkeypatch.setattr(jpeg2000, "decode_batch", None)
    station = Station(tmp_path, instruments=frozenset({"ABI", "EXIS"}), bands=frozenset({2}))
    assert [name[:16] for name in station.receive(rhcp_packets)] == ["OR_EXIS-L1b-SFXR"]
    assert (station.decoder.counts["payloads"], station.losses) == (31, {})


def test_the_platform_is_each_products_own(station, air):
    station.receive(air.block(MESO, COUNTS) + air.generic(MESO_METADATA, abi_ncml("../x.nc").replace("G16", "G25")))
    identity = station.products[0].identity
    assert (identity.platform, identity.product, identity.band) == ("G25", "ABI-L1b-RadM1", 13)
    assert [path.name for path in station.output.iterdir()] == ["x.nc"]


APIDS = [apid for apid, (product, _) in load_tables().routes.items() if product.identity.band in (None, 13)]
PAYLOADS = st.builds(
    bytes.__add__,
    st.sampled_from([b"", bytes(21), b"\1" + bytes(20), b"\2" + bytes(20)]),
    st.binary(min_size=1, max_size=60),
)


@given(st.lists(st.tuples(st.sampled_from(APIDS), st.integers(0, 3), PAYLOADS), max_size=8))
def test_noise_with_good_crcs_harms_no_product(tmp_path_factory, noise):
    station, air = Station(tmp_path_factory.mktemp("noise"), block_metadata=True), Transmitter()
    packets = joined(air.packets(apid, data, variant) for apid, variant, data in noise)
    packets += air.block(MESO, COUNTS[:9, :9]) + air.generic(MESO_METADATA, abi_ncml())
    products = station.decoder.feed(packets, 0) + station.decoder.flush()
    assert MESO_NAME in [getattr(product, "name", None) for product in products]
