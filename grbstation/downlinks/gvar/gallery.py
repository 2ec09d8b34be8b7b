"""What the viewer shows of GVAR: the Imager's channels, as they lie in its field of view."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from grbstation.downlinks.gvar import naming, quicklooks
from grbstation.formats.values import open_file
from grbstation.viewing.chunks import ChunkedImage
from grbstation.viewing.gallery import Gallery, Layer
from grbstation.viewing.grids import Box
from grbstation.viewing.pictures import Picture, Placed, ScaledPicture

_CHANNELS = (
    "Visible, 0.65 µm",
    "Shortwave infrared, 3.9 µm",
    "Water vapour, 6.5 µm",
    "Infrared, 10.7 µm",
    "Dirty infrared, 12.0 µm",
    "Carbon dioxide, 13.3 µm",
)


class _Channel(ScaledPicture):
    """Its places come from the file's own coordinates."""

    def __init__(self, file: h5py.File, band: int) -> None:
        (left, right), (top, bottom) = (_edges(file[axis][()]) for axis in "xy")
        box = Box(left, top * quicklooks.OVERSAMPLING, right, bottom * quicklooks.OVERSAMPLING)
        name, scale = quicklooks.best_quantity(file, band)
        super().__init__(file[name], box, scale, name.replace("_", " "))
        self._coordinates = [
            Placed(ChunkedImage(file[name]), box) for name in ("longitude", "latitude") if name in file
        ]

    def place(self, x: float, y: float) -> tuple[float, float]:
        longitude, latitude = [each.at(x, y, np.asarray) for each in self._coordinates] or (np.nan, np.nan)
        return longitude, latitude


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = np.ptp(centres) / (centres.size - 1) / 2 if centres.size > 1 else 0.5
    return float(centres.min() - half), float(centres.max() + half)


def _open(band: int, paths: Sequence[Path]) -> Picture:
    with open_file(paths[0]) as file:
        return _Channel(file, band)


def _layers(product: str, bands: Collection[int | None]) -> list[Layer]:
    return [
        Layer(product, f"C{band:02}", "Imager", title, partial(_open, band), (band,), (10, band))
        for band, title in enumerate(_CHANNELS, start=1)
        if product == naming.IMAGER and band in bands
    ]


GALLERY = Gallery(_layers)
