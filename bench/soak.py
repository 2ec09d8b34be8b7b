"""The daemon for 30 minutes in real time, through fades, kills and a full disk. docs/reliability.md has the method.

python bench/soak.py [--minutes 30] [--no-iq]
"""

import argparse
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import h5py
import psutil
import yaml
from prometheus_client.parser import text_string_to_metric_families
from soak_air import SAMPLE_RATE_HZ, DatagramTransmitter, IqTransmitter, Transmitter

from grbstation.downlinks.grb.naming import lacks_metadata
from grbstation.downlinks.grb.simulate.images import checksum
from grbstation.downlinks.grb.simulate.load import Load
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.formats.files import read_reception

FULL_RUN_S = 1800
OVERRUN_S = 6  # lets the last cycle's products finish
DISK_BYTES = 9 << 30
HANG_TIMEOUT_S = 15
MAX_LAG_S = 10  # further behind the clock the run is not in real time, and faults miss their moments
# A fault may cost what was on the air from just before it until the stage is back and locked.
BEFORE_S, RECOVERY_S = 2, 5
BOTH = ("rhcp", "lhcp")


@dataclass(frozen=True)
class Fault:
    at_s: float
    kind: str
    target: str = ""
    seconds: float = 0
    may_cost: tuple[str, ...] = ()  # the polarizations that may lose data to it


# The second ten minutes have only faults that must cost nothing, so its full disks must be exact.
FAULTS = (
    Fault(95, "fade", "rhcp", 3, ("rhcp",)),
    Fault(170, "fade", "lhcp", 4, ("lhcp",)),
    Fault(240, "kill", "radio", 0, ("rhcp",)),
    Fault(310, "kill", "lhcp", 0, ("lhcp",)),
    Fault(440, "hang", "rhcp", HANG_TIMEOUT_S, ("rhcp",)),
    Fault(520, "kill", "receiver", 0, ("lhcp",)),
    Fault(700, "kill", "writer"),
    Fault(800, "kill", "quicklooks"),
    Fault(890, "hang", "writer", HANG_TIMEOUT_S),
    Fault(1197, "kill", "writer"),
    Fault(1290, "full disk", "", 40, BOTH),
    Fault(1450, "kill", "all", 0, BOTH),
    Fault(1560, "fade", "rhcp", 20, ("rhcp",)),
    Fault(1650, "kill", "rhcp", 0, ("rhcp",)),
)


def free_port(kind: int) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Daemon:
    def __init__(self, folder: Path, iq: bool) -> None:
        self.folder, self.products = folder, folder / "disk/products"
        self.udp_ports = {polarization: free_port(socket.SOCK_DGRAM) for polarization in BOTH}
        self._port = free_port(socket.SOCK_STREAM)
        self.totals: Counter[str] = Counter()  # of processes that are gone
        os.mkfifo(folder / "air.cs8")
        samples = {"type": "recording", "path": "air.cs8", "sample_rate": SAMPLE_RATE_HZ}
        rhcp, lhcp = ({"type": "udp", "listen": self.udp_ports[polarization]} for polarization in BOTH)
        sources = [(samples if iq else rhcp) | {"name": "radio"}, lhcp | {"name": "receiver"}]
        settings = {"sources": sources, "output": {"folder": str(self.products)}, "hang_timeout": HANG_TIMEOUT_S}
        (folder / "station.yaml").write_text(yaml.safe_dump(settings | {"monitor": {"listen": self._port}}))
        self.start()

    def start(self) -> None:
        command = [sys.executable, "-m", "grbstation", "run", "--config", self.folder / "station.yaml"]
        self.process = psutil.Popen(command)

    def stages(self) -> dict[str, psutil.Process]:
        found = {"supervisor": self.process}
        for child in self.process.children():
            with suppress(psutil.Error, IndexError):
                found[child.cmdline()[-1]] = child
        return found

    def counters(self) -> Counter[str]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self._port}/metrics", timeout=10) as reply:
            samples = [
                each for family in text_string_to_metric_families(reply.read().decode()) for each in family.samples
            ]
        found = self.totals.copy()
        for each in samples:
            if each.name in ("grbstation_losses_total", "grbstation_restarts_total"):
                found[each.labels.get("kind") or f"restarts, {each.labels['cause']}"] += int(each.value)
        return found

    def spool_bytes(self) -> int:
        total = 0
        for folder, _, names in os.walk(self.products / ".grbstation/spool"):
            for name in names:
                with suppress(OSError):
                    total += 512 * Path(folder, name).stat().st_blocks
        return total

    def kill_all(self) -> None:
        self.totals = self.counters()
        for process in self.stages().values():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        self.start()


