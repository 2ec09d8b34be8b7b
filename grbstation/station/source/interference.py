"""Watches one channel's samples for interference, whether or not the demodulator locks.

A glance would miss a burst, so every block is probed. Then the spectra of the loudest and of the quietest moment are
compared.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from grbstation.formats.samples import to_complex
from grbstation.station.source.interference_words import advise, describe
from grbstation.station.source.sample_levels import Glance, glance
from grbstation.station.wire.reports import InterferenceReport

_INTERVAL_S = 0.25
_CALM_INTERVALS = 4  # with no burst, only one in so many is looked at for steady interference
_HOLD_S = 10.0
_LOUD = 3.5  # times the usual power of a probe, which noise reaches once in 10¹²
_SEGMENT, _SEGMENTS = 256, 8
_SPUR_BINS = 12  # what is narrower, the demodulator cancels
_STANDS_OUT = 4.0  # times the floor, for a bin of the spectrum
# The least power that is worth a word, over the signal's. Other downlinks lie beside every signal, and do no harm.
_BURST_RATIO, _NEIGHBOUR_RATIO, _INSIDE_RATIO = 1.0, 10.0, 0.25
_IMPLAUSIBLE_RATIO = 1e10  # past any converter's range: these are not samples
# What the demodulator does not stand.
_HARMFUL_DB, _HARMFUL_CLIPPING, _HARMFUL_SHARE = 45.0, 0.01, 0.03


class Carrier(NamedTuple):
    """What the demodulator knows."""

    centre_hz: float | None  # as the radio gives it
    erased_ratio: float


class _Sighting(NamedTuple):
    at_s: float
    spectrum_db: np.ndarray
    found: InterferenceReport | None


class InterferenceWatch:
    def __init__(self, sample_rate_hz: float, width_hz: float) -> None:
        from grbstation.dsp import probes  # numba, which a source of frames does without

        self._probes, self._rate_hz, self._width_hz = probes, sample_rate_hz, width_hz
        self._recent: deque[_Sighting] = deque()
        self._strongest: InterferenceReport | None = None
        self._now_s, self._intervals = 0.0, 0
        self._loud: tuple[float, np.ndarray | None]
        self._quiet: tuple[float, np.ndarray | None]
        self._begin()

    def feed(self, samples: np.ndarray, carrier: Carrier, full_scale: float | None) -> None:
        self._now_s += len(samples) / self._rate_hz
        self._carrier, self._full_scale = carrier, full_scale
        if len(powers := self._probes.probe_powers(samples)) >= _SEGMENTS:
            self._powers.append(powers)
            loudest, quietest = int(powers.argmax()), int(powers.argmin())
            if not powers[quietest]:  # silence tells nothing
                quietest = int(np.where(powers > 0, powers, np.inf).argmin())
            if powers[loudest] > self._loud[0]:
                self._loud = powers[loudest], self._around(samples, loudest)
            if 0 < powers[quietest] < self._quiet[0]:
                self._quiet = powers[quietest], self._around(samples, quietest)
        if self._now_s >= self._due_s:
            self._close(last=False)

    def recent(self) -> tuple[InterferenceReport | None, np.ndarray | None]:
        """The strongest interference of the last seconds, and the highest that each bin of the spectrum has been."""
        spectra = [sighting.spectrum_db for sighting in self._recent]
        return strongest(*(each.found for each in self._recent)), np.max(spectra, axis=0) if spectra else None

    def overall(self) -> InterferenceReport | None:
        self._close(last=True)
        return self._strongest

    def _begin(self) -> None:
        self._due_s = self._now_s + _INTERVAL_S
        self._powers: list[np.ndarray] = []
        self._loud = 0.0, None
        self._quiet = math.inf, None

    def _around(self, samples: np.ndarray, probe: int) -> np.ndarray:
        """Segments, with the probe in the middle of one."""
        start = probe * self._probes.STRIDE_SAMPLES + self._probes.PROBE_SAMPLES // 2 - _SEGMENT * (_SEGMENTS + 1) // 2
        start = min(max(start, 0), len(samples) - _SEGMENT * _SEGMENTS)
        return samples[start : start + _SEGMENT * _SEGMENTS].copy()

    def _close(self, last: bool) -> None:
        (highest, loud), (lowest, quiet), powers = self._loud, self._quiet, self._powers
        self._begin()
        while self._recent and self._recent[0].at_s < self._now_s - _HOLD_S:
            self._recent.popleft()
        if loud is None or quiet is None or highest == math.inf:
            return
        probed = np.concatenate(powers)
        # The quietest of thousands of probes has about a third of the usual power.
        is_loud = probed > _LOUD * np.mean(probed[(probed > 0) & (probed <= 8 * float(lowest))], dtype=float)
        self._intervals += 1
        if not (is_loud.any() or last or self._intervals % _CALM_INTERVALS == 1):
            return
        seen, usual = self._look(loud, loudest=True), self._look(quiet, loudest=False)
        if seen and usual:
            zero, one = to_complex(np.array([[0, 0], [1, 0]], loud.dtype), self._full_scale)
            raised = np.mean(probed[is_loud], dtype=float) * abs(one - zero) ** 2 if is_loud.any() else 0.0
            found = self._judge(seen, usual, is_loud, float(raised))
            self._recent.append(_Sighting(self._now_s, np.array(seen.spectrum_db), found))
            self._strongest = strongest(self._strongest, found)

    def _look(self, samples: np.ndarray, loudest: bool) -> Glance | None:
        """At the segments that are about as loud as the loudest, or as the quietest."""
        segments = samples.reshape(_SEGMENTS, _SEGMENT, 2)
        powers = np.nan_to_num(segments.astype(float), posinf=0, neginf=0).var(axis=1).sum(axis=1)
        alike = powers >= powers.max() / 2 if loudest else powers <= powers[powers > 0].min(initial=math.inf) * 1.5
        return glance(segments[alike].reshape(-1, 2), self._full_scale)

    def _judge(self, seen: Glance, usual: Glance, is_loud: np.ndarray, raised: float) -> InterferenceReport | None:
        """`raised` is the mean power of the loud probes."""
        peak, quiet = (10 ** (np.array(each.spectrum_db) / 10) for each in (seen, usual))
        hertz = np.fft.fftshift(np.fft.fftfreq(len(peak), 1 / self._rate_hz))
        inside = np.abs(hertz - (self._carrier.centre_hz or 0.0)) < self._width_hz / 2
        if not inside.any():
            return None
        floor = float(np.median(quiet[inside]))
        signal = floor * inside.sum() * 0.9  # the edges roll off
        excess, always = (np.where(each > _STANDS_OUT * floor, each - floor, 0) for each in (peak, quiet))
        # A narrow band of noise swells and fades by itself, and is still there at its quietest.
        is_burst = bool(is_loud.any()) and always[excess > excess.max() / 30].sum() <= excess.sum() / 50
        if is_burst:
            is_single = not (is_loud[0] or is_loud[-1]) and is_loud.mean() < 0.1
            if not (is_single or np.count_nonzero(np.diff(is_loud)) >= 4) and np.median(peak[inside]) > 2 * floor:
                return None  # a step of the gain, or the signal itself coming or going
            power = (raised - quiet.mean()) * len(peak) if excess.any() else 0.0
        else:
            excess = np.sqrt(excess * always)
            excess[inside] *= np.count_nonzero(excess[inside]) > _SPUR_BINS
            power = excess.sum()
        ratio, is_inside = power / signal, bool(excess[inside].sum() > 0.2 * excess.sum())
        least = _BURST_RATIO if is_burst else _INSIDE_RATIO if is_inside else _NEIGHBOUR_RATIO
        if not least < ratio < _IMPLAUSIBLE_RATIO:
            return None
        level_db, share = 10 * math.log10(ratio), float(is_loud.mean()) if is_burst else 1.0
        clips = seen.clipped_ratio > _HARMFUL_CLIPPING
        blinds = (is_inside or clips or level_db > _HARMFUL_DB) and share > _HARMFUL_SHARE
        offset_hz = None if is_inside else round(float(np.average(hertz, weights=_hump(excess))), -4)
        return InterferenceReport(
            level_db=round(level_db, 1),
            offset_hz=offset_hz,
            time_ratio=share,
            harmful=blinds or self._carrier.erased_ratio > _HARMFUL_SHARE,
            description=describe(level_db, offset_hz, share),
            advice=advise(is_inside, clips),
        )


def _hump(excess: np.ndarray) -> np.ndarray:
    """Only what lies on the same side as the strongest bin, and stands out as it does."""
    is_upper = np.arange(len(excess)) >= len(excess) // 2
    return excess * (is_upper == is_upper[excess.argmax()]) * (excess > excess.max() / 30)


def strongest(*found: InterferenceReport | None) -> InterferenceReport | None:
    return max(filter(None, found), key=lambda each: (each["harmful"], each["level_db"]), default=None)
