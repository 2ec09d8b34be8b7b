"""The station lives through what goes wrong beside a dish."""

import json
import os
import signal
import socket
import urllib.error
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest

from tests.ccsds import frames
from tests.downlinks.grb.air import packets_in
from tests.station.running import need_namespaces, running, send_stream
from tests.support import compare_with_noaa, free_port, grbstation, wait_for


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def settings(port):
    return {"sources": [{"type": "tcp", "name": "receiver", "listen": port}]}


@pytest.fixture
def off_air(shared):
    return (shared / "reference/offair/abi_full_disk_band16.packets").read_bytes()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def off_air_pixels(path):
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        return int(dataset["Rad"][3186:4198][dataset["DQF"][3186:4198] == 0].sum(dtype=np.int64))


OFF_AIR_SUM = 2_567_540_261 - 318_532 * 1023


def test_every_killed_stage_is_started_again(tmp_path, settings, port, cadus):
    with running(tmp_path, settings) as station:
        send_stream(port, b"".join(cadus["lhcp"]))
        packets = len(packets_in(b"".join(cadus["lhcp"])))
        # Each stage reports in its own time, so the writer's files may show before the source's packets.
        wait_for(lambda: station.metric("grbstation_files_total") == 2 and station.counted("packets") == packets)
        victims = station.stages()
        assert sorted(victims) == ["lhcp", "receiver", "rhcp", "writer"]
        for process in victims.values():
            process.kill()
        wait_for(lambda: station.metric("grbstation_restarts_total") == 4)
        wait_for(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)
        assert station.counted("packets") == packets
        send_stream(port, b"".join(cadus["rhcp"]))
        wait_for(lambda: len(station.files()) == 8)
    assert compare_with_noaa(station.output) == "8 of 8 products match"


def test_a_hung_stage_is_replaced_but_an_idle_one_is_not(tmp_path, settings, port, cadus):
    with running(tmp_path, settings | {"hang_timeout": 4}) as station:
        before = station.stages()
        before["writer"].suspend()
        send_stream(port, b"".join(cadus["lhcp"]))
        wait_for(lambda: len(station.files()) == 2)
        assert "The writer stage made no progress for 4 s" in station.log
        assert [name for name, process in before.items() if is_gone(process)] == ["writer"]
    assert compare_with_noaa(station.output, "C16") == "1 of 1 products match"


def test_spooled_products_are_finished_after_everything_is_killed(tmp_path, settings, port, cadus, off_air):
    with running(tmp_path, settings) as station:
        stages = station.stages()
        stages["writer"].suspend()
        send_stream(port, b"".join(cadus["lhcp"]))
        send_stream(port, off_air)
        wait_for(lambda: station.counted("products") == 2 and station.counted("image_fragments") == 32 + 40)
        wait_for(lambda: station.metric("grbstation_queue_depth", queue="fragments") == 0)
        station.process.kill()
        wait_for(lambda: all(map(is_gone, stages.values())))
    assert station.files() == []
    with running(tmp_path, settings) as station:
        wait_for(lambda: len(station.files()) == 2)
    assert compare_with_noaa(station.output, "RadM1-M6C16") == "1 of 1 products match"
    assert off_air_pixels(*station.files("*RadF*.nc")) == OFF_AIR_SUM


@pytest.mark.parametrize("whole_group", [False, True])
def test_sigterm_flushes_and_leaves_no_process(tmp_path, settings, port, off_air, whole_group):
    with running(tmp_path, settings) as station:
        stages = station.stages()
        stages["lhcp"].suspend()
        send_stream(port, off_air)
        wait_for(
            lambda: station.counted("packets") >= 1798 and not station.metric("grbstation_queue_depth", queue="frames")
        )
        for process in stages.values() if whole_group else ():
            process.terminate()
        station.process.terminate()
        assert station.process.wait(30) == 0
    assert all(map(is_gone, stages.values()))
    assert off_air_pixels(*station.files()) == OFF_AIR_SUM


def test_a_full_disk_is_lived_through(tmp_path, settings, port, cadus):
    (tmp_path / "out").mkdir()
    mount = ["sh", "-c", 'mount -t tmpfs -o size=24m none "$0" && exec "$@"', tmp_path / "out"]
    settings["output"] = {"folder": "out", "spool": "spool", "quicklooks": False}
    with running(tmp_path, settings, prefix=[*need_namespaces("--mount"), *mount]) as station:
        station.output = Path(f"/proc/{station.process.pid}/root{station.output}")
        with pytest.raises(OSError, match="No space"):
            (station.output / "ballast").write_bytes(bytes(25 << 20))
        send_stream(port, b"".join(cadus["lhcp"]))
        wait_for(lambda: station.counted("write_failures") >= 2)
        assert station.files() == [] and "No space left" in station.log
        with pytest.raises(urllib.error.HTTPError, match="503"):
            station.get("/healthz")
        (station.output / "ballast").unlink()
        wait_for(lambda: len(station.files()) == 2)
        assert compare_with_noaa(station.output, "C16") == "1 of 1 products match"
        assert station.metric("grbstation_restarts_total") == 0 and station.files("*.part") == []


