"""The path from a transmitter's symbols to a radio's samples, as a stream in constant memory."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from grbstation.dsp.polyphase import Polyphase, design_bank, root_raised_cosine
from grbstation.dsp.vector import round_up
from grbstation.simulate.interference import InterferenceSource, Interferer

_BLOCK_SAMPLES = 16_384  # made at a time, so that the samples do not depend on how the symbols are cut
_PHASE_STEP_SAMPLES = 16  # between steps of the phase noise
_PULSE_SYMBOLS = 32
_CREST = 4.0  # standard deviations of a burst that the converter has room for

# The RMS of I and of Q, and their zero. An 8-bit radio is set to leave 13 dB for peaks.
_LEVELS = {"int8": (28.0, 0.0), "uint8": (28.0, 127.5), "int16": (600.0, 0.0), "float32": (0.2, 0.0)}


@dataclass(frozen=True)
class Impairments:
    esn0_db: float | None = None  # None for no noise; the signal's power is taken after the tilt and the echo
    offset_hz: float = 0.0
    drift_hz_per_s: float = 0.0
    clock_error_ppm: float = 0.0  # positive when the radio samples too fast
    linewidth_hz: float = 0.0  # of Wiener phase noise
    dc: complex = 0.0  # as a share of the signal's amplitude
    invert: bool = False
    iq_gain_db: float = 0.0  # of Q against I
    iq_phase_deg: float = 0.0
    tilt_db: float = 0.0  # across a band as wide as the symbol rate
    echo_db: float | None = None
    echo_delay_symbols: float = 3.0
    echo_phase_deg: float = 0.0
    seed: int = 1
    bursts: Interferer | None = None  # the radio's gain is lowered as far as they need
    pulses: Interferer | None = None  # these may clip
    dish: int = 0  # 1 or 2: dishes with one seed see the same carrier and interference, with their own noise
    delay_samples: float = 0.0


class Channel:
    """Symbols of unit power in; complex64 samples out, in which the signal has unit power."""

    def __init__(
        self,
        symbol_rate_hz: float,
        sample_rate_hz: float,
        impairments: Impairments = Impairments(),
        roll_off: float = 0.25,
    ) -> None:
        self._impairments = impairments
        self._sample_rate_hz = sample_rate_hz
        ratio = sample_rate_hz / symbol_rate_hz * (1 + impairments.clock_error_ppm * 1e-6)
        self._step = 1 / ratio
        self.noise_power = 0.0 if impairments.esn0_db is None else ratio / 10 ** (impairments.esn0_db / 10)
        self.rms = math.sqrt(1 + self.noise_power)  # of the samples, without the DC

        bank = _pulse_bank(impairments, roll_off, ratio)
        self._real = Polyphase(bank.real)
        self._imaginary = Polyphase(bank.imag) if np.abs(bank.imag).max() > 1e-6 else None
        delay_symbols = impairments.delay_samples * self._step
        self._symbols = np.zeros((2, self._real.reach + math.ceil(delay_symbols)), np.float32)
        # Of the next sample, among the symbols held.
        self._position = self._real.reach + Fraction(-delay_symbols % 1)
        self._samples_made = 0
        self._random = np.random.Generator(np.random.SFC64(impairments.seed))
        self._turns = self._random.random() + 0.3 * impairments.dish  # each cable turns the phase
        # A dish's own noise must not disturb the draws of the phase noise, which dishes share.
        self._noise_random = np.random.default_rng([impairments.seed, impairments.dish]) if impairments.dish else None
        self._interference = [
            InterferenceSource(each, sample_rate_hz, _BLOCK_SAMPLES, impairments.seed)
            for each in (impairments.bursts, impairments.pulses)
            if each
        ]

    def transmit(self, symbols: np.ndarray) -> np.ndarray:
        """The samples that these symbols complete. The rest come with later calls."""
        self._symbols = np.hstack([self._symbols, np.array([symbols.real, symbols.imag], np.float32)])
        blocks = [np.zeros(0, np.complex64)]
        while self._real.input_needed(float(self._position), self._step, _BLOCK_SAMPLES) <= self._symbols.shape[1]:
            blocks.append(self._impair(self._shape()))
        used = int(self._position) - self._real.reach
        self._symbols = self._symbols[:, used:]
        self._position -= used
        return np.concatenate(blocks)

    def flush(self) -> np.ndarray:
        """The last samples, to the end of the last symbol's pulse."""
        count = math.ceil((self._symbols.shape[1] + self._real.reach - self._position) / self._step)
        silence = np.zeros(math.ceil(2 * _BLOCK_SAMPLES * self._step) + 2 * self._real.taps, np.complex64)
        samples = self.transmit(silence)[:count]
        self._symbols = np.zeros((2, self._real.reach), np.float32)
        self._position = Fraction(self._real.reach)
        return samples

    def quantize(self, samples: np.ndarray, dtype: Any) -> np.ndarray:
        """This channel's samples as a radio gives them."""
        rms, bursts, dtype = self.rms, self._impairments.bursts, np.dtype(dtype)
        if bursts:
            level, zero = _LEVELS[dtype.name]
            full_scale = 1.0 if dtype.kind == "f" else np.iinfo(dtype).max - zero
            rms = max(rms, math.sqrt(rms**2 + 10 ** (bursts.level_db / 10)) * _CREST * level / full_scale)
        return quantize(samples, dtype, rms)

    def _shape(self) -> np.ndarray:
        arguments = self._symbols, float(self._position), self._step, _BLOCK_SAMPLES
        self._position += Fraction(self._step) * _BLOCK_SAMPLES
        samples = np.empty(_BLOCK_SAMPLES, np.complex64)
        samples.real, samples.imag = self._real.apply(*arguments)
        if self._imaginary:
            i, q = self._imaginary.apply(*arguments)
            samples.real -= q
            samples.imag += i
        return samples

    def _impair(self, samples: np.ndarray) -> np.ndarray:
        wanted = self._impairments
        samples *= self._carrier()
        if self.noise_power:
            samples += self._noise()
        for source in self._interference:
            samples += source.block()
        if wanted.iq_gain_db or wanted.iq_phase_deg:
            skew, gain = math.radians(wanted.iq_phase_deg), 10 ** (wanted.iq_gain_db / 20)
            samples.imag = gain * (math.cos(skew) * samples.imag + math.sin(skew) * samples.real)
        samples += np.complex64(wanted.dc)
        return samples.conj() if wanted.invert else samples

    def _carrier(self) -> np.ndarray:
        wanted, rate = self._impairments, self._sample_rate_hz
        middle_s = (self._samples_made + _BLOCK_SAMPLES / 2) / rate
        self._samples_made += _BLOCK_SAMPLES
        turns_per_sample = (wanted.offset_hz + wanted.drift_hz_per_s * middle_s) / rate
        spread = math.sqrt(wanted.linewidth_hz * _PHASE_STEP_SAMPLES / rate / (2 * np.pi))
        steps = self._random.normal(
            turns_per_sample * _PHASE_STEP_SAMPLES, spread, _BLOCK_SAMPLES // _PHASE_STEP_SAMPLES
        )
        turns = self._turns + np.cumsum(steps)
        self._turns = turns[-1] % 1
        return np.outer(
            _phasors(turns - np.rint(turns)), _phasors(turns_per_sample * np.arange(_PHASE_STEP_SAMPLES))
        ).ravel()

    def _noise(self) -> np.ndarray:
        """Box and Muller's method, which numpy runs on vectors and so faster than its own normal variates."""
        radius, turns = (self._noise_random or self._random).random((2, _BLOCK_SAMPLES), np.float32)
        return _phasors(turns) * np.sqrt(np.log(1 - radius) * np.float32(-self.noise_power))


