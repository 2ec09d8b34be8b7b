"""What every quicklook is made of: a reduced image, a colour scale, a caption and a PNG published by rename."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from grbstation.formats.values import unpack
from grbstation.product import Identity

Colour = tuple[int, int, int]

BACKGROUND: Colour = (10, 12, 18)
TEXT: Colour = (232, 234, 238)
FAINT_TEXT: Colour = (150, 156, 168)
SIMULATED: Colour = (255, 176, 32)

MAX_SIDE_PIXELS = 1400  # makes every band of an ABI sector the same size
_MIN_WIDTH_PIXELS = 900  # room for the caption
_STRIP_BYTES = 8 << 20
CAPTION_HEIGHT_PIXELS = 62
_BAR_WIDTH_PIXELS = 280
_PLAIN = str.maketrans({"µ": "u", "Å": "angstroms", "–": "-", "⁻": "-", "¹": "1", "²": "2"})


@dataclass(frozen=True)
class Scale:
    """Colours for rising values, blended between the stops."""

    unit: str
    stops: Sequence[tuple[float, Colour]]
    ticks: Sequence[float]
    gamma: float = 1.0  # below 1 gives more of the colours to low values

    def position(self, values: np.ndarray) -> np.ndarray:
        low, high = self.stops[0][0], self.stops[-1][0]
        return np.clip((values - low) / (high - low), 0, 1) ** self.gamma

    def colours(self, count: int) -> np.ndarray:
        at = self.position(np.array([value for value, _ in self.stops], float))
        channels = zip(*(colour for _, colour in self.stops), strict=True)
        return np.stack([np.interp(np.linspace(0, 1, count), at, each) for each in channels], -1).astype(np.uint8)

    def paint(self, values: np.ndarray) -> Image.Image:
        """NaN is left as background."""
        levels = np.nan_to_num(self.position(values) * 254 + 0.5, copy=False, nan=255)
        image = Image.fromarray(levels.astype(np.uint8))
        image.putpalette(self.colours(255).tobytes() + bytes(BACKGROUND))
        return image.convert("RGB")


def grey_scale(unit: str, low: float, high: float, gamma: float = 1.0) -> Scale:
    return Scale(unit, [(low, (0, 0, 0)), (high, (255, 255, 255))], [low, high], gamma)


def stretched(unit: str, values: np.ndarray) -> Scale:
    """Grey over the range that the values have, for want of a calibration."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (0.1, 99.9)).tolist() if known.size else (0, 1)
    return grey_scale(unit, low, high if high > low else low + 1)


REFLECTANCE = Scale("reflectance", [(0, (0, 0, 0)), (1, (255, 255, 255))], [0, 0.1, 0.5, 1], gamma=0.5)
# Warm ground is dark and cloud is light, with colour for the tops of storms.
INFRARED = Scale(
    "K",
    [
        (180, (255, 255, 255)),
        (192, (130, 0, 120)),
        (202, (225, 20, 20)),
        (212, (255, 225, 0)),
        (222, (30, 190, 60)),
        (232, (20, 70, 200)),
        (242, (130, 225, 250)),
        (246, (215, 215, 215)),
        (320, (0, 0, 0)),
    ],
    [180, 220, 260, 320],
)
WATER_VAPOUR = Scale(
    "K",
    [
        (190, (0, 235, 235)),
        (205, (20, 120, 40)),
        (224, (250, 250, 250)),
        (244, (25, 35, 150)),
        (258, (245, 225, 30)),
        (280, (200, 20, 10)),
    ],
    [190, 220, 250, 280],
)


