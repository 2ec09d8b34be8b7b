"""Between latitude and longitude and the ABI's scan angles (guide, section 7.1.2.8)."""

from functools import lru_cache

import numpy as np

from grbstation.geography.shapes import Shape

EQUATORIAL_RADIUS_M = 6_378_137.0
POLAR_RADIUS_M = 6_356_752.31414
ORBIT_RADIUS_M = 42_164_160.0

_SQUASH = (EQUATORIAL_RADIUS_M / POLAR_RADIUS_M) ** 2
_ORBIT = ORBIT_RADIUS_M / EQUATORIAL_RADIUS_M  # lengths below are in Earth radii, which suit 32-bit floats
_OUTLINE_STEPS = 12  # along each side of a sector


def sees_earth(x_rad: np.ndarray, y_rad: np.ndarray) -> np.ndarray:
    """Arguments broadcast against each other, here and below."""
    limit = np.cos(y_rad) ** 2 * (_ORBIT**2 / (_ORBIT**2 - 1) - 1) - _SQUASH * np.sin(y_rad) ** 2
    return np.tan(x_rad) ** 2 <= limit


def to_geodetic(x_rad: np.ndarray, y_rad: np.ndarray, origin_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in degrees. Off the Earth they are those of the nearest point of the limb."""
    forward, north, east = np.cos(x_rad) * np.cos(y_rad), np.cos(x_rad) * np.sin(y_rad), np.sin(x_rad)
    a = east**2 + forward**2 + _SQUASH * north**2
    distance = (_ORBIT * forward - np.sqrt(np.maximum((_ORBIT * forward) ** 2 - a * (_ORBIT**2 - 1), 0))) / a
    toward, sideways = _ORBIT - distance * forward, distance * east
    latitude = np.arctan2(_SQUASH * distance * north, np.hypot(toward, sideways))
    return origin_deg + np.degrees(np.arctan2(sideways, toward)), np.degrees(latitude)


def to_scan_angles(
    longitude_deg: np.ndarray, latitude_deg: np.ndarray, origin_deg: float
) -> tuple[np.ndarray, np.ndarray]:
    """x and y in radians; NaN on the far side of the Earth."""
    latitude = np.arctan(np.tan(np.radians(latitude_deg)) / _SQUASH)
    longitude = np.radians(longitude_deg - origin_deg)
    radius = 1 / np.sqrt(np.cos(latitude) ** 2 + _SQUASH * np.sin(latitude) ** 2)
    toward = radius * np.cos(latitude) * np.cos(longitude)
    east, north = radius * np.cos(latitude) * np.sin(longitude), radius * np.sin(latitude)
    forward = np.where(toward * _ORBIT > 1, _ORBIT - toward, np.nan)
    return np.arctan2(east, np.hypot(forward, north)), np.arctan2(north, forward)


@lru_cache(maxsize=64)
def footprint(left: float, bottom: float, right: float, top: float, origin_deg: float) -> Shape | None:
    """What a rectangle of scan angles sees of the Earth, if anything."""
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
    inner = np.clip(0, corners[0], corners[2])
    if not sees_earth(*inner):
        return None
    steps = _OUTLINE_STEPS * (1 if sees_earth(*corners.T).all() else 3)  # the limb curves sharply on a map
    border = np.linspace(corners[:-1], corners[1:], steps, endpoint=False, axis=1).reshape(-1, 2)
    # A point in space is drawn in, towards the point nearest the nadir, until it is on the limb.
    reach = sees_earth(*border.T).astype(float)
    for power in range(1, 1 if reach.all() else 32):
        further = np.minimum(reach + 0.5**power, 1)
        reach = np.where(sees_earth(*(inner + further[:, None] * (border - inner)).T), further, reach)
    x_rad, y_rad = (inner + reach[:, None] * (border - inner)).T
    points = np.column_stack(to_geodetic(x_rad, y_rad, origin_deg)).round(3)
    return Shape.of(list(dict.fromkeys(map(tuple, points.tolist()))))
