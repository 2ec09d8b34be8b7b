"""Finished pictures: a tile of the map, or a view with its coasts, lightning and caption."""

import io

import numpy as np
from PIL import GifImagePlugin, Image, ImageDraw

from grbstation import drawing
from grbstation.product import Identity
from grbstation.viewing.grids import View
from grbstation.viewing.lines import lines_in
from grbstation.viewing.pictures import Picture

_LINES = {"states": (255, 235, 170, 90), "borders": (255, 235, 170, 160), "coasts": (255, 235, 170, 190)}
_FLASH, _FLASH_RIM, _FLASH_PIXELS = (255, 255, 255), (224, 16, 176), 2.5
_MARK_LEVEL = 255
GIF_END = b";"


def draw_tile(picture: Picture, view: View) -> Image.Image:
    image = picture.draw(view)
    if picture.simulated:
        # Within the picture, however little of the tile that is.
        left, top, right, bottom = view.to_pixels(np.reshape(picture.box, (2, 2))).clip(0, view.width).ravel()
        if right > left and bottom > top:
            x, y = np.clip([(left + right) / 2, (top + bottom) / 2], (45, 10), (view.width - 45, view.height - 10))
            ink = _MARK_LEVEL if image.mode == "P" else drawing.SIMULATED
            ImageDraw.Draw(image).text((x, y), "SIMULATED", ink, drawing.font(14), "mm")
    return image


def draw_poster(
    picture: Picture, view: View, title: str, identity: Identity, lines: bool, flashes: np.ndarray, simulated: bool
) -> Image.Image:
    """Flashes are rows of x and y on the map."""
    ground = Image.new("RGBA", (view.width, view.height), drawing.BACKGROUND)
    image = Image.alpha_composite(ground, picture.draw(view).convert("RGBA")).convert("RGB")
    draw = ImageDraw.Draw(image, "RGBA")
    for kind, colour in _LINES.items():
        for line in lines_in(picture.grid, kind, view) if lines and picture.grid else ():
            draw.line(line.ravel().tolist(), colour)
    for x, y in np.unique(view.to_pixels(flashes).round(), axis=0).tolist():
        draw.ellipse([x - _FLASH_PIXELS, y - _FLASH_PIXELS, x + _FLASH_PIXELS, y + _FLASH_PIXELS], _FLASH, _FLASH_RIM)
    return drawing.captioned(image, drawing.plain(title), identity, picture.scale, simulated)


def to_png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def to_gif_frame(image: Image.Image, first: bool, duration_ms: int) -> bytes:
    """A frame at a time, since Pillow's writer would hold them all."""
    frame = image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    header = GifImagePlugin.getheader(frame, info={"loop": 0})[0] if first else []
    return b"".join(header + GifImagePlugin.getdata(frame, duration=duration_ms, include_color_table=True))
