"""Follows one carrier through the stream: searches for it, steps from header to header, and says when it is lost."""

import math

import numpy as np

from grbstation.dsp import separation
from grbstation.dsp.clock import SymbolClock
from grbstation.dsp.equalizer import Equalizer
from grbstation.dsp.history import SampleHistory
from grbstation.dsp.vector import aligned
from grbstation.dvbs2 import framing
from grbstation.dvbs2.demodulator import Demodulator
from grbstation.dvbs2.frontend import BUFFER_SYMBOLS, HEADER_AT, FrontEnd
from grbstation.dvbs2.header import Header, HeaderReader
from grbstation.dvbs2.meter import Meter
from grbstation.dvbs2.search import Claim, Lock, Searcher
from grbstation.dvbs2.symbols import Span

_PROBE_EVERY_S = 0.06  # with no signal one window is searched this often; the samples between are kept, to go back to
_MOST_SKIPPED_PROBES = 31  # in a row, because a glance shows nothing new
_WINDOWS_AFTER_LOSS = 4  # searched without a pause
_DECODABLE_SHARE = 0.55  # of a header: 1 dB. A weaker signal is worth no haste, and no going back.
_MARGIN_SYMBOLS = 64
_SEARCH_AFTER_FAILURES = 32  # in case the lock is false
_MEASURE_EVERY_DUMMIES = 32
_SAME_CARRIER = 0.8
_COASTS = 3  # frames with margin that may pass between two from which the clock and the meter learn


