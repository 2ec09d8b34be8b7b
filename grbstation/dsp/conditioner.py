"""Raw samples to a clean planar signal: no DC, balanced I and Q, unit power, and the carrier at zero."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.fixed_point import split_pairs
from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.vector import (
    FLOATS,
    absolute,
    aligned,
    holds_floats,
    largest,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)

_STEP_RATIO = 1.6  # a block whose power differs by more than this from those before it follows a gain step
_CLIP = 3.0  # 4.2 standard deviations of I or Q, which only impulses pass
_BALANCE_MEMORY_BLOCKS = 4_096
_PAIRS = 2 * FLOATS
_MEAN_I, _MEAN_Q, _II, _QQ, _IQ = range(5)

# In 16-bit units. The loudest block has room for its peaks, unless that would sink the others in rounding.
_LOUDEST_RMS, _USUAL_RMS = 3_000, 40


class Levels(NamedTuple):
    dc: np.ndarray  # complex, of shape (1, blocks)
    gain: float  # that fits the samples to 16 bits
    skew: float  # how much of I to take from Q
    q_gain: float  # and then Q's gain


class Conditioner:
    """Each call stands alone, but for the IQ balance, which is averaged over calls.

    Level and DC are measured over each run of blocks that have the same power, so a gain step spoils one block at
    most. A block should hold 100 symbols or more. `balance` needs a signal with no preferred axis, which BPSK on
    frequency is not.
    """

    def __init__(self, block_samples: int = 256, balance: bool = True) -> None:
        self.block_samples = block_samples
        self._balance = balance
        self._products = np.zeros(3)
        self._ramp = aligned((2, block_samples), np.float32)
        self._moments = np.zeros((0, 5))

    def condition(
        self,
        samples: np.ndarray,
        cycles_per_sample: float = 0.0,
        inverted: bool = False,
        out: Any = None,
        turns: float = 0.0,
    ) -> np.ndarray:
        """Take whole blocks of (n, 2) samples; mirror them if `inverted`; then mix the given frequency down to zero.

        `turns` is the carrier's phase at the first sample. NaN and infinity count as zero.
        """
        if out is None:
            out = aligned((2, len(samples)), np.float32)
        if len(samples) % self.block_samples or out.shape[1] < len(samples):
            raise ValueError("the samples must be whole blocks, and fit in the output")
        skew, q_gain = self._measure(samples)
        _mix(samples, self._moments, skew, -q_gain if inverted else q_gain, cycles_per_sample, turns, self._ramp, out)
        return out

    def levels(self, samples: np.ndarray) -> Levels:
        """How to condition whole blocks with one gain for all, so that a filter can come before any limit."""
        skew, q_gain = self._measure(samples)
        blocks = len(samples) // self.block_samples
        dc, powers = np.empty((1, blocks), complex), np.empty(blocks)
        _settle(self._moments, self.block_samples, dc, powers)
        powers.sort()
        usual = powers[(blocks + int(powers.searchsorted(0, "right")) - 1) // 2]  # the median, silence aside
        gain = max(_LOUDEST_RMS / math.sqrt(powers[-1]), _USUAL_RMS / math.sqrt(usual)) if usual > 0 else 0.0
        return Levels(dc, min(gain, 1e36), skew, q_gain)

    def power(self, samples: np.ndarray) -> float:
        """Of whole blocks, without their DC."""
        self._measure(samples)
        blocks = len(samples) // self.block_samples
        return float(self._moments[:blocks, _II : _QQ + 1].sum()) / blocks

    def _measure(self, samples: np.ndarray) -> tuple[float, float]:
        blocks = len(samples) // self.block_samples
        if len(self._moments) < blocks:
            self._moments = np.zeros((blocks, 5))
        _measure(samples, self.block_samples, self._moments)
        balance = _level(self._moments, blocks, self._products)
        return balance if self._balance else (0.0, 1.0)


@inline
def fill_ramp(ramp: Any, cycles_per_sample: float) -> complex:
    """Fill a planar array with a tone, and return the tone's next value."""
    step, tone = cmath.rect(1.0, 2 * math.pi * cycles_per_sample), 1 + 0j
    for k in range(ramp.shape[1]):
        ramp[0, k], ramp[1, k] = tone.real, tone.imag
        tone *= step
    return tone


@inline
def read_pairs(samples: Any, at: int) -> Any:
    i, q = split_pairs(load(samples, 2 * at, _PAIRS))
    if holds_floats(samples):
        return where(absolute(i) < np.inf, i, 0), where(absolute(q) < np.inf, q, 0)
    return i, q


