"""The benchmark's recordings, from two transmitters that share no code: our simulator and the reference programs."""

import functools
import itertools
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import fft, signal

from grbstation.downlinks.grb.simulate.framing import to_bbframes, to_cadus, to_packets
from grbstation.downlinks.grb.simulate.payloads import Payload, Variant
from grbstation.dvbs2.modes import MODES
from grbstation.simulate.channel import Channel, Impairments, quantize
from grbstation.simulate.dvbs2 import Modulator
from grbstation.simulate.interference import Interferer

PIECE_FRAMES = 250  # a recording's length, which bounds the memory that the reference channel takes
RIGHT = Impairments(offset_hz=60e3, clock_error_ppm=12, linewidth_hz=10)
LEFT = Impairments(offset_hz=83e3, clock_error_ppm=-31, linewidth_hz=10)
_SKIPPED_SAMPLES = 12_345  # so that a recording starts inside a frame


@dataclass(frozen=True)
class Case:
    esn0_db: float
    modulation: str = "qpsk"
    rate: float = 14e6
    distorted: bool = False  # 3 dB of tilt, and a −15 dB echo three symbols late
    isolation_db: float | None = None  # two channels; 0 is a dual linear feed
    second_dish: tuple[float, float] | None = None  # its Es/N0, and its delay in samples
    bursts: Interferer | None = None
    pulses: Interferer | None = None

    def impairments(self, seed: int = 1, echo_phase_deg: float = 70) -> Impairments:
        wanted = replace(RIGHT, esn0_db=self.esn0_db, seed=seed, bursts=self.bursts, pulses=self.pulses)
        return replace(wanted, tilt_db=3, echo_db=-15, echo_phase_deg=echo_phase_deg) if self.distorted else wanted


@dataclass
class Piece:
    channels: list[np.ndarray]  # cs16
    frames: list[list[bytes]]  # the whole ones on each carrier


@functools.cache
def bbframes(modulation: str, polarization: str, count: int = PIECE_FRAMES + 1) -> list[bytes]:
    """Good CADUs full of random packets. By default there is one frame more than a piece, since the first is cut."""
    random, size = np.random.default_rng(ord(polarization[0])), MODES[modulation].bbframe_bytes
    packets = to_packets(Payload(0x123, Variant(0), random.bytes(size)) for _ in range(count + 1))
    return list(itertools.islice(to_bbframes(to_cadus(packets, polarization), size), count))


class Simulator:
    name = "Simulator"

    def pieces(self, case: Case) -> Iterator[Piece]:
        """Endless recordings, each with its own noise, and with the echo and the leak at new phases."""
        for seed in itertools.count(1):
            random = np.random.default_rng(seed)
            if case.second_dish:
                yield Piece(self.dishes(case, seed, random), [bbframes(case.modulation, "rhcp")[1:]])
                continue
            if case.isolation_db is None:
                yield Piece([self.single(case, seed, random)], [bbframes(case.modulation, "rhcp")[1:]])
                continue
            right, left = (self.clean(case, name, seed) for name in ("rhcp", "lhcp"))
            carriers = np.zeros((2, max(len(right), len(left))), np.complex64)
            carriers[0, : len(right)], carriers[1, : len(left)] = right, left
            channels = [_add_noise(a * carriers[0] + b * carriers[1], case, random) for a, b in _feed(case, random)]
            yield Piece(channels, [bbframes(case.modulation, name)[1:] for name in ("rhcp", "lhcp")])

    def single(self, case: Case, seed: int, random: np.random.Generator) -> np.ndarray:
        channel = Channel(
            MODES[case.modulation].symbol_rate_hz, case.rate, case.impairments(seed, random.uniform(0, 360))
        )
        return np.concatenate([channel.quantize(block, np.int16) for block in self._send(channel, case, "rhcp")])[
            _SKIPPED_SAMPLES:
        ]

    def dishes(self, case: Case, seed: int, random: np.random.Generator) -> list[np.ndarray]:
        assert case.second_dish
        (esn0_db, delay_samples), first = case.second_dish, self.clean(case, "rhcp", seed)
        spectrum = fft.fft(first, fft.next_fast_len(len(first) + 100))
        spectrum *= np.exp(2j * np.pi * (random.random() - delay_samples * fft.fftfreq(len(spectrum))))
        second = fft.ifft(spectrum)[: len(first)]
        return [_add_noise(first, case, random), _add_noise(second, replace(case, esn0_db=esn0_db), random)]

    def clean(self, case: Case, polarization: str, seed: int) -> np.ndarray:
        """One carrier of unit power, with no noise."""
        wanted, skipped = (RIGHT, _SKIPPED_SAMPLES) if polarization == "rhcp" else (LEFT, 2 * _SKIPPED_SAMPLES)
        channel = Channel(MODES[case.modulation].symbol_rate_hz, case.rate, replace(wanted, seed=seed + skipped))
        return np.concatenate(list(self._send(channel, case, polarization)))[skipped:]

    def _send(self, channel: Channel, case: Case, polarization: str) -> Iterator[np.ndarray]:
        modulator = Modulator(case.modulation)
        for frame in bbframes(case.modulation, polarization):
            yield channel.transmit(modulator.modulate(frame))
        yield channel.flush()


