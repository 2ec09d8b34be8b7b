"""Demodulates the frames of one carrier, and adapts to it: frequency, phase noise, spurs and equalizer."""

import math
from typing import NamedTuple

import numpy as np

from grbstation.counters import Counters
from grbstation.dsp.equalizer import Equalizer, Training
from grbstation.dsp.vector import aligned
from grbstation.dvbs2.frame import FrameDecoder
from grbstation.dvbs2.frontend import BUFFER_SYMBOLS, BURST_AT, HEADER_AT, FrontEnd, Tuning

_FREQUENCY_GAIN = 0.3  # of a frame's measured error: a drift of 500 Hz/s leaves 6 Hz
_ADAPT_EVERY_FRAMES = 256  # and sooner after a change, while the clock settles
_USABLE_DB = 1.0  # under this, the symbols say too little of phase or of the channel

# A failed frame is worked on further only as far as credit allows, which bounds the CPU time that a signal just too
# weak can take. One credit buys about one more pass over a frame.
_MOST_CREDIT = 40.0
_CREDIT_TO_START = 4.0
_CREDIT_A_FAILED_FRAME = 0.1
_CREDIT_A_GOOD_FRAME = 0.5
_MOST_PASSES = 10


class Span(NamedTuple):
    """Where a frame lies in the samples, and what is known of it."""

    sample: int
    offset: float
    step: float
    pls: int
    header_seen: bool
    next_pls: int | None


