import json
import os
import re
import socket
import sys

import psutil
import zmq

from grbstation.downlinks.grb.simulate.framing import to_packets
from grbstation.downlinks.grb.simulate.instruments import Instruments
from tests.station.running import running, send_stream
from tests.support import free_port, grbstation, wait_for
from tests.web.serving import Site, is_marked

PRODUCT = "IMAGERY-M1-night-microphysics-over-Gulf"


def test_a_scan_is_announced_composed_and_shown(tmp_path):
    source, web, announce = free_port(), free_port(), free_port()
    settings = {
        "sources": [{"type": "tcp", "listen": source}],
        "products": {"bands": [7, 13, 15]},
        "announce": {"listen": announce, "scan_timeout": "3 s"},
        "web": web,
        "imagery": {"composite": "Night microphysics", "region": "26,-86,600km", "name": "Gulf", "format": "geotiff"},
    }
    instruments = Instruments()
    files = [(7, 0), (13, 0), (14, 0), (15, 0), (13, 60)]
    identities = (instruments.identity(f"ABI-L1b-RadM1-M6C{band:02}", start_s, 6) for band, start_s in files)
    packets = to_packets(step.payload for identity in identities for step in instruments.steps(identity, 0.5))
    with zmq.Context() as context, context.socket(zmq.SUB) as news, running(tmp_path, settings) as station:
        news.rcvtimeo = 200_000
        news.connect(f"tcp://127.0.0.1:{announce}")
        news.subscribe("scan."), news.subscribe("file.IMAGERY")
        wait_for(lambda: "The viewer is at" in station.log, 200)
        send_stream(source, b"".join(packets))
        heard = sorted((topic.decode(), body) for topic, body in (news.recv_multipart() for _ in range(3)))
        assert [topic for topic, _ in heard] == [f"file.{PRODUCT}", "scan.ABI-L1b-RadM1", "scan.ABI-L1b-RadM1"]
        composite, whole, partial = (json.loads(body) for _, body in heard)
        assert (whole["complete"], whole["bands"], partial["missing_bands"]) == (True, [7, 13, 15], [7, 15])
        assert {file["path"] for file in whole["files"]} < set(map(str, station.files()))

        site = Site(json.loads(station.get("/status.json"))["viewer"], station.output)
        index = site.json("api/index")
        assert index["status"] == f"{station.url}/"
        assert ("Gulf", "Night microphysics, Mesoscale 1") in [
            (each["group"], each["title"]) for each in index["layers"]
        ]
        assert is_marked(site.image(f"latest/{PRODUCT}.png"))
        [item] = site.json("stac/search", collections=PRODUCT, bbox="-87,25,-85,27")["features"]
        assert item["id"] == composite["name"]
        assert composite["name"] in grbstation("list", "--archive", station.output, "--product", "night").stdout
        wait_for(lambda: station.counted("composites") == 1 and station.counted("web_requests") >= 3)
        stages = {each["name"]: each["pid"] for each in json.loads(station.get("/status.json"))["stages"]}
        assert [psutil.Process(stages[name]).nice() for name in ("web", "imagery")] == [19, 19]


def test_reception_goes_on_without_the_extra_and_without_the_port(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['satpy'] = None")
    environment = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {"sources": [{"type": "tcp", "listen": free_port()}], "web": {"listen": taken.getsockname()[1]}}
        with running(tmp_path, settings | {"imagery": [{"composites": "airmass"}]}, environment) as station:
            wait_for(lambda: "pip install '.[imagery]'" in station.log and "already in use" in station.log, 200)
            assert station.get("/healthz") == b"ok\n"


def test_check_config_knows_satpys_names(tmp_path):
    path = tmp_path / "station.yaml"
    path.write_text(
        "sources: [{type: tcp, listen: 5000}]\noutput: {folder: out}\nweb: yes\n"
        "imagery:\n- composite: ash\n- composite: airmas\n"
    )
    assert re.search(r"6.*there is no composite 'airmas'", grbstation("check-config", path, check=False).stderr)