def reduction_step(shape: Sequence[int]) -> int:
    return -(-max(shape) // MAX_SIDE_PIXELS)


def read_reduced(variable: h5py.Dataset, leading: tuple[int, ...] = ()) -> np.ndarray:
    """An image's physical values, `reduction_step` times smaller each way, read in strips to keep memory small.

    `leading` indexes any dimensions before the last two.
    """
    height, width = variable.shape[-2:]
    step = reduction_step((height, width))
    chunk_rows = variable.chunks[-2] if variable.chunks else 1
    strip_rows = chunk_rows * max(1, _STRIP_BYTES // (chunk_rows * width * variable.dtype.itemsize))
    # The mean of four samples a pixel is nearly as smooth as that of all, and far cheaper.
    offsets = sorted({step // 4, 3 * step // 4})
    columns = [np.minimum(np.arange(offset, width + offset, step), width - 1) for offset in offsets]
    reduced = np.zeros((-(-height // step), len(columns[0])), np.float32)
    for top in range(0, height, strip_rows):
        strip = variable[(*leading, slice(top, top + strip_rows))]
        for offset in offsets:
            rows = np.minimum(np.arange(offset, height + offset, step), height - 1) - top
            inside = (rows >= 0) & (rows < len(strip))
            chosen = strip[rows[inside]]
            reduced[inside] += sum(unpack(variable, chosen[:, each]) for each in columns)
    reduced /= len(offsets) ** 2
    return reduced


def enlarged(image: Image.Image) -> Image.Image:
    """A small image at a whole multiple of its size."""
    factor = min(-(-_MIN_WIDTH_PIXELS // image.width), MAX_SIDE_PIXELS // max(image.size))
    size = image.width * factor, image.height * factor
    return image.resize(size, Image.Resampling.BICUBIC) if factor > 1 else image


@cache
def font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own font, which has little beyond ASCII."""
    return ImageFont.load_default(size)


def plain(text: str) -> str:
    """In the characters that the font has."""
    return text.translate(_PLAIN)


def simulated_mark(width_pixels: int) -> Image.Image:
    """The label for a picture of this width, so that it is legible when the whole is shown."""
    size = min(max(width_pixels // 75, 15), max(width_pixels // 11, 4))
    mark = Image.new("RGB", (round(9.6 * size), round(1.7 * size)), SIMULATED)
    ImageDraw.Draw(mark).text((mark.width / 2, mark.height / 2), "SIMULATED DATA", (0, 0, 0), font(size), "mm")
    return mark


def captioned(
    image: Image.Image, title: str, identity: Identity, scale: Scale | None = None, simulated: bool = False
) -> Image.Image:
    """The image above its title, satellite, time and colour bar."""
    page = Image.new("RGB", (max(image.width, _MIN_WIDTH_PIXELS), image.height + CAPTION_HEIGHT_PIXELS), BACKGROUND)
    page.paste(image, ((page.width - image.width) // 2, 0))
    if simulated:
        page.paste(simulated_mark(page.width), (6, 6))
    draw = ImageDraw.Draw(page)
    satellite = (identity.platform or "GOES")[:16]
    draw.text((14, image.height + 9), title, TEXT, font(19))
    draw.text((14, image.height + 36), f"{satellite}   {identity.start:%Y-%m-%d %H:%M:%S} UTC", FAINT_TEXT, font(15))
    if scale:
        left, top = page.width - _BAR_WIDTH_PIXELS - 30, image.height + 24
        page.paste(Image.fromarray(np.repeat(scale.colours(_BAR_WIDTH_PIXELS)[None], 12, axis=0)), (left, top))
        draw.text((left + _BAR_WIDTH_PIXELS / 2, top - 4), scale.unit, FAINT_TEXT, font(13), "mb")
        for tick, position in zip(scale.ticks, scale.position(np.array(scale.ticks, float)), strict=True):
            draw.text((left + position * _BAR_WIDTH_PIXELS, top + 17), f"{tick:.5g}", FAINT_TEXT, font(13), "mt")
    return page


def publish(image: Image.Image, path: Path) -> Path:
    """Write a PNG by rename, so that no reader sees half of it."""
    partial = path.with_name(f".{path.name}.part")
    try:
        image.save(partial, "PNG", compress_level=3)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
