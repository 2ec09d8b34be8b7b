"""Finding the carrier. Squaring BPSK leaves a line at twice its frequency, and weaker ones a symbol rate away."""

import math
from dataclasses import dataclass

import numpy as np

from grbstation.dsp.planar import to_complex
from grbstation.dsp.polyphase import root_raised_cosine

ROLL_OFF = 0.5
MOST_CLOCK_ERROR = 1.5e-3
_MOST_SAMPLES = 1 << 18
_NEARBY_BINS = 256
_THRESHOLD = 20.0  # over the spectrum nearby: noise passes it in about 1 search of 3,000
_CLOCK_THRESHOLD = 18.0  # for the sum of the two weaker lines, which are sought in few bins
_MOST_CANDIDATES = 3


@dataclass(frozen=True)
class Carrier:
    cycles_per_sample: float
    samples_per_symbol: float | None  # None if the signal is too weak to show it
    esn0_db: float


def find_carrier(signal: np.ndarray, samples_per_symbol: float, attempt: int) -> Carrier | None:
    """Search the end of a planar signal. Successive attempts take the strongest few lines in turn."""
    size = min(1 << signal.shape[1].bit_length() - 1, _MOST_SAMPLES)
    samples = to_complex(signal[:, -size:])
    magnitude = np.abs(np.fft.fft(samples * samples))
    power = magnitude**2
    # The mean magnitude, unlike the mean power, is hardly raised by a line.
    floor = np.repeat(magnitude.reshape(-1, _NEARBY_BINS).mean(axis=1) ** 2 * 4 / math.pi, _NEARBY_BINS)
    contrast = power / (np.maximum(floor, floor.mean() / 2) + 1e-20)
    peaks: list[int] = []
    strong = np.flatnonzero(contrast > _THRESHOLD)
    while len(strong) and len(peaks) < _MOST_CANDIDATES:
        peaks.append(int(strong[power[strong].argmax()]))
        strong = strong[np.abs((strong - peaks[-1] + size // 2) % size - size // 2) > _NEARBY_BINS // 4]
    if not peaks:
        return None
    peak = peaks[attempt % len(peaks)]
    around = np.arange(-3, 4)
    line = np.maximum(power[(peak + around) % size] - floor[peak], 0)
    twice = peak + float(line @ around / line.sum())

    # Two frequencies have the same double. The carrier is at the one with more power around it.
    spectrum = (np.abs(np.fft.fft(samples.reshape(-1, 256))) ** 2).mean(axis=0) / 256**2
    frequencies = np.arange(256) / 256

    def filtered_power(centre: float) -> float:
        distance = ((frequencies - centre + 0.5) % 1 - 0.5) * samples_per_symbol
        return float(spectrum @ root_raised_cosine(distance, ROLL_OFF) ** 2)

    centre = max((twice / size / 2, twice / size / 2 + 0.5), key=filtered_power)
    signal_power = math.sqrt(line.sum()) / size
    noise_power = max(filtered_power(centre) - signal_power * (1 - ROLL_OFF / 4), 1e-3 * signal_power)
    clock = _find_clock(contrast, peak, samples_per_symbol)
    return Carrier((centre + 0.5) % 1 - 0.5, clock, 10 * math.log10(signal_power / noise_power))


def _find_clock(contrast: np.ndarray, peak: int, samples_per_symbol: float) -> float | None:
    size = len(contrast)
    nominal = size / samples_per_symbol
    spacings = np.arange(round(nominal * (1 - MOST_CLOCK_ERROR)), round(nominal * (1 + MOST_CLOCK_ERROR)) + 1)
    both = contrast[(peak + spacings) % size] + contrast[(peak - spacings) % size]
    best = int(both[1:-1].argmax()) + 1
    # At exactly two samples a symbol the two lines fall on each other, and the sign of the error is lost.
    if both[best] < _CLOCK_THRESHOLD or abs(samples_per_symbol / 2 - 1) < MOST_CLOCK_ERROR:
        return None
    return size / float(np.average(spacings[best - 1 : best + 2], weights=both[best - 1 : best + 2]))
