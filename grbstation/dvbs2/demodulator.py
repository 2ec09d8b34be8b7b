"""Demodulates the frames of one carrier, and adapts to it: frequency, phase noise, spurs and equalizer."""

import math

import numpy as np

from grbstation.counters import Counters
from grbstation.dsp import alignment, snr
from grbstation.dsp.equalizer import Equalizer, Training
from grbstation.dvbs2.frame import FrameDecoder, burst_symbols
from grbstation.dvbs2.frontend import BRIEF, BURST_AT, FULL, HEADER_AT, MAX_DELAY_SYMBOLS, FrontEnd, Tuning
from grbstation.dvbs2.symbols import CarefulPath, Span, SteadyPath

_FREQUENCY_GAIN = 0.3  # of a frame's measured error: a drift of 500 Hz/s leaves 6 Hz
_ADAPT_EVERY_FRAMES = 256  # and sooner after a change, while the clock settles
_SURVEY_EVERY_FRAMES = 1_024  # for a first spur, while there is margin
_USABLE_DB = 1.0  # under this, the symbols say too little of phase or of the channel
_LONGEST_WARINESS_FRAMES = 64
_AUDIBLE_SHARE = 0.15  # of a channel's power, from which the carrier is counted as in it

# A failed frame is worked on further only as far as credit allows, which bounds the CPU time that a signal just too
# weak can take. One credit buys about one more pass over a frame.
_MOST_CREDIT = 40.0
_CREDIT_TO_START = 4.0
_CREDIT_A_FAILED_FRAME = 0.1
_CREDIT_A_GOOD_FRAME = 0.5
_MOST_PASSES = 10


def _adapts_at(settled_frames: int) -> bool:
    return settled_frames % _ADAPT_EVERY_FRAMES == 128 or settled_frames in (1, 8, 32)


def _least_usual(share_squared: float) -> float:
    """The lowest reading that chance makes of this one, which is about 0.4 dB less."""
    return share_squared - 0.012 - 0.03 * (1 - share_squared)


