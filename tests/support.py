"""Helpers that tests of every layer share."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("GRBSTATION_SHARED", ROOT.parent / "shared")).resolve()
COMMAND = [sys.executable, "-m", "grbstation"]


def need(present, reason):
    if not present:
        pytest.skip(reason)


def need_program(name, package):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    need(path, f"{name} is missing: install the system package {package}")
    return path


def grbstation(*arguments, check=True, **options):
    """Run the real command. It must never show a traceback."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=500, **options)
    assert "Traceback" not in done.stderr, done.stderr
    if check:
        assert done.returncode == 0, done.stdout + done.stderr
    return done


def compare_with_noaa(output, pattern="OR_"):
    """The last line of the reference comparison, or all of it if anything differs."""
    files = sorted((SHARED / "reference/noaa").glob(f"*{pattern}*.nc"))
    command = [sys.executable, SHARED / "reference/compare.py", output, *files]
    done = subprocess.run(command, capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value
