"""The whole station from IQ on the mode 6 load: processor time, and memory. docs/load.md gives the method.

    python bench/station.py speed --against /path/to/another/bin/grbstation
    python bench/station.py memory

Set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma,+bmi2 to hold a newer processor to AVX2.
"""

import argparse
import json
import os
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from load import CYCLE_S, OVERRUN_S, POLARIZATIONS, fed_replay, steps

from grbstation.downlinks.grb.simulate.load import TYPICAL_JOIN_S, Load
from grbstation.downlinks.grb.simulate.session import GrbSession
from grbstation.machine import processor_name
from grbstation.simulate.channel import Impairments
from grbstation.simulate.recording import Radio

OURS = [sys.executable, "-m", "grbstation"]
IDLE_S = 0.1
RADIO = Radio(14e6, 1686.6e6, impairments=Impairments(esn0_db=9, offset_hz=60e3, clock_error_ppm=12, linewidth_hz=10))


def recordings(folder: Path, seconds: float, join_s: float = TYPICAL_JOIN_S) -> list[Path]:
    """Made once for a folder. The shortest has only idle frames, and so costs only the start."""
    paths = [folder / f"{polarization}-{join_s:g}-{seconds:g}s.cs16" for polarization in POLARIZATIONS]
    load = Load()
    for path in paths:
        if not path.exists():
            link = load.link(path.stem[:4], join_s * (seconds > IDLE_S))
            GrbSession([link], seconds).write(partial := path.with_stem("partial"), "iq", RADIO)
            partial.rename(path)
    return paths


def replay_cpu_s(command: list[str], inputs: list[Path]) -> float:
    """Of every process."""
    output = inputs[0].with_name("products")
    shutil.rmtree(output, ignore_errors=True)
    options = ["--sample-rate", str(RADIO.sample_rate_hz), "--no-quicklooks", "--output", str(output)]
    # Another installation must not find this one's code.
    environment = {name: value for name, value in os.environ.items() if command is OURS or name != "PYTHONPATH"}
    if command is not OURS:  # in one cache, each would replace the other's kernels
        environment["NUMBA_CACHE_DIR"] = str(inputs[0].with_name("other-kernels"))
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([*command, "replay", *inputs, *options], capture_output=True, text=True, env=environment)
    # Idle frames name no polarization, so the two shortest are played as pieces of one recording.
    if done.returncode or (f"-{IDLE_S:g}s" not in inputs[0].name and done.stdout.count(" decoded, 0 lost") != 2):
        sys.exit(f"frames were lost, so the figure would flatter the station:\n{done.stdout}{done.stderr}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def speed(options: argparse.Namespace) -> None:
    commands = {"this": OURS} | ({"the other": [options.against]} if options.against else {})
    idle, busy = recordings(options.folder, IDLE_S), recordings(options.folder, options.seconds)
    for command in commands.values():
        replay_cpu_s(command, busy)  # which compiles its demodulator
    costs: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(options.rounds):
        for name, command in commands.items():
            costs[name].append((replay_cpu_s(command, busy) - replay_cpu_s(command, idle)) / (options.seconds - IDLE_S))
    for name, each in costs.items():
        print(f"{name}: {statistics.median(each):.2f} CPU seconds a second ({min(each):.2f} to {max(each):.2f})")
    if options.against:
        print(f"this is {statistics.median(b / a for a, b in zip(*costs.values(), strict=True)):.2f} times as fast")


def fill_spool(folder: Path, until_s: float) -> None:
    """Leave the cycle up to there in a station's spool, from a replay of its CADUs that is killed."""
    load = Load()
    links = [load.link(polarization) for polarization in POLARIZATIONS]
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        suppress(SystemExit),  # the kill is no failure
        fed_replay(Path(scratch), "--no-quicklooks") as (replay, feed),
    ):
        for parts, _ in steps(links, until_s):
            feed(parts)
        replay.wait_until_idle()
        replay.process.kill()
        (folder / "products/.grbstation").mkdir(parents=True)
        Path(scratch, "products/.grbstation/replay").rename(folder / "products/.grbstation/spool")


def memory(options: argparse.Namespace) -> None:
    """The real daemon plays the end of a cycle in real time, and is watched until its quicklooks are drawn."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    played = recordings(options.folder, options.seconds, join_s := CYCLE_S + OVERRUN_S - options.seconds)
    sources = [
        {"type": "recording", "name": path.stem[:4] + "-dish", "path": path.name, "sample_rate": 14e6}
        for path in played
    ]
    settings = options.folder / "station.yaml"
    settings.write_text(json.dumps({"sources": sources, "output": {"folder": "products"}, "monitor": {"listen": port}}))
    shutil.rmtree(options.folder / "products", ignore_errors=True)
    fill_spool(options.folder, join_s)
    command = [options.against] if options.against else OURS
    station = psutil.Popen([*command, "run", "--config", settings], stderr=subprocess.DEVNULL)
    peak: dict[str, int] = {}
    try:
        end_s = time.monotonic() + options.seconds + 45
        while time.monotonic() < end_s:
            with suppress(psutil.Error, IndexError):
                sizes = {each.cmdline()[-1]: each.memory_full_info().pss for each in station.children(recursive=True)}
                sizes["supervisor"] = station.memory_full_info().pss
                peak = max(peak, sizes, key=lambda each: sum(each.values()))
            time.sleep(0.25)
    finally:
        station.terminate()
        station.wait()
    files, pictures = (len(list((options.folder / "products").rglob(kind))) for kind in ("OR_*.nc", "*.png"))
    print(
        f"Peak proportional set size: {sum(peak.values()) / 1e6:.0f} MB, over {files} files and {pictures} quicklooks"
    )
    print(", ".join(f"{name} {size / 1e6:.0f}" for name, size in sorted(peak.items())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["speed", "memory"])
    parser.add_argument("--against", metavar="COMMAND", help="another grbstation: timed in turn, or measured instead")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keeps the recordings, 112 MB a second, for the next run")
    options = parser.parse_args()
    print(f"{processor_name()}, compiled for {os.environ.get('NUMBA_CPU_NAME', 'itself')}")
    if not options.against or options.part == "speed":
        subprocess.run([*OURS, "compile"], check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory(prefix="grbstation-bench-") as scratch:
        options.folder = options.folder or Path(scratch)
        {"speed": speed, "memory": memory}[options.part](options)


if __name__ == "__main__":
    main()
