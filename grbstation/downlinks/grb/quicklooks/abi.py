"""ABI quicklooks: each band as reflectance or brightness temperature, and true colour."""

import re
from functools import lru_cache
from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageDraw

from grbstation import drawing
from grbstation.drawing import captioned, enlarged, number, publish, scalar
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
        values = drawing.read_reduced(file["Rad"])
        sector = _SECTORS.get(identity.sector or "", "")
        scale, quantity = _calibrate(file, values, identity)
        image = enlarged(scale.paint(values))
        if quantity == "brightness temperature":
            _draw_coasts(image, file)
        wavelength_um = scalar(file, "band_wavelength")
        band = f"band {identity.band}" + (f" ({wavelength_um:.3g} um)" if wavelength_um > 0 else "")
        title = f"ABI {sector}, {band}: {quantity}"
        paths = [publish(captioned(image, title, identity, scale), path.with_suffix(".png"))]
        if quantity == "reflectance" and (bands := self._collect(identity, values)):
            image = captioned(enlarged(_true_colour(bands)), f"ABI {sector}: true colour", identity)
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


def _calibrate(file: h5py.File, values: np.ndarray, identity: Identity) -> tuple[drawing.Scale, str]:
    """Turn radiance, in place, into the best quantity that the metadata allows."""
    if "scale_factor" not in file["Rad"].attrs:
        return drawing.stretched("counts", values), "uncalibrated, no metadata"
    if (kappa0 := scalar(file, "kappa0")) > 0:
        values *= kappa0
        return drawing.REFLECTANCE, "reflectance"
    fk1, fk2, bc1, bc2 = (scalar(file, f"planck_{name}") for name in ("fk1", "fk2", "bc1", "bc2"))
    if not (fk1 > 0 and fk2 > 0 and bc2 > 0):
        return drawing.stretched("radiance", values), "radiance"
    # Noise takes the coldest cloud tops of band 7 below zero radiance.
    np.log1p(fk1 / np.maximum(values, 1e-5, out=values), out=values)
    values[:] = (fk2 / values - bc1) / bc2
    return drawing.WATER_VAPOUR if identity.band in _WATER_VAPOUR_BANDS else drawing.INFRARED, "brightness temperature"


def _true_colour(bands: dict[int, np.ndarray]) -> Image.Image:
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
    x, y = drawing.unpack(file["x"]), drawing.unpack(file["y"])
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
