import socket

from tests.release.conftest import packets
from tests.station.running import running, send_stream
from tests.support import free_port, wait_for


def pids(station):
    return {name: process.pid for name, process in station.stages().items()}


def changed(before, after):
    return sorted(name for name in before | after if before.get(name) != after.get(name))


def test_a_reload_restarts_only_what_it_touches_and_keeps_the_old_settings_if_the_new_are_bad(tmp_path):
    port, other = free_port(), free_port()
    settings = {"sources": [{"type": "tcp", "name": "a", "listen": port}]}
    with running(tmp_path, settings) as station, socket.create_server(("127.0.0.1", 0)) as taken:
        first = pids(station)
        assert "stages started or stopped: none" in station.reload(settings)
        send_stream(port, packets("before"))
        wait_for(lambda: station.metric("grbstation_files_total") == 2)

        settings |= {"on_file": {"command": ["touch", "{path}.seen"]}, "delivery": {"destination": "copies"}}
        station.reload(settings)
        second = pids(station)
        assert changed(first, second) == ["delivery", "writer"]

        busy = taken.getsockname()[1]
        for bad, words in (
            ({"sourcez": []}, "did you mean 'sources'"),
            ({"output": {"folder": "/proc/out"}}, "not writable"),
            ({"monitor": {"listen": busy}}, "the port is in use"),
            ({"announce": {"listen": busy}}, "cannot announce"),
        ):
            told = station.reload(settings | bad)
            assert words in told and "Keeping the old settings" in told and pids(station) == second
        told = station.reload(settings | {"sources": [{"type": "tcp", "name": "a", "listen": busy}]})
        assert "Address already in use" in told and changed(second, pids(station)) == ["a"]

        send_stream(port, packets("after"))
        wait_for(lambda: len(station.files("*.seen")) == 2 and station.metric("grbstation_files_total") == 4)
        assert (station.counted("refused_reloads"), station.metric("grbstation_restarts_total")) == (5, 1)  # that of a

        third, station.port = pids(station), free_port()
        station.url, station.output = f"http://127.0.0.1:{station.port}", tmp_path / "new"
        station.reload({"sources": [{"type": "tcp", "name": "b", "listen": other}], "output": {"folder": "new"}})
        assert changed(third, pids(station)) == ["a", "b", "delivery", "lhcp", "rhcp", "writer"]
        send_stream(other, packets("before"))
        wait_for(lambda: len(station.files()) == 2 and station.counted("files") == 6)
