"""Fuzz the lock-step JPEG 2000 decoder with every array and vector access checked.

    python bench/jpeg2000_fuzz.py [--minutes 60] [--seed 0] [--keep FOLDER]

Each batch mixes sound codestreams with damaged ones. Nothing may raise or take long, each sound one must come out as
OpenJPEG has it, and so must each damaged one that the decoder accepts, unless it has a stray carry. Those that fail
are kept as files.
"""

import argparse
import faulthandler
import os
import re
import sys
import time
from collections import Counter
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent))

import numpy as np

from grbstation import jpeg2000
from grbstation.jpeg2000 import lockstep
from grbstation.jpeg2000.header import read_header
from grbstation.jpeg2000.wavelet import reconstruct
from tests.jpeg2000.streams import any_stream, damage, off_air
from tests.support import SHARED

SLOW_S = 5.0
HANG_S = 600
# We add a carry before decoding, and OpenJPEG on reaching it. They agree on every carry that an encoder can write.
CARRY = re.compile(rb"\xff[\x80-\x8f]")


def prove_checks() -> None:
    """Both kinds of access must really raise: `reconstruct` reads by vectors, and `read_packets` by elements."""
    bands, blocks = np.zeros((1, 7), np.int64), np.zeros((1, 8), np.int64)
    for overrun in (
        lambda: reconstruct(np.zeros(7, np.int16), 0, 7, 1, 0, 8, True),
        lambda: lockstep.read_packets(np.zeros(1, np.uint8), 1, 9, bands, 64, 64, 0, 1, blocks),
    ):
        try:
            overrun()
        except IndexError:
            continue
        sys.exit("bounds are not being checked")


def judge(stream: bytes, ours: np.ndarray | None, is_sound: bool) -> str:
    if ours is None:
        return "left to OpenJPEG"
    try:
        jpeg2000.measure(stream)
        theirs = jpeg2000.decode(stream)
    except ValueError:
        return (
            "FAULT: refused by OpenJPEG" if is_sound else "damaged, and decoded though OpenJPEG or the limits refuse it"
        )
    if ours.dtype == theirs.dtype and np.array_equal(ours, theirs):
        return "sound and exact" if is_sound else "damaged and as OpenJPEG"
    if not is_sound and CARRY.search(stream):
        return "damaged, with a carry, and unlike OpenJPEG"
    return "FAULT: differs from OpenJPEG"


def try_batch(streams: list[bytes], sound: int) -> list[str]:
    started = time.process_time()
    try:
        results = lockstep.decode_together(streams)
    except Exception as error:
        return [f"FAULT: {error!r}"]
    if time.process_time() - started > SLOW_S:
        return ["FAULT: slow"]
    return [judge(stream, results[number], number < sound) for number, stream in enumerate(streams)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, default=Path("fuzz-findings"))
    options = parser.parse_args()
    jpeg2000.compile_kernels()
    prove_checks()
    real = [stream for kind in off_air(SHARED) for stream in kind] if (SHARED / "reference").is_dir() else []
    tally: Counter[str] = Counter()
    batch, started, started_cpu = 0, time.monotonic(), time.process_time()
    while time.monotonic() - started < 60 * options.minutes:
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        random = np.random.default_rng([options.seed, batch])
        sound = [any_stream(random, int(random.choice([20, 40, 150]))) for _ in range(4)]
        if real and batch % 100 == 0:
            sound[0] = real[random.integers(len(real))]
        streams = sound + [damage(random, sound[random.integers(4)]) for _ in range(random.integers(1, 60))]
        # A damaged size can claim millions of pixels, which would spend the hour on a few cases.
        streams = [s for s in streams if not (header := read_header(s)) or header.width * header.height < 1 << 18]
        for number, verdict in enumerate(try_batch(streams, len(sound))):
            tally[verdict] += 1
            if verdict.startswith("FAULT") or verdict.endswith("refuse it"):
                options.keep.mkdir(parents=True, exist_ok=True)
                (options.keep / f"{options.seed}-{batch}-{number}.j2k").write_bytes(streams[number])
                print(f"seed {options.seed}, batch {batch}, codestream {number}: {verdict}", flush=True)
        batch += 1
    wall_s, cpu_s = time.monotonic() - started, time.process_time() - started_cpu
    print(f"{tally.total()} codestreams in {batch} batches; {wall_s:.0f} s, of which {cpu_s:.0f} s on the processor")
    for verdict, count in tally.most_common():
        print(f"{count:10d}  {verdict}")
    sys.exit(any(verdict.startswith("FAULT") for verdict in tally))


if __name__ == "__main__":
    main()
