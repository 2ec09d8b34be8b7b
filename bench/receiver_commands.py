"""Times the real `demod` command, of this checkout and of any other installation, on the same recordings."""

import os
import platform
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from receiver_peers import children_cpu_s
from receiver_signals import Case, bbframes

from grbstation.ccsds.cadu import CADU_BYTES
from grbstation.dvbs2.modes import MODES
from grbstation.simulate.dvbs2 import Modulator
from grbstation.simulate.recording import Radio, receive, write_recording

OURS = [sys.executable, "-m", "grbstation"]
# The name alone would leave numba every feature of the real processor, AVX-512 included.
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt,-avx512f"}
_START_UP_S = 0.02


class Timing(NamedTuple):
    cpu_s_per_s: list[float]  # of each program
    same_output: bool


def time_demod(programs: list[list[str]], case: Case, seconds: float, runs: int, scratch: Path, native: bool) -> Timing:
    """The least processor time of alternating runs, less the least on a recording of a few frames."""
    paths = [
        _record(case, length_s, scratch / f"{name}.sigmf-meta")
        for name, length_s in (("long", seconds), ("short", _START_UP_S))
    ]
    limits = {} if native or platform.machine() != "x86_64" else AVX2_ONLY
    times: dict[tuple[int, Path], list[float]] = {}
    for _ in range(runs):
        for number, program in enumerate(programs):
            # Another installation must not find this checkout.
            environment = {k: v for k, v in os.environ.items() if program is OURS or k != "PYTHONPATH"} | limits
            for path in reversed(paths):  # the short one first, so that it is what compiles the kernels
                (output := scratch / f"{number}.cadu").unlink(missing_ok=True)
                before = children_cpu_s()
                done = subprocess.run(
                    [*program, "demod", path, "-o", output], env=environment, cwd=scratch, capture_output=True
                )
                times.setdefault((number, path), []).append(children_cpu_s() - before)
                if not output.exists():
                    raise SystemExit(f"{program[0]} failed:\n{done.stderr.decode(errors='replace')[-2000:]}")
    spent = [min(times[number, paths[0]]) - min(times[number, paths[1]]) for number in range(len(programs))]
    same = len({_cadus(scratch / f"{number}.cadu") for number in range(len(programs))}) == 1
    return Timing([each / (seconds - _START_UP_S) for each in spent], same)


def _cadus(path: Path) -> frozenset[bytes]:
    """In any order, since two polarizations may be interleaved in either."""
    data = path.read_bytes()
    return frozenset(data[at : at + CADU_BYTES] for at in range(0, len(data), CADU_BYTES))


def _record(case: Case, seconds: float, path: Path) -> Path:
    mode, modulator = MODES[case.modulation], Modulator(case.modulation)
    count, links = int(seconds / mode.frame_seconds()) + 2, ("rhcp",) if case.isolation_db is None else ("rhcp", "lhcp")
    transmitters = [map(modulator.modulate, bbframes(case.modulation, link, count)) for link in links]
    isolation_db = 200 if case.isolation_db is None else case.isolation_db
    radio = Radio(
        case.rate, 1686.6e6, impairments=case.impairments(), isolation_db=isolation_db, second_dish=case.second_dish
    )
    write_recording(path, receive(transmitters, mode.symbol_rate_hz, radio), radio, datetime.now(UTC), seconds)
    return path
