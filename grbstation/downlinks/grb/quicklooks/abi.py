"""ABI quicklooks: each band as reflectance or brightness temperature, and true colour."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from PIL import Image, ImageDraw

from grbstation import drawing
from grbstation.drawing import captioned, enlarged, publish
from grbstation.formats.values import is_simulated, number, scalar, unpack
from grbstation.geography.fixed_grid import to_scan_angles
from grbstation.geography.land import outlines
from grbstation.product import Identity

# At most four sectors are being scanned at once. A waiting band takes 2 MB or less.
MAX_WAITING_SCANS = 6

_SECTORS = {"F": "full disk", "C": "CONUS", "M1": "mesoscale 1", "M2": "mesoscale 2"}
_WATER_VAPOUR_BANDS = (8, 9, 10)
_COAST = (255, 235, 170, 150)
# Roughly what clear air adds to the blue and the red, and would leave as a haze.
_HAZE = {1: 0.035, 2: 0.015, 3: 0.0}


class AbiQuicklooks:
    def __init__(self) -> None:
        self._waiting: dict[object, dict[int, np.ndarray]] = {}

    def render(self, file: h5py.File, path: Path, identity: Identity) -> list[Path]:
        if not file["Rad"].size:
            return []
        quantity, scale, convert = calibration(file, identity.band)
        values, simulated = convert(drawing.read_reduced(file["Rad"])), is_simulated(file)
        scale = scale(values) if callable(scale) else scale
        sector = _SECTORS.get(identity.sector or "", "")
        image = enlarged(scale.paint(values))
        if quantity == "brightness temperature":
            _draw_coasts(image, file)
        wavelength_um = scalar(file, "band_wavelength")
        band = f"band {identity.band}" + (f" ({wavelength_um:.3g} um)" if wavelength_um > 0 else "")
        title = f"ABI {sector}, {band}: {quantity}"
        paths = [publish(captioned(image, title, identity, scale, simulated), path.with_suffix(".png"))]
        if quantity == "reflectance" and (bands := self._collect(identity, values)):
            image = captioned(enlarged(true_colour(bands)), f"ABI {sector}: true colour", identity, None, simulated)
            name = re.sub(r"C\d\d(?=_)", "", path.stem, count=1).split("_e")[0]
            paths.append(publish(image, path.with_name(f"{name}_true-colour.png")))
        return paths

    def _collect(self, identity: Identity, reflectance: np.ndarray) -> dict[int, np.ndarray] | None:
        """Bands 1 to 3 of the scan, once this completes them."""
        if identity.band not in _HAZE:
            return None
        scan = (identity.platform, identity.sector, identity.start.replace(microsecond=0), reflectance.shape)
        bands = self._waiting.setdefault(scan, {})
        # Square roots keep the shadows in eight bits. 0 is kept for missing pixels.
        levels = 1.5 + 254 * np.sqrt(np.clip(reflectance, 0, 1))
        bands[identity.band] = np.nan_to_num(levels, copy=False).astype(np.uint8)
        if len(bands) == len(_HAZE):
            return self._waiting.pop(scan)
        if len(self._waiting) > MAX_WAITING_SCANS:
            # The smallest and oldest goes: a full disk's bands may come minutes apart.
            del self._waiting[min(self._waiting, key=lambda each: (each == scan, _pixels(self._waiting[each])))]
        return None


def _pixels(bands: dict[int, np.ndarray]) -> int:
    return next(iter(bands.values())).size


class Calibration(NamedTuple):
    quantity: str
    scale: drawing.Scale | Callable[[np.ndarray], drawing.Scale]  # or how to choose it from the values
    convert: Callable[[np.ndarray], np.ndarray] = lambda radiance: radiance


def calibration(file: h5py.File, band: int | None) -> Calibration:
    """From radiance to the best quantity that the metadata allows."""
    if "scale_factor" not in file["Rad"].attrs:
        return Calibration("uncalibrated, no metadata", partial(drawing.stretched, "counts"))
    if (kappa0 := scalar(file, "kappa0")) > 0:
        return Calibration("reflectance", drawing.REFLECTANCE, lambda radiance: radiance * kappa0)
    fk1, fk2, bc1, bc2 = (scalar(file, f"planck_{name}") for name in ("fk1", "fk2", "bc1", "bc2"))
    if not (fk1 > 0 and fk2 > 0 and bc2 > 0):
        return Calibration("radiance", partial(drawing.stretched, "radiance"))

    def temperature(radiance: np.ndarray) -> np.ndarray:
        # Noise takes the coldest cloud tops of band 7 below zero radiance.
        return (fk2 / np.log1p(fk1 / np.maximum(radiance, 1e-5)) - bc1) / bc2

    scale = drawing.WATER_VAPOUR if band in _WATER_VAPOUR_BANDS else drawing.INFRARED
    return Calibration("brightness temperature", scale, temperature)


def true_colour(bands: dict[int, np.ndarray]) -> Image.Image:
    """The ABI has no green band, so green is mixed from the other three, in the usual proportions."""
    reflectance = (np.maximum(np.arange(256, dtype=np.float32) - 1, 0) / 254) ** 2
    # The haze fades with the light, towards the night.
    blue, red, infrared = (reflectance - np.minimum(haze, 0.3 * reflectance) for haze in _HAZE.values())
    green = (0.45 * blue)[bands[1]]
    green += (0.45 * red)[bands[2]]
    green += (0.1 * infrared)[bands[3]]
    colours = np.dstack([_tone(red)[bands[2]], _tone(green), _tone(blue)[bands[1]]])
    colours[(bands[1] == 0) | (bands[2] == 0) | (bands[3] == 0)] = drawing.BACKGROUND
    return Image.fromarray(colours)


def _tone(reflectance: np.ndarray) -> np.ndarray:
    return np.minimum(270 * reflectance**0.47, 255).astype(np.uint8)


def _draw_coasts(image: Image.Image, file: h5py.File) -> None:
    if not all(name in file for name in ("x", "y", "goes_imager_projection")) or min(file["Rad"].shape) < 2:
        return
    origin_deg = number(file["goes_imager_projection"], "longitude_of_projection_origin", np.nan)
    x, y = unpack(file["x"]), unpack(file["y"])
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (_coast_angles(origin_deg) - (x[0], y[0])) / (x[-1] - x[0], y[-1] - y[0])
    near = (np.abs(shares - 0.5) < 0.7).all(axis=1)
    draw = ImageDraw.Draw(image, "RGBA")
    for first, last in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2):
        draw.line((shares[first:last] * image.size).ravel().tolist(), _COAST)


@lru_cache(maxsize=2)
def _coast_angles(origin_deg: float) -> np.ndarray:
    """Rows of x and y, with NaN between the coasts and where they are out of sight."""
    points = np.concatenate([part for ring in outlines() for part in (ring, [[np.nan, np.nan]])])
    return np.column_stack(to_scan_angles(points[:, 0], points[:, 1], origin_deg))
