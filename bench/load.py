"""The whole station under the mode 6 load: memory, latency and processor time. docs/load.md gives the method.

python bench/load.py [memory] [long] [many] [iq] [full] [--scale 0.1]
"""

import argparse
import itertools
import math
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from grbstation.ccsds.cadu import CADUS_PER_SECOND
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.load import Load
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.downlinks.grb.simulate.session import GrbSession
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.formats.files import read_reception
from grbstation.product import Identity
from grbstation.simulate.channel import Impairments
from grbstation.simulate.recording import Radio

POLARIZATIONS = ("rhcp", "lhcp")
CYCLE_S = 600
OVERRUN_S = 6  # lets the cycle's last products finish
REAL_TIME_S = 80  # at the end of the cycle: a CONUS, the full disk's last three swaths, and its metadata
MANY_FILES, MANY_READINGS = 40_000, 8  # as many as mode 6 makes in 11 hours
STEP_CADUS = 43  # 45 ms
IQ_S, IQ_JOIN_S = 30, 270  # a half minute that carries just over the cycle's mean load
FULL_S, FULL_JOIN_S = 15, 290
RADIO = Radio(14e6, 1686.6e6, impairments=Impairments(esn0_db=9, offset_hz=60e3, clock_error_ppm=12, linewidth_hz=10))

Row = tuple[str, str]
Step = tuple[list[bytes], list[Sent]]  # each link's CADUs, and the products that they finish


class Replay:
    """A real `grbstation replay` on two cores, with the memory of all its processes sampled ten times a second."""

    def __init__(self, inputs: list[Path], output: Path, *options: str) -> None:
        self.peak_bytes = 0  # of the sum; the caller may reset it
        self.own_peaks: dict[str, int] = {}  # by stage
        self._log = output.with_suffix(".log")
        self._cpu_before_s, self._started_s = _children_cpu_s(), time.monotonic()
        command = [sys.executable, "-m", "grbstation", "replay", *inputs, "--output", output, *options]
        with self._log.open("wb") as log:
            self.process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        self.process.cpu_affinity(sorted(os.sched_getaffinity(0))[:2])
        self._ended = threading.Event()
        threading.Thread(target=self._sample, daemon=True).start()

    @property
    def sum_of_peaks_bytes(self) -> int:
        """The kernel's high-water marks added up, which no spike between samples can escape."""
        return sum(self.own_peaks.values())

    def wait_until_idle(self) -> None:
        while True:
            before_s = self._cpu_s()
            time.sleep(2)
            if self._cpu_s() - before_s < 0.1:
                return

    def finish(self) -> tuple[float, float]:
        """The processor seconds of all its processes, and the seconds on the clock."""
        status = self.process.wait()
        self._ended.set()
        if status:
            sys.exit(f"the replay failed:\n{self._log.read_text()}")
        return _children_cpu_s() - self._cpu_before_s, time.monotonic() - self._started_s

    def _processes(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]

    def _cpu_s(self) -> float:
        return sum(sum(each.cpu_times()[:2]) for each in self._processes())

    def _sample(self) -> None:
        while not self._ended.wait(0.1):
            with suppress(psutil.Error, OSError, LookupError):  # one of them has just ended
                total = 0
                for each in self._processes():
                    fields = dict(
                        line.split(":", 1) for line in Path(f"/proc/{each.pid}/status").read_text().splitlines()
                    )
                    name = "command" if each is self.process else each.cmdline()[-1]
                    resident, self.own_peaks[name] = (1024 * int(fields[key].split()[0]) for key in ("VmRSS", "VmHWM"))
                    total += resident
                    if name == "quicklooks":
                        each.nice(19)  # as `run` has it
                self.peak_bytes = max(self.peak_bytes, total)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@contextmanager
def fed_replay(folder: Path, *options: str) -> Iterator[tuple[Replay, Callable[[list[bytes]], None]]]:
    """A replay of two named pipes, and a function that writes to both."""
    pipes = [folder / f"{polarization}.cadu" for polarization in POLARIZATIONS]
    for pipe in pipes:
        os.mkfifo(pipe)
    replay = Replay(pipes, folder / "products", *options)
    with ExitStack() as stack:
        files: list[BinaryIO] = [stack.enter_context(pipe.open("wb")) for pipe in pipes]

        def feed(parts: list[bytes]) -> None:
            for file, part in zip(files, parts, strict=True):
                file.write(part)
                file.flush()

        yield replay, feed
    replay.finish()


