"""The map: a square of `WORLD` units a side, from its top left corner, on which every picture is laid."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from grbstation.geography import fixed_grid

TILE_PIXELS = 512
MAX_ZOOM = 6  # at which a tile's pixel is one unit
WORLD = TILE_PIXELS << MAX_ZOOM
_UNIT_RAD = 14e-6  # the ABI's finest pixel, 0.5 km at the nadir
_MIDDLE = WORLD / 2


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class View(NamedTuple):
    """Pixels to draw, from a corner on the map."""

    left: float
    top: float
    step: float  # units a pixel
    width: int
    height: int

    @classmethod
    def of_tile(cls, zoom: int, column: int, row: int) -> "View":
        side = WORLD >> zoom
        return cls(column * side, row * side, side / TILE_PIXELS, TILE_PIXELS, TILE_PIXELS)

    @classmethod
    def of_box(cls, box: Box, longest_pixels: int) -> "View":
        width, height = box.right - box.left, box.bottom - box.top
        step = max(width, height) / longest_pixels
        return cls(box.left, box.top, step, max(round(width / step), 1), max(round(height / step), 1))

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        return (points - np.array([self.left, self.top], points.dtype)) / self.step


def centred(shape: tuple[int, int]) -> Box:
    """For an image that is not of the Earth: its pixels are those of some zoom's tiles."""
    size = 2 ** max(int(np.log2(0.75 * WORLD / max(shape))), 0)
    top, left = (_MIDDLE - length // 2 * size for length in shape)
    return Box(left, top, left + shape[1] * size, top + shape[0] * size)


class Grid(ABC):
    """How the Earth lies on the map. Both ways, NaN stands for what is out of sight."""

    disk_radius: float | None = None  # of the Earth about the middle, if it is seen as a disk

    @abstractmethod
    def to_map(self, places: np.ndarray) -> np.ndarray:
        """Rows of x and y, for rows of longitude and latitude."""

    @abstractmethod
    def to_earth(self, x: float, y: float) -> tuple[float, float]: ...


@dataclass(frozen=True)
class FixedGrid(Grid):
    """The Earth as the satellite sees it, so that no pixel is resampled."""

    origin_deg: float
    disk_radius = 0.1516 / _UNIT_RAD

    @staticmethod
    def box(left_rad: float, bottom_rad: float, right_rad: float, top_rad: float) -> Box:
        edges = np.array([left_rad, -top_rad, right_rad, -bottom_rad]) / _UNIT_RAD + _MIDDLE
        return Box(*(np.round(edges * 2) / 2).tolist())

    def to_map(self, places: np.ndarray) -> np.ndarray:
        x_rad, y_rad = fixed_grid.to_scan_angles(places[:, 0], places[:, 1], self.origin_deg)
        return np.column_stack([x_rad, -y_rad]) / _UNIT_RAD + _MIDDLE

    def to_earth(self, x: float, y: float) -> tuple[float, float]:
        angles = np.array([x - _MIDDLE, _MIDDLE - y]) * _UNIT_RAD
        if not fixed_grid.sees_earth(*angles):
            return np.nan, np.nan
        longitude, latitude = fixed_grid.to_geodetic(angles[0], angles[1], self.origin_deg)
        return float(longitude + 180) % 360 - 180, float(latitude)


@dataclass(frozen=True)
class ProjectedGrid(Grid):
    """A region in a projection of its own. It needs pyproj, which comes with what makes such regions."""

    crs: str
    extent: tuple[float, float, float, float]  # left, bottom, right and top, in the projection's units
    box: Box

    @cached_property
    def _transformer(self) -> Any:
        from pyproj import CRS, Transformer

        crs = CRS(self.crs)
        return Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)

    @property
    def _corner_and_unit(self) -> tuple[np.ndarray, np.ndarray]:
        (left, bottom, right, top), box = self.extent, self.box
        unit = np.array([right - left, bottom - top]) / (box.right - box.left, box.bottom - box.top)
        return (left, top) - unit * box[:2], unit

    def to_map(self, places: np.ndarray) -> np.ndarray:
        points = np.column_stack(self._transformer.transform(places[:, 0], places[:, 1]))
        points[~np.isfinite(points)] = np.nan
        if self._transformer.target_crs.is_geographic:  # a region over the date line runs on past 180
            middle = (self.extent[0] + self.extent[2]) / 2
            points[:, 0] = (points[:, 0] - middle + 180) % 360 - 180 + middle
        corner, unit = self._corner_and_unit
        return (points - corner) / unit

    def to_earth(self, x: float, y: float) -> tuple[float, float]:
        corner, unit = self._corner_and_unit
        longitude, latitude = self._transformer.transform(*(corner + unit * (x, y)), direction="INVERSE")
        return ((longitude + 180) % 360 - 180, latitude) if abs(latitude) <= 90 else (np.nan, np.nan)
