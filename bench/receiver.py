"""The GRB demodulator's speed and sensitivity, as Markdown tables for docs/performance.md.

python bench/receiver.py [speed] [profile] [loss] [curves] [station] [--satdump PATH] [--dvbs2rx PATH]
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numba
import numpy as np
from receiver_measures import Speed, frame_loss, profile, speed, to_cadus
from receiver_peers import GrDvbs2rx, Peer, SatDump
from receiver_signals import PIECE_FRAMES, Case, Reference, Simulator

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("speed", "profile", "loss", "curves", "station")
STRONG, WEAK = Case(9), Case(6.7)
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt,-avx512f"}

OTHER_SPEEDS = {
    "6.0 dB, just too weak to decode": Case(6),
    "10 MS/s, 9 dB": Case(9, rate=10e6),
    "20 MS/s, 9 dB": Case(9, rate=20e6),
    "61.44 MS/s, 9 dB": Case(9, rate=61.44e6),
    "8PSK, 12 MS/s, 7.3 dB": Case(7.3, "8psk", 12e6),
    "Tilt and echo, 9 dB": Case(9, distorted=True),
    "Two channels, well isolated, 9 dB: each": Case(9, isolation_db=100),
    "Two channels, dual linear feed, 9 dB: each": Case(9, isolation_db=0),
}
# Each at its target, and the Es/N0 at which its curve starts.
LOSSES = {
    "QPSK, 14 MS/s": (WEAK, 6.2),
    "QPSK, 10 MS/s": (Case(7.2, rate=10e6), 6.2),
    "8PSK, no pilots, 12 MS/s": (Case(7.3, "8psk", 12e6), 6.4),
    "QPSK, tilt and echo": (Case(7.5, distorted=True), 6.5),
    "QPSK, 10 dB of isolation": (Case(8.5, isolation_db=10), None),
    "QPSK, dual linear feed": (Case(8, isolation_db=0), 6.2),
}


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**not met**'}"


def speed_with_avx2(samples: np.ndarray, rate: float, scratch: Path) -> Speed:
    samples.tofile(recording := scratch / "avx2.cs16")
    command = [sys.executable, Path(__file__).with_name("receiver_measures.py"), recording, str(rate)]
    return Speed(*json.loads(subprocess.check_output(command, env=os.environ | AVX2_ONLY)))


def report_speed(source: Simulator, peers: list[Peer], scratch: Path) -> None:
    def row(name: str, found: Speed, target: str = "", met: bool = True) -> list[str]:
        return [name, f"{found.cpu_s_per_s:.3f}", f"{1 / found.cpu_s_per_s:.1f}", target and verdict(target, met)]

    def rows() -> Iterable[list[str]]:
        strong_channels, weak_channels = (next(source.pieces(case)).channels for case in (STRONG, WEAK))
        strong, weak = speed(strong_channels, 14e6), speed(weak_channels, 14e6)
        whole = PIECE_FRAMES * 7_264 // 2_048 - 1
        yield row("9 dB", strong, "8 times", strong.cpu_s_per_s <= 1 / 8 and strong.cadus >= whole)
        yield row("6.7 dB", weak, "5 times", weak.cpu_s_per_s <= 1 / 5 and weak.cadus >= whole)
        silent = speed(next(Simulator().pieces(Case(-100))).channels, 14e6)
        yield row("No signal", silent, "No more than at 9 dB", silent.cpu_s_per_s <= strong.cpu_s_per_s)
        if platform.machine() == "x86_64":
            for name, channels, native in (("9 dB", strong_channels, strong), ("6.7 dB", weak_channels, weak)):
                found = speed_with_avx2(channels[0], 14e6, scratch)
                met = found.cpu_s_per_s <= 1 / 5 and found.digest == native.digest
                yield row(f"{name}, AVX2 only", found, "5 times, same CADUs", met)
        for peer in peers:
            cpu_s, cadus = peer.receive(strong_channels[0], 14e6)
            found = Speed(cpu_s / (len(strong_channels[0]) / 14e6), len(cadus), "")
            ratio = found.cpu_s_per_s / strong.cpu_s_per_s
            target = "25 times ours" if isinstance(peer, SatDump) else ""
            yield row(f"{peer.name}, 9 dB: {ratio:.0f} times ours", found, target, ratio >= 25)
        for name, case in OTHER_SPEEDS.items():
            channels = next(Simulator().pieces(case)).channels
            found = speed(channels, case.rate)
            yield row(name, found._replace(cpu_s_per_s=found.cpu_s_per_s / len(channels)))

    table(["IQ to CADUs (QPSK, 14 MS/s, cs16)", "CPU s a second", "Times real time", "Target"], rows())


def report_peers(source: Simulator, peers: list[Peer]) -> None:
    def row(esn0_db: float) -> list[object]:
        (samples,) = next(source.pieces(Case(esn0_db))).channels
        return [f"{esn0_db} dB", len(to_cadus([samples], 14e6)), *(len(p.receive(samples, 14e6)[1]) for p in peers)]

    table(["Good CADUs from the same file", "grbstation", *(peer.name for peer in peers)], map(row, (6.5, 7, 8, 9, 12)))


def report_profile() -> None:
    strong, weak = (profile(next(Simulator().pieces(case)).channels, case.rate) for case in (STRONG, WEAK))
    table(["Stage", "9 dB", "6.7 dB"], ([stage, f"{strong[stage]:.0%}", f"{weak[stage]:.0%}"] for stage in strong))


def report_loss(sources: list[Simulator], frames: int) -> None:
    def row(name: str) -> list[str]:
        case = LOSSES[name][0]
        # The reference channel is slow, so it makes half as many.
        results = [frame_loss(source.pieces(case), case.rate, frames >> k) for k, source in enumerate(sources)]
        met = all(1_000 * lost < sent for lost, sent in results)
        cells = [f"{lost} of {sent:,}" for lost, sent in results]
        return [name, f"{case.esn0_db} dB", *cells, verdict("Under 1 in 1,000", met)]

    table(["Frames lost", "Es/N0", *(source.name for source in sources), "Target"], map(row, LOSSES))


def report_curves(frames: int, plot: Path) -> None:
    """Each curve goes up in steps of 0.05 dB, until no frame is lost."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 5), layout="constrained")
    axes, rows = figure.subplots(), []
    for name, (case, start_db) in LOSSES.items():
        if start_db is None:
            continue
        points = []
        for esn0_db in np.arange(start_db, case.esn0_db + 0.5, 0.05):
            point = Case(esn0_db, case.modulation, case.rate, case.distorted, case.isolation_db)
            lost, sent = frame_loss(Simulator().pieces(point), case.rate, frames, enough_lost=20)
            points.append((esn0_db, max(lost / sent, 0.5 / frames)))
            if not lost:
                break
        axes.semilogy(*zip(*points, strict=True), "o-", label=name, clip_on=False)
        rows.append([name, f"{points[-1][0]:.2f} dB" if not lost else "not reached"])
    for esn0_db, name in ((6.42, "QPSK 9/10"), (6.62, "8PSK 2/3")):
        axes.axvline(esn0_db, color="grey", linestyle=":")
        axes.annotate(
            f"{name} in the standard", (esn0_db, 1.02), xycoords=("data", "axes fraction"), ha="center", size=8
        )
    axes.set(
        xlabel="Es/N0 (dB)", ylabel=f"Share of frames lost (on the axis: none of {frames:,})", ylim=(0.5 / frames, 1)
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3)
    figure.savefig(plot, dpi=110)
    table(["Signal", f"Lowest Es/N0 with none of {frames:,} frames lost"], rows)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--satdump", type=Path, help="the satdump program, to run on the same files")
    parser.add_argument("--dvbs2rx", type=Path, help="gr-dvbs2rx's dvbs2-rx program, likewise")
    parser.add_argument("--frames", type=int, default=3_000, help="for each row of frame loss; a third for each point")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs/frame-loss.png")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    programs = {SatDump: arguments.satdump, GrDvbs2rx: arguments.dvbs2rx}
    for program in filter(None, programs.values()):
        if not (program.is_file() and os.access(program, os.X_OK)):
            parser.error(f"{program} is not a program")

    print(f"{processor()}, {os.cpu_count()} cores; Python {platform.python_version()}, numba {numba.__version__}")
    with tempfile.TemporaryDirectory() as folder:
        scratch, sources = Path(folder), [Simulator()]
        reference = Path(os.environ.get("GRBSTATION_SHARED", ROOT.parent / "shared"), "dvbs2")
        if reason := Reference.missing(reference):
            print(f"Only the simulator's signals are used: {reason}.")
        else:
            sources.append(Reference(reference, scratch))
        peers = [kind(program, scratch) for kind, program in programs.items() if program]
        if "speed" in parts:
            report_speed(sources[-1], peers, scratch)
            if peers:
                report_peers(sources[-1], peers)
        if "profile" in parts:
            report_profile()
        if "loss" in parts:
            report_loss(sources, arguments.frames)
        if "curves" in parts:
            report_curves(arguments.frames // 3, arguments.plot)
    if "station" in parts:
        print(flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name("load.py")], check=True)


if __name__ == "__main__":
    main()
