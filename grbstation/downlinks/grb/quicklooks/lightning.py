"""GLM's flashes on a map."""

from functools import lru_cache

import h5py
import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFilter

from grbstation.drawing import FAINT_TEXT, captioned, font
from grbstation.formats.values import is_simulated, scalar, unpack
from grbstation.geography.land import outlines
from grbstation.product import Identity

PIXELS_PER_DEGREE = 9
HALF_WIDTH_DEG, HALF_HEIGHT_DEG = 68, 57

_SIZE = (2 * HALF_WIDTH_DEG * PIXELS_PER_DEGREE, 2 * HALF_HEIGHT_DEG * PIXELS_PER_DEGREE)
_SEA, _LAND, _COAST, _GRATICULE = (11, 20, 36), (34, 43, 50), (96, 110, 122), (255, 255, 255, 22)
_GLOW, _FLASH = (255, 140, 20), (255, 250, 200)
_EAST_DEG = -75.0


def read_flashes(file: h5py.File) -> np.ndarray:
    """Rows of longitude and latitude."""
    places = np.column_stack([unpack(file["flash_lon"]), unpack(file["flash_lat"])])
    return places[(np.abs(places) <= 360).all(axis=1)]


def centre_of_view(file: h5py.File) -> float:
    if abs(centre_deg := scalar(file, "lon_field_of_view")) <= 360:
        return centre_deg
    places = read_flashes(file)  # for want of metadata
    return float(np.degrees(np.angle(np.exp(1j * np.radians(places[:, 0])).sum()))) if len(places) else _EAST_DEG


def draw_lightning(file: h5py.File, identity: Identity) -> Image.Image | None:
    if "flash_lon" not in file or "flash_lat" not in file:
        return None
    places, centre_deg = read_flashes(file), round(centre_of_view(file))
    places[:, 0] = (places[:, 0] - centre_deg + 180) % 360 - 180

    flashes = Image.new("L", _SIZE)
    ImageDraw.Draw(flashes).point(_to_pixels(places).ravel().tolist(), 255)
    flashes = flashes.filter(ImageFilter.MaxFilter(3))
    glow = flashes.filter(ImageFilter.GaussianBlur(4))
    image = _map(centre_deg).copy()
    image.paste(_GLOW, mask=ImageChops.add(glow, glow, scale=0.6))
    image.paste(_FLASH, mask=flashes)
    duration_s = (identity.end - identity.start).total_seconds()
    title = f"GLM lightning: {len(places):,} flash{'' if len(places) == 1 else 'es'}"
    title += f" in {duration_s:.0f} s" if duration_s >= 1 else ""
    return captioned(image, title, identity, simulated=is_simulated(file))


def _to_pixels(places: np.ndarray) -> np.ndarray:
    """Longitudes are from the map's centre."""
    return (places * (1, -1) + (HALF_WIDTH_DEG, HALF_HEIGHT_DEG)) * PIXELS_PER_DEGREE


@lru_cache(maxsize=1)
def _map(centre_deg: int) -> Image.Image:
    image = Image.new("RGB", _SIZE, _SEA)
    draw = ImageDraw.Draw(image, "RGBA")
    for ring in outlines():
        for turn_deg in (-360, 0, 360):
            draw.polygon(_to_pixels(ring + np.array([turn_deg - centre_deg, 0])).ravel().tolist(), _LAND, _COAST)
    for degrees in range(-180, 180, 20):
        x, y = _to_pixels(np.array([(degrees - centre_deg + 180) % 360 - 180, degrees]))
        draw.line([x, 0, x, image.height], _GRATICULE)
        draw.line([0, y, image.width, y], _GRATICULE)
        draw.text((x + 4, 4), f"{abs(degrees)}{'W' * (degrees < 0)}{'E' * (degrees > 0)}", FAINT_TEXT, font(12))
        draw.text((4, y + 2), f"{abs(degrees)}{'S' * (degrees < 0)}{'N' * (degrees > 0)}", FAINT_TEXT, font(12))
    draw.text((image.width - 8, image.height - 6), "Made with Natural Earth", FAINT_TEXT, font(11), "rb")
    return image
