"""The real `serve` command, for the benchmarks that ask things of it."""

import http.client
import os
import platform
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMAND = [sys.executable, "-m", "grbstation"]


@contextmanager
def serving(archive: Path) -> Iterator[tuple[http.client.HTTPConnection, int]]:
    """A connection to it, and its process id."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen(
        [*COMMAND, "serve", "--archive", archive, "--listen", str(port)], stdout=subprocess.PIPE
    ) as server:
        try:
            server.stdout.readline()
            yield http.client.HTTPConnection("127.0.0.1", port), server.pid
        finally:
            server.terminate()


def get(connection: http.client.HTTPConnection, path: str) -> bytes:
    connection.request("GET", path)
    reply = connection.getresponse()
    body = reply.read()
    assert reply.status == 200, (path, body)
    return body


def memory_mb(pid: int) -> float:
    """The most that has been resident."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def processor_s(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


def processor() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {name[1] if name else platform.machine()}"
