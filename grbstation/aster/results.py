"""The data sets and granules that answer a search."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from grbstation.archive.database import Database
from grbstation.archive.query import Found, Position, Search, all_series, search, time_span
from grbstation.archive.times import from_ms
from grbstation.aster.criteria import Criteria
from grbstation.aster.messages import MAX_WORD_LENGTH, Group, Status, Symbol, Value
from grbstation.filters import Filter

CHUNK_GRANULES = 30
_SIDES = ("WEST_LONGITUDE", "SOUTH_LATITUDE", "EAST_LONGITUDE", "NORTH_LATITUDE")
# The document requires these four and defines none. The words are those of NASA's science keywords.
_SUBJECT_KEYWORDS = ("DISCIPLINE", "TOPIC", "TERM", "VARIABLE")
_RADIANCE = ("SPECTRAL/ENGINEERING", "INFRARED WAVELENGTHS", "INFRARED RADIANCE")
_PARTICLES = ("SUN-EARTH INTERACTIONS", "SOLAR ENERGETIC PARTICLE FLUX", "PARTICLE FLUX")
_SUBJECTS = dict.fromkeys(("ABI", "IMAGER", "SOUNDER", "ECOSTRESS"), _RADIANCE) | {
    "GLM": ("ATMOSPHERE", "ATMOSPHERIC ELECTRICITY", "LIGHTNING"),
    "SUVI": ("SUN-EARTH INTERACTIONS", "SOLAR ACTIVITY", "SOLAR IMAGERY"),
    "EXIS": ("SUN-EARTH INTERACTIONS", "SOLAR ACTIVITY", "SOLAR IRRADIANCE"),
    "SEISS": _PARTICLES,
    "MAG": ("SUN-EARTH INTERACTIONS", "IONOSPHERE/MAGNETOSPHERE DYNAMICS", "MAGNETIC FIELDS"),
    "GUVI": ("SPECTRAL/ENGINEERING", "ULTRAVIOLET WAVELENGTHS", "ULTRAVIOLET RADIANCE"),
}


@dataclass(frozen=True)
class _DataSet:
    product: str
    series: list[dict[str, Any]]

    def names(self, column: str) -> list[str]:
        return sorted({series[column] for series in self.series} - {None})


class Results:
    def __init__(self, database: Database, archive: Path, criteria: Criteria) -> None:
        self._database, self._archive, self._criteria = database, archive, criteria
        series = list(filter(criteria.wants, all_series(database)))
        products = sorted({each["product"] for each in series})
        self._sets = [_DataSet(name, [each for each in series if each["product"] == name]) for name in products]

    def _page(self, data_set: _DataSet, after: Position | None, count: int) -> list[Found]:
        """Each page is a query of its own, so that a slow client never holds the catalogue."""
        criteria = self._criteria
        platforms = frozenset(data_set.names("platform") if criteria.names["platform"] else ())
        chosen = Filter(platforms=platforms, start_ms=criteria.start_ms, end_ms=criteria.end_ms)
        wanted = Search(
            chosen, criteria.area, [data_set.product], overlapping=True, after=after, located=True, placeless=True
        )
        with closing(search(self._database, self._archive, wanted)) as files:
            return list(islice(filter(criteria.keeps, files), count))

    def directory(self) -> list[Group]:
        return [self._description(each) for each in self._sets if self._page(each, None, 1)]

    def _description(self, data_set: _DataSet) -> Group:
        spans = [time_span(self._database, series["id"]) for series in data_set.series]
        sensors, sources = data_set.names("instrument"), data_set.names("platform")
        subject = ("EARTH SCIENCE", *_SUBJECTS.get(sensors[0], ["NOT PROVIDED"] * 3))
        items: list[tuple[str, Value]] = [
            ("DATASET_ID", data_set.product),
            ("DESCRIPTION", f"{data_set.product} files of {' and '.join(sources) or 'an unknown platform'}"),
            ("SOURCE_NAME", sources),
            ("SENSOR_NAME", sensors),
            *zip(_SUBJECT_KEYWORDS, subject, strict=True),
            ("START_DATE", from_ms(min(span[0] for span in spans))),
            ("STOP_DATE", from_ms(max(span[2] for span in spans))),
        ]
        return Group("DATASET", items)

    def inventory(self) -> Iterator[tuple[Group, bool]]:
        """Each chunk's DATASET, and whether it is the last of that data set."""
        for data_set in self._sets:
            sources = data_set.names("platform")
            shared_source = sources[0] if all(each["platform"] in sources[:1] for each in data_set.series) else None
            limit, sent, after = self._criteria.limit or 0, 0, None
            ids = _GranuleIds()
            files = self._page(data_set, None, min(CHUNK_GRANULES, limit) + 1)
            while files:
                count = min(CHUNK_GRANULES, limit - sent)
                files, beyond = files[:count], files[count:]
                sent, after = sent + len(files), files[-1].position
                is_last = not beyond or sent == limit
                items: list[tuple[str, Value] | Group] = [
                    ("STATUS_CODE", Status.SUCCESS),
                    ("DATASET_ID", data_set.product),
                    ("SENSOR_NAME", data_set.series[0]["instrument"]),
                    ("SOURCE_NAME", shared_source),
                    # One more than the limit says that the limit cut the result.
                    ("NUMBER_OF_GRANULE_HITS", sent + len(beyond) if is_last else None),
                    *(_granule(file, ids.make(file), not shared_source) for file in files),
                ]
                yield Group("DATASET", items), is_last
                # Retention may have taken the rest meanwhile, but a last chunk has been promised.
                files = [] if is_last else self._page(data_set, after, min(CHUNK_GRANULES, limit - sent) + 1) or beyond


class _GranuleIds:
    """Short, as NOAA's names are too long for the protocol. Files come in order of time."""

    def __init__(self) -> None:
        self._time = ""
        self._seen: Counter[str] = Counter()

    def make(self, file: Found) -> str:
        series, start = file.series, from_ms(file.row["start_ms"])
        time = f"s{start:%Y%j%H%M%S}{start.microsecond // 100_000}"
        if time != self._time:
            self._time, self._seen = time, Counter()
        is_fits = PurePosixPath(file.row["name"]).suffix == ".fits"
        parts = (series["platform"], series["band"] and f"C{series['band']:02d}", time, is_fits and "fits")
        tail = "".join(f"_{part}" for part in parts if part)
        self._seen[tail] += 1
        tail += f"_{self._seen[tail]}" * (self._seen[tail] > 1)
        return str(series["product"][: MAX_WORD_LENGTH - len(tail)] + tail)


def _granule(file: Found, granule_id: str, with_source: bool) -> Group:
    box = file.place and Group("RANGE_LOC", list(zip(_SIDES, map(float, file.place.bbox), strict=True)))
    items: list[tuple[str, Value] | Group] = [
        ("GRANULE_ID", granule_id),
        ("START_DATE", from_ms(file.row["start_ms"])),
        ("STOP_DATE", from_ms(file.row["end_ms"])),
        ("SOURCE_NAME", file.series["platform"] if with_source else None),
        box or ("GLOBAL_GRANULE", Symbol("Y")),
    ]
    return Group("GRANULE", items)
