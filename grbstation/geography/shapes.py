"""Boxes and outlines in longitude and latitude, which may cross the date line. No numpy: `list` starts at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

Point = tuple[float, float]  # longitude, latitude
_Edge = tuple[Point, Point]


@dataclass(frozen=True)
class Shape:
    """A polygon, a line or a point, in degrees. Over the date line its longitudes run on past 180."""

    points: tuple[Point, ...]
    closed: bool = True

    @classmethod
    def box(cls, west: float, south: float, east: float, north: float) -> Self:
        """As in GeoJSON, an east that is less than the west lies across the date line. Raises ValueError."""
        if not (abs(west) <= 360 and abs(east) <= 360):
            raise ValueError("longitudes go from -180 to 180")
        if not (abs(south) <= 90 and abs(north) <= 90):
            raise ValueError("latitudes go from -90 to 90: the order is west, south, east, north")
        if south > north:
            raise ValueError(f"south ({south:g}) is above north ({north:g}): the order is west, south, east, north")
        if east - west >= 360:
            west, east = -180, 180
        while east < west:
            east += 360
        return cls.of([(west, south), (east, south), (east, north), (west, north)])

    @classmethod
    def of(cls, points: Sequence[Sequence[float]], closed: bool = True) -> Self:
        """Turned so that its west is from -180 to 180."""
        turn = (min(point[0] for point in points) + 180) // 360 * 360
        return cls(tuple((round(point[0] - turn, 6), round(point[1], 6)) for point in points), closed)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, with the east never less than the west."""
        longitudes, latitudes = zip(*self.points, strict=True)
        return min(longitudes), min(latitudes), max(longitudes), max(latitudes)

    @property
    def bbox(self) -> list[float]:
        """As GeoJSON has it."""
        west, south, east, north = self.bounds
        return [west, south, round(east - 360, 6) if east > 180 else east, north]

    def meets(self, other: "Shape") -> bool:
        """Whether they share a point. Edges are straight in longitude and latitude."""
        west, south, east, north = self.bounds
        left, bottom, right, top = other.bounds
        if bottom > north or top < south:
            return False
        for turn in (0, 360, -360):
            if left + turn <= east and right + turn >= west:
                moved = Shape(tuple((x + turn, y) for x, y in other.points), other.closed) if turn else other
                if self._holds(moved.points[0]) or moved._holds(self.points[0]) or self._crosses(moved):
                    return True
        return False

    def geometry(self) -> dict[str, Any]:
        """A polygon as GeoJSON, which cuts it at the date line."""
        if self.bounds[2] <= 180:
            return {"type": "Polygon", "coordinates": [[*self.points, self.points[0]]]}
        parts = self._side(-1), [(round(x - 360, 6), y) for x, y in self._side(1)]
        return {"type": "MultiPolygon", "coordinates": [[[*part, part[0]]] for part in parts]}

    def _edges(self) -> Iterator[_Edge]:
        ends = self.points[1:] + (self.points[:1] if self.closed else self.points[-1:])
        return zip(self.points, ends, strict=True)

    def _holds(self, point: Point) -> bool:
        x, y = point
        crossings = (
            (y1 > y) != (y2 > y) and x < x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in self._edges()
        )
        return self.closed and sum(crossings) % 2 == 1

    def _crosses(self, other: "Shape") -> bool:
        for a, b in self._edges_within(other.bounds):
            around = min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])
            for c, d in other._edges_within(around):
                if _turn(a, b, c) * _turn(a, b, d) <= 0 and _turn(c, d, a) * _turn(c, d, b) <= 0:
                    return True
        return False

    def _edges_within(self, bounds: tuple[float, float, float, float]) -> Iterator[_Edge]:
        west, south, east, north = bounds
        for a, b in self._edges():
            beside = (a[0] < west and b[0] < west) or (a[0] > east and b[0] > east)
            if not (beside or (a[1] < south and b[1] < south) or (a[1] > north and b[1] > north)):
                yield a, b

    def _side(self, sign: int) -> list[Point]:
        """The part to the west (-1) or the east (1) of the date line."""
        part = []
        for (x1, y1), (x2, y2) in self._edges():
            if sign * (x1 - 180) >= 0:
                part.append((x1, y1))
            if (x1 - 180) * (x2 - 180) < 0:
                part.append((180.0, round(y1 + (180 - x1) * (y2 - y1) / (x2 - x1), 6)))
        return part


def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
