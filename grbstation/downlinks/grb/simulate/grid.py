"""Where each ABI sector lies on the fixed grid (guide, section 7.1.2)."""

from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.simulate.payloads import Window
from grbstation.downlinks.grb.simulate.satellite import Satellite
from grbstation.geography.fixed_grid import sees_earth, to_scan_angles

_PIXEL_RAD = 56e-6  # of a 2 km band
_FULL_DISK_EDGE_RAD = 0.151872
_CONUS_NORTH_RAD = 0.128240
_SHAPES = {"F": (5424, 5424), "C": (1500, 2500), "M1": (500, 500), "M2": (500, 500)}


@dataclass(frozen=True)
class Grid:
    north_rad: float  # the outer edges of the first row and column
    west_rad: float
    pixel_rad: float
    shape: tuple[int, int]

    @classmethod
    def of(cls, satellite: Satellite, sector: str, fineness: float) -> "Grid":
        """`fineness` is the number of pixels across one of 2 km."""
        rows, columns = _SHAPES[sector]
        if sector == "F":
            north, west = _FULL_DISK_EDGE_RAD, -_FULL_DISK_EDGE_RAD
        elif sector == "C":
            north, west = _CONUS_NORTH_RAD, satellite.conus_west_rad
        else:
            longitude, latitude = np.array(satellite.mesoscale_centres_deg[int(sector[1]) - 1])
            x, y = (round(angle / _PIXEL_RAD) for angle in to_scan_angles(longitude, latitude, satellite.longitude_deg))
            north, west = (y + rows // 2) * _PIXEL_RAD, (x - columns // 2) * _PIXEL_RAD
        return cls(north, west, _PIXEL_RAD / fineness, (round(rows * fineness), round(columns * fineness)))

    @property
    def whole(self) -> Window:
        return Window(0, 0, *self.shape)

    def centres_rad(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """x of each column, and y of each row."""
        x = self.west_rad + (window.column + 0.5 + np.arange(window.width)) * self.pixel_rad
        return x, self.north_rad - (window.row + 0.5 + np.arange(window.height)) * self.pixel_rad

    def edges_rad(self, window: Window) -> tuple[float, float, float, float]:
        """North, south, west and east."""
        north, west = self.north_rad - window.row * self.pixel_rad, self.west_rad + window.column * self.pixel_rad
        return north, north - window.height * self.pixel_rad, west, west + window.width * self.pixel_rad

    def on_earth(self, window: Window, stride: int = 1) -> np.ndarray:
        x, y = self.centres_rad(window)
        return sees_earth(x[::stride], y[::stride, None])

    def touches_earth(self, window: Window) -> bool:
        x, y = self.centres_rad(window)
        return bool(sees_earth(np.abs(x).min(), np.abs(y).min()))

    def window_of(self, part: "Grid") -> Window:
        row, column = (
            (self.north_rad - part.north_rad) / self.pixel_rad,
            (part.west_rad - self.west_rad) / self.pixel_rad,
        )
        return Window(round(row), round(column), *part.shape)
