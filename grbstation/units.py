"""Numbers with units, as people type them in settings and on the command line."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

_QUANTITY = re.compile(r"([+-]?(?:\d[\d_,]*\.?[\d_]*|\.\d+)(?:e[+-]?\d{1,3})?)\s*([a-z/]*)")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:(?:,\d{3}){2,}(?:\.\d*)?|,\d{3}\.\d*)")
_MAX_LENGTH = 64

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_HERTZ = {prefix + unit: scale for prefix, scale in _PREFIXES.items() for unit in ("", "hz", "sps", "s/s")}
_BYTES = {
    **{prefix + unit: scale for prefix, scale in {**_PREFIXES, "t": 1e12}.items() for unit in ("", "b")},
    **{prefix + "ib": 1024.0**power for power, prefix in enumerate("kmgt", start=1)},
}
_SECONDS = {
    name: scale
    for names, scale in (
        ("ms", 1e-3),
        (",s,sec,second,seconds", 1),
        ("m,min,minute,minutes", 60),
        ("h,hr,hour,hours", 3600),
        ("d,day,days", 86_400),
        ("w,week,weeks", 604_800),
    )
    for name in names.split(",")
}


def _parse(value: object, units: Mapping[str, float], example: str) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a value such as {example}")
    text = str(value).strip().lower().replace("−", "-")[: _MAX_LENGTH + 1]
    match = _QUANTITY.fullmatch(re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text))
    if len(text) > _MAX_LENGTH or not match or match[2] not in units:
        raise ValueError(f"cannot read {str(value)[:_MAX_LENGTH]!r}: write a value such as {example}")
    if "," in match[1] and not _THOUSANDS.fullmatch(match[1]):
        raise ValueError(
            f"the comma in {value!r} is ambiguous: write decimals with a point and no other marks, as in {example}"
        )
    number = float(match[1].replace("_", "").replace(",", "")) * units[match[2]]
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is too large")
    return number


def parse_number(value: object) -> float:
    return _parse(value, {"": 1, "db": 1, "ppm": 1}, "12.5")


def parse_hertz(value: object) -> float:
    # Rounded, since 1686.6 × 1e6 is not a whole number in binary.
    return round(_parse(value, _HERTZ, "14e6 or 1686.6 MHz"), 3)


def parse_seconds(value: object) -> float:
    return _parse(value, _SECONDS, "30 s, 10 min, 12 h or 7 days")


def parse_bytes(value: object) -> int:
    return round(_parse(value, _BYTES, "500 MB or 10 GiB"))


def parse_ordinal_time(text: str) -> datetime | None:
    """yyyydddhhmmss in UTC, as the missions' documents write it. None if it is no such time."""
    if not (match := re.fullmatch(r"([12][0-9]{3})([0-9]{3})([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9]|60)", text)):
        return None
    year, day, hours, minutes, seconds = map(int, match.groups())
    midnight = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)
    return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds) if midnight.year == year else None
