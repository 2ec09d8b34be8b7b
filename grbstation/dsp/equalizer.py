"""A linear equalizer over the symbols of one channel or two.

Taps on the wanted channel undo a radio's filter and a cable's echo; taps on the other cancel the opposite
polarization. Only the taps that gain something are kept, so a clean signal passes through at no cost.
"""

from typing import Any

import numpy as np

from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.planar import inner_product, store_pair
from grbstation.dsp.vector import FLOATS, load, splat

EARLY, LATE = 8, 20  # how many symbols the taps reach ahead and back; echoes come late
_DELAYS = np.arange(-EARLY, LATE + 1)
_LOADING = 1e-3  # keeps the solution tame when two channels are copies
_WORTHWHILE = 1e-3  # a tap must take this share off the error, which is 0.004 dB
_SMALLEST_ERROR = 0.1  # above 10 dB there is margin to spare, so no more taps are spent
_CHUNK = 1_024  # symbols that stay in the first-level cache while every delay is tried


class Equalizer:
    """Fixed taps of shape (channels, delays). Signals have shape (channels, 2, n)."""

    def __init__(self, taps: np.ndarray) -> None:
        self.weights = taps[:, EARLY].copy()  # of each channel, with no delay
        channel, index = np.nonzero(taps)
        self.channels = sorted(set(channel.tolist()))  # those that it reads
        self.tap_count = len(channel)
        self.is_flat = bool((index == EARLY).all())
        self._taps = channel.copy(), _DELAYS[index], taps[channel, index].astype(np.complex64)

    @classmethod
    def flat(cls, weights: np.ndarray) -> "Equalizer":
        taps = np.zeros((len(weights), len(_DELAYS)), complex)
        taps[:, EARLY] = weights
        return cls(taps)

    def apply(self, signals: np.ndarray, start: int, count: int, out: np.ndarray) -> np.ndarray:
        """The output from `start` on, at the same place in the result, which is `out` or one of the signals."""
        if self.tap_count == 1:
            return signals[self.channels[0]]
        _apply(signals, *self._taps, start, count, out)
        return out


class Training:
    """The least-squares fit of the signals to the symbols that were sent, in the phase that they arrive with."""

    def __init__(self, signals: np.ndarray, start: int, count: int) -> None:
        self._signals, self._start, self._count = signals, start, count
        reach, channels = EARLY + LATE, range(len(signals))
        apart = _DELAYS[:, None] - _DELAYS
        late = {(a, b): self._correlate(signals[a], signals[b], 0, reach) for a in channels for b in channels}
        self._covariance = np.block(
            [
                [np.where(apart >= 0, late[b, a][abs(apart)], late[a, b][abs(apart)].conj()) for b in channels]
                for a in channels
            ]
        )
        self._scale = self._covariance.diagonal().real.mean() + 1e-20
        self.channel_covariance = self._covariance[EARLY :: len(_DELAYS), EARLY :: len(_DELAYS)].conj()
        self.channel_gains = np.zeros(len(signals))  # the power that the symbols have in each channel
        self.common = 0j  # the part of the channels' covariance that the symbols explain

    def fit(self, sent: np.ndarray, thrifty: bool = False) -> Equalizer:
        """If `thrifty`, there is margin to spare, and a tap must gain more to be kept."""
        wanted = np.concatenate([self._correlate(sent, signal, -EARLY, LATE) for signal in self._signals])
        self.channel_gains = np.abs(wanted[EARLY :: len(_DELAYS)]) ** 2
        self.common = wanted[EARLY].conjugate() * wanted[EARLY - len(_DELAYS)]
        wanted /= np.sqrt(self._scale)
        covariance = self._covariance / self._scale + _LOADING * np.eye(len(wanted))
        inverse = np.linalg.inv(covariance)
        taps = (inverse * wanted).sum(axis=1)
        explained = np.vdot(wanted, taps).real
        error = max(1 - explained, _SMALLEST_ERROR)

        kept = np.abs(taps) ** 2 / inverse.diagonal().real > _WORTHWHILE * error * (6 if thrifty else 1)
        kept[EARLY + len(_DELAYS) * int(self.channel_gains.argmax())] = True
        few = np.zeros_like(taps)
        few[kept] = np.linalg.solve(covariance[np.ix_(kept, kept)], wanted[kept])
        # Taps that stand in for each other can each seem needless.
        if explained - np.vdot(wanted, few).real < 20 * _WORTHWHILE * error:
            taps = few
        if not explained > 0:
            return Equalizer.flat(np.eye(len(self._signals))[0])
        return Equalizer(taps.reshape(len(self._signals), -1) / np.abs(taps).max())

    def _correlate(self, signal: np.ndarray, other: np.ndarray, first: int, last: int) -> np.ndarray:
        return correlate(signal, other, self._start, self._count, first, last)


def correlate(signal: np.ndarray, other: np.ndarray, start: int, count: int, first: int, last: int) -> np.ndarray:
    """The mean of signal[n] × conj(other[n − delay]), for each delay from `first` to `last`."""
    sums = np.zeros(last - first + 1, complex)
    _correlate(signal, other, start, count, first, sums)
    return sums / count


@lean_kernel
def _correlate(signal: Any, other: Any, start: int, count: int, first_delay: int, sums: Any) -> None:
    for at in range(start, start + count, _CHUNK):
        for k in range(len(sums)):
            sums[k] += inner_product(signal, at, other, at - first_delay - k, min(_CHUNK, start + count - at))


@lean_kernel
def _apply(signals: Any, channels: Any, delays: Any, taps: Any, start: int, count: int, out: Any) -> None:
    length = signals.shape[2]
    for at in range(start, start + count, FLOATS):
        ii = qq = iq = qi = splat(np.float32(0), FLOATS)
        for k in range(len(taps)):
            source = channels[k] * 2 * length + at - delays[k]
            i, q = load(signals, source, FLOATS), load(signals, source + length, FLOATS)
            tap = taps[k]
            ii, qq, iq, qi = ii + i * tap.real, qq + q * tap.imag, iq + i * tap.imag, qi + q * tap.real
        store_pair(out, at, ii - qq, iq + qi)
