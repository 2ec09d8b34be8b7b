import json
import random
import socket
import subprocess
import sys

import pytest
import zmq

from grbstation.ccsds.cadu import virtual_channel
from tests.ccsds import frames
from tests.station.running import need_namespaces, running, send_datagrams, send_stream
from tests.support import ROOT, compare_with_noaa, free_port, grbstation, need_program, wait_for

ALL_MATCH = "8 of 8 products match"


def wait_for_files(station, number):
    wait_for(lambda: len(station.files()) >= number)


@pytest.mark.parametrize(("first", "second"), [("cadu", "ayecka"), ("8psk bbframe", "counted cadu")])
def test_udp_in_any_framing_and_port_order(tmp_path, cadus, first, second):
    ports = [free_port(socket.SOCK_DGRAM) for _ in range(2)]
    with running(tmp_path, {"sources": [{"type": "udp", "listen": port} for port in ports]}) as station:
        send_datagrams(ports[0], [b"not a frame"] * 3)
        send_datagrams(ports[0], frames.framings(cadus["lhcp"])[first])
        send_datagrams(ports[1], frames.framings(cadus["rhcp"])[second])
        wait_for_files(station, 8)
    assert compare_with_noaa(station.output) == ALL_MATCH


def test_tcp_both_ways_and_again_after_a_drop(tmp_path, cadus):
    listen, connect = free_port(), free_port()
    sources = [{"type": "tcp", "listen": listen}, {"type": "tcp", "connect": connect}]
    with running(tmp_path, {"sources": sources}) as station:
        send_stream(listen, b"".join(frames.framings(cadus["rhcp"])["bbframe"]))
        wait_for(lambda: "Cannot reach the receiver" in station.log)
        with socket.create_server(("127.0.0.1", connect)) as receiver:
            for part in (cadus["lhcp"][:20], cadus["lhcp"][20:]):
                with receiver.accept()[0] as connection:
                    connection.sendall(b"".join(part))
        wait_for_files(station, 8)
    assert compare_with_noaa(station.output) == ALL_MATCH


MULTICAST = """
import sys
from pathlib import Path
from tests.ccsds.frames import pieces
from tests.station.running import running, send_datagrams
from tests.support import wait_for
source = {"type": "udp", "listen": "239.1.2.3:50010", "interface": "127.0.0.1"}
with running(Path(sys.argv[1]), {"sources": [source]}) as station:
    send_datagrams(50010, pieces(Path(sys.argv[2]).read_bytes(), 2048), "239.1.2.3")
    wait_for(lambda: len(station.files()) == 2)
"""


def test_multicast_in_a_network_of_its_own(tmp_path, streams):
    ip = need_program("ip", "iproute2")
    setup = f'{ip} link set lo up multicast on && {ip} route add 224.0.0.0/4 dev lo && exec "$@"'
    command = [sys.executable, "-c", MULTICAST, tmp_path, streams / "lhcp.cadu"]
    subprocess.run([*need_namespaces("--net"), "sh", "-c", setup, "sh", *command], check=True, cwd=ROOT)
    assert compare_with_noaa(tmp_path, "C16") == "1 of 1 products match"


def test_two_dishes_fill_each_others_gaps(tmp_path, cadus):
    rng = random.Random(5)
    heard = [(cadu, rng.choice(["a", "b", "ab"])) for cadu in cadus["lhcp"]]
    ports = {dish: free_port() for dish in "ab"}
    settings = {"sources": [{"type": "tcp", "listen": port} for port in ports.values()], "merge_wait": "3 s"}
    with running(tmp_path, settings) as station:
        for dish, port in ports.items():
            send_stream(port, b"".join(cadu for cadu, dishes in heard if dish in dishes))
        wait_for_files(station, 2)
        wait_for(lambda: station.counted("duplicate_frames") > 50)
        assert station.lost("missing_frames") == 0
    assert compare_with_noaa(station.output, "C07") == "1 of 1 products match"


def test_recordings_play_in_real_time_and_loop(tmp_path, streams):
    sources = [
        {"type": "recording", "path": streams / "qpsk.sigmf-meta", "loop": True},
        {"type": "recording", "path": streams / "lhcp.cadu"},
    ]
    with running(tmp_path, {"sources": sources, "products": {"instruments": "abi", "bands": [13, 16]}}) as station:
        wait_for(lambda: station.counted("recording_plays") >= 4 and len(station.files()) >= 2)
    assert [path.name[17:22] for path in station.files()] == ["M6C13", "M6C16"]
    assert compare_with_noaa(station.output, "C13") == "1 of 1 products match"


def test_frames_are_recorded_and_forwarded(tmp_path, cadus):
    port = free_port()
    data = [cadu for cadu in cadus["lhcp"] if virtual_channel(cadu) == 6]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as decoder:
        decoder.bind(("127.0.0.1", 0))
        decoder.settimeout(60)
        settings = {
            "sources": [{"type": "tcp", "listen": port}],
            "output": None,
            "record": {"folder": "frames", "rotate": 1},
            "forward": {"lhcp": decoder.getsockname()[1]},
        }
        with running(tmp_path, settings):
            for number, part in enumerate(frames.pieces(data, 40)[:2], start=1):
                send_stream(port, b"".join(part))
                assert [decoder.recv(9000) for _ in part] == part
                wait_for(lambda: len(list(tmp_path.glob("frames/lhcp_*.cadu"))) == number)  # noqa: B023
            send_stream(port, b"".join(data[80:]))
            decoder.recv(9000)
    recordings = sorted(tmp_path.glob("frames/*"))
    assert b"".join(path.read_bytes() for path in recordings) == b"".join(data)
    grbstation("replay", *recordings, "--output", tmp_path / "again", "--no-quicklooks")
    assert compare_with_noaa(tmp_path / "again", "C16") == "1 of 1 products match"


