"""The viewer's speed and memory, from the real `serve` command over HTTP, on simulated full disks.

python bench/web.py [--archive DIR]    # DIR keeps the files, which take minutes to simulate, for the next run
"""

import argparse
import http.client
import json
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

import h5py
from web_client import COMMAND, get, memory_mb, processor, processor_s, serving

from grbstation.downlinks.grb.naming import parse_name
from grbstation.downlinks.grb.quicklooks import Quicklooks

BAND_2 = "ABI-L1b-RadF/C02"
LAYERS = [BAND_2, BAND_2, "ABI-L1b-RadF/C13", "ABI-L1b-RadF/C01", "ABI-L1b-RadF/true-colour"]
SCANS, VIEWERS, CROWD_S, RUNS = 3, 20, 45, 5
BROWSER_CONNECTIONS = 6


def make_archive(archive: Path) -> None:
    """One scan is simulated and received. The others are copies of it."""
    with tempfile.NamedTemporaryFile(suffix=".packets") as stream:
        chosen = ["--seconds=600", "--product=RadF", "--band=1-3,13", "--polarization=both"]
        subprocess.run([*COMMAND, "simulate", "-o", stream.name, *chosen], check=True, stdout=sys.stderr)
        subprocess.run(
            [*COMMAND, "replay", stream.name, "-o", archive, "--no-quicklooks"], check=True, stdout=sys.stderr
        )
    for path in list(archive.glob("*.nc")):
        for scan in range(1, SCANS):
            shutil.copyfile(path, path.with_name(path.name.replace("2025253200", f"202525320{scan}")))
    subprocess.run([*COMMAND, "list", "--archive", archive, "--rebuild"], check=True, capture_output=True)


def frames(connection: http.client.HTTPConnection, layer: str) -> list[str]:
    listed = json.loads(get(connection, f"/api/frames?layer={layer}"))
    return [urlencode({"layer": layer, "time": each["time"], "version": each["version"]}) for each in listed]


def screen(frame: str, zoom: int, x: float = 0.5, y: float = 0.5, tiles: int = 4) -> list[str]:
    """The tiles and the coasts around a point, given as shares of the map."""
    columns, rows = (
        [index for each in range(tiles) if 0 <= (index := round(at * 2**zoom) - tiles // 2 + each) < 2**zoom]
        for at in (x, y)
    )
    places = [f"{zoom}/{column}/{row}" for column in columns for row in rows]
    return [f"/tiles/{place}.png?{frame}" for place in places] + [f"/api/lines/{place}?{frame}" for place in places]


def fetch_all(port: int, paths: list[str]) -> None:
    def fetch(share: int) -> None:
        connection = http.client.HTTPConnection("127.0.0.1", port)
        for path in paths[share::BROWSER_CONNECTIONS]:
            get(connection, path)

    with ThreadPoolExecutor(BROWSER_CONNECTIONS) as pool:
        list(pool.map(fetch, range(BROWSER_CONNECTIONS)))


def first_view_s(archive: Path) -> tuple[float, float]:
    """All that the page asks of a server that has just started, for the disk at 1,356 pixels.

    Returns the time, and the server's processor time.
    """
    with serving(archive) as (connection, pid):
        started, used_s = time.perf_counter(), processor_s(pid)
        get(connection, "/api/index")
        frame = frames(connection, BAND_2)[-1]
        get(connection, f"/api/picture?{frame}")
        fetch_all(connection.port, [f"/api/flashes?{frame}", *screen(frame, 2)])
        return time.perf_counter() - started, processor_s(pid) - used_s


def plain_read_s(path: Path) -> float:
    started = time.perf_counter()
    with h5py.File(path) as file:
        for top in range(0, len(file["Rad"]), 226):
            file["Rad"][top : top + 226]
    return time.perf_counter() - started


def times_ms(connection: http.client.HTTPConnection, paths: list[str]) -> str:
    times = []
    for path in paths:
        started = time.perf_counter()
        get(connection, path)
        times.append(1000 * (time.perf_counter() - started))
    return f"{statistics.median(times):.1f} ms; the slowest of {len(times)}, {max(times):.0f} ms"


def browse(port: int, seed: int) -> int:
    """A viewer who never pauses, and now and then downloads. Returns the number of requests."""
    chance, connection = random.Random(seed), http.client.HTTPConnection("127.0.0.1", port)
    until, count = time.monotonic() + CROWD_S, 0
    while time.monotonic() < until:
        layer = chance.choice(LAYERS)
        place = chance.uniform(0.3, 0.7), chance.uniform(0.3, 0.7)
        paths = screen(chance.choice(frames(connection, layer)), chance.randint(1, 6), *place, tiles=3)
        paths += chance.choices([[], [f"/latest/{layer}.png"], [f"/animation/{layer}.gif"]], [20, 2, seed < 4])[0]
        fetch_all(port, paths)
        count += len(paths)
    return count


def measure(archive: Path) -> None:
    path = max(archive.glob("*C02*.nc"))
    pairs = [(*first_view_s(archive), plain_read_s(path)) for _ in range(RUNS)]
    view_s, cpu_s, read_s = (statistics.median(each) for each in zip(*pairs, strict=True))
    print(f"{processor()}; a band 2 file of {path.stat().st_size / 1e6:.0f} MB, in the page cache.\n")
    print("| What | Measured |\n|---|---|")
    against = f"h5py takes {read_s:.2f} s to read its pixels"
    print(f"| First view of a band 2 full disk | {view_s:.2f} s, with {cpu_s:.2f} CPU seconds; {against} |")
    [quicklook] = Quicklooks().render(path, parse_name(path.name))
    view_s, cpu_s = map(statistics.median, zip(*(first_view_s(archive) for _ in range(RUNS)), strict=True))
    quicklook.unlink()
    print(f"| The same, once the station has drawn its quicklook | {view_s:.2f} s, with {cpu_s:.2f} CPU seconds |")
    with serving(archive) as (connection, pid):
        frame, idle_mb = frames(connection, BAND_2)[-1], memory_mb(pid)
        tiles = [path for path in screen(frame, 6, tiles=10) if path.startswith("/tiles")]
        print(f"| A tile of 512 pixels at native size | {times_ms(connection, tiles)} |")
        print(f"| A cached tile | {times_ms(connection, tiles)} |")
        with ThreadPoolExecutor(VIEWERS) as pool:
            count = sum(pool.map(browse, [connection.port] * VIEWERS, range(VIEWERS)))
        crowd = f"{memory_mb(pid):.0f} MB, over {count:,} requests; {idle_mb:.0f} MB at the start"
        print(f"| Peak resident memory under {VIEWERS} viewers | {crowd} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--archive", type=Path)
    with tempfile.TemporaryDirectory() as folder:
        archive = parser.parse_args().archive or Path(folder)
        if not any(archive.glob("*.nc")):
            make_archive(archive)
        measure(archive)


if __name__ == "__main__":
    main()
