"""Reads a PLHEADER near where it is expected: which frame follows, and exactly when."""

import functools
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.vector import aligned, largest, load, splat, where
from grbstation.dvbs2 import framing
from grbstation.dvbs2.framing import PLS_CODES
from grbstation.dvbs2.frontend import FrontEnd, SteadyMixture, Tuning
from grbstation.dvbs2.modes import HEADER_SYMBOLS, ROLL_OFF

REACH_SYMBOLS = 14  # to either side: a frame's length at a clock error of 400 ppm
_MARGIN = 16
_SPAN = 128
_CERTAIN = 0.2  # noise reaches this share once in 50,000 wide searches
_ERASED_SYMBOLS = 16
_SLOPE_ENERGY = 200.0  # of a header, about; it sets how well one can be timed
_CODES = np.arange(PLS_CODES, dtype=np.float32)


class Header(NamedTuple):
    pls: int
    offset: float  # of its first symbol, in samples
    share: float  # of the power there that it explains: S / (S + N)
    erased: bool = False  # in part, by a pulse, so that its code may have been misread

    @property
    def variance(self) -> float:
        """Of its position, in symbols²."""
        return (1 / self.share - 1) / (2 * _SLOPE_ENERGY) + 0.01**2


@functools.cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One header, each code's signs against it (zero for reserved codes), and each header's slope in time."""
    headers = framing.headers()
    signs = aligned((HEADER_SYMBOLS, PLS_CODES), np.float32)
    signs[:] = (headers * headers[0].conj()).real.T * [framing.frame_symbols(pls) > 0 for pls in range(PLS_CODES)]

    slopes = np.zeros(headers.shape, complex)
    for apart in (1, 3, 4, 2 + 1e-6):
        # The raised cosine's slope where it crosses zero.
        slope = np.cos(np.pi * apart) / apart * np.cos(np.pi * ROLL_OFF * apart) / (1 - (2 * ROLL_OFF * apart) ** 2)
        slopes += slope * (np.roll(headers, round(apart), axis=1) - np.roll(headers, -round(apart), axis=1))
    # The ends depend on unknown data, and what is like the header itself says nothing of time.
    inner = slice(3, -3)
    slopes[:, :3] = slopes[:, -3:] = 0
    slopes[:, inner] -= headers[:, inner] * np.mean(slopes[:, inner] * headers[:, inner].conj(), axis=1, keepdims=True)
    slopes /= np.sum(np.abs(slopes) ** 2, axis=1, keepdims=True)
    return headers[0].copy(), signs, slopes.astype(np.complex64)


class HeaderReader:
    """Timing is taken before the equalizer, so that the two cannot wander off together."""

    def __init__(self, front_ends: list[FrontEnd]) -> None:
        self._front_ends = front_ends
        self._signals = aligned((len(front_ends), 2, _SPAN), np.float32)
        self._only, self._first = np.ones(1, complex), self._signals[0]
        self._erased = 0.0

    def confirm(
        self, mixture: SteadyMixture, sample: int, offset: float, step: float, usual_share: float
    ) -> Header | None:
        """The header at `sample + offset`, the steady way, if it is there as plainly as usual."""
        mixture.symbols(sample, offset - _MARGIN * step, step, _SPAN, self._first)
        return self.confirm_in(self._signals, _MARGIN, offset, step, usual_share)

    def confirm_in(self, signals: np.ndarray, at: int, offset: float, step: float, usual_share: float) -> Header | None:
        """Likewise, at this place among symbols that are filtered already."""
        share, pls, _, late = _read(signals, self._only, at, 0, *_tables())
        is_plain = share > _CERTAIN and share > 0.85 * usual_share and -0.12 < late < 0.12
        return Header(pls, offset - late * step, min(share, 1.0)) if is_plain else None

    def repeats(self, signals: np.ndarray, at: int, pls: int, usual_share: float) -> bool:
        """Whether this very header is there, as plainly as usual and so punctually that the clock needs no word."""
        share, found, _, late = _read(signals, self._only, at, 0, *_tables())
        return bool(found == pls and share > 0.85 * usual_share and -0.06 < late < 0.06)

    def locate(
        self, tuning: Tuning, weights: np.ndarray, sample: int, offset: float, step: float, usual_share: float
    ) -> Header | None:
        """The header at `sample + offset`, or else the best one within reach, in a weighted sum of the channels."""

        def read(at: float, reach: int) -> tuple[float, int, float, float]:
            self._filter(tuning, weights, sample, at, step)
            share, pls, lag, late = _read(self._signals, weights, _MARGIN, reach, *_tables())
            return share, pls, at + lag * step, late

        share, pls, offset, late = read(offset, 0)
        if share < max(0.7 * usual_share, _CERTAIN):
            share, pls, offset, late = max(read(offset, REACH_SYMBOLS), read(offset + step / 2, REACH_SYMBOLS))
            if share < _CERTAIN:
                return None
        # The estimate of lateness is linear, so it holds only close by.
        for _ in range(3):
            if abs(late) > 0.12:
                share, pls, offset, late = read(offset - min(max(late, -0.5), 0.5) * step, 0)
        if share > _CERTAIN / 2 and abs(late) < 0.5:
            return Header(pls, offset - late * step, min(share, 1.0), self._erased > _ERASED_SYMBOLS)
        return None

    def symbols(self, tuning: Tuning, weights: np.ndarray, sample: int, offset: float, step: float) -> np.ndarray:
        self._filter(tuning, weights, sample, offset, step)
        header = self._signals[:, :, _MARGIN : _MARGIN + HEADER_SYMBOLS]
        return (weights[:, None] * (header[:, 0] + 1j * header[:, 1])).sum(axis=0)

    def _filter(self, tuning: Tuning, weights: np.ndarray, sample: int, offset: float, step: float) -> None:
        self._erased = min(
            front_end.symbols(tuning, sample, offset - _MARGIN * step, step, _SPAN, out).erased
            for front_end, weight, out in zip(self._front_ends, weights, self._signals, strict=True)
            if weight
        )


@lean_kernel
def _read(
    signals: Any, weights: Any, at: int, reach: int, first: Any, signs: Any, slopes: Any
) -> tuple[float, int, int, float]:
    """The best match: its share of the power, its PLS code, its lag, and how many symbols late it was sampled."""
    best_share, best_pls, best_lag, best_late = 0.0, 0, 0, 0.0
    for lag in range(-reach, reach + 1):
        sum_i = sum_q = splat(np.float32(0), PLS_CODES)
        power = 1e-12
        for k in range(HEADER_SYMBOLS):
            symbol = _combine(signals, weights, at + lag + k) * first[k].conjugate()
            power += symbol.real**2 + symbol.imag**2
            sum_i += load(signs, k * PLS_CODES, PLS_CODES) * symbol.real
            sum_q += load(signs, k * PLS_CODES, PLS_CODES) * symbol.imag
        match = sum_i * sum_i + sum_q * sum_q
        share = largest(match) / (HEADER_SYMBOLS * power)
        if share > best_share:
            best_share, best_lag = share, lag
            best_pls = int(largest(where(match == largest(match), load(_CODES, 0, PLS_CODES), 0)))
    gain = slope = 0j
    for k in range(HEADER_SYMBOLS):
        symbol = _combine(signals, weights, at + best_lag + k)
        gain += symbol * first[k].conjugate() * signs[k, best_pls]
        slope += symbol * slopes[best_pls, k].conjugate()
    best_late = (slope * gain.conjugate()).real * HEADER_SYMBOLS / (gain.real**2 + gain.imag**2 + 1e-12)
    return best_share, best_pls, best_lag, best_late


@inline
def _combine(signals: Any, weights: Any, at: int) -> complex:
    symbol = 0j
    for channel in range(len(weights)):
        symbol += weights[channel] * complex(signals[channel, 0, at], signals[channel, 1, at])
    return symbol