def steps(links: list[Link], until_s: float) -> Iterator[Step]:
    while links[0].now_s < until_s:
        parts = [b"".join(itertools.islice(link, STEP_CADUS)) for link in links]
        yield parts, [link.finished.popleft() for link in links for _ in range(len(link.finished))]


def megabytes(size_bytes: float) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"


def by_stage(sizes_bytes: dict[str, int]) -> str:
    return ", ".join(f"{name} {size / 1e6:.0f}" for name, size in sorted(sizes_bytes.items())) + " MB"


def is_whole(path: Path) -> bool:
    if path.suffix != ".nc":
        return path.exists()
    reception = read_reception(path)
    return bool(reception and reception.has_metadata and reception.completeness == 1)


def memory(folder: Path, scale: float) -> Iterator[Row]:
    load, products = Load(), folder / "products"
    # A shorter trial joins the cycle late, so that it still ends with the full disk's metadata.
    join_s = CYCLE_S * (1 - scale)
    links = [load.link(polarization, join_s) for polarization in POLARIZATIONS]
    end_s, sent, sent_at = CYCLE_S + OVERRUN_S - join_s, {}, {}
    with fed_replay(folder) as (replay, feed):
        for parts, finished in steps(links, end_s - min(REAL_TIME_S, end_s / 2)):
            feed(parts)
            sent |= {each.name: each for each in finished}
        last = list(steps(links, end_s))
        replay.wait_until_idle()
        start_s = time.time()
        for count, (parts, finished) in enumerate(last):
            due_s = start_s + count * STEP_CADUS / CADUS_PER_SECOND
            time.sleep(max(0, due_s - time.time()))
            feed(parts)
            sent |= {each.name: each for each in finished}
            sent_at = {each.name: due_s for each in finished} | sent_at
    # A file's change time is when it was renamed into place, or just after.
    delays = {name: (products / name).stat().st_ctime - due_s for name, due_s in sent_at.items()}
    [band_2] = [name for name in delays if "RadF-M6C02" in name]
    whole = [each for each in sent.values() if (each.identity.start - load.start).total_seconds() >= join_s]
    exact = sum(not any(differences(each, products)) for each in whole)
    yield f"Products exactly as sent, of {end_s:.0f} s at 5.5 bits a pixel", f"{exact} of {len(whole)}"
    yield "Peak memory of all processes together, quicklooks on", megabytes(replay.peak_bytes)
    yield "The same, adding up each process's own peak", megabytes(replay.sum_of_peaks_bytes)
    yield "Those peaks", by_stage(replay.own_peaks)
    yield "Metadata to file, band 2 full disk", f"{delays[band_2]:.2f} s"
    spread = f"{statistics.median(delays.values()):.2f} s, {max(delays.values()):.2f} s"
    yield f"The same for {len(delays)} products of all kinds: median, worst", spread


def long(folder: Path, scale: float) -> Iterator[Row]:
    load, products = Load(bits_per_pixel=0), folder / "products"
    links = [load.link(polarization) for polarization in POLARIZATIONS]
    waiting: set[str] = set()
    done: dict[str, bool] = {}
    peaks = []
    first: dict[str, int] = {}

    def remove_finished(older_than_s: float) -> None:
        for name in list(waiting):
            path = products / name
            if path.exists() and path.stat().st_ctime < time.time() - older_than_s:
                done[name] = is_whole(path)
                waiting.remove(name)
                path.unlink()
                path.with_suffix(".fits").unlink(missing_ok=True)

    with fed_replay(folder, "--no-quicklooks") as (replay, feed):
        for cycle in range(1, max(2, round(10 * scale)) + 1):
            for parts, finished in steps(links, cycle * CYCLE_S + OVERRUN_S):
                feed(parts)
                waiting |= {each.name for each in finished}
            peaks.append(replay.peak_bytes)
            first = first or dict(replay.own_peaks)
            replay.peak_bytes = 0
            remove_finished(older_than_s=10)
    remove_finished(older_than_s=0)
    minutes = 10 * len(peaks)
    yield (
        f"Products whole, of {minutes} minutes of flat pixels",
        f"{sum(done.values())} of {len(waiting | set(done))}",
    )
    listed = ", ".join(f"{peak / 1e6:.0f}" for peak in peaks)
    yield "Peak memory in each ten minutes of it, quicklooks off", f"{listed} MB"
    yield (
        "Growth of each process's peak after the first ten",
        by_stage({name: replay.own_peaks[name] - size for name, size in first.items()}),
    )


