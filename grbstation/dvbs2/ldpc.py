"""The inner LDPC decoder: layered min-sum on 8-bit soft values, across the 360 checks of a layer at once.

A soft value is positive for a 0. Each group of 360 bits is a row, followed by a copy of its start, so that it can
be read at any rotation. A layer writes a row back in the rotation that it read it in, which keeps every store
aligned; the schedule knows the rotation that each row was left in.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.jit import inline, kernel
from grbstation.dsp.vector import (
    BYTES,
    absolute,
    add_saturating,
    aligned,
    count_ones,
    load,
    mask_bits,
    maximum,
    minimum,
    reinterpret,
    splat,
    store,
    subtract_saturating,
    where,
)
from grbstation.dvbs2.framing import GROUP_BITS, ldpc_layers
from grbstation.dvbs2.modes import CODEWORD_BITS, Mode

UNITS_PER_NAT = 4  # the scale of the soft values, for a signal at the code's threshold
SOFT_SIZE = CODEWORD_BITS + BYTES  # an array of soft values has room for a last vector to overrun

_GROUPS = CODEWORD_BITS // GROUP_BITS
_VECTORS = 6  # cover the 360 checks; the last 24 lanes repeat the first
_ROW = 448
_LAST_LANES = (1 << GROUP_BITS % BYTES) - 1
_MAX_ITERATIONS = 80
_PATIENCE = 8  # iterations without progress before a frame is given up
_STRONGEST_MESSAGE = 31  # three of them and a soft value nearly fill a byte; larger ones saturate and do harm


class _Schedule(NamedTuple):
    """Offsets into the rows."""

    reads: np.ndarray  # by layer, vector and edge
    writes: np.ndarray  # by layer and edge
    checks: np.ndarray  # like `reads`, for the rotations that a whole iteration leaves
    repeats: np.ndarray  # a group's further edges in one layer: its layer, first edge, this edge, and their turn
    rotations: np.ndarray  # by group, between iterations


@functools.cache
def _schedule(mode: Mode) -> _Schedule:
    information = ldpc_layers(mode)
    count = len(information)
    # Each check also holds its own parity bit and the one before.
    own = _GROUPS - count + np.arange(count)
    parity = np.zeros((count, 2, 2), int)
    parity[:, 0, 0], parity[:, 1, 0], parity[0, 1, 1] = own, np.roll(own, 1), GROUP_BITS - 1
    edges = np.concatenate([information, parity], axis=1)
    groups, shifts = edges[..., 0], edges[..., 1]

    rotations, turns, writes, repeats = np.zeros(_GROUPS, int), shifts.copy(), groups.copy(), []
    for layer in range(count):
        rotations[groups[layer, ::-1]] = shifts[layer, ::-1]
    for layer in range(count):
        turns[layer] -= rotations[groups[layer]]
        members, spare = groups[layer].tolist(), _GROUPS
        for edge, group in enumerate(members):
            first = members.index(group)
            if first == edge:
                rotations[group] = shifts[layer, edge]
            else:
                writes[layer, edge], spare = spare, spare + 2
                repeats.append((layer, first, edge, (shifts[layer, first] - shifts[layer, edge]) % GROUP_BITS))

    def offsets(turn: np.ndarray) -> np.ndarray:
        lanes = BYTES * np.arange(_VECTORS)[:, None]
        return (groups[:, None] * _ROW + (turn[:, None] + lanes) % GROUP_BITS).astype(np.uint32)

    ending = [(count, 0, 0, 0)]
    checks = offsets(shifts - rotations[groups])
    return _Schedule(offsets(turns), (writes * _ROW).astype(np.uint32), checks, np.array(repeats + ending), rotations)


class LdpcDecoder:
    def __init__(self, mode: Mode) -> None:
        self._schedule = _schedule(mode)
        self._layers, _, edges = self._schedule.reads.shape
        self._rows = aligned(int(self._schedule.writes.max()) + 2 * _ROW, np.int8)
        self._messages = aligned((self._layers, _VECTORS, edges, BYTES), np.int8)
        self._extrinsic = aligned((_VECTORS * (edges + 4), BYTES), np.int8)
        self._packed = np.zeros(mode.bch_codeword_bytes + 8, np.uint8)
        self.information = self._packed[: mode.bch_codeword_bytes]  # the decided BCH codeword

    def decode(self, soft: np.ndarray) -> tuple[int, int]:
        """Return the iterations made, and how many checks still fail."""
        self._load(soft)
        reads, writes, checks, repeats, _ = self._schedule
        return _iterate(self._rows, self._messages, self._extrinsic, reads, writes, checks, repeats)

    def decide(self, soft: np.ndarray) -> int:
        """Fill `information`. Return how many of its bits differ from the soft values that were given."""
        return _pack(self._rows, self._schedule.rotations, _GROUPS - self._layers, soft, self._packed)

    def posterior(self, out: np.ndarray) -> None:
        """The soft values after decoding, in the codeword's order."""
        _unload(self._rows, self._schedule.rotations, self._layers, out)

    def failing_checks(self, soft: np.ndarray) -> int:
        """How many checks these values fail as they stand. It replaces the decoder's state."""
        self._load(soft)
        return _count_failing(self._rows, self._schedule.checks, CODEWORD_BITS)

    def _load(self, soft: np.ndarray) -> None:
        _load(soft, self._schedule.rotations, self._layers, self._rows)


