"""One channel's raw samples to symbols, for any stretch of the stream."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from grbstation.dsp import spurs
from grbstation.dsp.conditioner import Conditioner
from grbstation.dsp.history import SampleHistory
from grbstation.dsp.planar import to_complex
from grbstation.dsp.polyphase import MatchedFilter
from grbstation.dsp.vector import aligned, round_up
from grbstation.dvbs2.framing import LONGEST_FRAME_SYMBOLS
from grbstation.dvbs2.modes import PSK8, QPSK, ROLL_OFF

# A frame's symbols lie in a buffer with room around them for the equalizer and for the next header.
BURST_AT = 32
HEADER_AT = 38
DATA_AT = 128
BUFFER_SYMBOLS = round_up(LONGEST_FRAME_SYMBOLS + 400, 16)

_FAR_HZ = 1.5e6  # a header shows the frequency only to within a quarter of the symbol rate
_HUMP_BINS = 128
_HUMP_DB = 0.6


@dataclass
class Tuning:
    """Where the carrier is. The frequency is that after an inverted spectrum has been turned round."""

    symbol_rate_hz: float
    cycles_per_sample: float = 0.0
    inverted: bool = False


@functools.lru_cache(maxsize=8)
def _matched_filter(samples_per_symbol: float) -> MatchedFilter:
    return MatchedFilter(samples_per_symbol, ROLL_OFF)


class FrontEnd:
    def __init__(self, history: SampleHistory, sample_rate_hz: float) -> None:
        self._history, self.sample_rate_hz = history, sample_rate_hz
        self._conditioner = Conditioner(256 * math.ceil(sample_rate_hz / QPSK.symbol_rate_hz / 2))
        # How far past the symbols that it is asked for it may read.
        self.overrun_samples = self._conditioner.block_samples + math.ceil(32 * sample_rate_hz / PSK8.symbol_rate_hz)
        longest = math.ceil(BUFFER_SYMBOLS * 1.001 * sample_rate_hz / PSK8.symbol_rate_hz) + 2 * self.overrun_samples
        self._signal = aligned((2, round_up(longest, 16)), np.float32)
        self._spurs: list[float] = []  # in cycles a sample, as the radio gives them

    def symbols(self, tuning: Tuning, sample: int, offset: float, step: float, count: int, out: np.ndarray) -> None:
        """Filter `count` symbols, `step` samples apart, from the position `sample + offset`."""
        matched = _matched_filter(self.sample_rate_hz / tuning.symbol_rate_hz)
        skipped = math.floor(offset) - matched.reach
        self._prepare(tuning, sample + skipped, matched.input_needed(offset - skipped, step, count))
        matched.apply(self._signal, offset - skipped, step, count, out)

    def survey(self, sample: int) -> bool:
        """Look for spurs from this sample on. Return whether they have changed."""
        self._condition(Tuning(0), max(sample, self._history.start), spurs.SURVEY_SAMPLES)
        before, self._spurs = self._spurs, spurs.find_spurs(self._signal, 8e6 / self.sample_rate_hz)
        pairs = zip(sorted(before), sorted(self._spurs), strict=False)
        return len(before) != len(self._spurs) or any(abs(a - b) * spurs.SURVEY_SAMPLES > 0.1 for a, b in pairs)

    def far_centre(self) -> float:
        """After a survey: where a hump as wide as the signal lies, in cycles a sample, if that is far from zero."""
        width = round(_HUMP_BINS * QPSK.symbol_rate_hz / self.sample_rate_hz)
        if width > 0.7 * _HUMP_BINS:  # the band has no room for it
            return 0.0
        blocks = to_complex(self._signal[:, : spurs.SURVEY_SAMPLES]).reshape(-1, _HUMP_BINS)
        # In decibels, so that a strong narrow neighbour counts for little.
        level_db = 20 * np.log10(np.abs(np.fft.fft(blocks * np.hanning(_HUMP_BINS))).mean(axis=0) + 1e-9)
        inside_db = level_db[(np.arange(_HUMP_BINS)[:, None] + np.arange(width) - width // 2) % _HUMP_BINS].mean(axis=1)
        centre = float(np.fft.fftfreq(_HUMP_BINS)[inside_db.argmax()])
        is_far = abs(centre) * self.sample_rate_hz > _FAR_HZ and inside_db.max() > inside_db[0] + _HUMP_DB
        return centre if is_far else 0.0

    def _prepare(self, tuning: Tuning, first: int, count: int) -> None:
        count = self._condition(tuning, first, count)
        # What lies beyond the ends of the stream is made up, and only served to find the level.
        start, end = max(self._history.start - first, 0), max(min(self._history.end - first, count), 0)
        for spur in self._spurs:
            mixed = (-spur if tuning.inverted else spur) - tuning.cycles_per_sample
            spurs.cancel_spur(self._signal, start, end - start, mixed)
        if end - start < count:
            self._signal[:, :start] = self._signal[:, end - (end - start) % 16 * bool(self._spurs) : count] = 0

    def _condition(self, tuning: Tuning, first: int, count: int) -> int:
        samples = self._history.read(first, round_up(count, self._conditioner.block_samples))
        self._conditioner.condition(samples, tuning.cycles_per_sample, tuning.inverted, self._signal)
        return len(samples)