class Demodulator:
    def __init__(self, front_ends: list[FrontEnd], signals: np.ndarray, counts: Counters) -> None:
        self._front_ends, self._signals = front_ends, signals
        self._equalized = aligned((2, BUFFER_SYMBOLS), np.float32)
        self.decoder = FrameDecoder(counts)
        self._credit = _MOST_CREDIT
        self.isolation_db: float | None = None
        self.tune(Tuning(1), Equalizer.flat(np.eye(len(front_ends))[0]), np.eye(len(front_ends)))

    def tune(self, tuning: Tuning, equalizer: Equalizer, covariance: np.ndarray) -> None:
        """Start on a carrier whose frequency is known to a few kilohertz."""
        self.tuning, self.equalizer, self.covariance = tuning, equalizer, covariance
        self._on_frequency = False
        self._settled_frames = 0

    @property
    def just_adapted(self) -> bool:
        return self._settled_frames in (1, 8, 32) or self._settled_frames % _ADAPT_EVERY_FRAMES == 128

    def measure(self, span: Span) -> None:
        """Follow the carrier through a dummy frame."""
        self._begin(span)
        if self.decoder.esn0_db > _USABLE_DB:
            self.decoder.track()
            self._follow_frequency()

    def demodulate(self, span: Span) -> bytes | None:
        self._begin(span)
        decoder = self.decoder
        frame = decoder.decode() if decoder.hopeful else None
        if frame is None and self._credit >= _CREDIT_TO_START:
            before = self.equalizer, self.tuning.cycles_per_sample, decoder.phase.model
            frame = self._recover()
            # One bad frame is more likely a burst or a gap than a change, and nothing is to be learnt from it.
            if frame is None and decoder.follows_success:
                self.equalizer, self.tuning.cycles_per_sample, decoder.phase.model = before
        self._credit = min(self._credit + (_CREDIT_A_GOOD_FRAME if frame else _CREDIT_A_FAILED_FRAME), _MOST_CREDIT)
        if frame:
            self._settled_frames += 1
            if self.just_adapted:
                self._adapt()
        if decoder.tracked and (frame or not decoder.follows_success):
            self._follow_frequency()
        return frame

    def _begin(self, span: Span) -> None:
        self._span = span
        self.decoder.begin(span.pls, span.header_seen, span.next_pls)
        self._refilter()
        if not self._on_frequency and self.decoder.esn0_db > _USABLE_DB:
            self._on_frequency = True
            if self._find_frequency():
                self._refilter()

    def _refilter(self) -> None:
        self._filtered: set[int] = set()
        self._equalize()

    def _filter(self, channels: list[int]) -> None:
        sample, offset, step = self._span[:3]
        count = self.decoder.count + 2 * BURST_AT
        for channel in channels:
            if channel not in self._filtered:
                self._filtered.add(channel)
                out = self._signals[channel]
                self._front_ends[channel].symbols(self.tuning, sample, offset - HEADER_AT * step, step, count, out)

    def _equalize(self) -> None:
        self._filter(self.equalizer.channels)
        self.decoder.take(self.equalizer.apply(self._signals, BURST_AT, self.decoder.count, self._equalized))

    def _find_frequency(self) -> bool:
        """Return whether it was far enough off to matter."""
        error = self.decoder.phase.find_frequency(self.decoder.burst)
        matters = abs(error) * self.decoder.count > 0.1
        if matters:
            self.tuning.cycles_per_sample += error / self._span.step
        return matters

    def _follow_frequency(self) -> None:
        self.tuning.cycles_per_sample += _FREQUENCY_GAIN * self.decoder.phase.cycles_per_symbol / self._span.step

    def _survey(self) -> bool:
        return any([front_end.survey(self._span.sample) for front_end in self._front_ends])  # noqa: C419 (all must run)

    def _training(self) -> Training:
        self._filter(list(range(len(self._front_ends))))
        training = Training(self._signals, BURST_AT, self.decoder.count)
        self.covariance = training.channel_covariance
        return training

    def _adapt(self) -> None:
        """Learn from a frame that decoded, and so is known exactly."""
        training = self._training()
        self.equalizer = training.fit(self.decoder.expected_symbols())
        if len(self._front_ends) > 1:
            weak, strong = sorted(training.channel_gains)
            self.isolation_db = 10 * math.log10(strong / max(weak, 1e-4 * strong))
        self.decoder.phase.fit_noise(self.decoder.burst)
        self._survey()

    def _recover(self) -> bytes | None:
        """Try in turn each thing that may have changed."""
        decoder = self.decoder
        self._credit -= 2
        changed = self._survey()
        if changed:
            self._refilter()
        if decoder.esn0_db < _USABLE_DB:
            return None
        if self._find_frequency():
            changed = True
            self._refilter()
        if decoder.phase.fit_noise(decoder.burst) or changed:
            self._credit -= 1
            if frame := decoder.decode():
                return frame
        return self._bootstrap_equalizer() or self._iterate_phase()

    def _bootstrap_equalizer(self) -> bytes | None:
        """Train on soft decisions for as long as that raises Es/N0. Each pass makes better decisions for the next."""
        decoder, training = self.decoder, self._training()
        for _ in range(_MOST_PASSES):
            self._credit -= 1
            before, before_db = self.equalizer, decoder.esn0_db
            self.equalizer = training.fit(decoder.expected_symbols())
            if self.equalizer.tap_count == before.tap_count == 1 and self.equalizer.channels == before.channels:
                break
            self._equalize()
            gain_db = decoder.esn0_db - before_db
            if gain_db < -0.02:
                self.equalizer = before
                self._equalize()
                break
            if gain_db > 0.1:  # the carrier shows more clearly now
                if self._find_frequency():
                    self._refilter()
                    training = self._training()
                decoder.phase.fit_noise(decoder.burst)
            self._credit -= decoder.hopeful
            if frame := decoder.decode():
                self._settled_frames = 0
                return frame
            if gain_db < 0.02:
                break
        return None

    def _iterate_phase(self) -> bytes | None:
        """Let the code and the phase estimate improve each other."""
        decoder = self.decoder
        if not (decoder.hopeful and decoder.tracked):
            return None
        for _ in range(_MOST_PASSES):
            self._credit -= 1
            before = decoder.failing_checks
            if frame := decoder.decode_again():
                return frame
            if decoder.failing_checks > 0.95 * before:
                break
        return None
