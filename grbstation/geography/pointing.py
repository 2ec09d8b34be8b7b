"""Where a geostationary satellite stands in a site's sky, and when the Sun passes behind it."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

SATELLITES = {"GOES-East": -75.2, "GOES-West": -137.0}  # degrees east
_ORBIT_KM, _EQUATOR_KM, _FLATTENING = 42_164.16, 6378.137, 1 / 298.257223563
_WAVELENGTH_M = 0.178
_SUN_RADIUS_DEG = 0.27
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_STEP_S = 20
_SEARCH_DAYS = 230  # to the end of the next equinox's season


@dataclass(frozen=True)
class Site:
    latitude_deg: float
    longitude_deg: float
    dish_m: float

    @property
    def beam_radius_deg(self) -> float:
        """Half the width between half-power points."""
        return 35 * _WAVELENGTH_M / self.dish_m


@dataclass(frozen=True)
class Look:
    azimuth_deg: float  # from true north, through east
    elevation_deg: float
    skew_deg: float  # clockwise, seen from behind the dish


@dataclass(frozen=True)
class Outage:
    """While any of the Sun is in the beam."""

    start: datetime
    peak: datetime
    end: datetime
    separation_deg: float  # at the peak


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def _direction(latitude_rad: np.ndarray | float, longitude_rad: np.ndarray | float) -> np.ndarray:
    """In axes that turn with the Earth."""
    across = np.cos(latitude_rad)
    return np.stack([across * np.cos(longitude_rad), across * np.sin(longitude_rad), np.sin(latitude_rad)], axis=-1)


def _sight(site: Site, satellite_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """The site's vertical, and its line of sight."""
    up = _direction(math.radians(site.latitude_deg), math.radians(site.longitude_deg))
    squash = (1 - _FLATTENING) ** 2
    place = _EQUATOR_KM / math.sqrt(1 - (1 - squash) * up[2] ** 2) * up * [1, 1, squash]
    return up, _unit(_ORBIT_KM * _direction(0.0, math.radians(satellite_deg)) - place)


def look(site: Site, satellite_deg: float) -> Look:
    up, sight = _sight(site, satellite_deg)
    east = _direction(0.0, math.radians(site.longitude_deg + 90))
    azimuth = math.atan2(sight @ east, sight @ np.cross(up, east))
    # How far the Earth's axis leans to the right, as the dish sees it. A feed is the same after half a turn.
    right = np.cross(sight, up)
    skew = math.atan2(right[2], np.cross(right, sight)[2])
    elevation = math.asin(min(1.0, sight @ up))
    return Look(math.degrees(azimuth) % 360, math.degrees(elevation), (math.degrees(skew) + 90) % 180 - 90)


def _sun(days: np.ndarray) -> np.ndarray:
    """Days from J2000, by the Astronomical Almanac's short formulae, which are good to 0.01°."""
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    sidereal = np.radians(280.46061837 + 360.98564736629 * days)
    return _direction(np.arcsin(np.sin(tilt) * np.sin(longitude)), right_ascension - sidereal)


def sun_outages(site: Site, satellite_deg: float, after: datetime) -> list[Outage]:
    """One a day, through the present or the next season of them. None for a satellite below the horizon."""
    up, sight = _sight(site, satellite_deg)
    reach_deg = site.beam_radius_deg + _SUN_RADIUS_DEG
    # The Sun crosses the line of sight's meridian within 17 minutes of the same time each day.
    first_day = math.floor((after - _J2000) / timedelta(days=1)) - math.atan2(sight[1], sight[0]) / math.tau - 1
    half_s = round((reach_deg / 360 * 86_400 * 1.05 + 17 * 60) / _STEP_S) * _STEP_S
    offsets = np.arange(-half_s, half_s + 1, _STEP_S) / 86_400
    outages: list[Outage] = []
    for day in range(_SEARCH_DAYS if sight @ up > 0 else 0):
        days = first_day + day + offsets
        separation_deg = np.degrees(np.arccos(np.minimum(1, _sun(days) @ sight)))
        inside = days[separation_deg <= reach_deg]
        if len(inside):
            moments = (inside[0], days[separation_deg.argmin()], inside[-1])
            start, peak, end = (_J2000 + timedelta(seconds=round(each * 86_400)) for each in moments)
            outages += [Outage(start, peak, end, float(separation_deg.min()))] * (end > after)
        elif outages:
            break
    return outages


def describe(site: Site, after: datetime) -> list[dict[str, object]]:
    """Each satellite, in plain JSON values."""
    return [
        {
            "name": name,
            "longitude_deg": satellite_deg,
            **{key: round(value, 2) for key, value in vars(look(site, satellite_deg)).items()},
            "sun_outages": [
                {key: f"{getattr(each, key):%Y-%m-%dT%H:%M:%SZ}" for key in ("start", "peak", "end")}
                | {"separation_deg": round(each.separation_deg, 2)}
                for each in sun_outages(site, satellite_deg, after)
            ],
        }
        for name, satellite_deg in SATELLITES.items()
    ]
