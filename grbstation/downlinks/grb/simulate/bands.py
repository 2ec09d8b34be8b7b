"""The ABI's sixteen bands, and the radiance that each sees of the synthetic Earth."""

from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.simulate.earth import View, surface_temperature_k
from grbstation.downlinks.grb.simulate.satellite import SunPosition
from grbstation.downlinks.grb.simulate.texture import blend, ramp


@dataclass(frozen=True)
class Band:
    """Table 7.1.3.6.1.1-1 of the guide."""

    wavelength_um: float
    fineness: int  # pixels across one of 2 km
    bits: int
    scale_factor: float
    add_offset: float

    @property
    def fill(self) -> int:
        return (1 << self.bits) - 1


@dataclass(frozen=True)
class Reflective(Band):
    esun: float  # W m-2 um-1
    albedos: tuple[float, float, float, float, float]  # of sea, forest, desert, cloud and clear air

    def radiance(self, view: View, sun: SunPosition, origin_deg: float) -> np.ndarray:
        sea, forest, desert, cloud, air = self.albedos
        slant = 1 / (0.2 + 0.8 * _overhead(view, origin_deg, 0))
        surface = blend(sea, blend(forest, desert, view.dryness), view.land) + air * slant
        albedo = blend(surface, cloud * (0.6 + 0.25 * view.cloud + 0.3 * view.relief), view.cloud**1.3)
        daylight = _overhead(view, sun.longitude_deg, sun.latitude_deg)
        return albedo * daylight * (self.esun / np.pi / sun.distance_au**2)


@dataclass(frozen=True)
class Emissive(Band):
    planck: tuple[float, float, float, float]  # fk1, fk2, bc1, bc2: table 7.1.3.6.1.1-2
    absorption_k: tuple[float, float]  # how much colder than the ground dry and moist air make it look

    def radiance(self, view: View, sun: SunPosition, origin_deg: float) -> np.ndarray:
        ground = surface_temperature_k(view, _overhead(view, sun.longitude_deg, sun.latitude_deg))
        dry, moist = self.absorption_k
        # The more the air absorbs, the less of the ground shows.
        hidden = min(1, moist / 60)
        clear = ground + hidden * (298 - 0.003 * view.latitude_deg**2 - ground) - blend(dry, moist, view.humidity)
        tops = blend(296 - 0.005 * view.latitude_deg**2, 194, view.cloud_height)
        temperature_k = blend(clear, np.minimum(tops, clear), ramp(view.cloud, -0.1, 0.6))
        fk1, fk2, bc1, bc2 = self.planck
        return fk1 / (np.exp(fk2 / (bc1 + bc2 * temperature_k)) - 1)


BANDS: dict[int, Reflective | Emissive] = {
    1: Reflective(0.47, 2, 10, 0.812106364, -25.93664701, 2017.2, (0.045, 0.025, 0.12, 0.95, 0.075)),
    2: Reflective(0.64, 4, 12, 0.158592367, -20.28991094, 1631.3, (0.008, 0.04, 0.3, 0.95, 0.022)),
    3: Reflective(0.87, 2, 10, 0.376912525, -12.03764377, 957.1, (0.006, 0.38, 0.38, 0.95, 0.007)),
    4: Reflective(1.38, 1, 11, 0.070731082, -4.52236858, 360.9, (0.001, 0.002, 0.004, 0.3, 0)),
    5: Reflective(1.61, 2, 10, 0.095800040, -3.05961376, 242.5, (0.003, 0.18, 0.45, 0.42, 0)),
    6: Reflective(2.25, 1, 10, 0.030088475, -0.96095066, 77.0, (0.002, 0.08, 0.38, 0.33, 0)),
    7: Emissive(3.89, 1, 14, 0.001564351, -0.0376, (202263, 3698.19, 0.43361, 0.99939), (0, 2)),
    8: Emissive(6.17, 1, 12, 0.007104763, -0.5586, (50687.1, 2331.58, 1.55228, 0.99667), (46, 74)),
    9: Emissive(6.93, 1, 11, 0.022539101, -0.8236, (35828.3, 2076.95, 0.34427, 0.99918), (38, 66)),
    10: Emissive(7.34, 1, 12, 0.020041280, -0.9561, (30174.0, 1961.38, 0.05651, 0.99986), (31, 54)),
    11: Emissive(8.44, 1, 12, 0.033357792, -1.3022, (19779.9, 1703.83, 0.18733, 0.99948), (4, 9)),
    12: Emissive(9.61, 1, 11, 0.054439980, -1.5394, (13432.1, 1497.61, 0.09102, 0.99971), (24, 30)),
    13: Emissive(10.33, 1, 12, 0.045728920, -1.6443, (10803.3, 1392.74, 0.07550, 0.99975), (1, 5)),
    14: Emissive(11.19, 1, 12, 0.049492208, -1.7187, (8510.22, 1286.27, 0.22516, 0.99920), (1, 7)),
    15: Emissive(12.27, 1, 12, 0.052774108, -1.7558, (6454.62, 1173.03, 0.21702, 0.99916), (3, 11)),
    16: Emissive(13.27, 1, 10, 0.176058513, -5.2392, (5101.27, 1084.53, 0.06266, 0.99974), (16, 25)),
}


def _overhead(view: View, longitude_deg: float, latitude_deg: float) -> np.ndarray:
    """The cosine of the angle from the zenith to what stands above the given point; 0 once that has set."""
    latitude, declination = np.radians(view.latitude_deg), np.float32(np.radians(latitude_deg))
    across = np.cos(latitude) * np.cos(declination) * np.cos(np.radians(view.longitude_deg - longitude_deg))
    return np.maximum(np.sin(latitude) * np.sin(declination) + across, 0)
