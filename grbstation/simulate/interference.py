"""Other transmitters near the dish: a phone's bursts beside the band, and a radar's pulses across it."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Interferer:
    """Noise in a band, switched on and off with no ramp, which is the worst that a transmitter does."""

    level_db: float  # while it is on, over the signal
    length_s: float
    period_s: float  # steady if this is no more than the length
    offset_hz: float = 0.0  # of its middle, from the tuned frequency
    width_hz: float = math.inf  # what lies outside the sampled band is cut off


class InterferenceSource:
    def __init__(self, interferer: Interferer, sample_rate_hz: float, block_samples: int, seed: int) -> None:
        self._interferer, self._size = interferer, block_samples
        self._period, self._length = interferer.period_s * sample_rate_hz, interferer.length_s * sample_rate_hz
        self._random = np.random.default_rng([seed, round(self._length)])
        self._phase = self._random.random() * self._period  # in samples, since it was last switched on
        apart_hz = np.abs(np.fft.fftfreq(2 * block_samples, 1 / sample_rate_hz) - interferer.offset_hz)
        self._bins = np.flatnonzero(apart_hz <= max(interferer.width_hz / 2, apart_hz.min()))
        self._window = np.sin(np.pi * (np.arange(2 * block_samples) + 0.5) / (2 * block_samples))
        self._tail = self._piece()[block_samples:]

    def block(self) -> np.ndarray:
        piece = self._piece()
        samples, self._tail = self._tail + piece[: self._size], piece[self._size :]
        is_on = (self._phase + np.arange(self._size)) % self._period < self._length
        self._phase = (self._phase + self._size) % self._period
        return samples * is_on

    def _piece(self) -> np.ndarray:
        """Two blocks of noise, faded in and out so that overlapping pieces keep a steady power."""
        spectrum = np.zeros(2 * self._size, complex)
        spectrum[self._bins] = np.exp(2j * np.pi * self._random.random(len(self._bins)))
        amplitude = 10 ** (self._interferer.level_db / 20) / math.sqrt(len(self._bins))
        return (np.fft.ifft(spectrum, norm="forward") * self._window * amplitude).astype(np.complex64)
