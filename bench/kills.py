"""Kills the real station's stages, and all of it, at random moments, and then checks its books.

    python bench/kills.py --kills 1000

A small fast stream comes over TCP in rounds. Each round is half a second of products with one to six kills in it,
then, once the station is back, one product on each polarization that must arrive whole.
"""

import argparse
import itertools
import json
import random
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil
import zmq
from prometheus_client.parser import text_string_to_metric_families

from grbstation.ccsds.cadu import CADUS_PER_SECOND
from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.link import Due, Link
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.formats.files import read_reception
from grbstation.spool.log import SpoolError
from grbstation.spool.store import Spool

SLOT_FRAMES = round(CADUS_PER_SECOND / 2)
PRODUCTS = {
    "rhcp": ("EXIS-L1b-SFXR", "ABI-L1b-RadM1-M6C13", "SEIS-L1b-SGPS"),
    "lhcp": ("ABI-L1b-RadM1-M6C16", "ABI-L1b-RadM2-M6C14"),
}
VICTIMS = ("receiver", "rhcp", "lhcp", "writer", "writer", "quicklooks", "station", "station")
FOLLOW_UP_LOSSES = ("hook_dropped", "skipped_quicklooks", "failed_quicklooks", "unannounced_files")


def steps(instruments: Instruments, polarization: str) -> Iterator[Due]:
    """Even slots are spread with products; odd ones hold one."""
    for slot in itertools.count():
        names = PRODUCTS[polarization][: 1 if slot % 2 else None]
        for number, name in enumerate(names):
            for step in instruments.steps(instruments.identity(name, 60 * slot, 30), 0.25):
                share = 0 if slot % 2 else 0.7 * (number + step.share) / len(names)
                yield (slot + share) * SLOT_FRAMES / CADUS_PER_SECOND, number, step


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Trial:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.archive, self.random = folder, folder / "out", random.Random(seed)
        self.port, self.monitor, announce = free_port(), free_port(), free_port()
        settings = {
            "sources": [{"type": "tcp", "name": "receiver", "listen": self.port}],
            "output": {"folder": "out"},
            "monitor": {"listen": self.monitor},
            "announce": {"listen": announce},
            "on_file": {"command": ["sh", "-c", 'echo "$1" >> "$2"', "sh", "{name}", str(folder / "commands")]},
        }
        (folder / "station.yaml").write_text(json.dumps(settings))
        self.announced: list[str] = []
        threading.Thread(target=self.subscribe, args=[announce], daemon=True).start()
        instruments = Instruments()
        self.links = [Link(name, steps(instruments, name), instruments.start) for name in PRODUCTS]
        self.kills: Counter[str] = Counter()
        self.earlier_losses: Counter[str] = Counter()  # of the stations that were killed
        self.rounds: list[tuple[list[Sent], bool]] = []  # what was sent, and whether any loss was counted
        self.spooled: set[str] = set()
        self.start()

    def subscribe(self, port: int) -> None:
        subscriber = zmq.Context.instance().socket(zmq.SUB)
        subscriber.reconnect_ivl = 20
        subscriber.subscribe("file.")
        subscriber.connect(f"tcp://127.0.0.1:{port}")
        while True:
            self.announced.append(json.loads(subscriber.recv_multipart()[1])["name"])

    def start(self) -> None:
        with (self.folder / "log").open("a") as log:
            command = [sys.executable, "-m", "grbstation", "run", self.folder / "station.yaml"]
            self.station = subprocess.Popen(command, stderr=log)

    def get(self, path: str) -> str:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.monitor}{path}", timeout=30) as reply:
            return reply.read().decode()

    def metric(self, name: str, label: str) -> Counter[str]:
        totals: Counter[str] = Counter()
        for family in text_string_to_metric_families(self.get("/metrics")):
            for sample in family.samples:
                totals[sample.labels.get(label, "")] += int(sample.value) * (sample.name == f"grbstation_{name}")
        return +totals

    def wait_for(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline and self.station.poll() is None:
            with suppress(OSError):
                if condition():
                    return
            time.sleep(0.1)
        sys.exit(f"waited in vain for {what}:\n{(self.folder / 'log').read_text()[-3000:]}")

    def kill(self, victim: str) -> None:
        children = psutil.Process(self.station.pid).children()
        if victim == "station":
            self.station.kill()
            self.station.wait()
            self.wait_until_gone(children)
            with suppress(OSError):
                ledger = self.archive / ".grbstation/spool/losses.json"
                for _, kind, count in json.loads(ledger.read_text() or '{"losses": []}')["losses"]:
                    self.earlier_losses[kind] += count
                ledger.unlink()  # so that a station killed before it has started does not count them again
            self.note_spool()
            self.start()
            self.kills[victim] += 1
            return
        for child in children:
            with suppress(psutil.Error, IndexError):
                if child.cmdline()[-1] == victim:
                    child.kill()
                    self.kills[victim] += 1
                    self.note_spool()

    @staticmethod
    def wait_until_gone(processes: list[psutil.Process]) -> None:
        for process in processes:
            with suppress(psutil.Error):
                while process.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(0.002)

    def note_spool(self) -> None:
        spool = Spool(self.archive / ".grbstation/spool")
        for key in spool.finished():
            with suppress(SpoolError):  # it was published meanwhile
                if (product := spool.load(key, mend=False)).has_metadata and product.completeness:
                    self.spooled.add(product.name)

    def send_slot(self, victims: list[str]) -> list[Sent]:
        """In real time if there are victims. What finds nobody listening is lost, as on the air."""
        frames = [b"".join(map(next, self.links)) for _ in range(SLOT_FRAMES)]
        # Kills go on after the frames, while the last products are written and followed up.
        moments = sorted(self.random.uniform(0, 1.6) * SLOT_FRAMES for _ in victims)
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            for number in range(round(max([SLOT_FRAMES, *moments])) + 2):
                while moments and moments[0] <= number:
                    del moments[0]
                    self.kill(victims[len(moments)])
                with suppress(OSError):
                    connection.sendall(b"".join(frames[number : number + 1]))
                time.sleep(bool(victims) / CADUS_PER_SECOND)
        return [link.finished.popleft() for link in self.links for _ in range(len(link.finished))]

    def is_up(self) -> bool:
        stages = json.loads(self.get("/status.json"))["stages"]
        alive = all(each["pid"] and psutil.pid_exists(each["pid"]) for each in stages if each["kind"] != "quicklooks")
        return alive and self.get("/healthz") == "ok\n"

    def losses(self) -> Counter[str]:
        return self.earlier_losses + self.metric("losses_total", "kind")

    def path(self, sent: Sent) -> Path:
        return self.archive / sent.identity.instrument / f"{sent.identity.start:%Y-%m-%d}" / sent.name

    def run(self, kills: int) -> None:
        self.wait_for("the station", self.is_up)
        while self.kills.total() < kills:
            before = self.losses()
            count = min(self.random.randint(1, 6), kills - self.kills.total())
            victims = sorted(self.random.choices(VICTIMS, k=count), key=lambda victim: victim != "station")
            sent = self.send_slot(victims if self.rounds else [])  # the first round gives the frame count to go by
            time.sleep(0.2)
            self.wait_for("the stages", self.is_up)
            probes = self.send_slot([])
            self.wait_for("the probes", lambda: all(self.path(each).exists() for each in probes))  # noqa: B023
            self.rounds += [(sent, bool(set(self.losses() - before) - set(FOLLOW_UP_LOSSES))), (probes, False)]

    def finish(self) -> Counter[str]:
        def count_waiting() -> int:
            depths = self.metric("queue_depth", "queue")
            return sum(depths[each] for each in ("spool", "on_file", "quicklooks"))

        self.earlier_losses = self.losses()
        self.station.terminate()  # which closes the products that are still open
        self.station.wait()
        self.start()
        self.wait_for("the station", self.is_up)
        time.sleep(2)
        while waiting := count_waiting():  # quicklooks get only what time the processor has to spare
            self.wait_for("follow-ups", lambda: count_waiting() < waiting)
        self.wait_for("temporaries to go", lambda: not any(self.archive.rglob("*.part")))
        return self.losses()

    def audit(self, losses: Counter[str]) -> tuple[Counter[str], list[str]]:
        tally: Counter[str] = Counter()
        faults = []
        for products, loss_was_counted in self.rounds:
            for sent in products:
                path = self.path(sent)
                reception = read_reception(path)
                fate = (
                    "not published"
                    if not path.exists()
                    else "whole"
                    if reception and reception.completeness == 1
                    else "incomplete"
                )
                tally[fate] += 1
                if fate == "whole":
                    faults += [f"{sent.name}: {fault}" for fault in differences(sent, path.parent)]
                elif not loss_was_counted:
                    faults.append(f"{sent.name} is {fate}, and no loss was counted")
        files = {path.name: path for path in self.archive.glob("[!.]*/*/*.nc")}
        faults += [f"{name} is torn" for name, path in files.items() if not read_reception(path)]
        faults += [f"{name} was in the spool, and is not published" for name in self.spooled - set(files)]
        commands = (self.folder / "commands").read_text().split()
        pictured = [
            name
            for name, path in files.items()
            if path.with_suffix(".png").exists() or "SGPS" in name or "no-meta" in name
        ]
        for what, done, excused in (
            ("announcement", self.announced, losses["unannounced_files"]),
            ("command", commands, losses["hook_dropped"]),
            ("quicklook", pictured, losses["skipped_quicklooks"] + losses["failed_quicklooks"]),
        ):
            missed = set(files) - set(done)
            tally[f"{what}s missed"], tally[f"{what}s repeated"] = len(missed), len(done) - len(set(done))
            if len(missed) > excused:
                faults.append(f"no {what} for {sorted(missed)[:5]}, and {excused} counted")
        tally["seen in the spool at a kill"] = len(self.spooled)
        return tally, faults + re.findall(r".*(?:Traceback|internal error).*", (self.folder / "log").read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="An empty folder to work in and leave. By default a temporary one.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial((options.folder or Path(scratch)).absolute(), options.seed)
        try:
            trial.run(options.kills)
            tally, faults = trial.audit(losses := trial.finish())
        finally:
            trial.station.kill()
    for title, counts in (("Kills", trial.kills), ("Products", tally), ("Losses counted", losses)):
        print(f"{title}: {', '.join(f'{name} {count:,}' for name, count in counts.items())}")
    print(*faults[:50], f"{trial.kills.total():,} kills, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
