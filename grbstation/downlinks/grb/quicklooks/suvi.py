"""The Sun, in the colours that solar physicists give each wavelength."""

import h5py
import numpy as np
from PIL import Image

from grbstation.drawing import Colour, Scale, captioned, read_reduced
from grbstation.product import Identity

_GAMMA = 0.42
_WHITE_PERCENTILE = 99.9
# The wavelength in angstroms, and the colours a third and two thirds of the way from black to white.
_LINES: dict[str, tuple[int, Colour, Colour]] = {
    "Fe093": (94, (28, 122, 85), (113, 192, 170)),
    "Fe131": (131, (0, 123, 123), (94, 246, 246)),
    "Fe171": (171, (123, 85, 0), (246, 170, 0)),
    "Fe195": (195, (147, 85, 28), (208, 170, 113)),
    "Fe284": (284, (28, 85, 147), (113, 170, 208)),
    "He303": (304, (150, 12, 0), (250, 104, 0)),
}


def draw_sun(file: h5py.File, identity: Identity) -> Image.Image | None:
    line = _LINES.get(identity.product.rpartition("-")[2])
    if line is None or "RAD" not in file or not file["RAD"].size:
        return None
    angstroms, dark, light = line
    values = read_reduced(file["RAD"])[::-1]  # the first row is the south
    lit = values[values > 0]
    high = float(f"{np.percentile(lit, _WHITE_PERCENTILE):.2g}") if lit.size else 1.0
    colours = ((0, 0, 0), dark, light, (255, 255, 255))
    stops = [(high * (third / 3) ** (1 / _GAMMA), colour) for third, colour in enumerate(colours)]
    calibrated = "scale_factor" in file["RAD"].attrs
    scale = Scale("W m-2 sr-1" if calibrated else "counts", stops, [0, high / 10, high], _GAMMA)
    title = f"SUVI {angstroms} angstroms" + ("" if calibrated else ": uncalibrated, no metadata")
    return captioned(scale.paint(values), title, identity, scale)
