"""One channel's samples to bits, a fixed run of symbols at a time."""

import functools
import math
from typing import Any

import numpy as np

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE
from grbstation.downlinks.gvar.signal import tracking
from grbstation.downlinks.gvar.signal.search import MOST_CLOCK_ERROR, ROLL_OFF, find_carrier
from grbstation.downlinks.gvar.signal.tracking import BLOCK, COHERENCE, HISTORY, LOCKED_COHERENCE, MARGIN, Equalizer
from grbstation.dsp.conditioner import Conditioner
from grbstation.dsp.history import SampleHistory
from grbstation.dsp.jit import kernel
from grbstation.dsp.planar import to_complex
from grbstation.dsp.polyphase import Polyphase, design_bank, root_raised_cosine
from grbstation.dsp.snr import CEILING_DB
from grbstation.dsp.spurs import cancel_spur, find_spurs
from grbstation.dsp.vector import FLOATS, aligned, evens, interleave, load, odds, round_up, store

RUN = 256 * BLOCK  # 15.5 ms
_FILTERED = RUN + 2 * MARGIN
_FIT_SYMBOLS = 8192
_RUNS_A_FIT = 16
_RUNS_A_SEARCH = 4  # once as many searches in a row have failed
_RUNS_A_SURVEY = 32
_FILTER_SPAN_SYMBOLS = 5.5  # the equalizer makes up the rest
_CUT_FILTER_TAPS = 32
_BAND_EDGE = 0.04  # cycles a sample over which the filter is cut off at the edge of the sampled band
_SMOOTHING = 0.15


@functools.lru_cache(maxsize=16)
def _matched_filter(samples_per_symbol: float, centre: float) -> tuple[Polyphase, Polyphase | None]:
    """Real and imaginary taps. Below 3.2 MS/s the signal is wider than the band, which cuts its two sides unequally."""
    limit = (1 + ROLL_OFF) / 2 / samples_per_symbol
    is_cut = limit + abs(centre) > 0.5

    def response(frequency: np.ndarray) -> np.ndarray:
        inside = np.clip((0.5 - np.abs(frequency + centre)) / _BAND_EDGE + 0.5, 0, 1) if is_cut else 1
        return root_raised_cosine(frequency * samples_per_symbol, ROLL_OFF) * inside

    bank = design_bank(response, limit, max(_filter_taps(samples_per_symbol), _CUT_FILTER_TAPS * is_cut), 128)
    return Polyphase(bank.real), Polyphase(bank.imag) if is_cut and centre else None


def _filter_taps(samples_per_symbol: float) -> int:
    return round_up(math.ceil(_FILTER_SPAN_SYMBOLS * samples_per_symbol), FLOATS)


