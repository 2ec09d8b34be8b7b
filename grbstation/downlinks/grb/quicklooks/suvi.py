"""The Sun, in the colours that solar physicists give each wavelength."""

import h5py
import numpy as np
from PIL import Image

from grbstation.drawing import Colour, Scale, captioned, read_reduced
from grbstation.formats.values import is_simulated
from grbstation.product import Identity

_GAMMA = 0.42
_WHITE_PERCENTILE = 99.9
# The wavelength in angstroms, and the colours a third and two thirds of the way from black to white.
LINES: dict[str, tuple[int, Colour, Colour]] = {
    "Fe093": (94, (28, 122, 85), (113, 192, 170)),
    "Fe131": (131, (0, 123, 123), (94, 246, 246)),
    "Fe171": (171, (123, 85, 0), (246, 170, 0)),
    "Fe195": (195, (147, 85, 28), (208, 170, 113)),
    "Fe284": (284, (28, 85, 147), (113, 170, 208)),
    "He303": (304, (150, 12, 0), (250, 104, 0)),
}


def draw_sun(file: h5py.File, identity: Identity) -> Image.Image | None:
    line = identity.product.rpartition("-")[2]
    if line not in LINES or "RAD" not in file or not file["RAD"].size:
        return None
    values = read_reduced(file["RAD"])[::-1]  # the first row is the south
    calibrated = "scale_factor" in file["RAD"].attrs
    scale = sun_scale(line, calibrated, values)
    title = f"SUVI {LINES[line][0]} angstroms" + ("" if calibrated else ": uncalibrated, no metadata")
    return captioned(scale.paint(values), title, identity, scale, is_simulated(file))


def sun_scale(line: str, calibrated: bool, values: np.ndarray) -> Scale:
    lit = values[values > 0]
    high = float(f"{np.percentile(lit, _WHITE_PERCENTILE):.2g}") if lit.size else 1.0
    colours = ((0, 0, 0), *LINES[line][1:], (255, 255, 255))
    stops = [(high * (third / 3) ** (1 / _GAMMA), colour) for third, colour in enumerate(colours)]
    return Scale("W m-2 sr-1" if calibrated else "counts", stops, [0, high / 10, high], _GAMMA)
