"""A simulated satellite's instruments: ask for any product, at any time, and get its payloads."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from grbstation.downlinks.grb.naming import identify
from grbstation.downlinks.grb.simulate.abi import abi_steps
from grbstation.downlinks.grb.simulate.earth import Earth
from grbstation.downlinks.grb.simulate.images import Fragment
from grbstation.downlinks.grb.simulate.info import info_steps
from grbstation.downlinks.grb.simulate.lightning import lightning
from grbstation.downlinks.grb.simulate.payloads import Compression, Window
from grbstation.downlinks.grb.simulate.records import lightning_steps, report_steps
from grbstation.downlinks.grb.simulate.satellite import EAST, Satellite, SunPosition
from grbstation.downlinks.grb.simulate.scenes import EarthScene, Scene
from grbstation.downlinks.grb.simulate.sending import Step
from grbstation.downlinks.grb.simulate.space_weather import space_weather
from grbstation.downlinks.grb.simulate.sun import Sun
from grbstation.downlinks.grb.simulate.suvi import LINES, solar_radius_pixels, suvi_fragments, suvi_steps
from grbstation.product import Identity

# Afternoon over the Americas, with night coming on from the east.
DEFAULT_START = datetime(2025, 9, 10, 20, tzinfo=UTC)


class Instruments:
    """`start` is the time of day at stream time 0. The same arguments always give the same bytes."""

    def __init__(
        self,
        satellite: Satellite = EAST,
        start: datetime = DEFAULT_START,
        seed: int = 1,
        compression: Compression = Compression.JPEG2000,
        scene: Scene | None = None,
    ) -> None:
        self.satellite, self.start, self.compression = satellite, start, compression
        self._seed = seed
        self._earth = Earth(satellite, seed)
        self._scene = scene or EarthScene(self._earth, satellite, seed)
        self._solar_images: dict[str, dict[Window, Fragment]] = {}

    def identity(self, short_name: str, start_s: float, duration_s: float) -> Identity:
        """`short_name` is as in file names, such as ABI-L1b-RadM1-M6C13 or GLM-L2-LCFA."""
        identity = identify(short_name, self.start + timedelta(seconds=start_s))
        if identity is None:
            raise ValueError(f"there is no product {short_name!r}")
        return replace(identity, end=identity.start + timedelta(seconds=duration_s), platform=self.satellite.platform)

    def steps(self, identity: Identity, fineness: float | None = None) -> Iterator[Step]:
        """`fineness` gives an ABI image another size than its own: 0.5 is a 4 km grid."""
        satellite, compression = self.satellite, self.compression
        rng = np.random.default_rng([self._seed, zlib.crc32(f"{identity.product} {identity.start}".encode())])
        if identity.instrument == "ABI":
            yield from abi_steps(identity, satellite, self._scene, compression, fineness)
        elif identity.instrument == "GLM":
            yield from lightning_steps(identity, lightning(identity, satellite, self._earth.storms, rng), compression)
        elif identity.instrument == "SUVI":
            yield from suvi_steps(identity, satellite, self._solar_image(identity.product), compression)
        elif identity.instrument == "INFO":
            yield from info_steps(identity, satellite, compression)
        else:
            yield from report_steps(identity, space_weather(identity, satellite, rng), compression)

    @cached_property
    def _sun(self) -> Sun:
        return Sun(solar_radius_pixels(SunPosition.at(self.start)), self._seed)

    def _solar_image(self, product: str) -> dict[Window, Fragment]:
        """The Sun does not change, so each wavelength is encoded once."""
        if product not in self._solar_images:
            line = LINES[product]
            rng = np.random.default_rng([self._seed, line.angstroms])
            self._solar_images[product] = dict(suvi_fragments(line, self._sun, rng, self.compression))
        return self._solar_images[product]