class Follower:
    """Each step depends only on the samples before `needed_until`, so not on how they arrived."""

    def __init__(self, histories: list[SampleHistory], sample_rate_hz: float, channel: int) -> None:
        self.rival: Follower | None = None  # follows the other polarization in the same samples
        self.meter = Meter(sample_rate_hz, histories[0].end)
        front_ends = [FrontEnd(history, sample_rate_hz, number) for number, history in enumerate(histories)]
        signals = aligned((len(histories), 2, BUFFER_SYMBOLS), np.float32)
        self._reader = HeaderReader(front_ends)
        self._searcher = Searcher(front_ends, self._reader, signals)
        self._demodulator = Demodulator(front_ends, signals, self.meter.counts)
        self._overrun = front_ends[0].overrun_samples
        self._margin = math.ceil(_MARGIN_SYMBOLS * self._searcher.window_samples / BUFFER_SYMBOLS)
        self._probe_every = round(_PROBE_EVERY_S * sample_rate_hz)
        self._channel = channel
        self.preferred = np.eye(len(histories), dtype=complex)[channel]
        self._proven = False  # whether the equalizer has decoded frames, and not failed for long since
        self._pls, self._header_seen, self._usual_share = 0, False, 0.0
        self._failures = self._dummies = self._coasts = self._resume_at = 0
        self._clock: SymbolClock | None = None
        self.restart(0)

    def restart(self, sample: int) -> None:
        """Search from this sample, which has nothing to do with those before."""
        self._search_from(sample - self._margin, _WINDOWS_AFTER_LOSS)

    @property
    def needed_until(self) -> int:
        if self._clock is None:
            return self._search_at + self._searcher.span_samples
        symbols = framing.frame_symbols(self._pls) + 300
        return self._clock.sample + math.ceil(symbols * self._clock.step) + self._overrun

    @property
    def needed_from(self) -> int:
        return self._resume_at - 4 * self._margin - self._overrun

    @property
    def weights(self) -> np.ndarray | None:
        """Of the raw channels, while a carrier is being followed."""
        weights = self._demodulator.equalizer.weights
        return None if self._clock is None else weights.conj() if self._demodulator.tuning.inverted else weights

    def step(self, end: int | None = None) -> bytes | None:
        """Search one window or take one frame. `end` is where the stream ends, if it ends before `needed_until`."""
        if self._clock is not None:
            frame = self._coast(self._clock) if self._coasts and end is None else None
            return frame or self._follow(self._clock, end)
        self._search(end)
        return None

    def can_finish_more(self, end: int) -> bool:
        """Whether a stream that ends here has room for another whole frame."""
        if self._clock is None:
            self._search_at = self._resume_at
            return self._search_at + self._searcher.window_samples // 2 < end
        return self._clock.sample + (framing.frame_symbols(self._pls) - _MARGIN_SYMBOLS) * self._clock.step < end

    def _search_from(self, sample: int, windows: int) -> None:
        self._clock, self._skipped_probes = None, _MOST_SKIPPED_PROBES
        self._resume_at = self._search_at = sample  # no frame before `_resume_at` is looked at again
        self._hurry_until = sample + windows * self._searcher.window_samples

    def _search(self, end: int | None) -> None:
        claim = None
        if self.rival:
            pair = (self.rival, self) if self._channel else (self, self.rival)
            claim = Claim(self._channel, [follower.preferred for follower in pair], self.rival.weights)
        is_probe = end is None and self._search_at >= self._hurry_until
        may_skip = is_probe and self._skipped_probes < _MOST_SKIPPED_PROBES
        if may_skip and self._searcher.lookout.hears_only_noise(self._search_at):
            self._skipped_probes, lock = self._skipped_probes + 1, None
        else:
            lock = self._searcher.search(self._search_at, end, claim)
            self._skipped_probes = _MOST_SKIPPED_PROBES if lock else 0
        if lock is None:
            self._resume_at = self._search_at + self._searcher.window_samples
            hurry = self._resume_at < self._hurry_until
            self._search_at = self._resume_at if hurry else self._search_at + self._probe_every
            if end is None:
                self.meter.nothing_found(self._resume_at)
                self._proven &= hurry
        elif self._search_at > self._resume_at and lock.header.share > _DECODABLE_SHARE:
            self._hurry_until, self._search_at = self._search_at + 1, self._resume_at
        else:
            self._start(lock)

    def _start(self, lock: Lock) -> None:
        demodulator = self._demodulator
        equalizer = demodulator.equalizer
        same = separation.likeness(lock.weights, equalizer.weights, lock.covariance) > _SAME_CARRIER
        if not (self._proven and same and lock.tuning.inverted == demodulator.tuning.inverted):
            equalizer = Equalizer.flat(lock.weights)
        demodulator.tune(lock.tuning, equalizer, lock.covariance)
        self._clock, self._pls, self._usual_share = lock.clock, lock.header.pls, lock.header.share
        self._header_seen, self._dummies, self._coasts = True, 0, 0
        self._resume_at = lock.clock.sample

    def _coast(self, clock: SymbolClock) -> bytes | None:
        """Take a frame that is just like the last, and leave the clock and the readings be. Others go to `_follow`."""
        demodulator, length = self._demodulator, framing.frame_symbols(self._pls)
        ahead = demodulator.look_ahead(clock.sample, clock.offset, clock.step, self._pls)
        if ahead is None or not self._reader.repeats(ahead, HEADER_AT + length, self._pls, self._usual_share):
            return None
        if frame := demodulator.coast():
            self._coasts -= 1
            self.meter.like_frame(clock.sample)
            clock.advance(length)
            self._resume_at = clock.sample - self._margin
        return frame

    def _follow(self, clock: SymbolClock, end: int | None) -> bytes | None:
        pls, header_seen = self._pls, self._header_seen
        length, sample, offset, step = framing.frame_symbols(pls), clock.sample, clock.offset, clock.step
        clock.advance(length)
        header = None
        if (
            end is None
            and framing.mode_of(pls)
            and (ahead := self._demodulator.look_ahead(sample, offset, step, pls)) is not None
        ):
            header = self._reader.confirm_in(ahead, HEADER_AT + length, clock.offset, step, self._usual_share)
        if not header and (end is None or clock.sample + 90 * step < end):
            header = self._next_header(clock, step)
        if header:
            step += clock.correct(header.offset - clock.offset, header.variance) / length
            self._usual_share += 0.2 * (header.share - self._usual_share)
            self._pls = header.pls
        self._header_seen = header is not None
        span = Span(sample, offset, step, pls, header_seen, header.pls if header else None)

        frame = None
        if framing.mode_of(pls):
            frame = self._take_data(span)
        elif framing.is_dummy(pls):
            self._take_dummy(span)
        else:
            self.meter.unsupported(span)

        self._coasts = _COASTS if frame and header_seen and header and header.pls == pls else 0
        if frame or header:
            self._resume_at = clock.sample - self._margin
        elif header_seen:
            self._resume_at = sample + self._margin
        # After a good frame a missing header is taken on trust, since a burst of noise may have hit only that.
        if not (frame or header) or self._doubtful():
            self._search_from(self._resume_at, _WINDOWS_AFTER_LOSS if self._usual_share > _DECODABLE_SHARE else 0)
        return frame

    def _next_header(self, clock: SymbolClock, step: float) -> Header | None:
        demodulator, place = self._demodulator, (clock.sample, clock.offset, step, self._usual_share)
        if demodulator.steady and (header := self._reader.confirm(demodulator.steady.mixture, *place)):
            return header
        header = self._reader.locate(demodulator.tuning, demodulator.equalizer.weights, *place)
        if header and header.erased and header.share < 0.7 * self._usual_share:
            return header._replace(pls=self._pls)  # too little of it is left to tell of a change
        return header

    def _take_data(self, span: Span) -> bytes | None:
        demodulator = self._demodulator
        frame = demodulator.demodulate(span)
        if frame:
            self._failures, self._proven = 0, True
            self.preferred = self.weights  # type: ignore[assignment]
        elif span.header_seen:
            self._failures += 1
        if frame or span.header_seen:
            self.meter.data_frame(span, demodulator, decoded=frame is not None)
        if frame and self.rival and self.rival.meter.is_combined:
            # Either there are two carriers after all, or this output has taken the only one over.
            self.meter.is_combined, self.rival.meter.is_combined = self.rival.weights is None, False
        return frame

    def _take_dummy(self, span: Span) -> None:
        measured = self._dummies % _MEASURE_EVERY_DUMMIES == 0 and span.next_pls is not None
        if measured:
            self._demodulator.measure(span)
        self._dummies += 1
        self.meter.dummy_frame(span, self._demodulator if measured else None)

    def _doubtful(self) -> bool:
        """Whether to let go of a carrier whose headers still come, and find it afresh."""
        decoder, taken = self._demodulator.decoder, self.rival.weights if self.rival else None
        if taken is not None and self._failures == 0 and self._demodulator.just_adapted:
            taken = taken.conj() if self._demodulator.tuning.inverted else taken
            return (
                separation.likeness(self._demodulator.equalizer.weights, taken, self._demodulator.covariance)
                > _SAME_CARRIER
            )
        if self._failures >= _SEARCH_AFTER_FAILURES:
            self._failures, self._proven = 2, False
        elif self._failures == 1 and decoder.esn0_db > decoder.mode.threshold_db + 1:
            self._failures = 2
        else:
            return False
        return True
