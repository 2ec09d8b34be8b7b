"""A synthetic Earth: real coasts under invented weather."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from grbstation.downlinks.grb.simulate.satellite import Satellite
from grbstation.downlinks.grb.simulate.texture import Texture, blend, bump, ramp, sample
from grbstation.geography.fixed_grid import to_geodetic, to_scan_angles
from grbstation.geography.land import outlines

# Longitude, latitude, and half the width and height, in degrees.
_DESERTS = (
    (-112, 34, 11, 11),
    (-103, 27, 5, 6),
    (-69, -25, 4, 13),
    (-69, -44, 5, 8),
    (-41, -9, 4, 5),
    (-2, 24, 30, 11),
)
# Where thunderstorms gather: longitude, latitude, their spread in degrees, and how many.
_STORMY = (
    (-62, -6, 6, 45),
    (-74, 6, 2.5, 14),
    (-58, -29, 2.5, 14),
    (-90, 16, 2.5, 12),
    (-106, 25, 2, 10),
    (-79, 22, 1.2, 5),
    (-81.4, 27.8, 0.7, 5),
    (-8, 10, 3, 10),
)
# Lows: longitude from the satellite, latitude, radius in degrees.
_CYCLONES = ((32, 46, 11), (-42, 47, 11), (-28, -42, 13), (36, -44, 12), (-2, -57, 9))
_HURRICANE_RADIUS_DEG = 3.2


@dataclass(frozen=True)
class View:
    """The Earth over a grid of scan angles. All but the position run from 0 to 1."""

    longitude_deg: np.ndarray
    latitude_deg: np.ndarray
    land: np.ndarray
    dryness: np.ndarray
    cloud: np.ndarray  # thickness
    cloud_height: np.ndarray
    relief: np.ndarray  # light and shadow on the cloud tops, around 0.5
    humidity: np.ndarray

    def __getitem__(self, window: tuple[slice, slice]) -> "View":
        return View(*(field[window] for field in vars(self).values()))


class Earth:
    def __init__(self, satellite: Satellite, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])
        self._origin_deg = satellite.longitude_deg
        self._smooth, self._rough = Texture(rng, 1.75), Texture(rng, 1.15)
        (east, north), squall = satellite.mesoscale_centres_deg
        self._hurricane = (east - 1.6, north - 0.7)
        centres = [rng.normal((lon, lat), spread, (count, 2)) for lon, lat, spread, count in _STORMY]
        centres.append(squall + np.linspace((-3, -3), (2, 3), 10) + rng.normal(0, 0.3, (10, 2)))
        centres.append(rng.normal((self._origin_deg - 10, 8), (28, 1.5), (50, 2)))
        places = np.concatenate(centres)
        places = places[np.abs(places[:, 0] - self._origin_deg) < 58]
        # A row a thunderstorm: longitude, latitude and the anvil's radius, in degrees.
        self.storms = np.column_stack([places, rng.uniform(0.5, 1, len(places)) ** 2 * 1.1])
        self.storms[np.hypot(*(places - self._hurricane).T) < 9, 2] *= 0.55

    def view(self, x_rad: np.ndarray, y_rad: np.ndarray) -> View:
        lon, lat = to_geodetic(x_rad.astype(np.float32), y_rad.astype(np.float32)[:, None], self._origin_deg)
        fine = self._rough(lon / 11, lat / 10) * min(1, (8e-5 / float(x_rad[1] - x_rad[0])) ** 0.5)
        grain = 0.7 * self._rough(lon / 75, lat / 65) + 0.5 * fine
        land = _land(lon, lat)
        deserts = sum(bump(lon - x, width) * bump(lat - y, height) for x, y, width, height in _DESERTS)
        dryness = ramp(deserts + 0.13 * grain, -0.35, 1.1)

        # The same noise that makes the clouds is wound round each low, and drawn out by the westerlies.
        u, v, stormy = lon - 0.012 * lat**2 + 0.5 * grain, lat + 0.2 * fine, np.zeros_like(lat)
        lows = [(self._origin_deg + east, north, radius) for east, north, radius in _CYCLONES]
        for x, y, radius in lows:
            near = (np.abs(lon - x) < 3 * radius) & (np.abs(lat - y) < 2.2 * radius)
            offset = ((lon[near] - x) * 0.72 + 1j * (lat[near] - y)) / radius
            wound = offset * np.exp(1j * np.sign(y, dtype=np.float32) * 6 * bump(np.abs(offset) + 0.55, 1))
            u[near] += (wound - offset).real * radius / 0.72
            v[near] += (wound - offset).imag * radius
            stormy[near] += (0.5 + 1.7 * wound.real / (np.abs(wound) + 0.05)) * bump(np.abs(offset), 0.95)
        calm = bump(np.hypot(lon - self._hurricane[0], lat - self._hurricane[1]), 9)
        belts = 1.2 * bump(lat - 8, 4) + 0.9 * ramp(np.abs(lat), 30, 55) - 0.5 * bump(np.abs(lat) - 20, 10)
        moisture = 0.8 * self._smooth(u / 230, v / 140) + belts + stormy - land * dryness - 1.5 * calm
        layer = ramp(moisture + 0.33 * grain, 0.35, 2.3)
        cumulus = ramp(grain + 0.7 * self._smooth(v / 120, u / 170) - 1.2 * land * dryness - 0.4 * calm, 0.3, 2.9)
        cloud = 1 - (1 - 0.85 * layer) * (1 - 0.65 * cumulus)
        height = 0.12 + 0.55 * ramp(moisture + 0.15 * grain, 0.5, 3)

        self._add_hurricane(lon, lat, fine, cloud, height)
        self._add_thunderstorms(x_rad, y_rad, grain, cloud, height)
        tops = height * cloud + 0.006 * fine
        relief = np.clip(0.5 + 3 * np.gradient(tops, axis=1), 0, 1)
        return View(lon, lat, land, dryness, cloud, height, relief, ramp(moisture + 2 * calm, -2.5, 2))

    def _add_hurricane(
        self, lon: np.ndarray, lat: np.ndarray, fine: np.ndarray, cloud: np.ndarray, height: np.ndarray
    ) -> None:
        offset = ((lon - self._hurricane[0]) * 0.9 + 1j * (lat - self._hurricane[1])) / _HURRICANE_RADIUS_DEG
        near = np.abs(offset) < 2
        radius = np.abs(offset[near])
        spiral = np.angle(offset[near]) + 2.6 * np.log(radius + 0.03)
        streaks = self._smooth(spiral / (2 * np.pi), radius / 5)
        bands = (0.2 * np.cos(2 * spiral) + 0.11 * streaks + 0.06 * fine[near]) * ramp(radius, -0.1, 0.7)
        strength = (1.08 - 0.95 * radius + bands) * ramp(radius + 0.004 * streaks, 0.025, 0.1)
        cloud[near] = np.maximum(cloud[near], ramp(strength, 0, 0.75))
        height[near] = np.maximum(height[near], np.clip(strength, 0, 1) ** 0.7)

    def _add_thunderstorms(
        self, x_rad: np.ndarray, y_rad: np.ndarray, grain: np.ndarray, cloud: np.ndarray, height: np.ndarray
    ) -> None:
        centres = to_scan_angles(self.storms[:, 0], self.storms[:, 1], self._origin_deg)
        # A degree of the ground spans about 0.003 radians.
        for x, y, radius in zip(*centres, self.storms[:, 2] * 0.003, strict=True):
            columns, rows = (np.flatnonzero(np.abs(axis) < 2 * radius) for axis in (x_rad - x, y_rad - y))
            near = np.ix_(rows, columns)
            distance = np.hypot(x_rad[columns] - x, 1.2 * (y_rad[rows, None] - y)) / radius
            lumps = self._smooth(x_rad[columns] / 0.02, y_rad[rows, None] / 0.016)
            strength = 1 - distance + (0.3 * lumps + 0.08 * grain[near]) * ramp(distance, 0, 0.7) * ramp(distance, 2, 1)
            cloud[near] = np.maximum(cloud[near], ramp(strength, -0.5, 0.7))
            height[near] = np.maximum(height[near], 0.97 * np.clip(strength, 0, 1) ** 0.45)


def _land(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    corner = np.array([lon.min(), lat.min()])
    scale = 1.5 * max(lon.shape) / (np.array([lon.max(), lat.max()]) - corner)
    mask = Image.new("L", (round(1.5 * max(lon.shape)),) * 2)
    draw = ImageDraw.Draw(mask)
    for ring in outlines():
        for turn_deg in (-360, 0, 360):
            points = (ring + np.array([turn_deg, 0]) - corner) * scale
            if points[:, 0].max() > 0 and points[:, 0].min() < mask.width:
                draw.polygon(points.ravel().tolist(), 1)
    rows, columns = (lat - lat.min()) * float(scale[1]), (lon - lon.min()) * float(scale[0])
    return sample(np.asarray(mask, np.float32), rows, columns)


def surface_temperature_k(view: View, daylight: np.ndarray) -> np.ndarray:
    sea = 301 - 0.0085 * view.latitude_deg**2
    return blend(sea, sea - 5 + daylight * (12 + 22 * view.dryness), view.land)
