"""A region to draw, as people type it. Each parser raises ValueError."""

import math
import re
from dataclasses import dataclass

from grbstation.geography.shapes import Point, Shape
from grbstation.geography.typed import parse_box, parse_point

FORMS = "a box such as -125,32,-114,42, a centre and size such as 37.8,-122.4,500km, or the name of a Satpy area"
_METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "nm": 1852.0}
_SIZE = re.compile(r"(\d+(?:\.\d+)?)(?: ?(?:km|mi|nm|m)? ?[x×] ?(\d+(?:\.\d+)?))? ?(km|mi|nm|m)$")
_MAX_SIZE_M = 12_000_000
_MAX_LENGTH = 200


@dataclass(frozen=True)
class Around:
    centre: Point
    width_m: float
    height_m: float


Region = Shape | Around | str  # a box, a centre and size, or the name of a Satpy area


def parse_region(text: str) -> Region:
    text = text.strip()[:_MAX_LENGTH]
    if re.fullmatch(r"[A-Za-z][\w-]{0,59}", text, re.ASCII):
        return text
    if size := _SIZE.search(text.lower()):
        width_m, height_m = (float(length or size[1]) * _METRES[size[3]] for length in size.groups()[:2])
        if not 1000 <= min(width_m, height_m) <= max(width_m, height_m) <= _MAX_SIZE_M:
            raise ValueError(f"a region is from 1 to {_MAX_SIZE_M // 1000:,} km across")
        return Around(parse_point(text[: size.start()].rstrip(" ,;:/")), width_m, height_m)
    try:
        box = parse_box(text)
    except ValueError as error:
        raise ValueError(f"cannot read {text!r}: write {FORMS}" if "cannot read" in str(error) else error) from None
    west, south, east, north = box.bounds
    if west == east or south == north:
        raise ValueError("the box has no area")
    return box


def parse_resolution(value: object) -> float:
    """In metres."""
    match = re.fullmatch(r"(\d*\.?\d+) ?(km|m)", str(value).strip().lower())
    if not match or not 100 <= float(match[1]) * _METRES[match[2]] <= 100_000:
        raise ValueError(f"cannot read {str(value)[:40]!r}: write from 100 m to 100 km, with the unit")
    return float(match[1]) * _METRES[match[2]]


def label(region: Region) -> str:
    """For a file's name."""

    def degrees(value: float, letters: str) -> str:
        return f"{round(abs(value), 2):g}{letters[value < 0]}".replace(".", "p")

    if isinstance(region, Around):
        size = "x".join(dict.fromkeys(str(math.ceil(each / 1000)) for each in (region.width_m, region.height_m)))
        return f"{degrees(region.centre[1], 'NS')}{degrees(region.centre[0], 'EW')}{size}km"
    return "".join(map(degrees, region.bbox, ("EW", "NS") * 2)) if isinstance(region, Shape) else region
