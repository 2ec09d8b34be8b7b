"""A STAC search, from a query string or a JSON body, as the archive's own search. Mistakes raise ValueError."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from grbstation import filters
from grbstation.archive.query import Position, Search
from grbstation.archive.times import to_ms
from grbstation.geography.shapes import Shape

BAND = "grbstation:band"
DEFAULT_LIMIT, MAX_LIMIT = 100, 1000
MAX_POINTS, MAX_SHAPES, MAX_NAMES = 2000, 50, 1000
_OPEN = ("", "..")
_UNSUPPORTED = ("filter",)  # which would otherwise be ignored, and give more than was asked for


def token(position: Position) -> str:
    return f"{position.start_ms}:{position.file}:{position.name}"


def parse_search(given: Mapping[str, Any]) -> tuple[Search, int]:
    """The search, and the size of its page."""
    given = {name: value for name, value in given.items() if value not in (None, "", [], {})}

    def read(name: str, parse: Any, default: Any = None) -> Any:
        try:
            return parse(given[name]) if name in given else default
        except (TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError):
            raise ValueError(f"{name} is not in the form that STAC gives it") from None
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    if "bbox" in given and "intersects" in given:
        raise ValueError("give either bbox or intersects")
    if refused := [name for name in _UNSUPPORTED if name in given]:
        raise ValueError(f"{refused[0]} is not supported: use query, for platform and {BAND}")
    bands, platforms = read("query", _query, (frozenset(), frozenset()))
    times = read("datetime", _interval, (filters.EARLIEST_MS, filters.LATEST_MS))
    wanted = Search(
        filters.Filter((), bands, platforms, *times),
        area=read("bbox", _bbox) or read("intersects", _geometry),
        products=read("collections", _names),
        names=read("ids", _names),
        overlapping=True,
        newest_first=read("sortby", _is_descending, True),
        after=read("token", _position),
        located=True,
    )
    return wanted, read("limit", _limit, DEFAULT_LIMIT)


def _decoded(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value


def _listed(value: Any) -> list[Any]:
    return value.split(",") if isinstance(value, str) else list(value)


def _names(value: Any) -> frozenset[str]:
    if len(names := _listed(value)) > MAX_NAMES:
        raise ValueError(f"give at most {MAX_NAMES}")
    return frozenset(name.strip() for name in names)


def _limit(value: Any) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", str(value)):
        raise ValueError("give a whole number from 1")
    return min(int(value), MAX_LIMIT)


def _position(value: str) -> Position:
    if not (match := re.fullmatch(r"(-?[0-9]{1,17}):([0-9]{1,17}):(.{1,300})", value)) or not value.isprintable():
        raise ValueError("it is not from a link to a next page")
    return Position(int(match[1]), match[3], int(match[2]))


def _interval(value: str) -> tuple[int, int]:
    """Both ends are included."""
    ends, now = [end.strip() for end in value.split("/")], datetime.now(UTC)
    if len(ends) > 2 or all(end in _OPEN for end in ends):
        raise ValueError("write a time, or START/END with .. for one that is open")
    # A query string turns the + of an offset into a space.
    first, last = (re.sub(r"(T[\d:.]+) (\d\d:\d\d)$", r"\1+\2", end) for end in (ends[0], ends[-1]))
    start_ms = filters.EARLIEST_MS if first in _OPEN else to_ms(filters.parse_time(first, now))
    end_ms = filters.LATEST_MS
    if last not in _OPEN:
        end_ms = max(to_ms(filters.parse_time(last, now)) + 1, to_ms(filters.parse_time(last, now, whole_day=True)))
    if start_ms >= end_ms:
        raise ValueError("the start is after the end")
    return start_ms, end_ms


def _bbox(value: Any) -> list[Shape]:
    numbers = [float(each) for each in _listed(value)]
    if len(numbers) not in (4, 6):
        raise ValueError("give west, south, east and north")
    half = len(numbers) // 2  # heights are ignored
    return [Shape.box(*numbers[:2], *numbers[half : half + 2])]


def _geometry(value: Any) -> list[Shape]:
    parts = list(_parts(_decoded(value)))
    if not 0 < len(parts) <= MAX_SHAPES or sum(len(points) for points, _ in parts) > MAX_POINTS:
        raise ValueError(f"give from 1 to {MAX_SHAPES} shapes, with at most {MAX_POINTS} points in all")
    if not all(abs(point[0]) <= 360 and abs(point[1]) <= 90 for points, _ in parts for point in points):
        raise ValueError("a point is not on the Earth: the order is longitude, latitude")
    return [Shape.of(points, closed) for points, closed in parts]


def _parts(geometry: dict[str, Any]) -> Iterator[tuple[list[list[float]], bool]]:
    """The points of each, and whether it is closed. A polygon's holes are taken as filled."""
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
        return
    for part in geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]:
        points = {"Point": [part], "LineString": part, "Polygon": part[0]}[kind.removeprefix("Multi")]
        yield points, kind.endswith("Polygon")


def _is_descending(value: Any) -> bool:
    first, *others = _listed(value)
    field, descending = (first, first.startswith("-")) if isinstance(first, str) else (first["field"], False)
    if others or field.lstrip("+- ").removeprefix("properties.") not in ("datetime", "start_datetime"):
        raise ValueError("only datetime can be sorted by")
    return descending or (isinstance(first, dict) and first.get("direction") == "desc")


def _query(value: Any) -> tuple[frozenset[int], frozenset[str]]:
    wanted: dict[str, list[str]] = {BAND: [], "platform": []}
    for name, test in _decoded(value).items():
        if name not in wanted or set(test) not in ({"eq"}, {"in"}) or test.get("in") == []:
            raise ValueError(f"only platform and {BAND} can be asked for, with eq or in")
        wanted[name] = [str(each) for each in (test["in"] if "in" in test else [test["eq"]])]
    return filters.parse_bands(wanted[BAND]), filters.parse_platforms(wanted["platform"])
