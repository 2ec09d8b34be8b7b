"""GUVI's missing orbits. They are counted by their numbers, since the period changes as the orbit decays."""

from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path

from grbstation.archive.database import Database
from grbstation.archive.gaps import Gap
from grbstation.archive.query import all_series
from grbstation.filters import Filter


def find_missing_orbits(database: Database, archive: Path, chosen: Filter) -> Iterator[Gap]:
    for series in all_series(database):
        if series["instrument"] != "GUVI" or not chosen.wants(series):
            continue
        # Only now, as `list` must start at once for everyone else.
        from grbstation.guvi.contents import last_orbit
        from grbstation.guvi.names import parse_name

        rows = database.rows("SELECT name, path, start_ms, end_ms FROM files WHERE series = ?", series["id"])
        named = [(name, row) for row in rows if (name := parse_name(row["name"]))]
        named.sort(key=lambda file: file[0].first_orbit)
        covered, end_ms = None, 0
        unread: list[int] = []  # files whose headers may cover more than their names say
        for index, (name, row) in enumerate(named):
            if covered is not None and name.first_orbit > covered + 1:
                covered = max([covered, *(last_orbit(archive / named[i][1]["path"], named[i][0]) for i in unread)])
                unread = []
                missing = range(covered + 1, name.first_orbit)
                if gap := _gap(series, missing, *sorted((end_ms, row["start_ms"])), chosen=chosen):
                    yield gap
            if row["end_ms"] >= end_ms:
                unread = [i for i in unread if named[i][0].first_orbit == name.first_orbit] + [index]
            covered, end_ms = max(covered or 0, name.last_orbit), max(end_ms, row["end_ms"])


def _gap(series: dict[str, str], missing: range, start_ms: int, end_ms: int, *, chosen: Filter) -> Gap | None:
    """Those of the orbits that were due to start within the filter's times."""

    def due_ms(orbit: int) -> int:
        return start_ms + (end_ms - start_ms) * (orbit - missing.start) // len(missing)

    first, end = (bisect_left(missing, time_ms, key=due_ms) for time_ms in (chosen.start_ms, chosen.end_ms))
    if not (orbits := missing[first:end]):
        return None
    return Gap(due_ms(orbits.start), due_ms(orbits.stop), series["product"], series["platform"], 0, len(orbits), orbits)
