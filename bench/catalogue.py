"""How long `grbstation list`, start-up included, and STAC's searches take on a catalogue of a million files.

python bench/catalogue.py [--rows N] [--archive DIR]    # DIR keeps the catalogue for the next run
"""

import argparse
import heapq
import itertools
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from web_client import get, serving

from grbstation.archive.catalogue import Catalogue, series_id
from grbstation.archive.gaps import period_ms
from grbstation.archive.places import record_place
from grbstation.archive.retention import Retention
from grbstation.archive.times import from_ms, to_ms
from grbstation.config.archive import RetentionSettings
from grbstation.downlinks.grb.naming import format_time, identify
from grbstation.geography.fixed_grid import footprint
from grbstation.geography.shapes import Shape

START = datetime(2026, 3, 1, tzinfo=UTC)
PRODUCTS = [
    *(f"ABI-L1b-Rad{sector}-M6C{band:02d}" for sector in ("F", "C", "M1", "M2") for band in range(1, 17)),
    *(f"SUVI-L1b-{line}" for line in ("Fe093", "Fe131", "Fe171", "Fe195", "Fe284", "He303")),
    *(f"SEIS-L1b-{sensor}" for sensor in ("EHIS", "MPSL", "MPSH", "SGPS")),
    *("GLM-L2-LCFA", "EXIS-L1b-SFXR", "EXIS-L1b-SFEU", "MAG-L1b-GEOF"),
]
QUERIES = [
    "",
    "--product RadC --band 13",
    "--start 2026-03-05T12:00 --end 2026-03-05T13:00 --json",
    "--product GLM --start 2026-03-05 --end 2026-03-05 --json",
    "--product RadF --band 2 --json",
    "--product meso --point 35.2,-97.4",
    "--point 48,100",
    "--gaps --product RadM1 --band 13",
    "--gaps",
]
SEARCHES = [
    "limit=100",
    "bbox=-98,35,-97,36&limit=1000",
    "bbox=-98,35,-97,36&datetime=2026-03-05&collections=ABI-L1b-RadM1,ABI-L1b-RadM2",
    "bbox=170,-10,-150,10",
    "bbox=-125,47,-124,48&collections=ABI-L1b-RadM1,ABI-L1b-RadM2",
]
MOVE_MS = 3_600_000  # of the mesoscale sectors, which really stay for hours
LOST_SHARE = 0.001
RUNS = 5


def schedule(catalogue: Catalogue, name: str) -> Iterator[tuple[int, int, str]]:
    identity = identify(name, START)
    series = series_id(catalogue.database, identity)
    return ((start_ms, series, name) for start_ms in itertools.count(to_ms(START), period_ms(vars(identity))))


def fill(catalogue: Catalogue, rows: int) -> None:
    """A satellite's mode 6 schedule with some files lost, in the order of arrival. The files do not exist."""
    chance, places = random.Random(0), {}
    catalogue.database.run("PRAGMA cache_size = -800000")
    with catalogue.database.transaction():
        due = heapq.merge(*(schedule(catalogue, name) for name in PRODUCTS))
        for start_ms, series, product in itertools.islice((each for each in due if chance.random() > LOST_SHARE), rows):
            stamp = format_time(from_ms(start_ms))
            name = f"OR_{product}_G19_s{stamp}_e{stamp}_c{stamp}.nc"
            file = catalogue.database.run(
                """INSERT INTO files (path, name, size, modified_ns, own, series, start_ms, end_ms, md5, completeness,
                has_metadata) VALUES (?, ?, 400000, ?, 1, ?, ?, ?, ?, 1, 1)""",
                *(f"{product}/{stamp[:7]}/{name}", name, start_ms * 10**6, series, start_ms, start_ms),
                chance.randbytes(16).hex(),
            ).lastrowid
            if sector := re.search(r"Rad(\w+)", product):
                if (key := (sector[1], start_ms // MOVE_MS)) not in places:
                    record_place(catalogue.database, file, outline(*key))
                    places[key] = catalogue.database.value("SELECT place FROM placed WHERE file = ?", file)
                catalogue.database.run("REPLACE INTO placed VALUES (?, ?, ?, ?)", file, places[key], series, start_ms)


def outline(sector: str, move: int) -> Shape:
    chance = random.Random(f"{sector}{move}")
    x, y = chance.uniform(-0.09, 0.04), chance.uniform(0.03, 0.09)
    edges = {"F": (-0.152, -0.152, 0.152, 0.152), "C": (-0.101, 0.044, 0.039, 0.128)}
    return footprint(*edges.get(sector, (x, y, x + 0.028, y + 0.028)), -75.0)


def time_searches(archive: Path) -> None:
    print("\n| STAC search | Items | Seconds |\n|---|--:|--:|")
    with serving(archive) as (connection, _):
        for query in SEARCHES:
            seconds = []
            for _ in range(RUNS):
                started = time.perf_counter()
                page = get(connection, f"/stac/search?{query}")
                seconds.append(time.perf_counter() - started)
            print(f"| `{query}` | {json.loads(page)['numberReturned']:,} | {statistics.median(seconds):.3f} |")


def children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--archive")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.archive or scratch
        with Catalogue(Path(folder)) as catalogue:
            if not catalogue.database.value("SELECT max(id) FROM files"):
                fill(catalogue, options.rows)
            rows = catalogue.database.value("SELECT count(*) FROM files")
        size = sum(path.stat().st_size for path in Path(folder).rglob("*.sqlite"))
        print(f"{rows:,} files in a catalogue of {size / 1e6:.0f} MB; the median of {RUNS} runs.\n")
        print("| Options of `list` | Rows shown | Seconds | CPU seconds |\n|---|--:|--:|--:|")
        for query in QUERIES:
            command = [sys.executable, "-m", "grbstation", "list", "--archive", folder, *query.split()]
            seconds, cpu_seconds = [], []
            for _ in range(RUNS):
                started, used = time.perf_counter(), children_cpu_s()
                lines = subprocess.run(command, capture_output=True, check=True).stdout.count(b"\n")
                seconds.append(time.perf_counter() - started)
                cpu_seconds.append(children_cpu_s() - used)
            shown = max(0, lines - 1 - ("--json" in query))
            medians = " | ".join(f"{statistics.median(each):.2f}" for each in (seconds, cpu_seconds))
            print(f"| {f'`{query}`' if query else 'none'} | {shown:,} | {medians} |")
        time_searches(Path(folder))
        with Catalogue(Path(folder)) as catalogue:
            retention = Retention(catalogue, RetentionSettings(max_age=1), delivering=True)
            started = time.perf_counter()
            retention.sweep(to_ms(START) / 1000 + 1e9)
        print(f"\nRetention's pass over all of them, old and undelivered: {time.perf_counter() - started:.2f} s.")


if __name__ == "__main__":
    main()
