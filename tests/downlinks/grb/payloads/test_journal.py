import os
import random
import signal
import subprocess
import sys

import pytest

from grbstation.downlinks.grb import decoder
from grbstation.errors import StationError
from tests.downlinks.grb.air import (
    J2K,
    MESO,
    MESO_METADATA,
    MESO_NAME,
    Station,
    Transmitter,
    abi_ncml,
    files_limited_to,
    flags_of,
    joined,
    scene,
)
from tests.support import ROOT

COUNTS = scene((500, 500))
BARE_NAME = "ABI-L1b-RadM1-M6C13_s20220670826400_no-metadata.nc"


def blocks():
    return Transmitter().image(MESO, COUNTS, (100, 300), compression=J2K)


def metadata():
    return Transmitter().generic(MESO_METADATA, abi_ncml())


def receive_half_and_die(folder, journal_bytes):
    decoder.JOURNAL_BYTES = journal_bytes
    Station(folder).feed(joined(blocks()[:7]) + Transmitter().generic(0x383, b"\0\0\x80\x3f" + bytes(267)))
    os.kill(os.getpid(), signal.SIGKILL)


def right_or_fill(file):
    """Which pixels are there, having checked that none is wrong."""
    assert ((file["Rad"] == COUNTS) | (file["Rad"] == 4095)).all()
    assert ((file["DQF"] == flags_of(COUNTS)) | (file["DQF"] == -1)).all()
    assert (file["DQF"][file["Rad"] != COUNTS] == -1).all(), "a quality flag vouches for a lost pixel"
    return (file["Rad"] != 4095) & (file["DQF"] != -1)


@pytest.mark.parametrize("journal_bytes", [1 << 30, 150_000])
def test_kill_9_loses_nothing_that_had_arrived(tmp_path, journal_bytes):
    script = (
        f"import pathlib, {__name__} as t; t.receive_half_and_die(pathlib.Path({str(tmp_path)!r}), {journal_bytes})"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL
    assert all(path.stat().st_size <= journal_bytes for path in tmp_path.rglob("*.journal"))
    station = Station(tmp_path)
    assert station.feed(joined(blocks()[7:]) + metadata(), 5000) == [MESO_NAME]
    assert right_or_fill(station.read(MESO_NAME)).all()
    assert station.feed(after_s=29) == []
    [name] = station.feed(after_s=1)
    assert station.read(name)["irradiance_xrsa1"].tolist() == [1]
    assert (station.reports, station.losses, station.decoder.counts["recovered_products"]) == ([], {}, 2)


def test_a_product_that_was_finished_but_not_committed_is_finished_again(tmp_path):
    assert len(Station(tmp_path).decoder.feed(joined(blocks()) + metadata(), 0)) == 1
    station = Station(tmp_path)
    assert station.feed() == [MESO_NAME]
    assert right_or_fill(station.read(MESO_NAME)).all()
    assert station.spooled() == []


def test_a_stop_publishes_what_there_is_and_the_next_run_completes_it(tmp_path):
    assert Station(tmp_path).receive(joined(blocks()[:4])) == [BARE_NAME]
    station = Station(tmp_path)
    assert station.feed(after_s=5000) == station.feed(after_s=60) == []
    assert station.feed(joined(blocks()[4:]) + metadata()) == [MESO_NAME]
    assert right_or_fill(station.read(MESO_NAME)).all()


def test_dormant_work_is_removed_in_time(tmp_path):
    Station(tmp_path).receive(blocks()[0])
    station = Station(tmp_path)
    assert station.feed() == station.feed(after_s=900) == station.spooled() == []


@pytest.mark.parametrize("seed", range(6))
def test_torn_work_files_never_give_a_wrong_pixel(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(decoder, "JOURNAL_BYTES", 150_000)
    earlier = Station(tmp_path)
    earlier.feed(joined(blocks()[:8]))
    rng = random.Random(seed)
    for path in sorted(earlier.spool.work.iterdir()):
        content = path.read_bytes()
        at = rng.randrange(len(content))
        path.write_bytes(content[:at] + rng.choice([b"", bytes(4096) + content[at + 4096 :]]))
    station = Station(tmp_path)
    station.receive(joined(blocks()[8:]) + metadata())
    present = right_or_fill(station.read(MESO_NAME))
    assert present[400:].all()
    assert station.products[0].completeness == pytest.approx(present.mean())


def test_a_full_spool_is_a_counted_loss_and_the_next_product_is_whole(station, air):
    with files_limited_to(100_000):
        [product] = station.decoder.feed(joined(blocks()) + metadata(), 0) + station.decoder.feed([], 1)
    station._publish([product])
    present = right_or_fill(station.read(MESO_NAME))
    assert 0 < present.mean() < 1
    assert product.completeness == pytest.approx(present.mean())
    assert {"unspooled_payloads", "unspooled_chunks", "pixels"} == set(station.losses)
    station.feed(air.block(MESO, COUNTS, time=1) + air.generic(MESO_METADATA, abi_ncml("next.nc"), time=1), 2)
    assert right_or_fill(station.read("next.nc")).all()


@pytest.mark.parametrize("journal_bytes", [1 << 30, 50_000])
@pytest.mark.parametrize("room", [10, 30_000])
@pytest.mark.parametrize("full", [slice(0, 6), slice(3, 7), slice(5, 10)], ids=["early", "midway", "late"])
def test_a_spool_that_is_full_for_a_while_flags_every_pixel_it_lost(station, monkeypatch, journal_bytes, room, full):
    monkeypatch.setattr(decoder, "JOURNAL_BYTES", journal_bytes)
    station.feed_and_decode(joined(blocks()[: full.start]))
    with files_limited_to(room):
        station.feed_and_decode(joined(blocks()[full]))
    station.receive(joined(blocks()[full.stop :]) + metadata())
    present = right_or_fill(station.read(MESO_NAME))
    assert 0 < present.mean() < 1
    assert station.products[0].completeness == pytest.approx(present.mean())
    assert station.losses["pixels"] == (~present).sum()


def test_a_spool_that_takes_no_files_is_a_counted_loss(station):
    station.spool.work.rmdir()
    station.spool.work.touch()
    assert station.receive(joined(blocks()) + metadata()) == []
    assert station.losses["products"] == 1


def test_work_of_a_newer_release_is_refused(tmp_path):
    Station(tmp_path).feed(blocks()[0])
    [path] = tmp_path.rglob("*.journal")
    path.write_bytes(b"GRBSLOG\2" + path.read_bytes()[8:])
    with pytest.raises(StationError, match="newer release"):
        Station(tmp_path)


def test_work_that_is_no_longer_wanted_is_removed_and_counted(tmp_path):
    Station(tmp_path).feed(blocks()[0])
    station = Station(tmp_path, instruments=frozenset({"GLM"}))
    assert (station.flush(), station.spooled(), station.losses) == ([], [], {"products": 1})


def test_work_that_kills_every_restart_is_given_up(tmp_path):
    Station(tmp_path).feed(blocks()[0])
    script = "import os, pathlib, sys, tests.downlinks.grb.air as air, grbstation.jpeg2000 as library\n"
    script += "library.decode_batch = lambda stream: os._exit(11)\n"
    script += "print(air.Station(pathlib.Path(sys.argv[1])).losses)"
    runs = [subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT, capture_output=True) for _ in range(4)]
    assert [run.returncode for run in runs] == [11, 11, 11, 0]
    assert runs[-1].stdout == b"{'products': 1}\n"
