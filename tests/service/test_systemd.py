import json
import re
import shutil
import socket
import subprocess
import sys
import urllib.error
from contextlib import suppress

import pytest

from tests.station.running import running
from tests.support import ROOT, free_port, need_program, wait_for

UNIT = ROOT / "systemd/grbstation.service"


def analyze(*arguments):
    return subprocess.run([need_program("systemd-analyze", "systemd"), *arguments], capture_output=True, text=True)


def test_the_unit_verifies(tmp_path):
    # The program that a unit names must exist.
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace("/opt/grbstation/bin/grbstation", sys.executable))
    done = analyze("verify", "--man=no", tmp_path / UNIT.name)
    assert done.returncode == 0, done.stderr
    assert "grbstation" not in done.stderr


def test_the_exposure_is_at_most_3():
    assert (
        float(re.search(r"exposure level for \S+: ([\d.]+)", analyze("security", "--offline=true", UNIT).stdout)[1])
        <= 3
    )


def test_the_user_is_made_in_the_radios_group(tmp_path):
    (tmp_path / "etc/sysusers.d").mkdir(parents=True)
    shutil.copy(ROOT / "systemd/grbstation.sysusers", tmp_path / "etc/sysusers.d/grbstation.conf")
    command = [need_program("systemd-sysusers", "systemd"), "--dry-run", f"--root={tmp_path}"]
    told = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "Creating user 'grbstation'" in told
    assert "Creating group 'plugdev'" in told


class Systemd:
    """The other end of the notification socket."""

    def __init__(self, listener):
        self.messages = []
        self._listener = listener

    def heard(self, message):
        with suppress(BlockingIOError):
            while True:
                self.messages.append(self._listener.recv(4096, socket.MSG_DONTWAIT).decode())
        return self.messages.count(message)


def health(station):
    try:
        return 200, station.get("/healthz")
    except urllib.error.HTTPError as error:
        return error.code, error.read()


@pytest.mark.parametrize("abstract", [False, True])
def test_the_watchdog_and_the_health_check_follow_progress_and_not_the_signal(tmp_path_factory, abstract):
    folder = tmp_path_factory.mktemp("n")
    address = f"{'@' if abstract else ''}{folder}/s"
    settings = {"sources": [{"type": "udp", "listen": free_port(socket.SOCK_DGRAM)}], "hang_timeout": 6}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(address.replace("@", "\0"))
        systemd = Systemd(listener)
        with running(folder, settings, {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}, ready=False) as station:
            wait_for(lambda: systemd.heard("READY=1") and systemd.heard("STATUS=udp1: no input"))
            fed = systemd.heard("WATCHDOG=1")
            wait_for(lambda: systemd.heard("WATCHDOG=1") >= fed + 3 and health(station) == (200, b"ok\n"))
            pids = {stage["name"]: stage["pid"] for stage in json.loads(station.get("/status.json"))["stages"]}
            assert pids == {name: each.pid for name, each in station.stages().items()} | {
                "supervisor": station.process.pid
            }
            if not abstract:
                station.stages()["rhcp"].suspend()
                wait_for(lambda: systemd.heard("READY=1") and health(station) == (503, b"stalled: rhcp\n"))
                fed = systemd.heard("WATCHDOG=1")
                # Seconds pass before it is killed, in which the watchdog would be fed ten times and more.
                wait_for(lambda: station.metric("grbstation_restarts_total", stage="rhcp", cause="hung"))
                assert systemd.heard("WATCHDOG=1") <= fed + 2
                wait_for(lambda: systemd.heard("WATCHDOG=1") > fed + 3 and health(station)[0] == 200)
            assert station.stop() == 0
        assert (systemd.heard("READY=1"), systemd.messages[-1]) == (1, "STOPPING=1")
