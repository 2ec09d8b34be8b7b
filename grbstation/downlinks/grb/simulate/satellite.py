"""The two satellites that can be simulated, and where the Sun stands."""

import math
from dataclasses import dataclass
from datetime import datetime

from grbstation.downlinks.grb.simulate.payloads import j2000_seconds
from grbstation.geography.fixed_grid import ORBIT_RADIUS_M

ASTRONOMICAL_UNIT_M = 149_597_870_700


@dataclass(frozen=True)
class Satellite:
    platform: str
    slot: str
    longitude_deg: float
    conus_west_rad: float  # table 7.1.2.7-4 of the guide
    mesoscale_centres_deg: tuple[tuple[float, float], tuple[float, float]]  # longitude, latitude

    @property
    def position_m(self) -> tuple[float, float, float]:
        """Earth-centred and Earth-fixed."""
        return _cartesian(self.longitude_deg, 0, ORBIT_RADIUS_M)


EAST = Satellite("G16", "East", -75.0, -0.101360, ((-83.5, 26.0), (-93.0, 41.0)))
WEST = Satellite("G18", "West", -137.0, -0.070000, ((-113.0, 24.0), (-119.0, 38.0)))


@dataclass(frozen=True)
class SunPosition:
    """From the mean orbit, good to a tenth of a degree or so."""

    longitude_deg: float  # of the point below the Sun
    latitude_deg: float
    distance_au: float
    pole_tilt_deg: float  # B0: the Earth's heliographic latitude

    @classmethod
    def at(cls, time: datetime) -> "SunPosition":
        days = j2000_seconds(time) / 86_400
        anomaly = math.radians(357.529 + 0.98560028 * days)
        ecliptic = math.radians(280.459 + 0.98564736 * days + 1.915 * math.sin(anomaly))
        obliquity = math.radians(23.436)
        right_ascension = math.atan2(math.cos(obliquity) * math.sin(ecliptic), math.cos(ecliptic))
        return cls(
            longitude_deg=(math.degrees(right_ascension) - 280.4606 - 360.98564737 * days + 180) % 360 - 180,
            latitude_deg=math.degrees(math.asin(math.sin(obliquity) * math.sin(ecliptic))),
            distance_au=1.00014 - 0.01671 * math.cos(anomaly),
            pole_tilt_deg=7.25 * math.sin(ecliptic - math.radians(76.1)),
        )

    @property
    def position_m(self) -> tuple[float, float, float]:
        return _cartesian(self.longitude_deg, self.latitude_deg, self.distance_au * ASTRONOMICAL_UNIT_M)


def _cartesian(longitude_deg: float, latitude_deg: float, radius: float) -> tuple[float, float, float]:
    longitude, latitude = math.radians(longitude_deg), math.radians(latitude_deg)
    flat = radius * math.cos(latitude)
    return flat * math.cos(longitude), flat * math.sin(longitude), radius * math.sin(latitude)
