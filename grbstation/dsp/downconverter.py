"""Raw samples to symbols in one pass: DC, IQ balance, mixing and the matched filter, in 16-bit arithmetic.

Every step is linear, so whatever lies outside the channel is gone before anything is levelled or limited. The samples
go through in pieces that stay in the first-level cache.
"""

import math
from typing import Any

import numpy as np

from grbstation.dsp.conditioner import fill_ramp, read_pairs
from grbstation.dsp.fixed_point import multiply_pairs, to_short, zip_add
from grbstation.dsp.jit import inline, lean_kernel
from grbstation.dsp.planar import load_pair, rotate, store_pair
from grbstation.dsp.polyphase import FRACTION_BITS, root_raised_cosine
from grbstation.dsp.vector import (
    FLOATS,
    aligned,
    convert,
    holds_floats,
    load,
    round_up,
)

# The columns of a channel's map, which says how its (I, Q) become a complex number, once their DC is taken off.
FROM_I, FROM_Q = range(2)

_PHASE_BITS = 7
_TAP_ONE = 1 << 14  # leaves a sum of taps room to reach 4
_SECTION = 16  # taps in a vector
_GROUP = 8  # symbols that are filtered together
_PIECE_BLOCKS = 8
_GUARD = 0.04  # of the symbol rate, from the edge of the signal to where a selective filter stops
_STOP_WEIGHT = 3_000


class ChannelFilter:
    """The least-squares likeness of a root-raised-cosine filter, of at least `span_symbols`, for each delay.

    A `selective` one gives up a little of its likeness to stop what lies just outside the signal.
    """

    def __init__(self, samples_per_symbol: float, roll_off: float, span_symbols: float, selective: bool) -> None:
        self.taps = round_up(math.ceil(span_symbols * samples_per_symbol), _SECTION)
        self.reach = self.taps // 2  # samples needed on each side of a symbol
        points = 8 * self.taps
        frequency = (np.arange(points) + 0.5) / (2 * points)  # the response is even
        stopped = selective & (frequency * samples_per_symbol > (1 + roll_off) / 2 + _GUARD)
        weight = np.where(stopped, _STOP_WEIGHT, 1.0)
        wanted = root_raised_cosine(frequency * samples_per_symbol, roll_off)
        passed = wanted > 0
        fraction = (np.arange(1 << _PHASE_BITS) + 0.5) / (1 << _PHASE_BITS)
        tap = np.arange(self.taps)
        # einsum, since a matrix product would wake the threads of the BLAS library.
        apart = np.einsum("tf,f->t", np.cos(2 * np.pi * np.outer(tap, frequency)), weight)
        turns = [2 * np.pi * np.outer(times, frequency[passed]) for times in (fraction, tap + 1 - self.reach)]
        pulse = sum(np.einsum("pf,tf->pt", f(turns[0]) * wanted[passed], f(turns[1])) for f in (np.cos, np.sin))
        self.bank = aligned((len(fraction), self.taps), np.int16)
        inverse = np.linalg.inv(apart[abs(tap[:, None] - tap)])
        self.bank[:] = np.rint(_TAP_ONE * np.einsum("pt,tu->pu", pulse, inverse))


class Downconverter:
    def __init__(self, block_samples: int) -> None:
        self._block_samples = block_samples
        self._ramp = aligned((2, block_samples), np.float32)
        self._mixed = aligned((2, (_PIECE_BLOCKS + 2) * block_samples), np.int16)

    def reach(self, channel: ChannelFilter, offset: float, step: float, count: int) -> tuple[int, int]:
        """The first sample that `convert` needs, counted as `offset` is, and how many."""
        last = math.floor(offset + step * (round_up(count, _GROUP) - 1)) + channel.reach + 1
        first = math.floor(offset) - channel.reach + 1
        return first, round_up(last + 1 - first, self._block_samples)

    def convert(
        self,
        channel: ChannelFilter,
        samples: list[np.ndarray],
        maps: np.ndarray,
        dc: np.ndarray,
        cycles_per_sample: float,
        offset: float,
        step: float,
        count: int,
        gain: float,
        out: np.ndarray,
    ) -> None:
        """Add up one or two channels, mix the given frequency down to zero, and filter `count` planar symbols.

        `samples` are those that `reach` names. `maps` has a row for each channel, and should bring the signal to
        between 30 and 4,000; `gain` scales the symbols. `dc` has shape (channels, blocks or 1). NaN and infinity count
        as zero.
        """
        one = 1 << FRACTION_BITS
        _convert(
            samples[0],
            samples[-1],
            maps,
            dc,
            cycles_per_sample,
            self._ramp,
            self._mixed,
            channel.bank,
            int(offset % 1 * one) % one,
            round(step * one),
            count,
            gain / _TAP_ONE,
            out,
        )


