"""Raw samples to symbols, for any stretch of the stream, in two ways.

The careful way measures the samples first, filters selectively, and erases pulses. The steady way takes the levels
that were last measured on trust, and costs a quarter as much.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from grbstation.dsp import spurs
from grbstation.dsp.conditioner import Conditioner, Levels
from grbstation.dsp.downconverter import ChannelFilter, Downconverter
from grbstation.dsp.history import SampleHistory
from grbstation.dsp.planar import to_complex
from grbstation.dsp.pulses import Cleaning, PulseEraser
from grbstation.dsp.vector import FLOATS, aligned, round_up
from grbstation.dvbs2.framing import LONGEST_FRAME_SYMBOLS
from grbstation.dvbs2.modes import PSK8, QPSK, ROLL_OFF

# A frame's symbols lie in a buffer with room around them for the equalizer and for the next header.
BURST_AT = 32
HEADER_AT = 38
DATA_AT = 128
BUFFER_SYMBOLS = round_up(LONGEST_FRAME_SYMBOLS + 400, 16)
MAX_DELAY_SYMBOLS = 30  # between two channels: 700 m of cable

# Lengths of the matched filter. The brief one costs 0.03 dB at most, and the selective one stops 60 dB.
BRIEF, FULL, _SELECTIVE = 6.2, 9.0, 15.0

_FAR_HZ = 1.5e6  # a header shows the frequency only to within a quarter of the symbol rate
_HUMP_BINS = 128
_HUMP_DB = 0.6
_INTRUSION_DB = 3.0


@dataclass
class Tuning:
    """Where the carrier is. The frequency is that after an inverted spectrum has been turned round."""

    symbol_rate_hz: float
    cycles_per_sample: float = 0.0
    inverted: bool = False
    delays: list[float] = field(default_factory=lambda: [0.0, 0.0])  # in samples, of the carrier in each channel


@functools.lru_cache(maxsize=16)
def _filter(samples_per_symbol: float, span_symbols: float) -> ChannelFilter:
    return ChannelFilter(samples_per_symbol, ROLL_OFF, span_symbols, selective=span_symbols == _SELECTIVE)


def _map(levels: Levels, inverted: bool) -> tuple[complex, complex]:
    from_q = (-1j if inverted else 1j) * levels.q_gain * levels.gain
    return levels.gain - from_q * levels.skew, from_q


class FrontEnd:
    """One channel. Its symbols have about unit power."""

    def __init__(self, history: SampleHistory, sample_rate_hz: float, channel: int) -> None:
        self.history, self.sample_rate_hz, self.channel = history, sample_rate_hz, channel
        block_samples = 256 * math.ceil(sample_rate_hz / QPSK.symbol_rate_hz / 2)
        self._conditioner, self.converter = Conditioner(block_samples), Downconverter(block_samples)
        self.eraser = PulseEraser(BUFFER_SYMBOLS)
        # How far past the symbols that it is asked for it may read.
        spare_symbols = 32 + 2 * MAX_DELAY_SYMBOLS
        self.overrun_samples = block_samples + math.ceil(spare_symbols * sample_rate_hz / PSK8.symbol_rate_hz)
        self._surveyed = aligned((2, round_up(spurs.SURVEY_SAMPLES, block_samples)), np.float32)
        self.spurs: list[float] = []  # in cycles a sample, as the radio gives them
        self.levels = Levels(np.zeros((1, 1), complex), 0.0, 0.0, 1.0)  # as `symbols` last found them
        self.symbol_gain = 0.0

    def symbols(self, tuning: Tuning, sample: int, offset: float, step: float, count: int, out: np.ndarray) -> Cleaning:
        """Filter `count` symbols, `step` samples apart, from the position `sample + offset`, the careful way."""
        matched = _filter(self.sample_rate_hz / tuning.symbol_rate_hz, _SELECTIVE)
        offset, count = offset + tuning.delays[self.channel], round_up(count, FLOATS)
        first, length = self.converter.reach(matched, offset, step, count)
        samples = self.history.read(sample + first, length)
        self.levels = levels = self._conditioner.levels(samples)
        maps, frequency = np.array([_map(levels, tuning.inverted)]), tuning.cycles_per_sample
        self.converter.convert(matched, [samples], maps, levels.dc, frequency, offset, step, count, 1.0, out)

        # What lies beyond the ends of the stream is made up, and only served to find the level.
        start = min(max(math.ceil((self.history.start - sample - offset) / step), 0), count)
        end = min(max(math.ceil((self.history.end - sample - offset) / step), start), count)
        _cancel(self.spurs, tuning, step, out, start, end)
        if end - start < count:
            out[:, :start] = out[:, end - (end - start) % FLOATS * bool(self.spurs) : count] = 0
            start -= start % FLOATS
        cleaning = self.eraser.clean(out, start, end - start)
        self.symbol_gain = cleaning.gain
        return cleaning

    def power(self, sample: int, count: int) -> float:
        """Of the whole band, in the radio's units."""
        return self._conditioner.power(self.history.read(sample, round_up(count, self._conditioner.block_samples)))

    def survey(self, sample: int) -> bool:
        """Look for spurs from this sample on. Return whether they have changed."""
        samples = self.history.read(max(sample, self.history.start), self._surveyed.shape[1])
        self._conditioner.condition(samples, out=self._surveyed)
        before, self.spurs = self.spurs, spurs.find_spurs(self._surveyed, 8e6 / self.sample_rate_hz)
        pairs = zip(sorted(before), sorted(self.spurs), strict=False)
        return len(before) != len(self.spurs) or any(abs(a - b) * spurs.SURVEY_SAMPLES > 0.1 for a, b in pairs)

    def far_centre(self) -> float:
        """After a survey: where else to search than at zero, in cycles a sample, or 0.

        That is where a flat hump as wide as the signal lies, if that is far away or clear of a stronger neighbour.
        """
        width = _HUMP_BINS * QPSK.symbol_rate_hz / self.sample_rate_hz
        blocks = to_complex(self._surveyed[:, : spurs.SURVEY_SAMPLES]).reshape(-1, _HUMP_BINS)
        level = np.abs(np.fft.fft(blocks * np.hanning(_HUMP_BINS) ** 2)).mean(axis=0) + 1e-9

        def around(values: np.ndarray, bins: int) -> np.ndarray:
            return values[(np.arange(_HUMP_BINS)[:, None] + np.arange(bins) - bins // 2) % _HUMP_BINS].mean(axis=1)

        inside_db = around(20 * np.log10(level), round(width))
        passed_db = 10 * np.log10(around(level**2, min(round(width * (1 + ROLL_OFF)), _HUMP_BINS)))
        merit_db = inside_db - 5 * np.maximum(passed_db - inside_db - 1, 0)
        centre, gain_db = float(np.fft.fftfreq(_HUMP_BINS)[merit_db.argmax()]), merit_db.max() - merit_db[0]
        is_far = abs(centre) * self.sample_rate_hz > _FAR_HZ and width < 0.7 * _HUMP_BINS and gain_db > _HUMP_DB
        return centre if is_far or gain_db > _INTRUSION_DB else 0.0


class SteadyMixture:
    """A weighted sum of the channels, the steady way. Those with the same delay are added up before the filter."""

    def __init__(self, front_ends: list[FrontEnd], weights: np.ndarray, tuning: Tuning, span_symbols: float) -> None:
        """Each front end with a weight has just made symbols the careful way."""
        used = [front_end for front_end in front_ends if weights[front_end.channel]]
        self._tuning, self._converter = tuning, used[0].converter
        self._histories = [front_end.history for front_end in used]
        self._filter = _filter(used[0].sample_rate_hz / tuning.symbol_rate_hz, span_symbols)
        self._delay = tuning.delays[used[0].channel]
        gains = [weights[front_end.channel] * front_end.symbol_gain for front_end in used]
        self._gain = float(sum(map(abs, gains)))
        maps = np.array([_map(front_end.levels, tuning.inverted) for front_end in used])
        self._maps = maps * np.array(gains)[:, None] / (self._gain or 1)
        self._dc = np.array([front_end.levels.dc[0, -1:] for front_end in used])
        self._spurs = used[0].spurs
        for spur in used[-1].spurs:
            if all(abs(spur - known) * spurs.SURVEY_SAMPLES > 0.1 for known in self._spurs):
                self._spurs = [*self._spurs, spur]

    def symbols(self, sample: int, offset: float, step: float, count: int, out: np.ndarray) -> None:
        offset += self._delay
        first, length = self._converter.reach(self._filter, offset, step, count)
        samples = [history.read(sample + first, length) for history in self._histories]
        frequency = self._tuning.cycles_per_sample
        self._converter.convert(
            self._filter, samples, self._maps, self._dc, frequency, offset, step, count, self._gain, out
        )
        if self._spurs:
            _cancel(self._spurs, self._tuning, step, out, 0, count)


def _cancel(tones: list[float], tuning: Tuning, step: float, symbols: np.ndarray, start: int, end: int) -> None:
    """A tone is still a tone after the filter, and there are fewer symbols than samples."""
    for tone in tones:
        mixed = ((-tone if tuning.inverted else tone) - tuning.cycles_per_sample + 0.5) % 1 - 0.5
        spurs.cancel_spur(symbols, start, end - start, mixed * step)