@lean_kernel
def _measure(samples: Any, block: int, moments: Any) -> None:
    """Each block's means, and its mean products about them."""
    zero = splat(np.float32(0), FLOATS)
    for number in range(len(samples) // block):
        start, scale = number * block, 1.0
        if holds_floats(samples):  # the squares of floats can overflow or vanish
            peak = zero
            for at in range(start, start + block, FLOATS):
                i, q = read_pairs(samples, at)
                peak = maximum(peak, maximum(absolute(i), absolute(q)))
            scale = min(max(1 / np.float64(largest(peak)), 1e-37), 1e37)
        sum_i = sum_q = sum_ii = sum_qq = sum_iq = zero
        for at in range(start, start + block, FLOATS):
            i, q = read_pairs(samples, at)
            i, q = i * scale, q * scale
            sum_i, sum_q = sum_i + i, sum_q + q
            sum_ii, sum_qq, sum_iq = sum_ii + i * i, sum_qq + q * q, sum_iq + i * q
        linear = 1 / (block * scale)
        square = linear / scale
        moments[number, _MEAN_I] = mean_i = total(sum_i) * linear
        moments[number, _MEAN_Q] = mean_q = total(sum_q) * linear
        moments[number, _II] = max(total(sum_ii) * square - mean_i * mean_i, 0.0)
        moments[number, _QQ] = max(total(sum_qq) * square - mean_q * mean_q, 0.0)
        moments[number, _IQ] = total(sum_iq) * square - mean_i * mean_q


@lean_kernel
def _level(moments: Any, blocks: int, products: Any) -> tuple[float, float]:
    """Give each block the means of its run. Return how much of I to take from Q, and then Q's gain."""
    start = 0
    while start < blocks:
        end, power = start + 1, moments[start, _II] + moments[start, _QQ]
        while end < blocks:
            own, mean = moments[end, _II] + moments[end, _QQ], power / (end - start)
            if own > mean * _STEP_RATIO or own * _STEP_RATIO < mean:
                break
            end, power = end + 1, power + own
        kept = _BALANCE_MEMORY_BLOCKS / (_BALANCE_MEMORY_BLOCKS + end - start)
        for column in range(5):
            summed = 0.0
            for number in range(start, end):
                summed += moments[number, column]
            for number in range(start, end):
                moments[number, column] = summed / (end - start)
            if column >= _II and power > 0:
                products[column - _II] = products[column - _II] * kept + summed / power * (end - start)
        start = end
    ii, qq, iq = products[0], products[1], products[2]
    if not (ii * qq - iq * iq > 0.01 * (ii + qq) ** 2):  # no signal, or only one of I and Q
        return 0.0, 1.0
    return iq / ii, math.sqrt(ii / (qq - iq * iq / ii))


@lean_kernel
def _settle(moments: Any, block: int, dc: Any, powers: Any) -> None:
    """Each block's DC and power. A short or loud run's mean is mostly chance, so it is believed only if it must be."""
    common, weight = 0j, 1e-300
    for number in range(len(powers)):
        powers[number] = power = moments[number, _II] + moments[number, _QQ]
        dc[0, number] = complex(moments[number, _MEAN_I], moments[number, _MEAN_Q])
        if power > 0:
            common, weight = common + dc[0, number] * (1 / power), weight + 1 / power
    common *= 1 / weight
    start = 0
    for end in range(1, len(powers) + 1):
        if end == len(powers) or powers[end] != powers[start]:
            error = dc[0, start] - common
            if (error.real**2 + error.imag**2) * (end - start) * block < 9 * powers[start]:
                for number in range(start, end):
                    dc[0, number] = common
            start = end


@lean_kernel
def _mix(
    samples: Any, moments: Any, skew: float, q_gain: float, cycles_per_sample: float, turns: float, ramp: Any, out: Any
) -> None:
    block = ramp.shape[1]
    advance = fill_ramp(ramp, -cycles_per_sample)
    rotation = cmath.rect(1.0, -2 * math.pi * turns)
    for number in range(len(samples) // block):
        power = 2 * moments[number, _II] + moments[number, _QQ] * 1e-3
        gain = min(1 / math.sqrt(power), 1e36) if power > 0 else 0.0
        # Balance, gain and the block's phase make one linear map from (I, Q) to a complex number.
        from_i, from_q = rotation * complex(gain, -gain * q_gain * skew), rotation * complex(0, gain * q_gain)
        dc = from_i * moments[number, _MEAN_I] + from_q * moments[number, _MEAN_Q]
        for k in range(0, block, FLOATS):
            at = number * block + k
            i, q = read_pairs(samples, at)
            x = maximum(minimum(i * from_i.real + (q * from_q.real - dc.real), _CLIP), -_CLIP)
            y = maximum(minimum(i * from_i.imag + (q * from_q.imag - dc.imag), _CLIP), -_CLIP)
            cos, sin = load(ramp, k, FLOATS), load(ramp, block + k, FLOATS)
            store(out, at, x * cos - y * sin)
            store(out, out.shape[1] + at, x * sin + y * cos)
        rotation *= advance