def test_retention_spares_other_peoples_files(tmp_path, settings, port, cadus):
    (tmp_path / "out").mkdir()
    theirs = tmp_path / "out/OR_ABI-L1b-RadM1-M6C02_G17_s20193002000275_e20193002000332_c20193002000379.nc"
    theirs.write_text("not the station's")
    os.utime(theirs, (0, 0))
    settings["output"] = {"folder": "out", "retention": {"max_age": "2 s"}}
    with running(tmp_path, settings) as station:
        send_stream(port, b"".join(cadus["lhcp"]))
        wait_for(lambda: station.counted("removed_by_age") >= 2 and not station.files("*.png"))
    assert station.files() == [theirs]


def test_each_state_is_told_apart(tmp_path):
    good = frames.cadus(frames.random_packets(100))
    streams = {
        "no_signal": np.random.default_rng(1).bytes(200_000),
        "fill_only": b"".join(frames.idle_cadus(100)),
        "crc_failing": b"".join(cadu[:-1] + bytes([cadu[-1] ^ 1]) for cadu in good),
        "receiving": b"".join(good),
    }
    for state, data in streams.items():
        (tmp_path / state).write_bytes(data)
    sources = [{"type": "recording", "name": state, "path": state, "format": "cadu", "loop": True} for state in streams]
    sources[0] = {
        "type": "recording",
        "name": "no_signal",
        "path": "no_signal",
        "format": "cs8",
        "sample_rate": 1e7,
        "loop": True,
    }
    sources.append({"type": "tcp", "name": "no_input", "listen": free_port()})
    with running(tmp_path, {"sources": sources}) as station:
        for state in [*streams, "no_input"]:
            wait_for(lambda: station.metric("grbstation_source_state", source=state, state=state) == 1)  # noqa: B023
        wait_for(lambda: "fill_only: locked, fill only" in station.log)


def refusal(folder, settings):
    with running(folder, settings, ready=False) as station:
        assert station.process.wait(100) == 1
    return station.log


def test_what_cannot_work_is_refused_at_start_up(tmp_path, settings, port):
    assert "/proc/out is not writable" in refusal(tmp_path, settings | {"output": {"folder": "/proc/out"}})
    output = {"folder": "out", "retention": {"min_free": "900000 TB"}}
    assert "min_free is more than the whole disk" in refusal(tmp_path, settings | {"output": output})
    with socket.create_server(("127.0.0.1", port)):
        assert f"cannot listen on 127.0.0.1:{port}: Address already in use" in refusal(tmp_path, settings)
    with running(tmp_path, settings) as station:
        assert "already using the spool" in refusal(
            tmp_path / "other", settings | {"output": {"folder": station.output}}
        )
        station.process.send_signal(signal.SIGINT)
        assert station.process.wait(30) == 0


def listed(station):
    done = grbstation("list", "--archive", station.output, "--json", check=False)
    return sorted(Path(file["path"]) for file in json.loads(done.stdout or "[]"))


def test_a_damaged_or_removed_catalogue_is_made_anew(tmp_path, settings, port, cadus, streams):
    grbstation("replay", streams / "lhcp.cadu", "--output", tmp_path / "out", "--no-quicklooks")
    (tmp_path / "out/.grbstation/catalogue.sqlite").write_bytes(b"not a database" * 1000)
    (tmp_path / "copies").mkdir()
    with running(tmp_path, settings | {"delivery": {"destination": "copies", "interval": 0.5}}) as station:
        wait_for(lambda: len(list(tmp_path.glob("copies/*.nc"))) == 2 and listed(station) == station.files())
        for path in station.output.glob(".grbstation/catalogue.sqlite*"):
            path.unlink()
        send_stream(port, b"".join(cadus["rhcp"]))
        wait_for(lambda: len(list(tmp_path.glob("copies/*.nc"))) == 8 and listed(station) == station.files())
        wait_for(lambda: station.counted("catalogue_rebuilds") == 2)


def test_a_dead_writers_command_is_ended_and_run_again(tmp_path, settings, port, cadus):
    with running(tmp_path, settings | {"on_file": {"command": ["sleep", "100"], "timeout": 100}}) as station:
        send_stream(port, b"".join(cadus["lhcp"]))
        wait_for(lambda: station.metric("grbstation_files_total") == 2)
        writer = station.stages()["writer"]
        (command,) = wait_for(writer.children)
        wait_for(lambda: station.metric("grbstation_queue_depth", queue="on_file") == 1)
        writer.kill()
        wait_for(lambda: is_gone(command) and station.metric("grbstation_restarts_total") == 1)
        (again,) = wait_for(lambda: "writer" in station.stages() and station.stages()["writer"].children())
        wait_for(
            lambda: again.cmdline() == ["sleep", "100"] and station.metric("grbstation_queue_depth", queue="on_file")
        )
        assert (station.lost("hook_dropped"), station.metric("grbstation_files_total")) == (0, 2)


def test_a_chunk_damaged_in_the_spool_is_published_as_fill(tmp_path, settings, port, cadus):
    with running(tmp_path, settings) as station:
        writer = station.stages()["writer"]
        writer.suspend()
        send_stream(port, b"".join(cadus["lhcp"]))
        wait_for(lambda: station.counted("products") == 2)
        for raster in station.output.glob(".grbstation/spool/finished/*/0.raster"):
            with raster.open("r+b") as file:
                file.seek(100)
                file.write(b"torn")
        writer.resume()
        wait_for(lambda: len(station.files()) == 2)
    for path in station.files():
        with netCDF4.Dataset(path) as dataset:
            assert dataset.grbstation_lost == "1 chunks damaged in the spool"
            assert dataset["Rad"][:226, :226].mask.all() and not dataset["Rad"][226:].mask.any()
