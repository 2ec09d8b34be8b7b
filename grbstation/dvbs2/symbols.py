"""A frame's equalized symbols, by the cheapest way that is still good."""

from typing import NamedTuple

import numpy as np

from grbstation.dsp.equalizer import Equalizer
from grbstation.dsp.pulses import Cleaning
from grbstation.dsp.vector import aligned
from grbstation.dvbs2.frontend import BUFFER_SYMBOLS, BURST_AT, HEADER_AT, FrontEnd, SteadyMixture, Tuning

_AS_TIMED = 0.015  # symbols by the end of a frame, which costs 0.01 dB there


class Span(NamedTuple):
    """Where a frame lies in the samples, and what is known of it."""

    sample: int
    offset: float
    step: float
    pls: int
    header_seen: bool
    next_pls: int | None


class SteadyPath:
    """The levels and the equalizer of one moment, to be used on later frames."""

    def __init__(
        self, front_ends: list[FrontEnd], signals: np.ndarray, tuning: Tuning, equalizer: Equalizer, span_symbols: float
    ) -> None:
        self.equalizer, self._signals = equalizer, signals
        together = len({tuning.delays[channel] for channel in equalizer.channels}) == 1
        self._is_flat = together and equalizer.is_flat
        # Headers are timed before the equalizer, and one channel is enough for that.
        weights = equalizer.weights if together else equalizer.weights * _strongest(equalizer.weights)
        self.mixture = SteadyMixture(front_ends, weights, tuning, span_symbols)
        own = np.eye(len(front_ends))
        apart = [] if self._is_flat else equalizer.channels
        self._made: tuple[int, float, float, int] | None = None  # the place and count of the symbols in `out`
        self._apart = {channel: SteadyMixture(front_ends, own[channel], tuning, span_symbols) for channel in apart}

    def look_ahead(self, sample: int, offset: float, step: float, count: int, out: np.ndarray) -> bool:
        """Filter a frame before the next header is timed, so that one pass gives both. Not through an equalizer."""
        if self._is_flat and self._made != (sample, offset, step, count):
            self.mixture.symbols(sample, offset - HEADER_AT * step, step, count + BURST_AT, out)
            self._made = sample, offset, step, count
        return self._is_flat

    def symbols(self, span: Span, count: int, out: np.ndarray) -> np.ndarray:
        (sample, offset, step), made, self._made = span[:3], self._made, None
        if (
            made
            and (made[0], made[1], made[3]) == (sample, offset, count)
            and abs(made[2] / step - 1) * count < _AS_TIMED
        ):
            return out
        offset -= HEADER_AT * step
        if self._is_flat:
            self.mixture.symbols(sample, offset, step, count + BURST_AT, out)
            return out
        for channel, mixture in self._apart.items():
            mixture.symbols(sample, offset, step, count + 2 * BURST_AT, self._signals[channel])
        return self.equalizer.apply(self._signals, BURST_AT, count, out)


def _strongest(weights: np.ndarray) -> np.ndarray:
    return np.arange(len(weights)) == np.abs(weights).argmax()


class CarefulPath:
    """Keeps each channel's symbols in `signals`, so that equalizers can be trained and tried on them."""

    def __init__(self, front_ends: list[FrontEnd], signals: np.ndarray) -> None:
        self._front_ends, self._signals = front_ends, signals
        self.out = aligned((2, BUFFER_SYMBOLS), np.float32)
        self._cleanings: dict[int, Cleaning] = {}  # of each channel that has been filtered

    def begin(self, tuning: Tuning, span: Span, count: int) -> None:
        self._tuning, self._span, self._count, self._cleanings = tuning, span, count, {}

    def filter(self, channels: list[int]) -> None:
        sample, offset, step = self._span[:3]
        for channel in channels:
            if channel not in self._cleanings:
                self._cleanings[channel] = self._front_ends[channel].symbols(
                    self._tuning,
                    sample,
                    offset - HEADER_AT * step,
                    step,
                    self._count + 2 * BURST_AT,
                    self._signals[channel],
                )

    def forget(self, channel: int) -> None:
        del self._cleanings[channel]

    def symbols(self, equalizer: Equalizer) -> tuple[np.ndarray, float, int]:
        """Also how many of them were erased, and where the gain steps, or −1."""
        self.filter(equalizer.channels)
        symbols = equalizer.apply(self._signals, BURST_AT, self._count, self.out)
        cleanings = [self._cleanings[channel] for channel in equalizer.channels]
        erased = min(cleaning.erased for cleaning in cleanings)
        if equalizer.tap_count > 1:  # weaker pulses show once echoes and the other carrier are gone
            erased += self._front_ends[0].eraser.clean(symbols, BURST_AT, self._count).erased
        return symbols, erased, max(cleaning.step_at for cleaning in cleanings)
