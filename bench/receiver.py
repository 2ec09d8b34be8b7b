"""The GRB demodulator's speed and sensitivity, as Markdown tables for docs/performance.md.

python bench/receiver.py [speed] [profile] [loss] [curves] [station] [--against PATH] [--satdump PATH] [--dvbs2rx PATH]
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
from receiver_commands import OURS, time_demod
from receiver_measures import frame_loss, profile, to_cadus
from receiver_peers import GrDvbs2rx, Peer, SatDump
from receiver_signals import Case, Reference, Simulator

from grbstation.simulate.interference import Interferer

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("speed", "profile", "loss", "curves", "station")
STRONG, WEAK = Case(9), Case(6.7)
PHONE, RADAR = Interferer(30, 1e-3, 5e-3, 9.2e6, 1.4e6), Interferer(20, 20e-6, 1 / 300)

SPEEDS = {
    "QPSK, 14 MS/s": STRONG,
    "QPSK, 10 MS/s": Case(9, rate=10e6),
    "QPSK, 20 MS/s": Case(9, rate=20e6),
    "8PSK, 12 MS/s": Case(9, "8psk", 12e6),
    "Dual linear feed, both polarizations": Case(9, isolation_db=0),
    "No signal": Case(-100),
    "QPSK, 6.7 dB": WEAK,
    "8PSK, 12 MS/s, 7.3 dB": Case(7.3, "8psk", 12e6),
    "Tilt and echo": Case(9, distorted=True),
    "Two dishes": Case(6, second_dish=(6, 7.3)),
    "A phone, 20 MS/s": Case(9, rate=20e6, bursts=PHONE),
}
# Each with the Es/N0 at which its curve starts.
LOSSES = {
    "QPSK, 14 MS/s": (WEAK, 6.2),
    "QPSK, 10 MS/s": (Case(7.2, rate=10e6), 6.2),
    "8PSK, no pilots, 12 MS/s": (Case(7.3, "8psk", 12e6), 6.4),
    "QPSK, tilt and echo": (Case(7.5, distorted=True), 6.5),
    "QPSK, 10 dB of isolation": (Case(8.5, isolation_db=10), None),
    "QPSK, dual linear feed": (Case(8, isolation_db=0), 6.2),
    "Two dishes, each at this level, 7.3 samples apart": (Case(3.7, second_dish=(3.7, 7.3)), None),
    "Two dishes, the second at 0 dB": (Case(5.7, second_dish=(0, -12)), None),
    "A phone, 20 MS/s": (Case(8.5, rate=20e6, bursts=PHONE), None),
    "Bursts at the edge, 90% of the time, 14 MS/s": (Case(8.5, bursts=Interferer(30, 9e-3, 10e-3, 6.48e6, 1e6)), None),
    "Bursts at the edge, 10 µs in 50, 12 MS/s": (
        Case(8.5, rate=12e6, bursts=Interferer(30, 1e-5, 5e-5, -5.93e6, 0.14e6)),
        None,
    ),
    "Pulses, 20 MS/s": (Case(8.5, rate=20e6, pulses=RADAR), None),
}


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def report_speed(arguments: argparse.Namespace, scratch: Path) -> None:
    programs = [OURS, [str(arguments.against.absolute())]] if arguments.against else [OURS]

    def row(name: str) -> list[str]:
        found = time_demod(programs, SPEEDS[name], arguments.seconds, arguments.runs, scratch, arguments.native)
        ours, *others = found.cpu_s_per_s
        compared = (
            [f"{others[0]:.3f}", f"{others[0] / ours:.2f}", "Yes" if found.same_output else "No"] if others else []
        )
        return [name, f"{ours:.3f}", f"{1 / ours:.0f}", *compared]

    compared = ["The other's CPU s a second", "Ratio", "Same CADUs"] if arguments.against else []
    table(["`demod`", "CPU s a second", "Times real time", *compared], map(row, _chosen(SPEEDS, arguments.only)))


def _chosen(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if re.search(pattern, name)]


def report_peers(source: Simulator, peers: list[Peer]) -> None:
    def row(esn0_db: float) -> list[object]:
        (samples,) = next(source.pieces(Case(esn0_db))).channels
        return [f"{esn0_db} dB", len(to_cadus([samples], 14e6)), *(len(p.receive(samples, 14e6)[1]) for p in peers)]

    (samples,) = next(source.pieces(STRONG)).channels
    times = ([peer.name, f"{peer.receive(samples, 14e6)[0] / (len(samples) / 14e6):.3f}"] for peer in peers)
    table(["QPSK, 14 MS/s, 9 dB", "CPU s a second"], times)
    table(["Good CADUs from the same file", "grbstation", *(peer.name for peer in peers)], map(row, (6.5, 7, 8, 9, 12)))


def report_profile() -> None:
    strong, weak = (profile(next(Simulator().pieces(case)).channels, case.rate) for case in (STRONG, WEAK))
    table(["Stage", "9 dB", "6.7 dB"], ([stage, f"{strong[stage]:.0%}", f"{weak[stage]:.0%}"] for stage in strong))


def report_loss(sources: list[Simulator], frames: int, only: str) -> None:
    def row(name: str) -> list[str]:
        case = LOSSES[name][0]
        # The reference channel is slow, so it makes half as many.
        results = [frame_loss(source.pieces(case), case.rate, frames >> k) for k, source in enumerate(sources)]
        return [name, f"{case.esn0_db} dB", *(f"{lost} of {sent:,}" for lost, sent in results)]

    table(["Frames lost", "Es/N0", *(source.name for source in sources)], map(row, _chosen(LOSSES, only)))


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
            point = replace(case, esn0_db=esn0_db)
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
    parser.add_argument("--against", type=Path, help="another installation's grbstation program, to time in turn")
    parser.add_argument("--native", action="store_true", help="let the kernels use more than AVX2")
    parser.add_argument("--seconds", type=float, default=10, help="of each timed recording")
    parser.add_argument("--runs", type=int, default=5, help="of each timed command")
    parser.add_argument("--only", default="", metavar="PATTERN", help="just the rows of speed and loss that match")
    parser.add_argument("--satdump", type=Path, help="the satdump program, to run on the same files")
    parser.add_argument("--dvbs2rx", type=Path, help="gr-dvbs2rx's dvbs2-rx program, likewise")
    parser.add_argument("--frames", type=int, default=3_000, help="for each row of frame loss; a third for each point")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs/frame-loss.png")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    programs = {SatDump: arguments.satdump, GrDvbs2rx: arguments.dvbs2rx}
    for program in filter(None, (*programs.values(), arguments.against)):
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
            report_speed(arguments, scratch)
            if peers:
                report_peers(sources[-1], peers)
        if "profile" in parts:
            report_profile()
        if "loss" in parts:
            report_loss(sources, arguments.frames, arguments.only)
        if "curves" in parts:
            report_curves(arguments.frames // 3, arguments.plot)
    if "station" in parts:
        print(flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name("load.py")], check=True)


if __name__ == "__main__":
    main()
