"""Measurements over time, as a picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from PIL import Image, ImageDraw

from grbstation.drawing import BACKGROUND, FAINT_TEXT, TEXT, Colour, font, plain

_SIZE = (1100, 620)
_LEFT, _TOP, _RIGHT, _BOTTOM = 70, 44, 1050, 585
_GRID, _BAND = (52, 57, 68), (19, 23, 32)
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 3 * 3600)
_MAX_DECADES = 12


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    traces: Sequence[tuple[str, Colour]]
    logarithmic: bool = True
    decades: tuple[int, int] | None = None  # the axis, if it does not follow the values
    classes: str = ""  # a letter for each decade but the lowest


def draw_chart(chart: Chart, rows: np.ndarray, start_s: float, end_s: float, gap_s: float) -> Image.Image:
    """Rows of seconds since 1970, then each trace's value. A step longer than `gap_s` breaks the line."""
    image = Image.new("RGB", _SIZE, BACKGROUND)
    draw = ImageDraw.Draw(image)
    values = np.log10(np.where(rows[:, 1:] > 0, rows[:, 1:], np.nan)) if chart.logarithmic else rows[:, 1:]
    ticks = _ticks(chart, values[np.isfinite(values)])
    levels = np.linspace(_BOTTOM, _TOP, len(ticks))
    for letter, bottom, top in zip(chart.classes, levels[1:], levels[2:], strict=False):
        if letter in chart.classes[::2]:
            draw.rectangle([_LEFT, top, _RIGHT, bottom], _BAND)
        draw.text((_RIGHT + 24, (bottom + top) / 2), letter, TEXT, font(20), "mm")
    for tick, y in zip(ticks, levels, strict=True):
        draw.line([_LEFT, y, _RIGHT, y], _GRID)
        draw.text((_LEFT - 10, y), f"{'1e' * chart.logarithmic}{tick:g}", FAINT_TEXT, font(14), "rm")
    draw.text((_LEFT + 100, 13), plain(chart.unit), FAINT_TEXT, font(14), "la")
    step_s = next((step for step in _TICK_STEPS_S if (end_s - start_s) / step <= 9), _TICK_STEPS_S[-1])
    for tick_s in range(math.ceil(start_s / step_s) * step_s, int(end_s) + 1, step_s):
        x = float(np.interp(tick_s, (start_s, end_s), (_LEFT, _RIGHT)))
        draw.line([x, _TOP, x, _BOTTOM], _GRID)
        draw.text((x, _BOTTOM + 10), f"{datetime.fromtimestamp(tick_s, UTC):%H:%M:%S}", FAINT_TEXT, font(14), "mt")

    right = float(_RIGHT)
    for (label, colour), trace in reversed(list(zip(chart.traces, values.T, strict=True))):
        draw.text((right, 12), plain(label), colour, font(15), "ra")
        right -= draw.textlength(plain(label), font(15)) + 26
        times, known = rows[np.isfinite(trace), 0], trace[np.isfinite(trace)]
        xs, ys = np.interp(times, (start_s, end_s), (_LEFT, _RIGHT)), np.interp(known, ticks, levels)
        for run in np.split(np.column_stack([xs, ys]), np.flatnonzero(np.diff(times) > gap_s) + 1):
            draw.line(run.ravel().tolist(), colour, 2)
            draw.point(run.ravel().tolist(), colour)
    return image


def _ticks(chart: Chart, values: np.ndarray) -> np.ndarray:
    low, high = chart.decades or ((values.min(), values.max()) if values.size else (0, 1))
    step = 1.0
    if chart.logarithmic:
        low = max(low, high - _MAX_DECADES)
    elif high - low > 1:
        decade = 10 ** math.floor(math.log10((high - low) / 8))
        step = next(size * decade for size in (1, 2, 5, 10) if high - low <= 8 * size * decade)
    first = math.floor(low / step)
    return np.arange(first, max(math.ceil(high / step), first + 1) + 1) * step
