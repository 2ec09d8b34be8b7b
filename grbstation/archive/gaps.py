"""Files that the schedule promises and the archive lacks."""

import json
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, compress, count
from operator import sub
from typing import Any

from grbstation.archive.database import Database
from grbstation.archive.query import all_series
from grbstation.filters import Filter

# From appendix B of NOAA's GRB guide. Its 30 s for mesoscale is for the two sectors together, and NOAA's
# lightning files last 20 s, not its 20.5. SUVI's wavelengths come unevenly, but each at least once in 4 minutes.
_FULL_DISK_PERIODS_S = {3: 900, 4: 300, 6: 600}
_SECTOR_PERIODS_S = {"C": 300, "M1": 60, "M2": 60}
_SUVI_EPOCH_S = 240
_PERIODS_S = {
    "GLM-L2-LCFA": 20,
    "EXIS-L1b-SFXR": 30,
    "EXIS-L1b-SFEU": 30,
    "SEIS-L1b-EHIS": 300,
    "SEIS-L1b-MPSL": 30,
    "SEIS-L1b-MPSH": 30,
    "SEIS-L1b-SGPS": 60,
    "MAG-L1b-GEOF": 60,
}
_MODE_4_SCAN_MS = 1000 * _FULL_DISK_PERIODS_S[4]
_ARRIVAL_MS = 300_000  # allowed after a product's period has ended: the longest latency in the guide is 267 s

Series = dict[str, Any]


@dataclass(frozen=True, order=True)
class Gap:
    """A run of missing files, from when the first was due to start until one period after the last."""

    start_ms: int
    end_ms: int
    product: str
    platform: str
    band: int
    missing: int
    orbits: range | None = field(default=None, compare=False)  # for a product with a file for each


def period_ms(series: Series) -> int | None:
    """The time from one file's start to the next, or None for a product with no fixed schedule."""
    if series["sector"] == "F":
        seconds = _FULL_DISK_PERIODS_S.get(series["mode"])
    elif series["instrument"] == "SUVI":
        seconds = _SUVI_EPOCH_S
    else:
        seconds = _SECTOR_PERIODS_S.get(series["sector"]) or _PERIODS_S.get(series["product"])
    return seconds and 1000 * seconds


def find_gaps(database: Database, chosen: Filter, now_ms: int | None = None) -> list[Gap]:
    """The gaps between files, cut to the filter's times. With `now_ms`, also those since each product's last file."""
    scheduled = [series for series in all_series(database) if period_ms(series)]
    kinds: defaultdict[tuple[str, int], list[Series]] = defaultdict(list)
    for series in scheduled:
        kinds[series["product"], series["band"] or 0].append(series)
    mode_4_spans: dict[str | None, list[tuple[int, int]]] = {}
    gaps = []
    for (product, band), kind in kinds.items():
        for platform in {series["platform"] for series in kind} - {None} or {None}:
            # A file that came without metadata names no platform, but still fills its place.
            stream = [series for series in kind if series["platform"] in (platform, None)]
            if not any(map(chosen.wants, stream)):
                continue
            runs = _missing_runs(database, stream, chosen, now_ms)
            if stream[0]["sector"] in _SECTOR_PERIODS_S and all(series["mode"] != 4 for series in stream):
                if platform not in mode_4_spans:
                    mode_4_spans[platform] = _mode_4_spans(database, scheduled, platform, chosen)
                runs = (part for run in runs for part in _outside(run, mode_4_spans[platform]))
            for run in runs:
                if due := _between(run, chosen.start_ms, chosen.end_ms):
                    gaps.append(Gap(due[0], due[-1] + due.step, product, platform or "", band, len(due)))
    return sorted(gaps)


def _starts(database: Database, series: Series, chosen: Filter) -> list[int]:
    """The start times within the filter's, and the nearest on each side."""
    # One JSON array crosses into Python many times faster than a row for each file.
    query = """SELECT json_group_array(start_ms) FROM files WHERE series = ?1
        AND start_ms >= coalesce((SELECT max(start_ms) FROM files WHERE series = ?1 AND start_ms < ?2), ?2)
        AND start_ms <= coalesce((SELECT min(start_ms) FROM files WHERE series = ?1 AND start_ms >= ?3), ?3)"""
    return sorted(json.loads(database.value(query, series["id"], chosen.start_ms, chosen.end_ms)))


def _missing_runs(database: Database, stream: list[Series], chosen: Filter, now_ms: int | None) -> Iterator[range]:
    """Runs of start times that were due."""
    parts = [(period_ms(series) or 0, _starts(database, series, chosen)) for series in stream]
    starts = sorted(chain.from_iterable(times for _, times in parts)) if parts[1:] else parts[0][1]

    def period_at(time: int) -> int:
        return max(period for period, times in parts if bisect_left(times, time) < bisect_right(times, time))

    longest_usual = min(period for period, _ in parts) * 3 // 2
    for index in compress(count(), map(longest_usual.__lt__, map(sub, starts[1:], starts))):
        before, after = starts[index : index + 2]
        # Across a change of mode, only what the slower one would have made is surely missing.
        period = max(period_at(before), period_at(after))
        yield range(before + period, after - period // 2, period)
    if now_ms and starts:
        period = period_at(starts[-1])
        yield range(starts[-1] + period, now_ms - period - _ARRIVAL_MS, period)


def _between(run: range, start_ms: int, end_ms: int) -> range:
    return run[bisect_left(run, start_ms) : bisect_left(run, end_ms)]


def _mode_4_spans(
    database: Database, scheduled: list[Series], platform: str | None, chosen: Filter
) -> list[tuple[int, int]]:
    """When the imager scanned only the full disk."""
    disks = [each for each in scheduled if (each["sector"], each["mode"]) == ("F", 4)]
    starts = (_starts(database, each, chosen) for each in disks if each["platform"] in (platform, None))
    spans: list[tuple[int, int]] = []
    for start in sorted(set(chain.from_iterable(starts))):
        # A full disk starts up to half a minute into its timeline.
        first, end = start - 30_000, start + _MODE_4_SCAN_MS
        if spans and first <= spans[-1][1]:
            first = spans.pop()[0]
        spans.append((first, end))
    return spans


def _outside(run: range, spans: list[tuple[int, int]]) -> Iterator[range]:
    index = bisect_right(spans, run.start, key=lambda span: span[1])
    while run and index < len(spans) and spans[index][0] < run.stop:
        yield _between(run, run.start, spans[index][0])
        run = _between(run, spans[index][1], run.stop)
        index += 1
    yield run
