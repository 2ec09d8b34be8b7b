"""Between latitude and longitude and the ABI's scan angles (guide, section 7.1.2.8)."""

import numpy as np

EQUATORIAL_RADIUS_M = 6_378_137.0
POLAR_RADIUS_M = 6_356_752.31414
ORBIT_RADIUS_M = 42_164_160.0

_SQUASH = (EQUATORIAL_RADIUS_M / POLAR_RADIUS_M) ** 2
_ORBIT = ORBIT_RADIUS_M / EQUATORIAL_RADIUS_M  # lengths below are in Earth radii, which suit 32-bit floats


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
