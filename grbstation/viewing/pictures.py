"""One scan's picture, of which any view can be drawn."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

import h5py
import numpy as np
from PIL import Image

from grbstation import drawing
from grbstation.drawing import Scale
from grbstation.formats.values import Packing, is_simulated
from grbstation.viewing.cache import Cache
from grbstation.viewing.chunks import ChunkedImage
from grbstation.viewing.grids import MAX_ZOOM, WORLD, Box, Grid, View

LEVELS = 254  # from 1: 0 is clear, and 255 is kept for the mark of simulated data
_SURVEY_PIXELS = 256
_EARTH = (16, 26, 42, 255)
# Any view of the whole of an image needs every chunk, so a large image's is made once.
_OVERVIEW_PIXELS = 1356  # a full disk at zoom 2
_LEAST_OVERVIEW_STRIDE = 6
_overviews: Cache[np.ndarray] = Cache(32 << 20, lambda levels: levels.nbytes)
_making_overview = threading.Lock()


class Picture(ABC):
    box: Box
    unit: float  # the side of its finest pixel on the map
    grid: Grid | None = None
    scale: Scale | None = None
    quantity = ""
    simulated = False

    @property
    def native_zoom(self) -> int:
        return min(max(MAX_ZOOM - math.floor(math.log2(self.unit) + 0.01), 0), MAX_ZOOM)

    @abstractmethod
    def draw(self, view: View) -> Image.Image:
        """In RGBA, or with a palette. What is missing is clear."""

    def value(self, x: float, y: float) -> float:
        return np.nan

    def place(self, x: float, y: float) -> tuple[float, float]:
        return self.grid.to_earth(x, y) if self.grid else (np.nan, np.nan)


class _Held:
    """An image in memory."""

    def __init__(self, pixels: np.ndarray) -> None:
        self._pixels, self.shape, self.dtype = pixels, pixels.shape, pixels.dtype

    def sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._pixels.take(rows, 0).take(columns, 1)


class Placed:
    """An image laid on the map."""

    def __init__(self, image: ChunkedImage | _Held, box: Box, bottom_up: bool = False) -> None:
        self.image, self.box, self._bottom_up = image, box, bottom_up
        self.unit = (box.right - box.left) / self.image.shape[1]

    def under(self, view: View, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Converted pixels, with 0 beyond the image. A view coarser than the image gets two each way for each one."""
        samples = 2 if view.step > 1.2 * self.unit else 1
        step, (height, width), box = view.step / samples, self.image.shape, self.box
        rows, down = _indices(view.top, step, view.height * samples, box.top, box.bottom, height)
        columns, across = _indices(view.left, step, view.width * samples, box.left, box.right, width)
        if not (rows.size and columns.size):
            found = np.zeros((rows.size, columns.size), self.image.dtype)
        elif self._bottom_up:
            found = self.image.sample(height - 1 - rows[::-1], columns)[::-1]
        else:
            found = self.image.sample(rows, columns)
        converted = convert(found)
        pixels = np.zeros((view.height * samples, view.width * samples), converted.dtype)
        pixels[down, across] = converted
        return pixels

    def at(self, x: float, y: float, convert: Callable[[np.ndarray], np.ndarray]) -> float:
        if not (self.box.left <= x < self.box.right and self.box.top <= y < self.box.bottom):
            return np.nan
        return float(self.under(View(x, y, 0, 1, 1), convert)[0, 0])


def _indices(first: float, step: float, count: int, low: float, high: float, length: int) -> tuple[np.ndarray, slice]:
    """The image's pixels under the view's, and which of the view's those are."""
    indices = np.floor((first + (np.arange(count) + 0.5) * step - low) * (length / (high - low))).astype(int)
    inside = slice(*np.searchsorted(indices, (0, length)))
    return indices[inside], inside


