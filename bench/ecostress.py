"""ECOSTRESS: a replay's time against that of copying its input, and the memory of all its processes.

python bench/ecostress.py FOLDER [--scenes N] [--rounds N]

FOLDER needs 2.4 GB for each scene.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from grbstation.downlinks.ecostress.tables import SCAN_S, SCANS_A_SCENE
from grbstation.machine import processor_name

COMMAND = [sys.executable, "-m", "grbstation"]


def seconds(*commands: list[str | Path]) -> float:
    os.sync()
    started_s = time.monotonic()
    for command in commands:
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - started_s


def peak_pss_bytes(command: list[str | Path]) -> int:
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.1)
    if process.returncode:
        sys.exit("the replay failed")
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scenes", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as scratch:
        packets, copy, output = (Path(scratch, name) for name in ("in.ecostress", "copy", "out"))
        length_s = given.scenes * SCANS_A_SCENE * SCAN_S
        seconds([*COMMAND, "simulate", "--seconds", str(length_s), "--output", packets])
        print(f"{processor_name()}, {os.cpu_count()} cores; {packets.stat().st_size / 1e6:,.0f} MB", flush=True)
        replay: list[str | Path] = [*COMMAND, "replay", packets, "--orbit", "49", "--output", output]
        print(f"Peak memory, with quicklooks: {peak_pss_bytes(replay) / 1e6:.0f} MB", flush=True)
        shutil.rmtree(output)
        trials: dict[str, list[list[str | Path]]] = {
            "cp": [["cp", "--reflink=never", packets, copy]],
            "cp and sync": [["cp", "--reflink=never", packets, copy], ["sync", copy]],
            "replay --no-quicklooks": [[*replay, "--no-quicklooks"]],
            "replay": [replay],
        }
        times_s: dict[str, list[float]] = {name: [] for name in trials}
        for _ in range(given.rounds):
            for name, commands in trials.items():
                times_s[name].append(seconds(*commands))
                copy.unlink(missing_ok=True)
                shutil.rmtree(output, ignore_errors=True)
        medians_s = {name: statistics.median(each) for name, each in times_s.items() if each}
        for name, median_s in medians_s.items():
            ratios = (f"{median_s / medians_s[base]:.1f} × {base}" for base in ("cp", "cp and sync"))
            print(f"{name:<24}{median_s:6.2f} s  {', '.join(ratios)}")


if __name__ == "__main__":
    main()