def quantize(samples: np.ndarray, dtype: Any, rms: float = 1.0) -> np.ndarray:
    """Complex samples of the given RMS as an (n, 2) array of int8, uint8, int16 or float32, at a radio's level."""
    dtype = np.dtype(dtype)
    level, zero = _LEVELS[dtype.name]
    values = np.ascontiguousarray(samples, np.complex64).view(np.float32) * np.float32(level * math.sqrt(2) / rms)
    if dtype.kind != "f":
        values += np.float32(zero)
        np.clip(np.rint(values, out=values), np.iinfo(dtype).min, np.iinfo(dtype).max, out=values)
    return values.astype(dtype, copy=False).reshape(-1, 2)


def _phasors(turns: np.ndarray) -> np.ndarray:
    radians = turns.astype(np.float32, copy=False) * np.float32(2 * np.pi)
    phasors = np.empty(len(turns), np.complex64)
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors


def _pulse_bank(wanted: Impairments, roll_off: float, samples_per_symbol: float) -> np.ndarray:
    """The pulse with its tilt and echo. What does not fit in the sampled band is cut off, as a radio's filter does."""
    echo = 0 if wanted.echo_db is None else 10 ** (wanted.echo_db / 20) * np.exp(1j * np.radians(wanted.echo_phase_deg))

    def response(frequency: np.ndarray) -> np.ndarray:
        paths = 1 + echo * np.exp(-2j * np.pi * frequency * wanted.echo_delay_symbols)
        return root_raised_cosine(frequency, roll_off) * 10 ** (wanted.tilt_db * frequency / 20) * paths

    power = 2 * np.mean(np.abs(response(np.linspace(-1, 1, 4096, endpoint=False))) ** 2)
    taps = _PULSE_SYMBOLS + (round_up(2 * math.ceil(abs(wanted.echo_delay_symbols)), 16) if echo else 0)
    return design_bank(response, min(1 + roll_off, samples_per_symbol) / 2, taps, 512) / math.sqrt(power)
