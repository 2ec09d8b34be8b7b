"""What the viewer shows of GRB: the ABI's bands and true colour, lightning, and the Sun."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from grbstation.downlinks.grb.naming import BLOCK_METADATA
from grbstation.downlinks.grb.places import scan_edges
from grbstation.downlinks.grb.quicklooks import abi, lightning, suvi
from grbstation.downlinks.grb.quicklooks.plots import PLOTS
from grbstation.drawing import CAPTION_HEIGHT_PIXELS
from grbstation.formats.values import is_simulated, open_file
from grbstation.viewing.gallery import SECTOR_TITLES, Gallery, Layer, Lightning
from grbstation.viewing.grids import FixedGrid, View, centred
from grbstation.viewing.pictures import LEVELS, BareEarth, Picture, ScaledPicture

_SECTORS = {f"ABI-L1b-Rad{sector}": title for sector, title in SECTOR_TITLES.items()}
_BANDS = (
    "Blue, 0.47 µm",
    "Red, 0.64 µm",
    "Vegetation, 0.86 µm",
    "Cirrus, 1.37 µm",
    "Snow and ice, 1.6 µm",
    "Cloud particle size, 2.2 µm",
    "Shortwave infrared, 3.9 µm",
    "Upper water vapour, 6.2 µm",
    "Middle water vapour, 6.9 µm",
    "Lower water vapour, 7.3 µm",
    "Cloud-top phase, 8.4 µm",
    "Ozone, 9.6 µm",
    "Clean infrared, 10.3 µm",
    "Longwave infrared, 11.2 µm",
    "Dirty infrared, 12.3 µm",
    "Carbon dioxide, 13.3 µm",
)
_SOLAR_FEATURES = {
    "Fe093": "Flares",
    "Fe131": "Hottest flares",
    "Fe171": "Coronal loops",
    "Fe195": "Coronal holes",
    "Fe284": "Active regions",
    "He303": "Filaments",
}
_GLM = "GLM-L2-LCFA"
_TRUE_COLOUR_BANDS = (1, 2, 3)
_MARK_PIXELS = (50, 250)  # the corner of a quicklook, in space, that may say that it is simulated
_LONG_EXPOSURE_MS = 500  # those for flares last 5 ms, and show little else


def _layers(product: str, bands: Collection[int | None]) -> list[Layer]:
    if sector := _SECTORS.get(product):
        rank = list(_SECTORS).index(product)
        layers = [
            Layer(product, f"C{band:02}", sector, title, partial(_open_band, band), (band,), (rank, band))
            for band, title in enumerate(_BANDS, start=1)
            if band in bands
        ]
        if all(band in bands for band in _TRUE_COLOUR_BANDS):
            layers += [Layer(product, "true-colour", sector, "True colour", _TrueColour, _TRUE_COLOUR_BANDS, (rank, 0))]
        return [replace(layer, shows=_is_image) for layer in layers]
    if (line := product.removeprefix("SUVI-L1b-")) in suvi.LINES:
        angstroms = suvi.LINES[line][0]
        title = f"{_SOLAR_FEATURES[line]}, {angstroms} Å"
        layer = Layer(product, "", "The Sun", title, partial(_open_sun, line), rank=(30, angstroms))
        return [replace(layer, least_duration_ms=_LONG_EXPOSURE_MS)]
    if product == _GLM:
        return [Layer(product, "", "Lightning", "Flashes", _open_lightning, rank=(20, 0), lightning=True)]
    return []


def _is_image(name: str) -> bool:
    return name.endswith(".nc") and BLOCK_METADATA not in name


class _Band(ScaledPicture):
    """A large full disk's quicklook is its overview already, which saves inflating up to a gigabyte."""

    path: Path

    def overview(self, whole: View) -> np.ndarray:
        quicklook = self.path.with_suffix(".png")
        with suppress(OSError, ValueError, SyntaxError):  # the last is Pillow's for a damaged PNG
            is_current = not quicklook.is_symlink() and quicklook.stat().st_mtime >= self.path.stat().st_mtime
            if is_current and self.quantity == "reflectance" and whole.width == whole.height:
                with Image.open(quicklook) as image:
                    if image.size == (whole.width, whole.height + CAPTION_HEIGHT_PIXELS) and image.mode == "RGB":
                        red, _, blue = np.moveaxis(np.asarray(image)[: whole.height], 2, 0)
                        levels = np.rint(np.linspace(1, LEVELS, 256)).astype(np.uint8)[red] * (red == blue)
                        levels[: _MARK_PIXELS[0], : _MARK_PIXELS[1]] = 0
                        return levels
        return super().overview(whole)


def _open_band(band: int, paths: Sequence[Path]) -> ScaledPicture:
    with open_file(paths[0]) as file:
        quantity, scale, convert = abi.calibration(file, band)
        edges = scan_edges(file)
        box, grid = (FixedGrid.box(*edges[:4]), FixedGrid(edges[4])) if edges else (centred(file["Rad"].shape), None)
        picture = _Band(file["Rad"], box, scale, quantity, grid, convert)
    picture.path = paths[0]
    return picture


class _TrueColour(Picture):
    def __init__(self, paths: Sequence[Path]) -> None:
        self._bands = {band: _open_band(band, [path]) for band, path in zip(_TRUE_COLOUR_BANDS, paths, strict=True)}
        red = self._bands[2]
        if any(each.quantity != "reflectance" for each in self._bands.values()):
            raise ValueError("true colour needs calibrated bands")
        self.box, self.unit, self.grid = red.box, red.unit, red.grid
        self.simulated = any(each.simulated for each in self._bands.values())

    def draw(self, view: View) -> Image.Image:
        levels = {band: picture.levels(view) for band, picture in self._bands.items()}
        image = abi.true_colour(levels)
        image.putalpha(Image.fromarray(np.all(list(levels.values()), axis=0)))
        return image


def _open_sun(line: str, paths: Sequence[Path]) -> Picture:
    with open_file(paths[0]) as file:
        calibrated = "scale_factor" in file["RAD"].attrs
        quantity = "radiance" if calibrated else "uncalibrated, no metadata"
        scale = partial(suvi.sun_scale, line, calibrated)
        return ScaledPicture(file["RAD"], centred(file["RAD"].shape), scale, quantity, bottom_up=True)


def _open_lightning(paths: Sequence[Path]) -> Picture:
    with open_file(paths[0]) as file:
        return BareEarth(FixedGrid(round(lightning.centre_of_view(file), 1)), is_simulated(file))


GALLERY = Gallery(_layers, PLOTS, Lightning(_GLM, lightning.read_flashes))
