"""The real daemon, started for a test."""

import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support import COMMAND, free_port, need, need_program, wait_for


class Station:
    def __init__(self, folder, settings, environment, prefix):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.output = folder / "out"
        self._settings = folder / "station.yaml"
        self.write_settings(settings)
        self._log = folder / "station.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, *COMMAND, "run", "--config", folder / "station.yaml"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | environment,
            )

    def write_settings(self, settings):
        settings = {"output": {"folder": "out", "quicklooks": False}, "monitor": {"listen": self.port}, **settings}
        self._settings.write_text(yaml.safe_dump(json.loads(json.dumps(settings, default=str))))

    def reload(self, settings):
        """Returns what it logs of that."""
        before = len(self.log)
        self.write_settings(settings)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: re.search("Reloaded|Keeping the old", self.log[before:]))
        return self.log[before:]

    @property
    def log(self):
        return self._log.read_text()

    def wait_until_ready(self):
        # The first start on a machine compiles the demodulator.
        wait_for(lambda: "is running" in self.log or self.process.poll() is not None, 400)
        assert self.process.poll() is None, self.log

    def get(self, path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url + path, timeout=30) as reply:
            return reply.read()

    def samples(self):
        return [
            sample
            for family in text_string_to_metric_families(self.get("/metrics").decode())
            for sample in family.samples
        ]

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        return sum(each.value for each in self.samples() if each.name == name and labels.items() <= each.labels.items())

    def lost(self, kind):
        return self.metric("grbstation_losses_total", kind=kind)

    def counted(self, kind):
        return self.metric("grbstation_events_total", kind=kind)

    def stages(self):
        """The living processes, by stage name."""
        found = {}
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error, IndexError):
                found[child.cmdline()[-1]] = child
        return found

    def files(self, pattern="*.nc"):
        return sorted(self.output.rglob(pattern))

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)


@contextmanager
def running(folder, settings, environment=None, prefix=(), ready=True):
    """By default it writes to `folder/out` without quicklooks. It must never show a traceback."""
    station = Station(folder, settings, environment or {}, prefix)
    try:
        if ready:
            station.wait_until_ready()
        yield station
    finally:
        try:
            if station.process.poll() is None:
                station.stop()
        finally:
            station.process.kill()
            print(station.log)
    assert "Traceback" not in station.log
    assert "internal error" not in station.log


def send_datagrams(port, datagrams, host="127.0.0.1"):
    """Slowly enough for a default receive buffer on a busy machine."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, (host, port))
            time.sleep(len(datagram) / 1.5e6)


def send_stream(port, data):
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(data)


def need_namespaces(*flags):
    """The start of a command that runs in namespaces of its own."""
    command = [need_program("unshare", "util-linux"), "--map-root-user", *flags]
    need(subprocess.run([*command, "true"], capture_output=True).returncode == 0, "this user may not make namespaces")
    return command
