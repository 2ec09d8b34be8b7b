"""Places as people type them. Each parser raises ValueError."""

import re

from grbstation.geography.shapes import Point, Shape

_MAX_LENGTH = 160
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_ANGLE = rf"([+-]?{_NUMBER}(?:e[+-]?\d\d?(?![\d.]))?)(?: ?°(?: ?({_NUMBER}) ?'(?: ?({_NUMBER}) ?\")?)?)?"
_PLAIN_MARKS = str.maketrans("−–º′’″”()[]", "--°''\"\"    ")


def parse_point(text: str) -> Point:
    """Latitude, then longitude, as maps give them, unless letters or a number past 90 say otherwise."""
    (latitude, first), (longitude, second) = _angles(text, 2, "LAT,LON, such as 37.77,-122.42 or 37.77N,122.42W")
    if first == "x" or second == "y" or (not first and not second and abs(latitude) > 90):
        (latitude, first), (longitude, second) = (longitude, second), (latitude, first)
    if first == "x" or second == "y" or abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError(f"{text!r} is not on the Earth: write a latitude from -90 to 90, then a longitude")
    return (longitude + 180) % 360 - 180 if abs(longitude) > 180 else longitude, latitude


def parse_angle(value: object, axis: str) -> float:
    """One latitude (y) or longitude (x)."""
    name, limit, example = (
        ("latitude", 90, "37.77, -33.9 or 33.9S") if axis == "y" else ("longitude", 360, "-122.42 or 122.42W")
    )
    ((degrees, named),) = _angles(str(value), 1, f"a {name} such as {example}")
    if named not in ("", axis) or abs(degrees) > limit:
        raise ValueError(f"{str(value)[:_MAX_LENGTH]!r} is not a {name}: write one such as {example}")
    return (degrees + 180) % 360 - 180 if abs(degrees) > 180 else degrees


def parse_box(text: str) -> Shape:
    """West, south, east and north. With a letter on each, longitudes and latitudes may come in any order."""
    angles = _angles(text, 4, "WEST,SOUTH,EAST,NORTH, such as -125,32,-114,42")
    if sorted(axis for _, axis in angles) == list("xxyy"):
        (west, east), (south, north) = ([value for value, axis in angles if axis == each] for each in "xy")
        return Shape.box(west, min(south, north), east, max(south, north))
    if any(axis not in ("", usual) for (_, axis), usual in zip(angles, "xyxy", strict=True)):
        raise ValueError(f"the letters in {text!r} do not fit the order west, south, east, north")
    return Shape.box(*(value for value, _ in angles))


def describe_point(point: Point) -> str:
    longitude, latitude = point
    return f"{abs(latitude):g}°{'NS'[latitude < 0]} {abs(longitude):g}°{'EW'[longitude < 0]}"


def _angles(text: str, count: int, form: str) -> list[tuple[float, str]]:
    """Degrees, each with the axis that its letter names: x, y or none."""
    plain = " ".join(text[:_MAX_LENGTH].lower().translate(_PLAIN_MARKS).split())
    pattern = rf"([nsew]) ?{_ANGLE}()" if plain[:1].isalpha() else rf"(){_ANGLE}(?: ?([nsew]))?"
    # Commas part the numbers if that gives as many as are wanted. Otherwise they may be decimal commas.
    for reading in (plain, re.sub(r"(?<=\d),(?=\d)", ".", plain)) if len(text) <= _MAX_LENGTH else ():
        found = list(re.finditer(rf"{pattern}(?:[,;/ ]+|$|(?<=[nsew]))", reading))
        if len(found) == count and "".join(match[0] for match in found) == reading:
            return [_angle(*match.groups("")) for match in found]
    raise ValueError(f"cannot read {text[:_MAX_LENGTH]!r}: write {form}")


def _angle(before: str, degrees: str, minutes: str, seconds: str, after: str) -> tuple[float, str]:
    letter, negative = before or after, degrees.startswith("-")
    if negative and letter in ("n", "e"):
        raise ValueError(f"{degrees}{letter.upper()} is ambiguous: give a sign or a letter, not both")
    size = abs(float(degrees)) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if negative or letter in ("s", "w") else size, letter and "yx"[letter in "ew"]
