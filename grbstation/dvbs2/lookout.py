"""Tells, for a small part of the cost of a search, that there is still nothing but noise."""

import numpy as np

from grbstation.dsp import snr
from grbstation.dsp.equalizer import Equalizer
from grbstation.dvbs2.frontend import BRIEF, FrontEnd, SteadyMixture, Tuning
from grbstation.dvbs2.modes import QPSK

_SYMBOLS = _RAW_SAMPLES = 8_192
_NOISE_KURTOSIS, _KURTOSIS_CHANCE = 2.0, 0.07  # a carrier at −2 dB takes 0.1 off, whatever its timing
_POWER_CHANCE = 0.06


class Lookout:
    """It watches the middle of the band closely, and the rest, where a far carrier may come, by its power."""

    def __init__(self, front_ends: list[FrontEnd], signals: np.ndarray, scratch: np.ndarray) -> None:
        """It may overwrite the two buffers."""
        self._front_ends, self._signals, self._scratch = front_ends, signals, scratch
        self._step = front_ends[0].sample_rate_hz / QPSK.symbol_rate_hz
        self._channels: list[SteadyMixture] = []
        self._watched: list[Equalizer] = []
        self._powers: list[float] = []

    def remember(self, sample: int, delays: list[float], weights: np.ndarray | None) -> None:
        """A search from this sample has found nothing: in this sum of the channels, or with None, in any."""
        tuning, alone = Tuning(QPSK.symbol_rate_hz, delays=delays), np.eye(len(self._front_ends))
        for front_end in self._front_ends:
            front_end.symbols(tuning, sample, 0, self._step, _SYMBOLS // 4, self._scratch)
        self._channels = [SteadyMixture(self._front_ends, own, tuning, BRIEF) for own in alone]
        self._watched = [Equalizer.flat(each) for each in (alone if weights is None else [weights])]
        self._powers = self._glance(sample)[0]

    def hears_only_noise(self, sample: int) -> bool:
        if not self._watched:
            return False
        powers, is_noise = self._glance(sample)
        pairs = zip(powers, self._powers, strict=True)
        return is_noise and all(abs(now - before) <= _POWER_CHANCE * before for now, before in pairs)

    def _glance(self, sample: int) -> tuple[list[float], bool]:
        for channel, out in zip(self._channels, self._signals, strict=True):
            channel.symbols(sample, 0, self._step, _SYMBOLS, out)
        powers, is_noise = [front_end.power(sample, _RAW_SAMPLES) for front_end in self._front_ends], True
        for equalizer in self._watched:
            second, fourth = snr.moments(equalizer.apply(self._signals, 0, _SYMBOLS, self._scratch), 0, _SYMBOLS)
            is_noise &= abs(fourth - _NOISE_KURTOSIS * second**2) <= _KURTOSIS_CHANCE * second**2
            powers.append(second)
        return powers, is_noise