@kernel
def _lies_along_q(samples: Any) -> bool:
    along_i = along_q = 0.0
    for at in range(1, len(samples), len(samples) // 128):
        # Differences, so that DC does not count.
        i, q = np.float64(samples[at, 0]) - samples[at - 1, 0], np.float64(samples[at, 1]) - samples[at - 1, 1]
        if i * i + q * q < np.inf:
            along_i, along_q = along_i + i * i, along_q + q * q
    return along_q > 2.5 * along_i


@kernel
def _swap(samples: Any, swapped: Any) -> None:
    values, out = samples.reshape(-1), swapped.reshape(-1)
    for at in range(0, len(values), 2 * FLOATS):
        first, second = load(values, at, FLOATS), load(values, at + FLOATS, FLOATS)
        store(out, at, interleave(odds(first, second), evens(first, second)))


class Demodulator:
    """Bits never stop: without a signal they are noise."""

    def __init__(self, sample_rate_hz: float) -> None:
        self.history = SampleHistory()
        self.tracking = False
        self.esn0_db: float | None = None
        self._nominal_step = self._step = self._mean_step = sample_rate_hz / BIT_RATE
        self._sample_rate_hz = sample_rate_hz
        # The next symbol lies at this sample, plus a fraction. The carrier's phase is given there.
        self._sample, self._fraction, self._turns = 0, 0.0, 0.0
        self._frequency = 0.0  # cycles a sample
        self._spurs: list[float] = []
        self._attempt = self._runs = self._lost_runs = 0
        self._last_level = False

        self._conditioner = Conditioner(round_up(math.ceil(256 * self._step), FLOATS), balance=False)
        longest_step = self._step * (1 + MOST_CLOCK_ERROR)
        self._lead_samples = math.ceil(MARGIN * longest_step) + max(_filter_taps(self._step), _CUT_FILTER_TAPS) // 2
        spanned = 2 * self._lead_samples + math.ceil(RUN * longest_step) + 4
        self._window = round_up(spanned, self._conditioner.block_samples)
        self._signal = aligned((2, self._window), np.float32)
        self._filtered, self._imaginary = aligned((4, _FILTERED), np.float32), aligned((2, _FILTERED), np.float32)
        self._streams, self._symbols = aligned((4, HISTORY + RUN), np.float32), aligned(RUN, np.float32)
        self._state, self._sources = np.zeros(5), np.zeros(FLOATS, np.int64)
        self._equalizer = Equalizer()

    @property
    def offset_hz(self) -> float:
        return self._frequency * self._sample_rate_hz

    @property
    def clock_error_ppm(self) -> float:
        return (self._mean_step / self._nominal_step - 1) * 1e6

    @property
    def constellation(self) -> np.ndarray:
        return to_complex(self._streams[:2, -256:])[: 256 * bool(self._sample)]

    @property
    def position_s(self) -> float:
        return self._sample / self._sample_rate_hz

    @property
    def needed_from(self) -> int:
        return self._sample - self._lead_samples

    @property
    def can_run(self) -> bool:
        return self.needed_from + self._window <= self.history.end

    @property
    def symbols_left(self) -> int:
        """With those that the equalizer still holds."""
        left = self.history.end - self._sample
        return math.ceil(left / self._step) + tracking.REACH + 1 if self.history.end > self.history.start else 0

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        self.history.keep(self.history.end)
        self._sample, self._fraction, self.tracking = self.history.end, 0.0, False
        self._lost_runs = 0

    def distrust(self) -> None:
        """What is being followed is not GVAR: try another carrier."""
        self._attempt += 1
        self.tracking = False

    def run(self) -> np.ndarray:
        """The next RUN bits, with NRZ-S undone."""
        samples = self.history.read(self.needed_from, self._window)
        self._lost_runs = 0 if self.tracking else self._lost_runs + 1
        if self._lost_runs and (self._lost_runs < _RUNS_A_SEARCH or self._lost_runs % _RUNS_A_SEARCH == 0):
            self._search(samples)
        self._condition(samples, self._frequency, survey=self.tracking and self._runs % _RUNS_A_SURVEY == 0)
        self._filter()
        self._state[:COHERENCE] = 0
        self._streams[:, :HISTORY] = self._streams[:, RUN:]
        tracking.track(self._filtered, RUN, tracking.interpolators(), self._state, self._sources, self._streams)
        self.tracking = bool(self._state[COHERENCE] > LOCKED_COHERENCE)
        moments = self._equalizer.apply(self._streams, RUN, self._symbols)
        if self.tracking and (self._runs < 3 or self._runs % _RUNS_A_FIT == 0):
            self._equalizer.fit(self._streams, self._symbols, RUN - _FIT_SYMBOLS - FLOATS, _FIT_SYMBOLS)
            if not self._runs:
                moments = self._equalizer.apply(self._streams, RUN, self._symbols)
        self._advance()
        self._measure(*moments)
        self._runs += 1
        levels = np.concatenate([[self._last_level], self._symbols > 0])
        self._last_level = levels[-1]
        return (levels[1:] == levels[:-1]).view(np.uint8)

    def _search(self, samples: np.ndarray) -> None:
        self._condition(samples, 0.0, survey=True)
        held = min(max(self.history.end - self.needed_from, 4096), self._window)
        carrier = find_carrier(self._signal[:, :held], self._nominal_step, self._attempt)
        self._equalizer, self._runs = Equalizer(), 0
        if carrier is None:
            self.esn0_db = None
            return
        self._frequency = carrier.cycles_per_sample
        # The clock that was being followed is finer than the search's, if it is the same clock.
        if carrier.samples_per_symbol and abs(carrier.samples_per_symbol / self._mean_step - 1) > 30e-6:
            self._mean_step = carrier.samples_per_symbol
        self._step = self._bounded(self._mean_step)
        self._smooth_esn0(carrier.esn0_db)

    def _condition(self, samples: np.ndarray, frequency: float, survey: bool) -> None:
        turns = self._turns - frequency * (self._lead_samples + self._fraction)
        # The conditioner sets its level by I, which BPSK on frequency may hardly touch. Mirrored, Q serves as I.
        swapped = _lies_along_q(samples)
        if swapped:
            raw, samples, turns = samples, np.empty_like(samples), turns - 0.25
            _swap(raw, samples)
            samples.flags.writeable = False
        self._conditioner.condition(samples, frequency, swapped, self._signal, turns)
        if survey:
            self._spurs = [spur + frequency for spur in find_spurs(self._signal, 0.5)]
        for spur in self._spurs:
            cancel_spur(self._signal, 0, self._window, spur - frequency)

    def _filter(self) -> None:
        is_cut = (1 + ROLL_OFF) / 2 / self._nominal_step + abs(self._frequency) > 0.5
        real, imaginary = _matched_filter(self._nominal_step, round(self._frequency, 2) if is_cut else 0.0)
        for half, out in enumerate((self._filtered[:2], self._filtered[2:])):
            start = self._lead_samples + self._fraction + (half / 2 - MARGIN) * self._step
            real.apply(self._signal, start, self._step, _FILTERED, out)
            if imaginary:
                i, q = imaginary.apply(self._signal, start, self._step, _FILTERED, self._imaginary)
                out[0] -= q
                out[1] += i

    def _advance(self) -> None:
        """Hand what the loops have learnt to the mixer and the resampler."""
        timing, timing_rate, phase, phase_rate = self._state[:COHERENCE].tolist()
        moved = (RUN + timing) * self._step
        self._turns = (self._turns + self._frequency * moved + phase / (2 * math.pi)) % 1
        whole, self._fraction = divmod(self._fraction + moved, 1)
        self._sample += int(whole)
        if self.tracking:
            self._frequency = (self._frequency + phase_rate / (2 * math.pi * BLOCK * self._step) + 0.5) % 1 - 0.5
            self._step = self._bounded(self._step * (1 + timing_rate / BLOCK))
            if self._runs:  # the first run's timing includes pulling in
                self._mean_step += max(1 / self._runs, 0.03) * (moved / RUN - self._mean_step)

    def _bounded(self, step: float) -> float:
        return min(max(step, self._nominal_step * (1 - MOST_CLOCK_ERROR)), self._nominal_step * (1 + MOST_CLOCK_ERROR))

    def _measure(self, second: float, fourth: float) -> None:
        if self.tracking:
            # The moments of ±a in real Gaussian noise, which is half of N0.
            signal = math.sqrt(max(3 * second**2 - fourth, 1e-6) / 2)
            self._smooth_esn0(min(10 * math.log10(signal / max(2 * (second - signal), 1e-9)), CEILING_DB))

    def _smooth_esn0(self, esn0_db: float) -> None:
        is_news = self.esn0_db is None or abs(esn0_db - self.esn0_db) > 3
        self.esn0_db = esn0_db if is_news else _SMOOTHING * esn0_db + (1 - _SMOOTHING) * (self.esn0_db or 0)