class Reference(Simulator):
    """GNU Radio's transmitter through `modulate.py`, and `channel.py`.

    `channel.py` has no tilt, echo, leak or interference, so for those its noiseless output is distorted here, and
    noise is added.
    """

    name = "Reference"

    def __init__(self, programs: Path, scratch: Path) -> None:
        self._programs, self._scratch = programs, scratch
        self._clean: dict[tuple[str, float, str], np.ndarray] = {}

    @staticmethod
    def missing(programs: Path) -> str | None:
        if not (programs / "channel.py").is_file():
            return f"{programs} is absent"
        found = Path("/usr/bin/python3").exists()
        if (
            not found
            or subprocess.run(["/usr/bin/python3", "-c", "import gnuradio.dtv"], capture_output=True).returncode
        ):
            return "GNU Radio is not installed for /usr/bin/python3"
        return None

    def single(self, case: Case, seed: int, random: np.random.Generator) -> np.ndarray:
        if case.bursts or case.pulses:
            return _add_noise(self.clean(case, "rhcp", seed), case, random)
        if not case.distorted:
            return self._record(case, "rhcp", seed, case.esn0_db, "cs16", np.int16).reshape(-1, 2)
        # Frequency sampling gives the taps; the carrier's 60 kHz shifts the tilt by a negligible 0.02 dB.
        frequency = np.fft.fftfreq(256) * case.rate / MODES[case.modulation].symbol_rate_hz
        echo = 10 ** (-15 / 20) * np.exp(2j * np.pi * (random.random() - 3 * frequency))
        taps = np.fft.fftshift(np.fft.ifft(10 ** (3 * frequency / 20) * (1 + echo))) * signal.get_window("hann", 256)
        samples = signal.oaconvolve(self.clean(case, "rhcp", seed), taps.astype(np.complex64))[128:]
        return _add_noise(_unit_power(samples), case, random)

    def clean(self, case: Case, polarization: str, seed: int) -> np.ndarray:
        key = case.modulation, case.rate, polarization
        if key not in self._clean:
            self._clean[key] = _unit_power(
                self._record(case, polarization, len(self._clean), 200, "cf32", np.complex64)
            )
        return self._clean[key]

    def _record(self, case: Case, polarization: str, seed: int, esn0_db: float, suffix: str, dtype: type) -> np.ndarray:
        mode, symbols = MODES[case.modulation], self._scratch / f"{case.modulation}-{polarization}.symbols"
        if not symbols.exists():
            frames = symbols.with_suffix(".bbframe")
            frames.write_bytes(b"".join(bbframes(case.modulation, polarization)))
            modcod = mode.name.lower().replace(" ", "")
            command = ["/usr/bin/python3", self._programs / "modulate.py", frames, symbols, "--modcod", modcod]
            subprocess.run(command, check=True)
        wanted, skipped = (RIGHT, _SKIPPED_SAMPLES) if polarization == "rhcp" else (LEFT, 2 * _SKIPPED_SAMPLES)
        options = {
            "symbol-rate": mode.symbol_rate_hz,
            "sample-rate": case.rate,
            "esn0": esn0_db,
            "offset": wanted.offset_hz,
            "ppm": wanted.clock_error_ppm,
            "linewidth": wanted.linewidth_hz,
            "skip": skipped,
            "seed": seed,
        }
        output = self._scratch / f"reference.{suffix}"
        arguments = [f"--{name}={value}" for name, value in options.items()]
        subprocess.run([sys.executable, self._programs / "channel.py", symbols, output, *arguments], check=True)
        return np.fromfile(output, dtype)


def _unit_power(samples: np.ndarray) -> np.ndarray:
    return samples / np.float32(np.sqrt(np.mean(np.abs(samples) ** 2, dtype=np.float64)))


def _feed(case: Case, random: np.random.Generator) -> np.ndarray:
    """How the carriers reach the channels. Each carrier keeps its power, summed over the two."""
    assert case.isolation_db is not None
    up, down = 10 ** (-case.isolation_db / 20) * np.exp(2j * np.pi * random.random(2))
    if case.isolation_db == 0:
        down = -up.conjugate()  # two linear probes at right angles
    return (np.array([[1, up], [down, 1]]) / np.sqrt(1 + abs(up) ** 2)).astype(np.complex64)


def _add_noise(samples: np.ndarray, case: Case, random: np.random.Generator) -> np.ndarray:
    power = case.rate / MODES[case.modulation].symbol_rate_hz / 10 ** (case.esn0_db / 10)
    noise = random.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    noise *= np.float32(np.sqrt(power / 2))
    noise += samples
    for interferer in filter(None, (case.bursts, case.pulses)):
        noise += _interference(interferer, len(noise), case.rate, random)
    return quantize(noise, np.int16, max(np.sqrt(1 + power), np.abs(noise).max() / 36))


def _interference(interferer: Interferer, count: int, rate: float, random: np.random.Generator) -> np.ndarray:
    size = fft.next_fast_len(count)
    spectrum = random.standard_normal(2 * size, np.float32).view(np.complex64)
    spectrum *= np.abs(fft.fftfreq(size, 1 / rate) - interferer.offset_hz) <= interferer.width_hz / 2
    is_on = (np.arange(count) / rate + random.random()) % interferer.period_s < interferer.length_s
    return _unit_power(fft.ifft(spectrum))[:count] * is_on * np.float32(10 ** (interferer.level_db / 20))
