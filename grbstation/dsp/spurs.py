"""Finds narrow tones in a wide signal, and subtracts them."""

import functools
from typing import Any

import numpy as np

from grbstation.dsp.conditioner import fill_ramp
from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.planar import inner_product, load_pair, rotate, store_pair, to_complex
from grbstation.dsp.vector import FLOATS

SURVEY_SAMPLES = 16_384
_MAX_SPURS = 4
_THRESHOLD = 20.0  # over the spectrum nearby: noise passes it in 1 survey of 30,000
_NEARBY_BINS = 256
_BLOCK_SAMPLES = 2_048  # a tone's amplitude is fitted over this many, which takes as small a share of the signal


@functools.cache
def _window() -> np.ndarray:
    return np.hanning(SURVEY_SAMPLES + 1)[:-1].astype(np.float32)


def find_spurs(signal: np.ndarray, band: float) -> list[float]:
    """The strongest tones within ±`band` cycles a sample, in the start of a planar signal."""
    magnitude = np.abs(np.fft.fft(to_complex(signal[:, :SURVEY_SAMPLES] * _window())))
    rows = magnitude.reshape(-1, _NEARBY_BINS)
    # The mean magnitude, unlike the mean power, is hardly raised by the tone itself.
    floor = rows.mean(axis=1)
    floor = np.maximum(np.maximum(np.roll(floor, 1), np.roll(floor, -1)), np.maximum(floor, floor.mean() / 2))
    peaks = np.flatnonzero(rows > floor[:, None] * np.float32(np.sqrt(_THRESHOLD * 4 / np.pi)))
    spurs = []
    for peak in peaks[np.argsort(-magnitude[peaks])].tolist():
        below, top, above = (float(magnitude[(peak + k) % SURVEY_SAMPLES]) for k in (-1, 0, 1))
        frequency = ((peak + 2 * (above - below) / (below + 2 * top + above)) / SURVEY_SAMPLES + 0.5) % 1 - 0.5
        if top >= max(below, above) and abs(frequency) <= band:
            spurs.append(frequency)
    return spurs[:_MAX_SPURS]


def cancel_spur(signal: np.ndarray, first: int, count: int, cycles_per_sample: float) -> None:
    """Subtract a tone from `count` samples, rounded down to whole vectors."""
    count -= count % FLOATS
    if count > 0:
        _cancel(signal, first, count, cycles_per_sample, np.empty((2, min(count, _BLOCK_SAMPLES)), np.float32))


@lean_kernel
def _cancel(signal: Any, first: int, count: int, cycles_per_sample: float, tone: Any) -> None:
    fill_ramp(tone, cycles_per_sample)
    blocks, vectors = -(-count // tone.shape[1]), count // FLOATS
    for block in range(blocks):
        start, end = first + block * vectors // blocks * FLOATS, first + (block + 1) * vectors // blocks * FLOATS
        amplitude = inner_product(signal, start, tone, 0, end - start) * (1 / (end - start))
        for at in range(start, end, FLOATS):
            i, q = load_pair(signal, at)
            cos, sin = load_pair(tone, at - start)
            spur_i, spur_q = rotate(cos, sin, amplitude.real, amplitude.imag)
            store_pair(signal, at, i - spur_i, q - spur_q)
