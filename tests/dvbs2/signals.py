"""Test signals, and what a receiver makes of them."""

import functools
from dataclasses import dataclass

import numpy as np

from grbstation.dvbs2.receiver import Dvbs2Receiver
from grbstation.simulate.channel import Channel, Impairments, quantize
from grbstation.simulate.dvbs2 import Modulator

ORDINARY = {"esn0_db": 8, "offset_hz": 60e3, "clock_error_ppm": 12, "linewidth_hz": 10}
modulator = functools.cache(Modulator)


@dataclass
class Signal:
    frames: list[bytes]
    samples: np.ndarray  # complex, with the signal at unit power
    rate: float
    starts: list[int]  # the first sample of each frame that is not a dummy


def transmit(plan=8, rate=14e6, modulation="qpsk", pilots=False, **impairments):
    """`plan` is a number of frames, or a list of "dummy", (modulation, pilots) and arrays of symbols."""
    wanted = Impairments(**{**ORDINARY, **impairments})
    random = np.random.default_rng(wanted.seed)
    channel = Channel(modulator(modulation).symbol_rate_hz, rate, wanted)
    ratio = rate / modulator(modulation).symbol_rate_hz * (1 + wanted.clock_error_ppm * 1e-6)
    frames, pieces, starts, symbols_sent = [], [], [], 0
    for item in [(modulation, pilots)] * plan if isinstance(plan, int) else plan:
        if isinstance(item, tuple):
            frames.append(random.bytes(modulator(*item).bbframe_bytes))
            starts.append(round(symbols_sent * ratio))
            symbols = modulator(*item).modulate(frames[-1])
        else:
            symbols = modulator(modulation).dummy() if isinstance(item, str) else item
        symbols_sent += len(symbols)
        pieces.append(channel.transmit(symbols))
    return Signal(frames, np.concatenate([*pieces, channel.flush()]), rate, starts)


def noise(count, power=1.0, seed=99):
    pairs = np.random.default_rng(seed).standard_normal(2 * int(count), np.float32)
    return pairs.view(np.complex64) * np.float32(np.sqrt(power / 2))


def as_pairs(samples, dtype="int16"):
    return quantize(samples, dtype, 1.3) if samples.ndim == 1 else samples


def receive_all(channels, rate, dtype="int16", chunk=200_000):
    receiver, arrays = Dvbs2Receiver(rate, len(channels)), [as_pairs(samples, dtype) for samples in channels]
    calls = [receiver.feed([array[at : at + chunk] for array in arrays]) for at in range(0, len(arrays[0]), chunk)]
    calls.append(receiver.flush())
    return [[frame for call in calls for frame in call[k]] for k in range(len(channels))], receiver.status()


def receive(signal, samples=None, **options):
    """The numbers of the frames that come out, and the status. A frame that was never sent fails here."""
    (frames,), (status,) = receive_all([signal.samples if samples is None else samples], signal.rate, **options)
    return [signal.frames.index(frame) for frame in frames], status


def lost(signal, samples=None, **options):
    """The numbers of the frames that do not come out. The rest must come once each, in order."""
    numbers, _ = receive(signal, samples, **options)
    assert numbers == sorted(set(numbers))
    return sorted(set(range(len(signal.frames))) - set(numbers))
