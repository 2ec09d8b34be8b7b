"""Lines and pixels to latitude and longitude, by the method of NOAA's GOES I-M Earth Location User's Guide."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from grbstation.downlinks.gvar.blocks.words import from_bcd, from_gould

ORBIT_SET_BYTES = 4 * 336
EQUATORIAL_RADIUS_KM = 6378.137
POLAR_RADIUS_KM = 6356.7533
_NOMINAL_ORBIT_KM = 42164.365
_EARTH_RATE_RAD_PER_MINUTE = 0.729115e-4 * 60  # the guide's value, to which the series are fitted
_SQUASH = (EQUATORIAL_RADIUS_KM / POLAR_RADIUS_KM) ** 2
_CYCLE_RAD = math.radians(2.8125)  # of the mirror's shaft; east to west the beam turns twice as far


@dataclass(frozen=True)
class Optics:
    increments: int  # in a cycle
    line_increments: float
    pixel_increments: float
    middle_line: float  # of the first scan
    handedness: int  # the Sounder is mounted upside down, and counts its cycles from the south


IMAGER = Optics(6136, 3.5, 1, 4.5, 1)
SOUNDER = Optics(2805, 16, 8, 2.5, -1)


@dataclass(frozen=True)
class View:
    """Where an instrument is and how it points, at one time. Lengths are in equatorial radii, Earth-fixed."""

    optics: Optics
    nadir_rad: tuple[float, float]  # the beam's angles from the first line and the first pixel
    position: np.ndarray
    rotation: np.ndarray  # instrument to Earth
    roll_misalignment: float
    pitch_misalignment: float
    yaw_flipped: bool

    @property
    def subsatellite_deg(self) -> tuple[float, float]:
        x, y, z = self.position
        return math.degrees(math.atan2(_SQUASH * z, math.hypot(x, y))), math.degrees(math.atan2(y, x))

    def locate(self, lines: ArrayLike, pixels: ArrayLike, dtype: DTypeLike = float) -> tuple[np.ndarray, np.ndarray]:
        """Geodetic latitude and longitude in degrees, NaN in space. Lines and pixels are absolute, and broadcast."""
        east, south, down = self._beam(np.asarray(lines, float), np.asarray(pixels, float), dtype)
        x, y, z = (a * east + b * south + c * down for a, b, c in self.rotation.tolist())
        # The nearer of the two points where the beam meets the ellipsoid.
        from_x, from_y, from_z = self.position.tolist()
        square = 1 + (_SQUASH - 1) * z * z
        linear = from_x * x + from_y * y + _SQUASH * from_z * z
        constant = from_x**2 + from_y**2 + _SQUASH * from_z**2 - 1
        with np.errstate(invalid="ignore"):
            distance = -(linear + np.sqrt(linear * linear - square * constant)) / square
        x, y, z = from_x + distance * x, from_y + distance * y, from_z + distance * z
        degrees = 180 / math.pi
        return np.arctan2(_SQUASH * z, np.sqrt(x * x + y * y)) * degrees, np.arctan2(y, x) * degrees

    def _beam(self, lines: np.ndarray, pixels: np.ndarray, dtype: DTypeLike) -> tuple[np.ndarray, ...]:
        optics = self.optics
        increment = _CYCLE_RAD / optics.increments
        north = (self.nadir_rad[0] - (lines - optics.middle_line) * optics.line_increments * increment).astype(dtype)
        east = ((pixels - 1) * optics.pixel_increments * 2 * increment - self.nadir_rad[1]).astype(dtype)
        # The mirror's axes are square only at its nominal centre.
        off_centre = self.nadir_rad[1] - 5 * _CYCLE_RAD
        elevation, scan = north - north * off_centre * east, east + 0.5 * off_centre * north * north
        if self.roll_misalignment or self.pitch_misalignment:
            sign = -optics.handedness if self.yaw_flipped else optics.handedness
            sine, secant = np.sin(elevation), 1 / np.cos(scan)
            elevation = (
                elevation
                - self.pitch_misalignment * sine * (sign + np.sin(scan)) * secant
                - self.roll_misalignment * (1 - np.cos(elevation) * secant)
            )
            scan = scan + sign * self.roll_misalignment * sine
        across = np.cos(scan)
        return np.sin(scan), -across * np.sin(elevation), across * np.cos(elevation)


class Navigator:
    """An orbit and attitude set. Raises ValueError if it describes no geostationary spacecraft."""

    def __init__(self, optics: Optics, orbit_set: bytes, nadir: bytes, imc: bool, yaw_flipped: bool) -> None:
        self._optics, self._imc, self._yaw_flipped = optics, imc, yaw_flipped
        # Indexed from 1, as in the guide. Counts and orders are integers; the rest are floats.
        self._real = [0.0, *from_gould(orbit_set).tolist()]
        self._whole = [0, *np.frombuffer(orbit_set, ">i4").tolist()]
        self._epoch = from_bcd(orbit_set[44:52])
        self._nadir_rad = _nadir_rad(optics, nadir)
        if not any(orbit_set) or not (imc or self._epoch):
            raise ValueError("no orbit and attitude set")

    def view(self, time: datetime) -> View:
        """With image motion compensation on, the mirror hides all motion and the time does not matter."""
        longitude, distance_km, latitude, orbit_yaw, roll, pitch, yaw = self._real[5:12]
        misalignments = 0.0, 0.0
        if self._epoch and not self._imc:
            minutes = (time - self._epoch).total_seconds() / 60
            drift, distance_km, latitude, orbit_yaw = self._orbit(minutes)
            longitude += drift
            angles = [self._angle(first, minutes) for first in (62, 117, 172, 227, 282)]
            roll, pitch, yaw = (sum(terms) for terms in zip(self._real[9:12], self._real[15:18], angles, strict=False))
            misalignments = angles[3], angles[4]
        small = (latitude, orbit_yaw, roll, pitch, yaw, *misalignments, distance_km / 10_000)
        if not all(abs(value) < 0.5 for value in small):
            raise ValueError("the orbit and attitude set is not that of a geostationary spacecraft")
        axes = _orbit_axes(longitude, latitude, orbit_yaw)
        position = -axes[:, 2] * (_NOMINAL_ORBIT_KM + distance_km) / EQUATORIAL_RADIUS_KM
        rotation = axes @ _turn(0, roll) @ _turn(1, pitch) @ _turn(2, yaw)
        return View(self._optics, self._nadir_rad, position, rotation, *misalignments, self._yaw_flipped)

    def _orbit(self, minutes: float) -> tuple[float, float, float, float]:
        """The change in longitude, the change in radius, the geocentric latitude and the orbit's yaw."""
        w = _EARTH_RATE_RAD_PER_MINUTE * minutes
        # Daily and half-daily terms, and the Moon's.
        (s1, c1), (s2, c2), (sm, cm), (sn, cn) = ((math.sin(k * w), math.cos(k * w)) for k in (1, 2, 0.927, 1.9268))

        def series(first: int, *terms: float) -> float:
            return sum(self._real[first + index] * term for index, term in enumerate(terms))

        return (
            series(18, 1, w, w * w) + 2 * series(21, s1, c1, s2, c2, sn, cn, sm, cm, w * s1, w * c1),
            series(31, 1, c1, s1, c2, s2, cn, sn, cm, sm, w * c1, w * s1),
            math.asin(series(42, 1, c1, s1, c2, s2, w * c1, w * s1, cm, sm)),
            math.asin(series(51, 1, s1, c1, s2, c2, w * s1, w * c1, sm, cm)),
        )

    def _angle(self, first: int, minutes: float) -> float:
        """An attitude or misalignment angle: a mean, a decay, harmonics of the solar day, and their monomials."""
        real, whole = self._real, self._whole
        solar, decaying = real[60] * minutes, minutes - real[61]
        magnitude, time_constant, angle = real[first : first + 3]
        if decaying >= 0 and time_constant > 0:
            angle += magnitude * math.exp(-decaying / time_constant)
        for order in range(1, min(whole[first + 3], 15) + 1):
            angle += real[first + 2 + 2 * order] * math.cos(order * solar + real[first + 3 + 2 * order])
        for at in range(first + 35, first + 35 + 5 * min(whole[first + 34], 4), 5):
            if not 0 <= whole[at + 1] <= 16 or abs(solar - real[at + 4]) > 1e6:
                raise ValueError("a monomial of the attitude is out of range")
            monomial = (solar - real[at + 4]) ** whole[at + 1]
            angle += real[at + 2] * monomial * math.cos(whole[at] * solar + real[at + 3])
        return angle


