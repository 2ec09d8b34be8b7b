"""Whatever is killed, what follows a file happens or is counted, and so is every gap."""

import os
import subprocess
import sys

import psutil
import pytest

from tests.release.conftest import packets
from tests.station.running import running, send_stream
from tests.support import ROOT, free_port, wait_for


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def settings(port):
    return {"sources": [{"type": "tcp", "name": "receiver", "listen": port}]}


def test_random_kills_tear_nothing_and_hide_no_loss():
    command = [sys.executable, ROOT / "bench/kills.py", "--kills", "16", "--seed", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.endswith("16 kills, 0 faults\n"), done.stdout + done.stderr


def test_a_gap_is_counted_across_a_restart_of_a_worker_and_of_the_station(tmp_path, settings, port, cadus):
    data = [cadu for cadu in cadus["rhcp"] if cadu[5] & 0x3F == 5]

    def send_and_settle(station, frames):
        send_stream(port, b"".join(frames))
        saved = station.output / ".grbstation/spool/rhcp.frame-count"
        wait_for(lambda: f'"count": {int.from_bytes(frames[-1][6:9])},' in saved.read_text())

    with running(tmp_path, settings) as station:
        send_and_settle(station, data[:100])
        station.stages()["rhcp"].kill()
        wait_for(lambda: station.metric("grbstation_restarts_total") == 1)
        send_and_settle(station, data[170:250])
        assert station.lost("missing_frames") == 70
        wait_for(lambda: "Data is being lost" in station.log)
        stages = station.stages().values()
        station.process.kill()
        wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in stages))
    with running(tmp_path, settings) as station:
        assert "did not stop in order" in station.log and "missing_frames 70" in station.log
        send_and_settle(station, data[300:400])
        assert station.lost("missing_frames") == 50
    assert "The loss has ended" in station.log and "missing_frames 50" in station.log


def test_a_stand_in_and_abandoned_temporaries_go_when_the_whole_file_comes(tmp_path, settings, port):
    settings["output"] = {"folder": "out", "template": ""}
    with running(tmp_path, settings) as station:
        send_stream(port, packets("before"))
        wait_for(lambda: station.counted("image_fragments") == 4)
    (stand_in,) = station.files("*no-metadata.nc")
    abandoned, in_use, theirs = (station.output / name for name in (".a.png.part", ".b.png.part", ".theirs.part"))
    for path in (abandoned, in_use, theirs):
        path.touch()
        os.utime(path, (0, 0))
    with in_use.open("rb"), running(tmp_path, settings) as station:
        send_stream(port, packets("after"))
        wait_for(lambda: len(station.files("OR_*.nc")) == 4 and not abandoned.exists() and not stand_in.exists())
        wait_for(lambda: station.counted("superseded_files") == 1)
    assert station.files("*.part") == [in_use, theirs] and station.files("*no-metadata*") == []