@inline
def _affine(maps: Any, dc: Any, channel: int, block: int, rotation: complex) -> Any:
    from_i, from_q = maps[channel, FROM_I] * rotation, maps[channel, FROM_Q] * rotation
    mean = dc[channel, min(block, dc.shape[1] - 1)]
    return np.complex64(from_i), np.complex64(from_q), np.complex64(from_i * mean.real + from_q * mean.imag)


@inline
def _products(mixed: Any, bank: Any, position: int, tap: int) -> Any:
    """Vectors whose lanes add up to one section's part of a symbol's I and Q."""
    row = position >> FRACTION_BITS - _PHASE_BITS & (1 << _PHASE_BITS) - 1
    taps, at = load(bank, row * bank.shape[1] + tap, _SECTION), (position >> FRACTION_BITS) + tap
    i, q = load_pair(mixed, at)
    return multiply_pairs(i, taps), multiply_pairs(q, taps)


@inline
def _two_symbols(mixed: Any, bank: Any, position: int, step: int, long: bool) -> Any:
    (i0, q0), (i1, q1) = _products(mixed, bank, position, 0), _products(mixed, bank, position + step, 0)
    tap = _SECTION
    while long and tap < bank.shape[1]:
        (i2, q2), (i3, q3) = _products(mixed, bank, position, tap), _products(mixed, bank, position + step, tap)
        i0, q0, i1, q1, tap = i0 + i2, q0 + q2, i1 + i3, q1 + q3, tap + _SECTION
    return zip_add(i0, i1, 1), zip_add(q0, q1, 1)


@inline
def _four_symbols(mixed: Any, bank: Any, position: int, step: int, long: bool) -> Any:
    i0, q0 = _two_symbols(mixed, bank, position, step, long)
    i1, q1 = _two_symbols(mixed, bank, position + 2 * step, step, long)
    return zip_add(i0, i1, 2), zip_add(q0, q1, 2)


@inline
def _filter(mixed: Any, bank: Any, position: int, step: int, span: Any, gain: float, out: Any, long: bool) -> None:
    for at in range(span[0], span[1], _GROUP):
        i0, q0 = _four_symbols(mixed, bank, position, step, long)
        i1, q1 = _four_symbols(mixed, bank, position + 4 * step, step, long)
        i, q = convert(zip_add(i0, i1, 4), np.float32), convert(zip_add(q0, q1, 4), np.float32)
        store_pair(out, at, i * gain, q * gain)
        position += _GROUP * step


@lean_kernel
def _convert(
    first: Any,
    second: Any,
    maps: Any,
    dc: Any,
    cycles_per_sample: float,
    ramp: Any,
    mixed: Any,
    bank: Any,
    position: int,
    step: int,
    count: int,
    gain: float,
    out: Any,
) -> None:
    size, blocks = ramp.shape[1], len(first) // ramp.shape[1]
    advance, rotation = fill_ramp(ramp, -cycles_per_sample), 1 + 0j
    done = held = 0
    for block in range(blocks):
        a, b, zero = _affine(maps, dc, 0, block, rotation)
        c, d, other_zero = _affine(maps, dc, len(maps) - 1, block, rotation)
        if len(maps) > 1:
            zero += other_zero
        for k in range(0, size, FLOATS):
            i, q = read_pairs(first, block * size + k)
            x, y = i * a.real + (q * b.real - zero.real), i * a.imag + (q * b.imag - zero.imag)
            if len(maps) > 1:
                i, q = read_pairs(second, block * size + k)
                x, y = i * c.real + (q * d.real + x), i * c.imag + (q * d.imag + y)
            cos, sin = load_pair(ramp, k)
            x, y = rotate(x, y, cos, sin)
            store_pair(mixed, held + k, to_short(x, holds_floats(first)), to_short(y, holds_floats(first)))
        held, rotation = held + size, rotation * advance
        if held < mixed.shape[1] and block < blocks - 1:
            continue
        room = (held - bank.shape[1] + 1 << FRACTION_BITS) - 1 - position
        end = min(done + (room // step + 1) // _GROUP * _GROUP, count)
        if bank.shape[1] == _SECTION:  # compiled apart, with no loop over sections
            _filter(mixed, bank, position, step, (done, end), gain, out, False)
        else:
            _filter(mixed, bank, position, step, (done, end), gain, out, True)
        # The last block is kept, since the next symbols reach back into it.
        position, done = position + (end - done) * step - (held - size << FRACTION_BITS), end
        for k in range(0, size, FLOATS):
            kept_i, kept_q = load_pair(mixed, held - size + k)
            store_pair(mixed, k, kept_i, kept_q)
        held = size