def inject(fault: Fault, begins: bool, daemon: Daemon, transmitters: dict[str, Transmitter]) -> None:
    ballast = daemon.folder / "disk/ballast"
    if fault.kind == "fade":
        transmitters[fault.target].faded = begins
    elif fault.kind == "full disk" and begins:
        with ballast.open("wb") as file:
            for size in (1 << 28, 1 << 22, 1 << 12):
                with suppress(OSError):
                    while True:
                        os.posix_fallocate(file.fileno(), os.fstat(file.fileno()).st_size, size)
    elif fault.kind == "full disk":
        ballast.unlink()
    elif begins and fault.target == "all":
        daemon.kill_all()
    elif begins:
        daemon.stages()[fault.target].send_signal(signal.SIGKILL if fault.kind == "kill" else signal.SIGSTOP)


def wrong_fragments(sent: Sent, path: Path) -> int:
    """Fragments that differ from what was sent and yet hold no pixel flagged as missing."""
    with h5py.File(path, "r", rdcc_nbytes=32 << 20) as file:
        pixels, flags = file["Rad" if "Rad" in file else "RAD"], file["DQF"]
        parts = ((pixels[window.slices], flags[window.slices], expected) for window, expected in sent.checksums)
        return sum(checksum(p, f) != expected and not (f.view("u1") == 255).any() for p, f, expected in parts)


def fate(sent: Sent, path: Path | None) -> str:
    if path is None:
        return "lost"
    if not any(differences(sent, path.parent)):
        return "exact"
    reception = read_reception(path) if path.suffix == ".nc" else None
    flagged = reception and reception.completeness < 1
    return "incomplete" if flagged and not (sent.checksums and wrong_fragments(sent, path)) else "wrong"


def account(load: Load, transmitters: dict[str, Transmitter], faults: list[Fault], products: Path) -> Counter[str]:
    """Each product's fate, and whether every one that fell short was on the air during a fault that may cost it."""
    paths = {path.name: path for path in products.rglob("*")}
    fates: Counter[str] = Counter()
    for polarization, transmitter in transmitters.items():
        for end_s, sent in transmitter.sent:
            result = fate(sent, paths.get(sent.name))
            start_s = min(end_s, (sent.identity.start - load.start).total_seconds())
            explained = any(
                polarization in fault.may_cost
                and start_s < fault.at_s + fault.seconds + RECOVERY_S
                and end_s > fault.at_s - BEFORE_S
                for fault in faults
            )
            fates[result] += 1
            if result == "wrong" or (result != "exact" and not explained):
                fates["unexplained"] += 1
                print(f"{result}: {sent.name}, on {polarization} from {start_s:.0f} to {end_s:.0f} s", file=sys.stderr)
    fates["no metadata"] = sum(lacks_metadata(name) and name.endswith(".nc") for name in paths)
    fates["temporaries"] = sum(name.endswith(".part") for name in paths)
    return fates


