"""What a demodulator has seen of its carrier, kept for `status`."""

import math

import numpy as np

from grbstation.counters import Counters
from grbstation.dsp import snr
from grbstation.dvbs2 import framing
from grbstation.dvbs2.demodulator import Demodulator
from grbstation.dvbs2.symbols import Span
from grbstation.layers import SignalStatus

_LOCK_HOLD_S = 0.025  # with no good frame for this long, the lock is lost
_READING_HOLD_S = 0.25  # with no header for this long, there is nothing to measure
_SMOOTHING = 1 / 16
_CONSTELLATION_EVERY_S = 0.1
_CONSTELLATION_SYMBOLS = 512


def _copied(counters: Counters) -> Counters:
    """In a tenth of the time that `copy.copy` takes."""
    copy = Counters()
    copy.update(counters)
    return copy


class Meter:
    def __init__(self, sample_rate_hz: float, start: int) -> None:
        self._sample_rate_hz = sample_rate_hz
        self.counts = Counters(
            "frames", "dummy_frames", "ldpc_iterations", "ldpc_corrected_bits", "bch_corrected_bits", "acquisitions"
        )
        self.losses = Counters("undecodable_frames", "unsupported_frames", "lock_lost")
        self._locked = False
        self._first_lock_s: float | None = None
        self._modulation: str | None = None
        self._other_modulation: str | None = None
        self.is_combined = False  # once two channels have held the carrier, one that fails is a dish that has failed
        self._good_at = self._seen_at = start
        self._clear()

    def data_frame(self, span: Span, demodulator: Demodulator, decoded: bool) -> None:
        self._read(span, demodulator)
        self._modulation, self._pilots = demodulator.decoder.mode.name, bool(span.pls & 1)
        if decoded:
            self._other_modulation = None
            self.is_combined |= demodulator.combining
            self.counts["frames"] += 1
        else:
            self.losses["undecodable_frames"] += 1
        self._note(span.sample, decoded)

    def like_frame(self, sample: int) -> None:
        """A good frame that is just like the last."""
        self.counts["frames"] += 1
        self._seen_at = self._good_at = sample

    def dummy_frame(self, span: Span, demodulator: Demodulator | None) -> None:
        """Dummy frames hold the lock, where the signal is strong enough that data would decode."""
        self.counts["dummy_frames"] += 1
        if demodulator:
            self._read(span, demodulator)
            self._strong = demodulator.decoder.esn0_db > demodulator.decoder.mode.threshold_db
        self._note(span.sample, self._strong)

    def unsupported(self, span: Span) -> None:
        self.losses["unsupported_frames"] += 1
        # A misread header does not lead to the next one, and a stray frame among GRB's is no other service.
        if span.header_seen and span.next_pls is not None and framing.mode_of(span.next_pls) is None:
            self._other_modulation = framing.modcod_name(span.pls)
        self._note(span.sample, False)

    def nothing_found(self, sample: int) -> None:
        self._check_lock(sample)
        if sample - self._seen_at > _READING_HOLD_S * self._sample_rate_hz:
            self._clear()

    def status(self) -> SignalStatus:
        return SignalStatus(
            self._locked,
            _copied(self.counts),
            _copied(self.losses),
            esn0_db=snr.share_to_db(math.sqrt(max(self._share_squared, 0.01))) if self._readings else None,
            offset_hz=self._offset_hz,
            clock_error_ppm=self._clock_error_ppm,
            modulation=self._modulation,
            pilots=self._pilots,
            inverted=self._inverted,
            first_lock_s=self._first_lock_s,
            isolation_db=None if self.is_combined else self._isolation_db,
            other_modulation=self._other_modulation,
            erased_ratio=self._erased_ratio,
            dishes_esn0_db=self._dishes_esn0_db if self.is_combined else (),
        )

    def _clear(self) -> None:
        self._readings, self._share_squared, self._erased_ratio = 0, 0.0, 0.0
        self._dishes_esn0_db: tuple[float | None, ...] = (None, None)
        self._offset_hz: float | None = None
        self._clock_error_ppm: float | None = None
        self._isolation_db: float | None = None
        self._modulation = None
        self._other_modulation = None
        self._pilots = self._inverted = self._strong = False
        self.constellation = np.zeros(0, np.complex64)
        self._constellation_due = 0

    def _read(self, span: Span, demodulator: Demodulator) -> None:
        tuning, decoder = demodulator.tuning, demodulator.decoder
        self._offset_hz, self._inverted = tuning.cycles_per_sample * self._sample_rate_hz, tuning.inverted
        self._isolation_db, self._dishes_esn0_db = demodulator.isolation_db, demodulator.channel_esn0_db
        if span.next_pls is None:  # the signal may have ended part way
            return
        self._readings += 1
        weight = max(1 / self._readings, _SMOOTHING)
        self._share_squared += weight * (decoder.share_squared - self._share_squared)
        self._erased_ratio += weight * (decoder.erased / decoder.count - self._erased_ratio)
        ppm = (span.step * tuning.symbol_rate_hz / self._sample_rate_hz - 1) * 1e6
        self._clock_error_ppm = weight * ppm + (1 - weight) * (self._clock_error_ppm or 0.0)
        if span.sample >= self._constellation_due:
            self._constellation_due = span.sample + round(_CONSTELLATION_EVERY_S * self._sample_rate_hz)
            self.constellation = decoder.constellation(_CONSTELLATION_SYMBOLS)

    def _note(self, sample: int, good: bool) -> None:
        self._seen_at = sample
        if not good:
            self._check_lock(sample)
            return
        self._good_at = sample
        if not self._locked:
            self._locked = True
            self.counts["acquisitions"] += 1
        if self._first_lock_s is None:
            self._first_lock_s = max(sample, 0) / self._sample_rate_hz

    def _check_lock(self, sample: int) -> None:
        if self._locked and sample - self._good_at > _LOCK_HOLD_S * self._sample_rate_hz:
            self._locked = False
            self.losses["lock_lost"] += 1