class ScaledPicture(Picture):
    """One quantity, on a colour scale."""

    def __init__(
        self,
        variable: h5py.Dataset,
        box: Box,
        scale: Scale | Callable[[np.ndarray], Scale],  # or how to choose it from some of the values
        quantity: str,
        grid: Grid | None = None,
        calibrate: Callable[[np.ndarray], np.ndarray] = lambda values: values,
        bottom_up: bool = False,
    ) -> None:
        self._placed = Placed(ChunkedImage(variable), box, bottom_up)
        self._packing, self._calibrate, self._key = Packing(variable), calibrate, object()
        self.box, self.unit, self.grid, self.quantity = box, self._placed.unit, grid, quantity
        self.simulated = is_simulated(variable.file)
        image = self._placed.image
        if not isinstance(scale, Scale):
            rows, columns = (np.linspace(0, length - 1, _SURVEY_PIXELS).astype(int) for length in image.shape)
            scale = scale(self._values(image.sample(rows, columns)))
        self.scale = self._scale = scale
        self._palette = bytes(3) + scale.colours(LEVELS).tobytes() + bytes(drawing.SIMULATED)
        self._table: np.ndarray | None = None
        if image.dtype.itemsize == 2:
            self._table = self._to_levels(np.arange(1 << 16, dtype=np.uint16).view(image.dtype))

    def levels(self, view: View) -> np.ndarray:
        """Places on the scale from 1, with 0 for what is missing."""
        whole = View.of_box(self.box, _OVERVIEW_PIXELS)
        if whole.step < _LEAST_OVERVIEW_STRIDE * self.unit or view.step < 0.95 * whole.step:
            return _means(self._placed.under(view, self._to_levels), view)
        if (overview := _overviews.find(self._key)) is None:
            with _making_overview:
                overview = _overviews.get(self._key, lambda: self.overview(whole))
        return _means(Placed(_Held(overview), self.box).under(view, np.asarray), view)

    def overview(self, whole: View) -> np.ndarray:
        """The levels of the whole picture."""
        return _means(self._placed.under(whole, self._to_levels), whole)

    def draw(self, view: View) -> Image.Image:
        image = Image.fromarray(self.levels(view))
        image.putpalette(self._palette)
        image.info["transparency"] = 0
        return image

    def value(self, x: float, y: float) -> float:
        return self._placed.at(x, y, self._values)

    def _values(self, packed: np.ndarray) -> np.ndarray:
        return self._calibrate(self._packing.unpack(packed))

    def _to_levels(self, packed: np.ndarray) -> np.ndarray:
        if self._table is not None:
            return self._table[packed.view(np.uint16)]
        return np.nan_to_num(self._scale.position(self._values(packed)) * (LEVELS - 1) + 1.5).astype(np.uint8)


def _means(levels: np.ndarray, view: View) -> np.ndarray:
    """Of the samples of each of the view's pixels, without those that are missing."""
    if len(levels) == view.height:
        return levels
    total, count = np.zeros((2, view.height, view.width), np.uint16)
    for part in (levels[::2, ::2], levels[::2, 1::2], levels[1::2, ::2], levels[1::2, 1::2]):
        total += part
        count += part > 0
    return ((total + count // 2) // np.maximum(count, 1)).astype(np.uint8)


class ColourPicture(Picture):
    """Finished colours: each pixel is the four bytes of RGBA."""

    def __init__(self, variable: h5py.Dataset, box: Box, grid: Grid | None) -> None:
        self._placed = Placed(ChunkedImage(variable), box)
        self.box, self.unit, self.grid, self.simulated = box, self._placed.unit, grid, is_simulated(variable.file)

    def draw(self, view: View) -> Image.Image:
        pixels = self._placed.under(view, lambda packed: packed)
        image = Image.fromarray(pixels.view(np.uint8).reshape(*pixels.shape, 4))
        return image if image.height == view.height else image.reduce(2)


class BareEarth(Picture):
    """The disk alone, as the ground for what is drawn over it."""

    unit = 4.0

    def __init__(self, grid: Grid, simulated: bool) -> None:
        self.grid, self.simulated, self._radius = grid, simulated, grid.disk_radius or 0
        self.box = Box(*(WORLD / 2 + sign * self._radius for sign in (-1, -1, 1, 1)))

    def draw(self, view: View) -> Image.Image:
        x, y = (first - WORLD / 2 + (np.arange(count) + 0.5) * view.step for first, count in _axes(view))
        image = Image.new("RGBA", (view.width, view.height))
        image.paste(_EARTH, mask=Image.fromarray(x**2 < (self._radius**2 - y**2)[:, None]))
        return image


def _axes(view: View) -> tuple[tuple[float, int], ...]:
    return (view.left, view.width), (view.top, view.height)
