"""Products, bands, platforms and times, as people type them. Each parser raises ValueError."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

from grbstation.units import parse_seconds

EARLIEST_MS, LATEST_MS = -(2**62), 2**62
_MAX_BAND = 19  # of GVAR's sounder
_OTHER_PLATFORMS = ("ISS", "TIMED")
_MAX_TIME_LENGTH = 64
_TIME_FORMS = "2026-03-01, '2026-03-01 18:30', 2026-060, s20260601830204, today or 6h"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|^|[ _])(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(am|pm)? ?(?:z|utc|gmt)?"
    r"(?: ?([+-])(\d\d):?(\d\d)?)?$"
)
_NICKNAMES = {"lightning": "glm", "xray": "sfxr", "magnetometer": "mag", "fulldisk": "radf", "conus": "radc"}
_NICKNAMES |= {
    "meso": "radm",
    "mesoscale": "radm",
    "f": "radf",
    "fd": "radf",
    "c": "radc",
    "m1": "radm1",
    "m2": "radm2",
}


@dataclass(frozen=True)
class Filter:
    """Empty means all. A file is chosen by its start, from `start_ms` up to but not including `end_ms`."""

    products: tuple[str, ...] = ()
    bands: frozenset[int] = frozenset()
    platforms: frozenset[str] = frozenset()
    start_ms: int = EARLIEST_MS
    end_ms: int = LATEST_MS

    def wants(self, series: Mapping[str, Any]) -> bool:
        if (self.bands and series["band"] not in self.bands) or (
            self.platforms and series["platform"] not in self.platforms
        ):
            return False
        name = series["product"].lower()
        # NOAA's file names add the mode and the band to an ABI product.
        names = [name, f"{name}-m{series['mode']}c{series['band'] or 0:02d}"] if series["mode"] else [name]
        return not self.products or any(
            pattern == series["instrument"].lower() or any(fnmatchcase(f"-{each}", f"*-{pattern}*") for each in names)
            for pattern in self.products
        )


def _items(texts: Iterable[str]) -> list[str]:
    return [item.strip().lower() for text in texts for item in re.split("[,;]", text) if item.strip()]


def parse_products(texts: Iterable[str]) -> tuple[str, ...]:
    items = (re.sub(r"[\s_]+", "-", item.removeprefix("or_")) for item in _items(texts))
    return tuple(_NICKNAMES.get(item.replace("-", ""), item) for item in items)


def parse_bands(texts: Iterable[str]) -> frozenset[int]:
    bands: set[int] = set()
    band = r"(?:c|ch|b|band|channel)? ?([0-9]{1,2})"
    for item in _items(re.sub(r"(?<=\d) +(?=\w)", ",", text) for text in texts):
        match = re.fullmatch(rf"{band}(?: ?(?:[-–]|\.\.) ?{band})?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= _MAX_BAND:
            raise ValueError(f"cannot read {item[:40]!r}: write bands such as 13, C02, 7,13 or 1-6")
        bands.update(range(first, last + 1))
    return frozenset(bands)


def parse_platforms(texts: Iterable[str]) -> frozenset[str]:
    platforms = set()
    for item in _items(texts):
        if item.upper() in _OTHER_PLATFORMS:
            platforms.add(item.upper())
            continue
        if not (match := re.fullmatch(r"(?:g|goes)?[ _-]?([0-9]{1,2})", item)):
            raise ValueError(f"cannot read {item[:40]!r}: write a platform such as G19 or GOES-19")
        platforms.add(f"G{int(match[1]):02d}")
    return frozenset(platforms)


def parse_age(text: str) -> timedelta | None:
    """None unless the text is a length of time, such as "6h" or "2 days ago"."""
    match = re.fullmatch(r"(?:last |-)?([\d.]+ ?[a-z]+?)(?: ago)?", text.strip().lower())
    with suppress(ValueError, OverflowError):
        return timedelta(seconds=parse_seconds(match[1])) if match else None
    return None


def parse_time(text: str, now: datetime, whole_day: bool = False) -> datetime:
    """A time, in UTC unless it has an offset. With `whole_day`, a date alone stands for the end of that day."""
    plain = " ".join(text[: _MAX_TIME_LENGTH + 1].lower().replace("−", "-").split())
    readings: set[datetime] = set()
    if len(plain) <= _MAX_TIME_LENGTH:
        with suppress(OverflowError):
            readings = _readings(plain, now, whole_day)
    if len(readings) > 1:
        choices = " or ".join(f"{reading:%Y-%m-%dT%H:%M:%S}" for reading in sorted(readings))
        raise ValueError(f"{text!r} is ambiguous: write {choices}")
    if not readings:
        raise ValueError(f"cannot read {text[:_MAX_TIME_LENGTH]!r}: write a time such as {_TIME_FORMS}")
    return readings.pop()


def _readings(text: str, now: datetime, whole_day: bool) -> set[datetime]:
    if text == "now" or (age := parse_age(text)) is not None:
        return {now if text == "now" else now - age}  # type: ignore[operator]
    if days := _days(re.sub(r" ?(z|utc)$", "", text), now):
        return {day + timedelta(days=whole_day) for day in days}
    if compact := re.fullmatch(r"([sec])?([0-9]{11,14})z?", text):
        return _compact_times(compact[2], noaa_only=bool(compact[1]))
    if (clock := _CLOCK.search(text)) and (clock[2] or clock[4] or clock.start()):
        offset = _time_of_day(clock)
        days = _days(text[: clock.start()].strip(" ,") or "today", now)
        if days:
            return set() if offset is None else {day + offset for day in days}
    with suppress(ValueError):
        time = datetime.fromisoformat(text.upper())
        return {time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)}
    return set()


def _time_of_day(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = int(clock[1]), int(clock[2] or 0), float((clock[3] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0) or (clock[4] and not 1 <= hour <= 12):
        return None
    hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
    zone = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) - (-zone if clock[5] == "-" else zone)


def _days(text: str, now: datetime) -> set[datetime]:
    """Each midnight that the text could mean."""
    if text in ("today", "yesterday"):
        return {now.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=text == "yesterday")}
    if ordinal := re.fullmatch(r"(\d{4})[-/.]?(\d{3})", text):
        return _day_of_year(int(ordinal[1]), int(ordinal[2]))
    dates: list[tuple[str | int, ...]] = []
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        dates = [match.groups()]
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text):
        dates = [(match[3], match[1], match[2]), (match[3], match[2], match[1])]
    elif match := re.fullmatch(r"(?:(\d\d?)[ -]([a-z]{3,9})|([a-z]{3,9}) (\d\d?)),?[ -](\d{4})", text):
        month = (match[2] or match[3])[:3]
        dates = [(match[5], _MONTHS.index(month) + 1, match[1] or match[4])] if month in _MONTHS else []
    days = set()
    for year, month_number, day in dates:
        with suppress(ValueError):
            days.add(datetime(int(year), int(month_number), int(day), tzinfo=UTC))
    return days


def _day_of_year(year: int, number: int) -> set[datetime]:
    day = datetime(max(year, 2), 1, 1, tzinfo=UTC) + timedelta(days=number - 1)
    return {day} if day.year == year else set()


def _compact_times(digits: str, noaa_only: bool) -> set[datetime]:
    """Digits as in NOAA's names (year, day of the year, time, tenths), or as year, month, day and time."""
    times = set()
    hour, minute, second, tenths = (int(digits[a:b] or 0) for a, b in ((7, 9), (9, 11), (11, 13), (13, 14)))
    if len(digits) != 12 and hour < 24 and minute < 60 and second <= 60:
        clock = timedelta(hours=hour, minutes=minute, seconds=second, milliseconds=100 * tenths)
        times = {day + clock for day in _day_of_year(int(digits[:4]), int(digits[4:7]))}
    if len(digits) in (12, 14) and not noaa_only:
        with suppress(ValueError):
            times.add(datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}Z"))
    return times
