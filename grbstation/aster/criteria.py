"""A search message as a query of the catalogue. Values of one keyword are alternatives; all keywords must hold."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeVar

from grbstation import filters
from grbstation.archive.query import Found
from grbstation.archive.times import from_ms, to_ms
from grbstation.aster.messages import Refusal, Status, strings
from grbstation.delivery.pvl import Block
from grbstation.geography.shapes import Shape
from grbstation.geography.typed import parse_angle

_UNMAPPED = {"BROWSE_ONLY", "CAMPAIGN", "CLOUD_COVERAGE", "DAY_NIGHT", "PARAMETER", "PROCESSING_LEVEL", "XAR_ID"}
_UNMAPPED |= {"POLYGON_LOC", "XHAIRS"}
_KEYWORDS = {"product": "DATASET_ID", "instrument": "SENSOR_NAME", "platform": "SOURCE_NAME"}
_T = TypeVar("_T")


@dataclass(frozen=True)
class Criteria:
    names: dict[str, set[str]]  # in upper case, by the column of a series
    start_ms: int
    end_ms: int
    area: list[Shape] | None
    days: tuple[int, int] | None  # of any year, and over its end if the first is the later
    global_only: bool
    limit: int | None  # for each data set
    unmapped: list[str]

    def wants(self, series: Mapping[str, Any]) -> bool:
        return all(not names or (series[column] or "").upper() in names for column, names in self.names.items())

    def keeps(self, file: Found) -> bool:
        """What the catalogue's query does not cover."""
        if self.global_only and file.place:
            return False
        if not self.days:
            return True
        first, last = self.days
        days = (from_ms(file.row[end]).timetuple().tm_yday for end in ("start_ms", "end_ms"))
        return any((day - first) % 366 <= (last - first) % 366 for day in days)


def read_criteria(message: Block) -> Criteria:
    names = {column: {text.upper() for text in strings(message, keyword)} for column, keyword in _KEYWORDS.items()}
    for source in list(names["platform"]):
        with suppress(ValueError):
            names["platform"] |= filters.parse_platforms([source])
    now = datetime.now(UTC)
    start = _one(message, "START_DATE", lambda text: to_ms(filters.parse_time(text, now)))
    # A stop is included, to the end of its second or, if it is a date alone, of its day.
    end = _one(message, "STOP_DATE", lambda text: to_ms(filters.parse_time(text, now, True)) + 1000 * (":" in text))
    if start is not None and end is not None and end <= start:
        raise Refusal(Status.SYNTAX, "STOP_DATE is before START_DATE")
    first, last = (_one(message, f"{each}_DAY_OF_YEAR", _up_to(366)) for each in ("START", "STOP"))
    limit = _one(message, "GRANULE_LIMIT", _up_to(2**31 - 1), needed=message.name == "INVENTORY_SEARCH")
    given = [name for name, _ in message.statements] + [block.name for block in message.blocks]
    return Criteria(
        *(names, filters.EARLIEST_MS if start is None else start, filters.LATEST_MS if end is None else end),
        area=[_shape(block) for block in message.blocks if block.name in ("POINT_LOC", "RANGE_LOC")] or None,
        days=(first or 1, last or 366) if first or last else None,
        global_only=_one(message, "GLOBAL_GRANULES_ONLY", str.upper) == "Y",
        limit=limit,
        unmapped=[name for name in dict.fromkeys(given) if name in _UNMAPPED],
    )


def _one(block: Block, keyword: str, parse: Callable[[str], _T], needed: bool = False) -> _T | None:
    values = set(strings(block, keyword))
    if len(values) > 1 or (needed and not values):
        raise Refusal(Status.SYNTAX, f"{block.name} needs one {keyword}")
    try:
        return parse(values.pop()) if values else None
    except ValueError as error:
        raise Refusal(Status.SYNTAX, f"{keyword}: {error}") from None


def _up_to(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.removeprefix("+").isdecimal() and len(text) < 20 and 1 <= int(text) <= most):
            raise ValueError(f"write a whole number from 1 to {most}")
        return int(text)

    return parse


def _shape(block: Block) -> Shape:
    def degrees(keyword: str) -> float:
        return _one(block, keyword, float, needed=True) or 0.0

    try:
        if block.name == "POINT_LOC":
            return Shape.of([(parse_angle(degrees("LONGITUDE"), "x"), parse_angle(degrees("LATITUDE"), "y"))])
        return Shape.box(*map(degrees, ("WEST_LONGITUDE", "SOUTH_LATITUDE", "EAST_LONGITUDE", "NORTH_LATITUDE")))
    except ValueError as error:
        raise Refusal(Status.SYNTAX, f"{block.name}: {str(error).partition(':')[0]}") from None