def _nadir_rad(optics: Optics, nadir: bytes) -> tuple[float, float]:
    """From north-south and east-west cycles, then increments. A nadir that is not given is the mirror's centre."""
    north = nadir[0] + int.from_bytes(nadir[2:4]) / optics.increments
    west = nadir[1] + int.from_bytes(nadir[4:6]) / optics.increments
    if abs(north - 4.5) > 1.5 or abs(west - 2.5) > 1.5:
        north, west = 4.5, 2.5
    return (4.5 + optics.handedness * (north - 4.5)) * _CYCLE_RAD, west * 2 * _CYCLE_RAD


def _orbit_axes(longitude: float, latitude: float, orbit_yaw: float) -> np.ndarray:
    """Columns along the orbit, to the south of it, and down. `longitude` is measured through the ascending node."""
    from_node = math.atan2(math.sin(latitude), math.sin(orbit_yaw))
    inclination = math.asin(math.hypot(math.sin(latitude), math.sin(orbit_yaw)))
    up, along, normal = (_turn(2, longitude - from_node) @ _turn(0, inclination) @ _turn(2, from_node)).T
    return np.column_stack([along, -normal, -up])


def _turn(axis: int, angle: float) -> np.ndarray:
    matrix = np.eye(3)
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix[a, a] = matrix[b, b] = math.cos(angle)
    matrix[b, a], matrix[a, b] = math.sin(angle), -math.sin(angle)
    return matrix
