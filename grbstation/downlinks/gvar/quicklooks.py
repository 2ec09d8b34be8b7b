"""Pictures of GVAR's Imager channels, and a sheet of the Sounder's 19."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageDraw

from grbstation import drawing
from grbstation.downlinks.gvar import naming
from grbstation.formats.values import is_simulated, open_file
from grbstation.product import Identity

_CHANNELS = {1: "visible", 2: "3.9 um", 3: "water vapour", 4: "10.7 um", 5: "12.0 um", 6: "13.3 um"}
OVERSAMPLING = 28 / 16  # the Imager's lines are this much further apart than its pixels
_SHEET_COLUMNS = 5
_PANEL_PIXELS = 240


def render(path: Path, identity: Identity) -> list[Path]:
    """Write a PNG beside an image file. CLASS files repeat the CF files, and get none."""
    draw = {naming.IMAGER: _draw_imager, naming.SOUNDER: _draw_sounder}.get(identity.product)
    if draw is None:
        return []
    with open_file(path) as file:
        image = draw(file, identity)
    return [drawing.publish(image, path.with_suffix(".png"))]


def _fitted(image: Image.Image, aspect: float, longest: int) -> Image.Image:
    """At the given width over height, and the given length of the longer side."""
    size = (longest, longest / aspect) if aspect > 1 else (longest * aspect, longest)
    return image.resize((max(round(size[0]), 1), max(round(size[1]), 1)), Image.Resampling.BICUBIC)


def best_quantity(
    file: h5py.File, band: int | None
) -> tuple[str, drawing.Scale | Callable[[np.ndarray], drawing.Scale]]:
    """An Imager file's variable, and its scale or how to choose that from the values."""
    if "reflectance" in file:
        return "reflectance", drawing.REFLECTANCE
    if "brightness_temperature" in file:
        return "brightness_temperature", drawing.WATER_VAPOUR if band == 3 else drawing.INFRARED
    return "counts", partial(drawing.stretched, "counts")


def _draw_imager(file: h5py.File, identity: Identity) -> Image.Image:
    name, scale = best_quantity(file, identity.band)
    values = drawing.read_reduced(file[name])
    scale = scale(values) if callable(scale) else scale
    if "latitude" in file and name == "brightness_temperature":  # space is as cold as the tallest storm
        values[np.isnan(drawing.read_reduced(file["latitude"]))] = np.nan
    lines, pixels = (np.ptp(file[axis][()]) + 1 for axis in "yx")
    longest = drawing.MAX_SIDE_PIXELS if max(lines, pixels) > 2 * drawing.MAX_SIDE_PIXELS else 900
    image = _fitted(scale.paint(values), pixels / lines / OVERSAMPLING, longest)
    title = f"Imager channel {identity.band}, {_CHANNELS.get(identity.band or 0, 'unknown')}"
    return drawing.captioned(image, title, identity, scale, is_simulated(file))


def _draw_sounder(file: h5py.File, identity: Identity) -> Image.Image:
    panels = [drawing.INFRARED.paint(file["brightness_temperature"][channel]) for channel in range(18)]
    if "reflectance" in file:
        panels.append(drawing.REFLECTANCE.paint(file["reflectance"][()]))
    panels = [_fitted(panel, panel.width / panel.height, _PANEL_PIXELS - 4) for panel in panels]
    height = max(panels[0].height, 20) + 4
    rows = -(-len(panels) // _SHEET_COLUMNS)
    sheet = Image.new("RGB", (_SHEET_COLUMNS * _PANEL_PIXELS, rows * height), drawing.BACKGROUND)
    draw = ImageDraw.Draw(sheet)
    for index, panel in enumerate(panels):
        left, top = index % _SHEET_COLUMNS * _PANEL_PIXELS + 2, index // _SHEET_COLUMNS * height + 2
        sheet.paste(panel, (left, top))
        draw.text(
            (left + 5, top + 2), str(index + 1), drawing.TEXT, drawing.font(15), stroke_width=2, stroke_fill="black"
        )
    return drawing.captioned(sheet, "Sounder channels 1 to 19", identity, drawing.INFRARED, is_simulated(file))
