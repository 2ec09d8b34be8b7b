"""The parts of the Dockerfile that can run without an engine."""

import os
import re
import socket
import subprocess

from tests.station.running import running
from tests.support import ROOT, free_port, need_program, wait_for

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_health_check_tells_a_running_station_from_none(tmp_path):
    need_program("curl", "curl")
    command = re.search(r"^HEALTHCHECK .* CMD (.*)", DOCKERFILE, re.MULTILINE)[1]
    with running(tmp_path, {"sources": [{"type": "udp", "listen": free_port(socket.SOCK_DGRAM)}]}) as station:
        environment = os.environ | {"HEALTH_URL": f"{station.url}/healthz"}
        wait_for(lambda: subprocess.call(command, shell=True, env=environment) == 0)
    assert subprocess.call(command, shell=True, env=environment) == 1


def test_the_image_and_the_service_have_the_same_drivers_and_none_for_networks():
    script = (ROOT / "systemd/install.sh").read_text()
    for recipe in (DOCKERFILE, script):
        assert "--no-install-recommends" in recipe
        assert re.findall(r"soapysdr-module-(\w+)", recipe) == ["airspy", "bladerf", "hackrf", "lms7", "rtlsdr", "uhd"]
        assert "uhd-host" in recipe


def test_what_is_copied_exists_and_is_not_ignored():
    allowed = (ROOT / ".dockerignore").read_text().split()
    copied = [path for line in re.findall(r"^COPY (.*) \S+$", DOCKERFILE, re.MULTILINE) for path in line.split()]
    assert "grbstation" in copied
    assert all((ROOT / path).exists() and f"!{path}" in allowed for path in copied)
