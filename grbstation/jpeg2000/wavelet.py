"""The inverse 5/3 wavelet (T.800, F.3) and the level shift (G.1), a row at a time.

Rows are worked in whole vectors, so every array has SLACK elements to spare at its end.
"""

from typing import Any

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.vector import convert, interleave, load, maximum, minimum, store

_STEP = 8
SLACK = 4 * _STEP


@inline
def _read(values: np.ndarray, place: int) -> Any:
    return convert(load(values, place, _STEP), np.int32)


@inline
def _even(low: Any, high_before: Any, high_after: Any) -> Any:
    return low - (high_before + high_after + 2 >> 2)  # equation F-5


@inline
def _odd(high: Any, even_before: Any, even_after: Any) -> Any:
    return high + (even_before + even_after >> 1)  # equation F-6


@inline
def _synthesize_row(
    lows: np.ndarray, low: int, highs: np.ndarray, high: int, width: int, rows: np.ndarray, target: int
) -> None:
    """1D_SR. The first two rows of `rows` take the high-pass and even samples, with their mirrored ends."""
    low_count, high_count, evens = (width + 1) // 2, width // 2, width + SLACK
    for x in range(0, high_count, _STEP):
        store(rows, 1 + x, _read(highs, high + x))
    rows[0] = rows[1] if high_count else 0
    rows[1 + high_count] = rows[high_count]
    for x in range(0, low_count, _STEP):
        store(rows, evens + x, _even(_read(lows, low + x), _read(rows, x), _read(rows, x + 1)))
    rows[evens + low_count] = rows[evens + low_count - 1]
    for x in range(0, low_count, _STEP):
        even = _read(rows, evens + x)
        store(rows, target + 2 * x, interleave(even, _odd(_read(rows, x + 1), even, _read(rows, evens + x + 1))))


@kernel
def _synthesize_level(
    low_band: np.ndarray, coefficients: np.ndarray, start: int, stride: int, width: int, height: int
) -> np.ndarray:
    """2D_SR: one resolution from the one below it, and from its three sub-bands in the image at `start`."""
    low_width, low_height, high_height, pitch = (width + 1) // 2, (height + 1) // 2, height // 2, width + SLACK
    rows, samples = np.zeros(6 * pitch, np.int32), np.empty(width * height + SLACK, np.int32)
    even, even_before, high, high_before = 2 * pitch, 3 * pitch, 4 * pitch, 5 * pitch
    for y in range(low_height):
        _synthesize_row(low_band, y * low_width, coefficients, start + y * stride + low_width, width, rows, even)
        if y < high_height:
            source = start + (low_height + y) * stride
            _synthesize_row(coefficients, source, coefficients, source + low_width, width, rows, high)
        above = high_before if y else high  # mirrored at the top, and below at the bottom
        below = high if y < high_height else above
        for x in range(0, width, _STEP):
            store(rows, even + x, _even(_read(rows, even + x), _read(rows, above + x), _read(rows, below + x)))
        for x in range(0, width if y else 0, _STEP):
            odd = _odd(_read(rows, above + x), _read(rows, even_before + x), _read(rows, even + x))
            store(samples, (2 * y - 1) * width + x, odd)
        for x in range(0, width, _STEP):
            store(samples, 2 * y * width + x, _read(rows, even + x))
        even, even_before, high, high_before = even_before, even, high_before, high
    for x in range(0, width if low_height == high_height else 0, _STEP):
        last = _read(rows, even_before + x)
        store(samples, (height - 1) * width + x, _odd(_read(rows, high_before + x), last, last))
    return samples


@kernel
def reconstruct(
    coefficients: np.ndarray, start: int, width: int, height: int, levels: int, depth: int, signed: bool
) -> None:
    """Replace the coefficients of the image at `start` with its samples. Unsigned ones are left as their bits."""
    low_width, low_height = -(-width >> levels), -(-height >> levels)
    samples = np.empty(low_width * low_height + SLACK, np.int32)
    for y in range(low_height):
        for x in range(0, low_width, _STEP):
            store(samples, y * low_width + x, _read(coefficients, start + y * width + x))
    for level in range(levels - 1, -1, -1):
        samples = _synthesize_level(samples, coefficients, start, width, -(-width >> level), -(-height >> level))
    half = 1 << depth - 1
    for place in range(0, width * height, _STEP):
        clipped = minimum(maximum(_read(samples, place), -half), half - 1)
        store(coefficients, start + place, convert(clipped + (0 if signed else half), np.int16))