@inline
def _wrap(rows: Any, row: int) -> None:
    store(rows, row + GROUP_BITS, load(rows, row, BYTES))


@inline
def _rotated(rows: Any, row: int, lane: int) -> Any:
    return load(rows, row + (lane - GROUP_BITS if lane >= GROUP_BITS else lane), BYTES)


@kernel
def _load(soft: Any, rotations: Any, layers: int, rows: Any) -> None:
    parity = _GROUPS - layers
    for group in range(parity):
        row, start, turn = group * _ROW, group * GROUP_BITS, rotations[group]
        for lane in range(0, GROUP_BITS - turn, BYTES):
            store(rows, row + lane, load(soft, start + turn + lane, BYTES))
        for lane in range(0, turn, BYTES):
            store(rows, row + GROUP_BITS - turn + lane, load(soft, start + lane, BYTES))
    for layer in range(layers):
        for lane in range(GROUP_BITS):
            rows[np.uint64((parity + layer) * _ROW + lane)] = soft[
                np.uint64(parity * GROUP_BITS + layer + lane * layers)
            ]
    for group in range(_GROUPS):
        _wrap(rows, group * _ROW)


@kernel
def _unload(rows: Any, rotations: Any, layers: int, soft: Any) -> None:
    parity = _GROUPS - layers
    for group in range(parity):
        for lane in range(0, GROUP_BITS, BYTES):
            turned = (GROUP_BITS - rotations[group]) % GROUP_BITS + lane
            store(soft, group * GROUP_BITS + lane, _rotated(rows, group * _ROW, turned))
    for layer in range(layers):
        for lane in range(GROUP_BITS):
            soft[parity * GROUP_BITS + layer + lane * layers] = rows[(parity + layer) * _ROW + lane]


@inline
def _mirror_bytes(word: Any) -> Any:
    """Reverse the bits of each byte."""
    for width, mask in ((1, 0x5555555555555555), (2, 0x3333333333333333), (4, 0x0F0F0F0F0F0F0F0F)):
        word = (word >> np.uint64(width) & np.uint64(mask)) | (word & np.uint64(mask)) << np.uint64(width)
    return word


