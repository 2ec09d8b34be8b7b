"""Where the ABI's pixels come from: the synthetic Earth, or a pool of ready-made fragments for load tests."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from PIL import Image

from grbstation.downlinks.grb.simulate.bands import Emissive, Reflective
from grbstation.downlinks.grb.simulate.earth import Earth, View
from grbstation.downlinks.grb.simulate.grid import Grid
from grbstation.downlinks.grb.simulate.images import FLAG_FILL, Fragment
from grbstation.downlinks.grb.simulate.payloads import Compression, Window, j2000_seconds
from grbstation.downlinks.grb.simulate.satellite import Satellite, SunPosition
from grbstation.downlinks.grb.simulate.texture import Texture
from grbstation.product import Identity

# The Earth is worked out on a grid of a million points or so for each sector, and interpolated from there.
_VIEW_FINENESS = {"F": 0.25, "C": 0.5, "M1": 2, "M2": 2}
_NOISE_COUNTS = 0.35
_FLAGGED_SHARE = 2e-5  # of the pixels are only conditionally usable

_POOL_VARIANTS = 4
_LIMB_STEPS = 3


@dataclass(frozen=True)
class Scan:
    """One band of one sector."""

    identity: Identity
    band: Reflective | Emissive
    grid: Grid


class Scene(Protocol):
    def fragment(self, scan: Scan, window: Window, compression: Compression) -> Fragment: ...


class EarthScene:
    def __init__(self, earth: Earth, satellite: Satellite, seed: int) -> None:
        self._earth, self._satellite, self._seed = earth, satellite, seed
        self._views: dict[str, View] = {}

    def fragment(self, scan: Scan, window: Window, compression: Compression) -> Fragment:
        rng = np.random.default_rng([self._seed, int(j2000_seconds(scan.identity.start)), scan.band.fill, *window])
        counts = (self._radiance(scan, window) - scan.band.add_offset) / scan.band.scale_factor
        counts += _NOISE_COUNTS * rng.standard_normal(counts.shape, np.float32)
        return _finish(counts, scan.grid.on_earth(window), scan.band.fill, rng, compression)

    def _radiance(self, scan: Scan, window: Window) -> np.ndarray:
        sector = str(scan.identity.sector)
        coarse = Grid.of(self._satellite, sector, _VIEW_FINENESS[sector])
        if sector not in self._views:
            self._views[sector] = self._earth.view(*coarse.centres_rad(coarse.whole))
        top, left, height, width = (value * coarse.shape[0] / scan.grid.shape[0] for value in window)
        margin = 6  # the reach of the interpolation
        row, column = max(0, int(top) - margin), max(0, int(left) - margin)
        part = self._views[sector][row : int(top + height) + margin, column : int(left + width) + margin]
        radiance = scan.band.radiance(part, SunPosition.at(scan.identity.start), self._satellite.longitude_deg)
        box = (left - column, top - row, left - column + width, top - row + height)
        image = Image.fromarray(radiance.astype(np.float32))
        return np.asarray(image.resize((window.width, window.height), Image.Resampling.BICUBIC, box))


class PooledScene:
    """A few fragments of each size, encoded once and sent again and again, so that a heavy load costs little to make.

    With `bits_per_pixel` of 5.5 they are as hard to compress as real ones. With 0 they are flat, and quick to decode.
    """

    def __init__(self, bits_per_pixel: float = 5.5, seed: int = 1) -> None:
        self._seed = seed
        # Found by trial: JPEG 2000 needs 2.9 bits more than the logarithm of this texture's noise.
        self._noise_counts = 2 ** (bits_per_pixel - 2.92) if bits_per_pixel else 0.0
        self._texture = Texture(np.random.default_rng(seed), 1.75)
        self._pool: dict[tuple[int, ...], Fragment] = {}

    def fragment(self, scan: Scan, window: Window, compression: Compression) -> Fragment:
        # Near the limb a fragment has about the right share of fill, though not in the right places.
        earth_steps = round(_LIMB_STEPS * scan.grid.on_earth(window, stride=16).mean())
        if earth_steps == _LIMB_STEPS:
            fill, variant = 1023, hash(window) % _POOL_VARIANTS
        else:
            fill, variant = scan.band.fill, 0
        key = (window.height, window.width, earth_steps, fill, variant, compression)
        if key not in self._pool:
            rng = np.random.default_rng([self._seed, *key])
            rows, columns = np.ogrid[: window.height, : window.width]
            clouds = self._texture(rng.random() + columns / 700, rng.random() + rows / 700)
            counts = 500 + self._noise_counts * (11 * clouds + rng.standard_normal(clouds.shape))
            on_earth = columns + rows / 4 < (window.width + window.height / 4) * earth_steps / _LIMB_STEPS
            self._pool[key] = _finish(counts, on_earth, fill, rng if variant == 1 else None, compression)
        return self._pool[key]


def _finish(
    counts: np.ndarray, on_earth: np.ndarray, fill: int, rng: np.random.Generator | None, compression: Compression
) -> Fragment:
    """Give the pixels their quality flags, with a few doubtful ones if there is a generator to choose them."""
    flags = np.zeros(counts.shape, np.uint8)
    if rng:
        flags.flat[rng.integers(flags.size, size=math.ceil(flags.size * _FLAGGED_SHARE))] = 1
    flags[(counts < 0) | (counts > fill - 1)] = 2
    pixels = np.rint(np.clip(counts, 0, fill - 1)).astype(np.uint16)
    pixels[~on_earth], flags[~on_earth] = fill, FLAG_FILL
    return Fragment.encode(pixels, flags, compression)
