"""CADUs to ABI files: the processor time of the real `replay`, as a ratio to another installation's.

    python bench/jpeg2000_replay.py OTHER/bin/grbstation [--seconds 66] [--rounds 3]

Both replay the same stretch of the mode 6 load in turn, with quicklooks off. Every process counts, and the time of a
replay of a few frames is subtracted as start-up.
"""

import argparse
import itertools
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from grbstation import jpeg2000
from grbstation.ccsds.cadu import CADUS_PER_SECOND
from grbstation.downlinks.grb.simulate.load import Load

JOIN_S = 240  # into the cycle: a full disk, the end of a CONUS and two mesoscale scans
START_UP_CADUS = 50


def record(folder: Path, cadus: int, join_s: float) -> list[Path]:
    load = Load(wanted=lambda identity: identity.instrument == "ABI")
    paths = [folder / f"{polarization}-{cadus}.cadu" for polarization in ("rhcp", "lhcp")]
    for path in paths:
        path.write_bytes(b"".join(itertools.islice(load.link(path.name[:4], join_s), cadus)))
    return paths


def replay(command: list[str], inputs: list[Path], output: Path) -> tuple[float, list[str]]:
    """Processor seconds, and the files made."""
    shutil.rmtree(output, ignore_errors=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH" or len(command) > 1}
    arguments = [*command, "replay", *inputs, "--output", output, "--no-quicklooks"]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(arguments, cwd=output.parent, env=environment, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, sorted(p.name for p in output.glob("*.nc"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the grbstation command to compare with")
    parser.add_argument("--seconds", type=float, default=66)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    jpeg2000.compile_kernels()
    commands = [str(options.other.absolute())], [sys.executable, "-m", "grbstation"]
    with tempfile.TemporaryDirectory(prefix="grbstation-replay-") as name:
        folder, ratios = Path(name), []
        short, long = (
            record(folder, START_UP_CADUS, 0),
            record(folder, round(options.seconds * CADUS_PER_SECOND), JOIN_S),
        )
        for _ in range(options.rounds):
            costs, files = [], []
            for command in commands:
                start_up_s, _ = replay(command, short, folder / "products")
                total_s, made = replay(command, long, folder / "products")
                costs.append(total_s - start_up_s)
                files.append(made)
            if not files[0] or files[0] != files[1]:
                sys.exit(f"the replays made no files, or different ones: {set(files[0]) ^ set(files[1])}")
            ratios.append(costs[0] / costs[1])
            print(
                f"{len(made)} files: the other {costs[0]:.2f} s, this {costs[1]:.2f} s, {ratios[-1]:.2f} times",
                flush=True,
            )
    print(f"Median: {statistics.median(ratios):.2f} times as fast")


if __name__ == "__main__":
    main()