@kernel
def _pack(rows: Any, rotations: Any, groups: int, soft: Any, packed: Any) -> int:
    changed = 0
    for group in range(groups):
        turn = (GROUP_BITS - rotations[group]) % GROUP_BITS
        for lane in range(0, GROUP_BITS, BYTES):
            at = group * GROUP_BITS + lane
            bits = mask_bits(_rotated(rows, group * _ROW, turn + lane) < 0)
            store(packed, at // 8, reinterpret(splat(_mirror_bytes(bits), 1), np.uint8))
            changed += _count_lanes(bits ^ mask_bits(load(soft, at, BYTES) < 0), lane // BYTES)
    return changed


@inline
def _count_lanes(bits: Any, vector: int) -> int:
    return count_ones(bits & np.uint64(_LAST_LANES) if vector == _VECTORS - 1 else bits)


@kernel
def _count_failing(rows: Any, checks: Any, enough: int) -> int:
    """Counting stops once there are `enough`."""
    failing = 0
    for layer in range(checks.shape[0]):
        for vector in range(_VECTORS):
            signs = splat(np.int8(0), BYTES)
            for edge in range(checks.shape[2]):
                signs ^= load(rows, checks[layer, vector, edge], BYTES)
            bits = mask_bits(signs < 0)
            if layer == 0 and vector == 0:
                bits &= ~np.uint64(1)  # the first check has no parity bit before it
            failing += _count_lanes(bits, vector)
        if failing >= enough:
            break
    return failing


@inline
def _magnitude(values: Any) -> Any:
    return reinterpret(absolute(values), np.uint8)


@inline
def _message(magnitude: Any, signs: Any) -> Any:
    message = reinterpret(minimum(magnitude, _STRONGEST_MESSAGE), np.int8)
    return where(signs < 0, -message, message)


@inline
def _gather(rows: Any, messages: Any, extrinsic: Any, reads: Any, layer: int, vector: int, fresh: bool) -> int:
    """Take each check's old messages off its bits, and work out its two new ones. Return how many checks fail."""
    edges = reads.shape[2]
    stored, held = (layer * _VECTORS + vector) * edges * BYTES, vector * (edges + 4) * BYTES
    least = second = splat(np.uint8(255), BYTES)
    signs = splat(np.int8(0), BYTES)
    for edge in range(edges):
        value = load(rows, reads[layer, vector, edge], BYTES)
        if not fresh:
            value = subtract_saturating(value, load(messages, stored + edge * BYTES, BYTES))
        store(extrinsic, held + edge * BYTES, value)
        magnitude = _magnitude(value)
        least, second = minimum(least, magnitude), minimum(second, maximum(least, magnitude))
        signs ^= value
    # The weakest bit hears the second weakest, and the rest hear the weakest. Belief propagation would say less
    # than either, and less still where the two are close.
    closeness = subtract_saturating(3, (second - least) >> 2)
    held += edges * BYTES
    store(extrinsic, held, reinterpret(least, np.int8))
    store(extrinsic, held + BYTES, _message(subtract_saturating(second, 1), signs))
    store(extrinsic, held + 2 * BYTES, _message(subtract_saturating(least, closeness), signs))
    return _count_lanes(mask_bits(signs < 0), vector)


@inline
def _scatter(rows: Any, messages: Any, extrinsic: Any, writes: Any, layer: int, vector: int) -> None:
    """Add each check's new messages to its bits."""
    edges = writes.shape[1]
    stored, held = (layer * _VECTORS + vector) * edges * BYTES, vector * (edges + 4) * BYTES
    least = reinterpret(load(extrinsic, held + edges * BYTES, BYTES), np.uint8)
    to_weakest = load(extrinsic, held + (edges + 1) * BYTES, BYTES)
    to_rest = load(extrinsic, held + (edges + 2) * BYTES, BYTES)
    for edge in range(edges):
        value = load(extrinsic, held + edge * BYTES, BYTES)
        message = where(_magnitude(value) == least, to_weakest, to_rest)
        message = where(value < 0, -message, message)
        store(messages, stored + edge * BYTES, message)
        value = add_saturating(value, message)
        store(rows, writes[layer, edge] + vector * BYTES, value)
        if vector == 0:
            store(rows, writes[layer, edge] + GROUP_BITS, value)


@kernel
def _update_layers(rows: Any, messages: Any, extrinsic: Any, reads: Any, writes: Any, repeats: Any, fresh: bool) -> int:
    """One iteration. Return how many checks failed as they were met."""
    failing = repeat = 0
    # The first check lacks an edge. A certain 0 stands in for the bit that the pattern would give it.
    last_row = (_GROUPS - 1) * _ROW
    last_bit, rows[last_row + GROUP_BITS - 1] = rows[last_row + GROUP_BITS - 1], 127
    messages[0, 0, -1, 0] = 0
    for layer in range(len(reads)):
        # A group's further edges write to spare rows, and what they change is added to the first edge's result.
        first_repeat = repeat
        while repeats[repeat, 0] == layer:
            before = writes[layer, repeats[repeat, 2]] + _ROW
            for vector in range(_VECTORS):
                store(rows, before + vector * BYTES, load(rows, reads[layer, vector, repeats[repeat, 1]], BYTES))
            repeat += 1
        for vector in range(_VECTORS):
            failing += _gather(rows, messages, extrinsic, reads, layer, vector, fresh)
        for vector in range(_VECTORS - 1, -1, -1):  # the copy of the start goes in last
            _scatter(rows, messages, extrinsic, writes, layer, vector)
        for k in range(first_repeat, repeat):
            row, spare = writes[layer, repeats[k, 1]], writes[layer, repeats[k, 2]]
            for lane in range(0, GROUP_BITS, BYTES):
                after, before = _rotated(rows, spare, repeats[k, 3] + lane), load(rows, spare + _ROW + lane, BYTES)
                store(
                    rows, row + lane, add_saturating(load(rows, row + lane, BYTES), subtract_saturating(after, before))
                )
            _wrap(rows, row)
        if layer == 0:
            rows[last_row] = rows[last_row + GROUP_BITS] = last_bit
    return failing


def _iterate(
    rows: Any, messages: Any, extrinsic: Any, reads: Any, writes: Any, checks: Any, repeats: Any
) -> tuple[int, int]:
    fewest, fewest_at = CODEWORD_BITS, 0
    for iteration in range(_MAX_ITERATIONS):
        if not _count_failing(rows, checks, 1):
            return iteration, 0
        failing = _update_layers(rows, messages, extrinsic, reads, writes, repeats, iteration == 0)
        if failing < 0.97 * fewest:
            fewest, fewest_at = failing, iteration
        elif iteration - fewest_at >= _PATIENCE:
            break
    return iteration + 1, _count_failing(rows, checks, CODEWORD_BITS)