def soak(folder: Path, seconds: float, iq: bool) -> bool:
    (folder / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={DISK_BYTES}", "none", folder / "disk"], check=True)
    scale = seconds / FULL_RUN_S
    faults = [Fault(each.at_s * scale, each.kind, each.target, each.seconds, each.may_cost) for each in FAULTS]
    events = sorted(
        [(each.at_s, 0, n) for n, each in enumerate(faults)]
        + [(each.at_s + each.seconds, 1, n) for n, each in enumerate(faults)]
    )
    load = Load(datetime.now(UTC).replace(microsecond=0))
    links = {polarization: load.link(polarization) for polarization in BOTH}
    daemon = Daemon(folder, iq)
    memory: defaultdict[str, list[int]] = defaultdict(lambda: [0, 0, 0])
    spool_bytes = 0
    try:
        transmitters: dict[str, Transmitter] = {
            polarization: IqTransmitter(link, seconds + OVERRUN_S, folder / "air.cs8")
            if iq and polarization == "rhcp"
            else DatagramTransmitter(link, seconds + OVERRUN_S, daemon.udp_ports[polarization])
            for polarization, link in links.items()
        }
        time.sleep(5)
        started = time.monotonic()
        for transmitter in transmitters.values():
            transmitter.started_at = started
            transmitter.start()
        while any(transmitter.is_alive() for transmitter in transmitters.values()):
            if any(transmitter.worst_lag_s > MAX_LAG_S for transmitter in transmitters.values()):
                hint = " Try --no-iq, which needs less." if iq else ""
                sys.exit(f"This machine cannot run both the transmitters and the station in real time.{hint}")
            # Faults follow the slower transmitter, in case a busy machine holds it up.
            while events and events[0][0] <= min(link.now_s for link in links.values()):
                _, ends, number = events.pop(0)
                inject(faults[number], not ends, daemon, transmitters)
            resident = {}
            for name, process in daemon.stages().items():
                with suppress(psutil.Error):
                    resident[name] = process.memory_info().rss
            third = min(2, int(3 * (time.monotonic() - started) / (seconds + 3 * OVERRUN_S)))
            for name, size in {**resident, "all together": sum(resident.values())}.items():
                memory[name][third] = max(memory[name][third], size)
            spool_bytes = max(spool_bytes, daemon.spool_bytes())
            time.sleep(0.25)
        time.sleep(5)
        counters, stopping = daemon.counters(), time.monotonic()
        daemon.process.terminate()
        status, stop_s = daemon.process.wait(), time.monotonic() - stopping
    finally:
        with suppress(psutil.Error):
            daemon.process.kill()
    fates = account(load, transmitters, faults, daemon.products)

    print("\n| Peak resident memory, MB | First third | Second third | Last third |\n|---|---|---|---|")
    for name, peaks in sorted(memory.items(), key=lambda item: (item[0] == "all together", item[0])):
        print(f"| {name} | {' | '.join(f'{size / 1e6:.0f}' for size in peaks)} |")
    print("\n| Products | |\n|---|---|")
    for label, count in (
        ("Sent", sum(len(transmitter.sent) for transmitter in transmitters.values())),
        ("Exactly as sent", fates["exact"]),
        ("Published with fill, and marked incomplete", fates["incomplete"]),
        ("Not published under NOAA's name", fates["lost"]),
        ("Files published without metadata", fates["no metadata"]),
        ("Different from what was sent, and not marked so", fates["wrong"]),
        ("Short in any way, and not on the air during a fault", fates["unexplained"]),
        ("Half-written files left", fates["temporaries"]),
    ):
        print(f"| {label} | {count:,} |")
    print(
        "\nCounted by the station:", "; ".join(f"{name} {count:,}" for name, count in sorted(counters.items()) if count)
    )
    print(f"The spool held at most {spool_bytes / 1e6:,.0f} MB.")
    lag_s = max(transmitter.worst_lag_s for transmitter in transmitters.values())
    print(
        f"SIGTERM: status {status} after {stop_s:.1f} s. The transmitters fell at most {lag_s:.1f} s behind the clock."
    )
    return not (fates["unexplained"] or fates["temporaries"] or status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=FULL_RUN_S / 60)
    parser.add_argument("--no-iq", action="store_true", help="send RHCP over UDP too, for a slower machine")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.folder:
        sys.exit(not soak(arguments.folder, 60 * arguments.minutes, not arguments.no_iq))
    if not shutil.which("unshare"):
        sys.exit("the soak needs `unshare`, from util-linux, to mount a disk that it may fill")
    with tempfile.TemporaryDirectory() as folder:
        again = [sys.executable, *sys.argv, "--folder", folder]
        sys.exit(subprocess.run(["unshare", "--map-root-user", "--mount", *again]).returncode)


if __name__ == "__main__":
    main()
