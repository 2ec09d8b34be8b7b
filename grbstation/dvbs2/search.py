"""Finds the first frame in a window of samples, knowing nothing of rate, timing, frequency or inversion."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp import alignment, separation, snr
from grbstation.dsp.clock import SymbolClock
from grbstation.dsp.equalizer import Equalizer
from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair, store_pair, to_complex
from grbstation.dsp.vector import (
    BYTES,
    FLOATS,
    absolute,
    aligned,
    convert,
    load,
    maximum,
    minimum,
    nearest,
    round_up,
    splat,
    store,
)
from grbstation.dvbs2 import framing
from grbstation.dvbs2.frontend import BUFFER_SYMBOLS, MAX_DELAY_SYMBOLS, FrontEnd, Tuning
from grbstation.dvbs2.header import Header, HeaderReader
from grbstation.dvbs2.lookout import Lookout
from grbstation.dvbs2.modes import HEADER_SYMBOLS, MODES, PSK8, QPSK

_WINDOW_SYMBOLS = framing.LONGEST_FRAME_SYMBOLS + 30  # at the QPSK rate; at least one header starts in it
_SEGMENT = 2_048  # positions, of which the best is a candidate; the shortest frame is longer
_CANDIDATES = 8
_FOUND = 0.25  # of the power must match a header: −4.8 dB. Noise passes in 1 window of 5,000, and fails the next test.
_CLEAR_SCORE = 60**2  # a header at 1 dB reaches this, and noise seldom does
_SPECTRUM_BINS = 256
_SAME_CARRIER = 0.6
_CODES = [0, *(framing.pls_code(mode, pilots) for mode in MODES.values() for pilots in (False, True))]


class Lock(NamedTuple):
    tuning: Tuning
    clock: SymbolClock  # marks the header's first symbol
    header: Header
    weights: np.ndarray  # of the channels
    covariance: np.ndarray  # of the channels


class Claim(NamedTuple):
    """Which of two carriers an output is to take."""

    output: int
    preferences: list[np.ndarray]  # the channel weights that each output had last
    taken: np.ndarray | None  # the weights with which the other output is following a carrier


class Searcher:
    def __init__(self, front_ends: list[FrontEnd], reader: HeaderReader, signals: np.ndarray) -> None:
        """`signals` is a buffer of shape (channels, 2, BUFFER_SYMBOLS) that the searcher may overwrite."""
        self._front_ends, self._reader, self._signals = front_ends, reader, signals
        self._sample_rate_hz = rate = front_ends[0].sample_rate_hz
        self.window_samples = math.floor(_WINDOW_SYMBOLS * rate / QPSK.symbol_rate_hz)
        frame_samples = math.ceil(BUFFER_SYMBOLS * rate / PSK8.symbol_rate_hz)
        self.span_samples = self.window_samples + frame_samples + front_ends[0].overrun_samples  # all that it reads
        self._phases = aligned((2, 2, BUFFER_SYMBOLS), np.float32)  # two timings, half a symbol apart
        self._turns = aligned((4, BUFFER_SYMBOLS), np.int8)
        self._scores = aligned(round_up(BUFFER_SYMBOLS, _SEGMENT), np.float32)
        self.lookout = Lookout(front_ends, signals, self._phases[0])

    def search(self, start: int, end: int | None, claim: Claim | None) -> Lock | None:
        """Look for a header in the window from sample `start`. `end` is where the stream ends, if that is known."""
        for front_end in self._front_ends:
            front_end.survey(start)
        # Half a symbol rate from a carrier lies a weak likeness of it, inverted, so the better header is believed.
        centres = dict.fromkeys((0.0, self._front_ends[0].far_centre()))
        locks = [lock for centre in centres if (lock := self._search_at(centre, start, end, claim))]
        return max(locks, key=lambda lock: lock.header.share, default=None)

    def _search_at(self, centre: float, start: int, end: int | None, claim: Claim | None) -> Lock | None:
        """Around a frequency, in cycles a sample as the radio gives them."""
        weights, covariance = np.ones(1, complex), np.ones((1, 1))
        delays = [0.0, self._find_delay(centre, start) if claim else 0.0]
        for mode in MODES.values():
            step = self._sample_rate_hz / mode.symbol_rate_hz
            positions = math.ceil(self.window_samples / step)
            coarse = Tuning(mode.symbol_rate_hz, centre, False, delays)
            for phase in (0, 1):
                # With one channel, the symbols go straight to where they are searched.
                outputs = self._signals if claim else self._phases[phase : phase + 1]
                for front_end, out in zip(self._front_ends, outputs, strict=True):
                    front_end.symbols(coarse, start, phase * step / 2, step, positions + 128, out)
                if claim and mode is QPSK and phase == 0:
                    pair, covariance = separation.separate(self._signals, positions)
                    weights, is_free = _choose(pair, covariance, claim)
                    if not is_free:
                        self._found_nothing(centre, start, delays, weights)
                        return None
                if claim:
                    mixture = Equalizer.flat(weights).apply(self._signals, 0, positions + 128, self._phases[phase])
                    self._phases[phase] = mixture
            for position, cycles_per_symbol, inverted in self._candidates(positions):
                tuning = Tuning(
                    mode.symbol_rate_hz, cycles_per_symbol / step + (-centre if inverted else centre), inverted, delays
                )
                turned = weights.conj() if inverted else weights
                if found := self._confirm(tuning, turned, start, position * step, step, end):
                    return Lock(tuning, *found, turned, covariance.conj() if inverted else covariance)
        self._found_nothing(centre, start, delays, weights if claim and claim.taken is not None else None)
        return None

    def _found_nothing(self, centre: float, start: int, delays: list[float], weights: np.ndarray | None) -> None:
        if not centre:
            self.lookout.remember(start, delays, weights)

    def _find_delay(self, centre: float, start: int) -> float:
        """How many samples late the second channel is, if the two have a carrier in common."""
        tuning, step = Tuning(QPSK.symbol_rate_hz, centre), self._sample_rate_hz / QPSK.symbol_rate_hz
        signals = self._signals[0], self._signals[1], self._phases[0]
        for channel, offset, out in zip((0, 1, 1), (0, 0, step / 2), signals, strict=True):
            self._front_ends[channel].symbols(tuning, start, offset, step, alignment.SYMBOLS, out)
        return step * alignment.find_delay(*signals, alignment.SYMBOLS, MAX_DELAY_SYMBOLS)

    def _candidates(self, positions: int) -> Iterator[tuple[float, float, bool]]:
        """The earliest few places that match a header at some frequency."""
        peaks = []
        for phase, symbols in enumerate(self._phases):
            power, _ = snr.moments(symbols, 0, positions)
            _score(symbols, positions, power, _pattern(), self._turns, self._scores)
            self._scores[positions:] = -1
            segments = self._scores.reshape(-1, _SEGMENT)
            best = segments.argmax(axis=1) + _SEGMENT * np.arange(len(segments))
            peaks += [(score, at, phase) for score, at in zip(self._scores[best].tolist(), best.tolist(), strict=True)]
        places = sorted((at, phase) for _, at, phase in sorted(peaks)[-_CANDIDATES:])
        planar = np.array([self._phases[phase, :, at : at + HEADER_SYMBOLS] for at, phase in places])
        symbols = to_complex(planar.swapaxes(0, 1))
        spectra, shares = _header_spectra(symbols, _CODES)
        for score, at, phase in sorted(peaks)[-_CANDIDATES:]:
            if score > _CLEAR_SCORE:  # worth trying as a header of any other service too
                k = places.index((at, phase))
                spectra[k : k + 1], shares[k : k + 1] = _header_spectra(symbols[k : k + 1], range(framing.PLS_CODES))
        for k in np.flatnonzero(shares > max(_FOUND, 0.4 * shares.max()))[:4]:
            # A mirrored header is the same header, shifted by half the symbol rate.
            frequency = (spectra[k].argmax() / _SPECTRUM_BINS + 0.25) % 1 - 0.25
            inverted = bool(frequency > 0.25)
            yield places[k][0] + places[k][1] / 2, float(0.5 - frequency if inverted else frequency), inverted

    def _confirm(
        self, tuning: Tuning, weights: np.ndarray, sample: int, offset: float, step: float, end: int | None
    ) -> tuple[SymbolClock, Header] | None:
        """A real header has another one a frame later. The two give the clock and the frequency."""
        first = self._reader.locate(tuning, weights, sample, offset, step, 0)
        if first is None:
            return None
        length = framing.frame_symbols(first.pls)
        expected = first.offset + length * step
        second = self._reader.locate(tuning, weights, sample, expected, step, 2)
        if second:
            step = (second.offset - first.offset) / length
        elif end is None or sample + expected + HEADER_SYMBOLS * step < end or first.share < 0.6:
            return None
        spectrum = np.zeros(16 * _SPECTRUM_BINS)
        for header in filter(None, (first, second)):
            symbols = self._reader.symbols(tuning, weights, sample, header.offset, step)
            spectrum += np.abs(np.fft.fft(symbols * framing.headers()[header.pls].conj(), len(spectrum))) ** 2
        tuning.cycles_per_sample += float(np.fft.fftfreq(len(spectrum))[spectrum.argmax()]) / step
        return SymbolClock(sample, first.offset, step, first.variance, length), first


def _header_spectra(symbols: np.ndarray, codes: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """For each row of symbols: its best match with these headers at each frequency, and the share it explains."""
    spectra = np.abs(np.fft.fft(symbols[:, None] * framing.headers()[codes].conj(), _SPECTRUM_BINS)).max(axis=1)
    return spectra, spectra.max(axis=1) ** 2 / (HEADER_SYMBOLS * np.square(np.abs(symbols)).sum(axis=1) + 1e-12)


def _choose(pair: np.ndarray, covariance: np.ndarray, claim: Claim) -> tuple[np.ndarray, bool]:
    """The weights for this output, and whether they give something else than the other output has."""
    if claim.taken is not None:
        shared = [separation.likeness(weights, claim.taken, covariance) for weights in pair]
        return pair[int(np.argmin(shared))], min(shared) < _SAME_CARRIER
    # Both outputs work out the same pairing, so that they never choose alike.
    fit = [[separation.likeness(weights, wish, np.eye(2)) for wish in claim.preferences] for weights in pair]
    return pair[claim.output ^ (fit[0][1] + fit[1][0] > fit[0][0] + fit[1][1])], True


@functools.cache
def _pattern() -> np.ndarray:
    """Where the turn from one header symbol to the next is known, as offsets into the turns or their negatives.

    That is all through the SOF, and within each pair of the PLS code but for one sign, which is the pilot flag.
    """
    header = framing.headers()[0]
    places = np.r_[: framing.SOF_SYMBOLS - 1, framing.SOF_SYMBOLS : HEADER_SYMBOLS : 2]
    return places + 2 * BUFFER_SYMBOLS * ((header[places + 1] * header[places].conj()).imag < 0)


@lean_kernel
def _score(symbols: Any, positions: int, power: float, pattern: Any, turns: Any, scores: Any) -> None:
    """How well the turns between symbols match a header's, at each position. A frequency offset does not matter."""
    # Seven levels lose little, and let 32 turns be added up in a byte.
    scale = 2 / (power + 1e-12)
    for at in range(0, positions + HEADER_SYMBOLS, FLOATS):
        i, q = load_pair(symbols, at)
        next_i, next_q = load_pair(symbols, at + 1)
        real = convert(nearest(maximum(minimum((next_i * i + next_q * q) * scale, 3), -3)), np.int8)
        imaginary = convert(nearest(maximum(minimum((next_q * i - next_i * q) * scale, 3), -3)), np.int8)
        store_pair(turns, at, real, imaginary)
        store_pair(turns, 2 * BUFFER_SYMBOLS + at, -real, -imaginary)
    for at in range(0, positions, BYTES):
        sof_i, sof_q = _match(turns, at, pattern, 0, framing.SOF_SYMBOLS - 1)
        pls_i, pls_q = _match(turns, at, pattern, framing.SOF_SYMBOLS - 1, len(pattern))
        both = absolute(sof_i * pls_i + sof_q * pls_q)
        store(scores, at, sof_i * sof_i + sof_q * sof_q + pls_i * pls_i + pls_q * pls_q + both + both)


@inline
def _match(turns: Any, at: int, pattern: Any, first: int, end: int) -> Any:
    sum_i = sum_q = splat(np.int8(0), BYTES)
    for k in range(first, end):
        sum_i += load(turns, at + pattern[k], BYTES)
        sum_q += load(turns, at + pattern[k] + BUFFER_SYMBOLS, BYTES)
    return convert(sum_i, np.float32), convert(sum_q, np.float32)