class Demodulator:
    def __init__(self, front_ends: list[FrontEnd], signals: np.ndarray, counts: Counters) -> None:
        self._front_ends, self._signals = front_ends, signals
        self._careful = CarefulPath(front_ends, signals)
        self.decoder = FrameDecoder(counts)
        self._credit = _MOST_CREDIT
        self.isolation_db: float | None = None
        self.channel_esn0_db: tuple[float | None, ...] = (None, None)  # of this carrier in each of two channels alone
        self.combining = False  # whether two channels hold this carrier and no other
        self._wary_frames = self._wariness = 0  # how many are yet to go the careful way, and how many did last time
        self.tune(Tuning(1), Equalizer.flat(np.eye(len(front_ends))[0]), np.eye(len(front_ends)))

    def tune(self, tuning: Tuning, equalizer: Equalizer, covariance: np.ndarray) -> None:
        """Start on a carrier whose frequency is known to a few kilohertz."""
        self.tuning, self.equalizer, self.covariance = tuning, equalizer, covariance
        self.steady: SteadyPath | None = None
        self._usual_power: float | None = None
        self._on_frequency = False
        self._settled_frames = 0

    @property
    def just_adapted(self) -> bool:
        return _adapts_at(self._settled_frames)

    def measure(self, span: Span) -> None:
        """Follow the carrier through a dummy frame."""
        self._span = span
        self.decoder.begin(span.pls, span.header_seen, span.next_pls)
        self._look_carefully()
        self._hold()
        self._usual_power = 0.0  # so short a frame is no measure for the next
        if self.decoder.esn0_db > _USABLE_DB:
            self.decoder.track()
            self._follow_frequency()

    def look_ahead(self, sample: int, offset: float, step: float, pls: int) -> np.ndarray | None:
        """A data frame's symbols and the next header's, as one channel, if they will most likely serve `demodulate`."""
        steady, out = self.steady, self._careful.out
        is_routine = (
            steady and self._has_margin and self._settled_frames > 32 and not _adapts_at(self._settled_frames + 1)
        )
        if steady and is_routine and steady.look_ahead(sample, offset, step, burst_symbols(pls), out):
            return out[None]
        return None

    def coast(self) -> bytes | None:
        """After `look_ahead`, the frame, if it is like the last and decodes. Otherwise `demodulate` may still try."""
        decoder = self.decoder
        decoder.take_strong(self._careful.out)
        frame = decoder.decode_alike() if self._is_as_usual() else None
        return frame and self._finish(frame)

    def demodulate(self, span: Span) -> bytes | None:
        self._span, decoder = span, self.decoder
        decoder.begin(span.pls, span.header_seen, span.next_pls)
        # Adapting needs each channel's symbols, which only the careful way makes.
        is_due = decoder.follows_success and _adapts_at(self._settled_frames + 1)
        steady, frame = None if is_due else self.steady, None
        if steady and self._look_steadily(steady):
            if decoder.hopeful:
                frame = decoder.decode_as_tracked() if decoder.tracked else decoder.decode()
            if frame and not _adapts_at(self._settled_frames + 1):
                return self._finish(frame)
            if not (frame or decoder.follows_success or self._credit >= _CREDIT_TO_START):
                return self._finish(None)
        return self._finish(self._demodulate_carefully(decoder.share_squared if steady else None) or frame)

    def _finish(self, frame: bytes | None) -> bytes | None:
        self._credit = min(self._credit + (_CREDIT_A_GOOD_FRAME if frame else _CREDIT_A_FAILED_FRAME), _MOST_CREDIT)
        self._settled_frames += frame is not None
        if self.decoder.tracked and (frame or not self.decoder.follows_success):
            self._follow_frequency()
        return frame

    def _look_steadily(self, steady: SteadyPath) -> bool:
        """Return whether the symbols are as usual. Any pulse, burst or step makes them less alike in size."""
        decoder = self.decoder
        symbols = steady.symbols(self._span, decoder.count, self._careful.out)
        if self._has_margin and decoder.follows_success:
            decoder.take_strong(symbols)
        else:
            decoder.take(symbols)
        return self._is_as_usual()

    def _is_as_usual(self) -> bool:
        decoder = self.decoder
        self._usual_power = usual_power = self._usual_power if self._usual_power is not None else decoder.power
        return decoder.share_squared > self._least_share_squared and 0.85 < decoder.power / (usual_power + 1e-20) < 1.15

    def _demodulate_carefully(self, steady_share_squared: float | None) -> bytes | None:
        decoder = self.decoder
        self._look_carefully()
        if self.combining and steady_share_squared is not None and decoder.share_squared < self._least_share_squared:
            self._settled_frames = 0  # a dish may have failed
        was_needed = steady_share_squared is not None and steady_share_squared < _least_usual(decoder.share_squared)
        frame = decoder.decode() if decoder.hopeful else None
        if frame is None and self._credit >= _CREDIT_TO_START:
            before = self.equalizer, self.tuning.cycles_per_sample, decoder.phase.model
            frame = self._recover()
            # One bad frame is more likely a burst or a gap than a change, and nothing is to be learnt from it.
            if frame is None and decoder.follows_success:
                self.equalizer, self.tuning.cycles_per_sample, decoder.phase.model = before
        if frame and _adapts_at(self._settled_frames + 1):
            self._adapt()
        # Interference that keeps coming makes it wait ever longer before it tries the steady way again.
        if was_needed:
            self._wary_frames = self._wariness = min(2 * self._wariness + 1, _LONGEST_WARINESS_FRAMES)
        elif not self._wary_frames:
            self._wariness //= 2
        self._wary_frames = max(self._wary_frames - 1, 0)
        self._hold()
        return frame

    def _hold(self) -> None:
        """Let the next frames go the steady way, for as long as they are like this one."""
        decoder, self.steady = self.decoder, None
        self._has_margin = decoder.has_margin
        self._least_share_squared = _least_usual(decoder.share_squared)
        self._usual_power = None
        if self._on_frequency and not self._wary_frames:
            self._careful.filter(self.equalizer.channels)
            span_symbols = BRIEF if self._has_margin else FULL
            self.steady = SteadyPath(self._front_ends, self._signals, self.tuning, self.equalizer, span_symbols)

    def _look_carefully(self) -> None:
        self._refilter()
        if not self._on_frequency and self.decoder.esn0_db > _USABLE_DB:
            self._on_frequency = True
            if self._find_frequency():
                self._refilter()

    def _refilter(self) -> None:
        self._careful.begin(self.tuning, self._span, self.decoder.count)
        self._equalize()

    def _equalize(self) -> None:
        self.decoder.take(*self._careful.symbols(self.equalizer))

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
        self._careful.filter(list(range(len(self._front_ends))))
        training = Training(self._signals, BURST_AT, self.decoder.count)
        self.covariance = training.channel_covariance
        return training

    def _adapt(self) -> None:
        """Learn from a frame that decoded, and so is known exactly."""
        sent = self.decoder.expected_symbols()
        self.decoder.phase.fit_noise(self.decoder.burst)
        if len(self._front_ends) > 1:
            self._align()
        training = self._training()
        self.equalizer = training.fit(sent, thrifty=self.decoder.has_margin)
        if len(self._front_ends) > 1:
            self._compare_channels(training, snr.moments(sent, BURST_AT, self.decoder.count)[0])
        is_clean = self.decoder.has_margin and not any(front_end.spurs for front_end in self._front_ends)
        if not is_clean or self._settled_frames % _SURVEY_EVERY_FRAMES < _ADAPT_EVERY_FRAMES:
            self._survey()

    def _align(self) -> None:
        """Take up the delay of the channel that counts for less, such as a dish that has come back."""
        span, count = self._span, self.decoder.count
        main = int(np.abs(self.equalizer.weights).argmax())
        self._careful.filter([0, 1])
        later, offset = np.empty_like(self._careful.out), span.offset + (0.5 - HEADER_AT) * span.step
        count = min(count, alignment.SYMBOLS)
        self._front_ends[1 - main].symbols(self.tuning, span.sample, offset, span.step, count, later)
        late = alignment.find_delay(self._signals[main], self._signals[1 - main], later, count, MAX_DELAY_SYMBOLS)
        delay = self.tuning.delays[1 - main] + late * span.step
        if late and abs(delay) <= 2 * MAX_DELAY_SYMBOLS * span.step:
            self.tuning.delays[1 - main] = delay
            self._careful.forget(1 - main)

    def _compare_channels(self, training: Training, sent_power: float) -> None:
        weak, strong = sorted(training.channel_gains)
        self.isolation_db = 10 * math.log10(strong / max(weak, 1e-4 * strong))
        shares = training.channel_gains / (self.covariance.diagonal().real * sent_power**2 + 1e-20)
        self.channel_esn0_db = tuple(snr.share_to_db(share) if share > 0.01 else None for share in shares)
        # What the channels have in common is this carrier, and no other.
        unexplained = abs(self.covariance[0, 1] - training.common)
        self.combining = bool(min(shares) > _AUDIBLE_SHARE and unexplained < 0.2 * abs(training.common))

    def _recover(self) -> bytes | None:
        """Try in turn each thing that may have changed."""
        decoder = self.decoder
        self._credit -= 2
        changed = self._survey()
        if changed:
            self._refilter()
        changed |= self.combining and self._drop_failed_channel()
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

    def _drop_failed_channel(self) -> bool:
        """Go on with one dish alone, if that is better than both. Adapting takes the other back when it helps."""
        both, least_db = self.equalizer, self.decoder.esn0_db + 0.5
        for weights in np.eye(2):
            self.equalizer = Equalizer.flat(weights)
            self._equalize()
            if self.decoder.esn0_db > max(least_db, self.decoder.mode.threshold_db - 2):
                self._settled_frames = 0
                return True
        self.equalizer = both
        self._equalize()
        return False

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
