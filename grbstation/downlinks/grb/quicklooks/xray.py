"""The Sun's X-ray flux over the last two hours, against the flare classes."""

import math
from datetime import timedelta

import h5py
import numpy as np
from PIL import Image, ImageDraw

from grbstation.downlinks.grb.naming import EPOCH
from grbstation.drawing import BACKGROUND, FAINT_TEXT, TEXT, captioned, font, unpack
from grbstation.product import Identity

HISTORY_S = 7200
CHANNELS = (("xrsa", "XRS-A, 0.05-0.4 nm", (90, 170, 255)), ("xrsb", "XRS-B, 0.1-0.8 nm", (255, 110, 80)))

_CLASSES = "ABCMX"  # a decade each, from 1e-8 W m-2
_LOWEST_DECADE, _HIGHEST_DECADE = -9, -3
_SIZE = (1100, 620)
_LEFT, _TOP, _RIGHT, _BOTTOM = 70, 44, 1050, 585
_GRID, _BAND = (52, 57, 68), (19, 23, 32)
_GAP_S = 2.5  # a longer step is a lost report, and breaks the line
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600)


def flare_class(flux_w_m2: float) -> str:
    """Such as M4.2."""
    mantissa, exponent = f"{flux_w_m2:.1e}".split("e")
    place = min(max(int(exponent) + 8, 0), len(_CLASSES) - 1)
    return f"{_CLASSES[place]}{float(mantissa) * 10.0 ** (int(exponent) + 8 - place):.1f}"


class XrayPlot:
    def __init__(self) -> None:
        self._platform: str | None = None
        self._history = np.zeros((0, 3))  # rows of time, XRS-A and XRS-B

    def draw(self, file: h5py.File, identity: Identity) -> Image.Image | None:
        needed = ["time", *(name for channel, _, _ in CHANNELS for name in _variables(channel))]
        if not all(name in file for name in needed):
            return None
        if identity.platform and identity.platform != self._platform:
            self._platform, self._history = identity.platform, self._history[:0]
        start_s = (identity.start - EPOCH).total_seconds()
        rows = np.column_stack([unpack(file["time"]), *(_primary(file, channel) for channel, _, _ in CHANNELS)])
        rows = rows[np.abs(rows[:, 0] - start_s) < HISTORY_S / 2]
        end_s = rows[:, 0].max(initial=start_s + 1)
        rows = np.concatenate([rows, self._history[np.abs(self._history[:, 0] - end_s) < HISTORY_S]])
        self._history = rows[np.unique(rows[:, 0], return_index=True)[1]][-2 * HISTORY_S :]

        shown = self._history[self._history[:, 0] <= end_s]
        long = shown[shown[:, 2] > 0, 2]
        title = f": {flare_class(long[-1])}, peak {flare_class(long.max())}" if len(long) else ": no data"
        return captioned(_plot(shown, shown[:, 0].min(initial=start_s), end_s), f"EXIS X-ray flux{title}", identity)


def _variables(channel: str) -> tuple[str, str, str]:
    return f"primary_{channel}", f"irradiance_{channel}1", f"irradiance_{channel}2"


def _primary(file: h5py.File, channel: str) -> np.ndarray:
    """Each band has a detector for the quiet Sun and one for flares, and a flag that says which to believe."""
    flag, quiet, flaring = (unpack(file[name]) for name in _variables(channel))
    flux = np.where(flag == 1, flaring, quiet)
    return np.where((flux > 0) & (flux < 1), flux, np.nan)


def _plot(rows: np.ndarray, start_s: float, end_s: float) -> Image.Image:
    image = Image.new("RGB", _SIZE, BACKGROUND)
    draw = ImageDraw.Draw(image)
    decades = np.arange(_LOWEST_DECADE, _HIGHEST_DECADE + 1)
    levels = np.linspace(_BOTTOM, _TOP, len(decades))
    for letter, bottom, top in zip(_CLASSES, levels[1:], levels[2:], strict=False):
        if letter in _CLASSES[::2]:
            draw.rectangle([_LEFT, top, _RIGHT, bottom], _BAND)
        draw.text((_RIGHT + 24, (bottom + top) / 2), letter, TEXT, font(20), "mm")
    for decade, y in zip(decades, levels, strict=True):
        draw.line([_LEFT, y, _RIGHT, y], _GRID)
        draw.text((_LEFT - 10, y), f"1e{decade}", FAINT_TEXT, font(14), "rm")
    draw.text((_LEFT - 10, 12), "W m-2", FAINT_TEXT, font(14), "ra")
    step_s = next((step for step in _TICK_STEPS_S if (end_s - start_s) / step <= 9), _TICK_STEPS_S[-1])
    for tick_s in range(math.ceil(start_s / step_s) * step_s, int(end_s) + 1, step_s):
        x = float(np.interp(tick_s, (start_s, end_s), (_LEFT, _RIGHT)))
        draw.line([x, _TOP, x, _BOTTOM], _GRID)
        draw.text((x, _BOTTOM + 10), f"{EPOCH + timedelta(seconds=tick_s):%H:%M:%S}", FAINT_TEXT, font(14), "mt")

    for column, (_, label, colour) in enumerate(CHANNELS, start=1):
        draw.text((_RIGHT - 190 * (len(CHANNELS) - column), 12), label, colour, font(15), "ra")
        times, flux = rows[np.isfinite(rows[:, column])][:, (0, column)].T
        xs, ys = np.interp(times, (start_s, end_s), (_LEFT, _RIGHT)), np.interp(np.log10(flux), decades, levels)
        for run in np.split(np.column_stack([xs, ys]), np.flatnonzero(np.diff(times) > _GAP_S) + 1):
            draw.line(run.ravel().tolist(), colour, 2)
            draw.point(run.ravel().tolist(), colour)
    return image