def test_two_machines_with_keys_admit_only_the_known_dish(tmp_path, streams):
    grbstation("make-keys", tmp_path, "dish", "station", "stranger")
    assert (tmp_path / "dish.key_secret").stat().st_mode & 0o077 == 0
    assert "exists already" in grbstation("make-keys", tmp_path, check=False).stderr
    port = free_port()
    link = {"type": "link", "listen": port, "secret_key": "../station.key_secret", "dish_keys": "../dish.key"}

    def dish(name, recording):
        keys = {"secret_key": f"../{name}.key_secret", "station_key": "../station.key"}
        source = {"type": "recording", "path": streams / recording}
        return running(tmp_path / name, {"sources": [source], "output": None, "link": {"connect": port, **keys}})

    # The dish starts first, and keeps its frames until the station is there.
    with dish("dish", "lhcp.cadu"), running(tmp_path / "indoors", {"sources": [link]}) as station:
        with dish("stranger", "rhcp.cadu"):
            wait_for(lambda: station.counted("link_refusals"))
        wait_for_files(station, 2)
    assert len(station.files()) == 2
    assert compare_with_noaa(station.output, "C16") == "1 of 1 products match"


def test_files_are_announced_handed_to_a_command_and_delivered(tmp_path, cadus):
    port, announce = free_port(), free_port()
    (tmp_path / "copies").mkdir()
    (tmp_path / "archive").mkdir()
    settings = {
        "sources": [{"type": "tcp", "listen": port}],
        "announce": {"listen": announce},
        "on_file": {"command": ["cp", "{path}", tmp_path / "copies"]},
        "delivery": {"destination": "archive", "interval": 0.5},
    }
    with running(tmp_path, settings) as station, zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.rcvtimeo = 60_000
        subscriber.subscribe(b"")
        with subscriber.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            subscriber.connect(f"tcp://127.0.0.1:{announce}")
            monitor.recv_multipart()
        send_stream(port, b"".join(cadus["rhcp"] + cadus["lhcp"]))
        messages = []
        while sum(message["type"] == "file" for message in messages) < 8:
            messages.append(json.loads(subscriber.recv_multipart()[1]))
        wait_for(lambda: station.counted("hook_succeeded") == 8)
        wait_for(lambda: sum(path.read_text().count("FILE_ID") for path in tmp_path.glob("archive/*.PDR")) == 8)
    subjects = [message.get("kind") or message["product"] for message in messages]
    assert subjects.index("lightning") < subjects.index("GLM-L2-LCFA")
    assert subjects.index("xray") < subjects.index("EXIS-L1b-SFXR")
    assert compare_with_noaa(tmp_path / "copies") == compare_with_noaa(tmp_path / "archive") == ALL_MATCH
    listed = grbstation("list", "--archive", station.output, "--json").stdout
    assert all(path.name in listed for path in station.files())


def test_datagrams_from_ever_new_ports(tmp_path, cadus):
    port = free_port(socket.SOCK_DGRAM)
    with running(tmp_path, {"sources": [{"type": "udp", "listen": port}], "merge_wait": 10}) as station:
        for cadu in [b"not a frame", *cadus["lhcp"]]:
            send_datagrams(port, [cadu])
        wait_for_files(station, 2)
        assert wait_for(lambda: station.lost("unrecognized_bytes")) == 11
    assert compare_with_noaa(station.output, "C16") == "1 of 1 products match"


def test_a_refused_dish_says_why_and_is_heard_once_its_key_is_added(tmp_path, streams):
    grbstation("make-keys", tmp_path, "dish", "station", "other")
    port = free_port()

    def station(secret_key, dish_key):
        link = {"type": "link", "listen": port, "secret_key": f"../{secret_key}", "dish_keys": f"../{dish_key}"}
        return running(tmp_path / "indoors", {"sources": [link]})

    link = {"connect": port, "secret_key": "../dish.key_secret", "station_key": "../station.key"}
    source = {"type": "recording", "path": streams / "lhcp.cadu"}
    with running(tmp_path / "dish", {"sources": [source], "output": None, "link": link}) as dish:
        with station("station.key_secret", "other.key"):
            wait_for(lambda: "add the dish's key to its `dish_keys`" in dish.log)
        with station("other.key_secret", "dish.key"):
            refusals = dish.counted("link_refusals")
            wait_for(lambda: dish.counted("link_refusals") > refusals)
        assert dish.counted("link_frames_sent") == 0
        with station("station.key_secret", "dish.key") as indoors:
            wait_for_files(indoors, 2)
    assert compare_with_noaa(indoors.output, "C16") == "1 of 1 products match"