def is_small(identity: Identity) -> bool:
    if identity.band is not None:
        return identity.sector in ("M1", "M2") and identity.band > 5
    return identity.instrument not in ("SUVI", "MAG")


def many(folder: Path, scale: float) -> Iterator[Row]:
    """Bounded caches take hours of products to fill, and until then they look like a leak."""
    load, count, stride = Load(bits_per_pixel=0, wanted=is_small), 0, round(MANY_FILES * scale / MANY_READINGS)
    links = [load.link(polarization, full=True) for polarization in POLARIZATIONS]
    readings: list[dict[str, int]] = []
    with fed_replay(folder, "--no-quicklooks") as (replay, feed):
        for parts, finished in steps(links, math.inf):
            feed(parts)
            count += len(finished)
            if count >= stride * (len(readings) + 1):
                replay.wait_until_idle()
                readings.append(dict(replay.own_peaks))
                for path in (folder / "products").glob("[!.]*"):
                    path.unlink()
                if len(readings) == MANY_READINGS:
                    break
    for label, names in (("The writer's", ("writer",)), ("The two workers'", POLARIZATIONS)):
        listed = ", ".join(f"{sum(peaks[name] for name in names) / 1e6:.0f}" for peaks in readings)
        yield f"{label} peak memory after each {stride:,} of {stride * MANY_READINGS:,} files", f"{listed} MB"


def from_iq(folder: Path, seconds: float, join_s: float, full: bool) -> tuple[float, float, int]:
    """The replay's processor seconds, its seconds on the clock, and the peak memory of one demodulator."""
    load, output = Load(), folder / "products"
    recordings = [folder / f"{polarization}.cs16" for polarization in POLARIZATIONS]
    for path in recordings:
        GrbSession([load.link(path.stem, join_s, full)], seconds).write(path, "iq", RADIO)
    os.sync()
    shutil.rmtree(output, ignore_errors=True)
    replay = Replay(recordings, output, "--sample-rate", str(RADIO.sample_rate_hz), "--no-quicklooks")
    cost = replay.finish()
    summary = output.with_suffix(".log").read_text()
    if join_s and summary.count(" decoded, 0 lost") != len(recordings):
        sys.exit(f"frames were lost, so the figure would flatter the station:\n{summary}")
    return *cost, replay.own_peaks["player1"]


def start_up(folder: Path) -> tuple[float, float]:
    """The cost of a replay of a few idle frames, once the kernels are compiled."""
    return [from_iq(folder, 0.1, 0, False) for _ in range(2)][-1][:2]


def iq(folder: Path, scale: float) -> Iterator[Row]:
    seconds, (fixed_s, clock_s) = IQ_S * scale, start_up(folder)
    cpu_s, _, demodulator_bytes = from_iq(folder, seconds, IQ_JOIN_S, full=False)
    yield "A whole replay of 0.1 s of IQ, once its kernels are compiled", f"{clock_s:.1f} s"
    yield "Peak memory of a player that demodulates", megabytes(demodulator_bytes)
    measured = f"{(cpu_s - fixed_s) / seconds:.2f} ({cpu_s / seconds:.2f} with start-up)"
    yield "CPU seconds a second, IQ to files, mode 6 load, quicklooks off", measured


def full(folder: Path, scale: float) -> Iterator[Row]:
    seconds, fixed = FULL_S * scale, start_up(folder)
    cpu_s, clock_s = (
        total - start for total, start in zip(from_iq(folder, seconds, FULL_JOIN_S, True)[:2], fixed, strict=True)
    )
    yield ("Both links full of image data, from IQ: speed on two cores", f"{seconds / clock_s:.2f} × real time")
    yield "The same in CPU seconds a second", f"{cpu_s / seconds:.2f}"


def main() -> None:
    parts = {part.__name__: part for part in (memory, long, many, iq, full)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="run this share of each part, as a trial")
    parser.add_argument("--folder", type=Path, help="for 4 GB of scratch files, on a disk and not in memory")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts) or not 0.05 <= arguments.scale <= 1:
        parser.error(f"the parts are {', '.join(parts)}, and the scale is from 0.05 to 1")
    print("| What | Measured |\n|---|---|")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory(prefix="grbstation-load-", dir=arguments.folder) as folder:
            for row in parts[name](Path(folder), arguments.scale):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
