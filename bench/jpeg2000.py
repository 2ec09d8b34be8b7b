"""The lock-step JPEG 2000 decoder against OpenJPEG, on the same codestreams in alternating rounds.

    python bench/jpeg2000.py [--rounds 9] [FILE.nc ...]

It takes the off-air fragments, and the pixels of NOAA's ABI files (the reference ones, or those named) coded as on air.
For the AVX2 path on a processor that has more, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma,+bmi2.
"""

import argparse
import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import h5py
import imagecodecs
import numpy as np

from grbstation import jpeg2000
from grbstation.jpeg2000.lockstep import decode_together
from grbstation.jpeg2000.processor import instruction_set
from tests.jpeg2000.streams import encode, off_air
from tests.support import SHARED

BLOCK_ROWS, BLOCK_COLUMNS = 253, 452
BATCH = 9  # about what a worker gathers


def fragments_of(path: Path, rows: int = BLOCK_ROWS) -> list[bytes]:
    with h5py.File(path) as file:
        counts = file["Rad"][:2000, :2000].astype(np.int16)
    corners = [(y, x) for y in range(0, counts.shape[0], rows) for x in range(0, counts.shape[1], BLOCK_COLUMNS)]
    return [encode(counts[y : y + rows, x : x + BLOCK_COLUMNS], levels=5) for y, x in corners]


def cpu_s(work: Callable[[], list]) -> tuple[float, list]:
    started = time.process_time()
    results = work()
    return time.process_time() - started, results


def compare(name: str, streams: list[bytes], batch: int, rounds: int) -> None:
    batches = [streams[at : at + batch] for at in range(0, len(streams), batch)]
    times = []
    for _ in range(rounds):
        theirs_s, theirs = cpu_s(lambda: [jpeg2000.decode(stream) for stream in streams])
        ours_s, ours = cpu_s(lambda: [samples for batch in batches for samples in decode_together(batch)])
        if not all(map(np.array_equal, ours, theirs)):
            sys.exit(f"{name}: the decoders differ")
        times.append((theirs_s, ours_s, theirs_s / ours_s))
    pixels = sum(samples.size for samples in theirs)
    theirs_s, ours_s, ratio = map(statistics.median, zip(*times, strict=True))
    bits, nanoseconds = 8 * sum(map(len, streams)) / pixels, 1e9 / pixels
    figures = f"{bits:.1f} | {theirs_s * nanoseconds:.0f} | {ours_s * nanoseconds:.1f} | {ratio:.1f}"
    print(f"| {name} | {len(batches[0])} | {figures} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, default=sorted((SHARED / "reference/noaa").glob("*ABI*")))
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    if not jpeg2000.compile_kernels():
        sys.exit("this processor cannot run the lock-step decoder")
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{processor[1] if processor else 'unnamed processor'}, {instruction_set()}, {imagecodecs.jpeg2k_version()}\n"
    )
    print(
        "| Fragments | A batch | Bits a pixel | OpenJPEG, ns a pixel | Lock step | Times as fast |\n" + "|---" * 6 + "|"
    )
    counts, flags = off_air(SHARED)
    for batch in (BATCH, 4, 1):
        compare("Off the air, band 16", counts, batch, options.rounds)
    compare("Their quality flags, at the Earth's edge", [f for f in flags if len(f) > 300], BATCH, options.rounds)
    for path in options.files:
        name = f"NOAA's band {int(path.name.split('_')[1][-2:])}"
        compare(name, fragments_of(path), BATCH, options.rounds)
    compare(f"{name}, 40 rows a fragment", fragments_of(path, 40), 6 * BATCH, options.rounds)


if __name__ == "__main__":
    main()
