"""The inner LDPC decoder: layered min-sum on 8-bit soft values, across the 360 checks of a layer at once.

A soft value is positive for a 0. Each group of 360 bits is a row, followed by a copy of its start, so that it can
be read at any rotation. A layer writes each of its groups to another row, in the rotation that it read it in. That
keeps every store aligned, and lets a vector of checks be finished in one go. The schedule knows
the row and the rotation that each group was left in; between iterations a group is in the row of its own number.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from grbstation.dsp.fixed_point import reverse_runs, transpose_tile
from grbstation.dsp.jit import inline, lean_kernel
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
_TILE = 16
_MAX_ITERATIONS = 80
_PATIENCE = 8  # iterations without progress before a frame is given up
_FEW_FAILING = {2: 280, 3: 430}  # as met in an iteration that mostly leaves two wrong bits or fewer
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

    rotations, last_layer = np.zeros(_GROUPS, int), np.zeros(_GROUPS, int)
    for layer in range(count):
        rotations[groups[layer, ::-1]], last_layer[groups[layer]] = shifts[layer, ::-1], layer
    # The row that was freed last is used first, since it is still in the cache.
    rows, free = np.arange(_GROUPS), list(range(3 * _GROUPS, _GROUPS - 1, -1))
    turns, sources, writes, repeats = shifts.copy(), groups.copy(), groups.copy(), []
    for layer in range(count):
        turns[layer] -= rotations[groups[layer]]
        members, sources[layer] = groups[layer].tolist(), rows[groups[layer]]
        for edge, group in enumerate(members):
            first = members.index(group)
            if first == edge:
                rotations[group] = shifts[layer, edge]
                writes[layer, edge] = rows[group] = group if layer == last_layer[group] else free.pop()
            else:
                writes[layer, edge] = free.pop()
                repeats.append((layer, first, edge, (shifts[layer, first] - shifts[layer, edge]) % GROUP_BITS))
        free += sorted({*sources[layer].tolist(), *writes[layer].tolist()} - {*rows.tolist(), *range(_GROUPS)})

    def offsets(row: np.ndarray, turn: np.ndarray) -> np.ndarray:
        lanes = BYTES * np.arange(_VECTORS)[:, None]
        return (row[:, None] * _ROW + (turn[:, None] + lanes) % GROUP_BITS).astype(np.uint32)

    reads, checks = offsets(sources, turns), offsets(groups, shifts - rotations[groups])
    ending = [(count, 0, 0, 0)]
    return _Schedule(reads, (writes * _ROW).astype(np.uint32), checks, np.array(repeats + ending), rotations)


class LdpcDecoder:
    def __init__(self, mode: Mode) -> None:
        self._schedule = _schedule(mode)
        self._layers, _, edges = self._schedule.reads.shape
        self._rows = aligned(int(self._schedule.writes.max()) + 2 * _ROW, np.int8)
        self._messages = aligned((self._layers * _VECTORS + 1, edges, BYTES), np.int8)  # the last stay zero
        self._extrinsic = aligned((edges, BYTES), np.int8)
        self._few = _FEW_FAILING[mode.bits_per_symbol]
        self._packed = np.zeros(mode.bch_codeword_bytes + 8, np.uint8)
        self.information = self._packed[: mode.bch_codeword_bytes]  # the decided BCH codeword

    def decode(self, soft: np.ndarray, is_enough: Callable[[], bool] | None = None) -> tuple[int, int]:
        """Return the iterations made, and how many checks still fail.

        `is_enough` is asked once few checks fail, which is an iteration before none does. If it agrees, the rest are
        not counted.
        """
        self._load(soft)
        rows, (reads, writes, checks, repeats, _) = self._rows, self._schedule
        fewest, fewest_at, failing = CODEWORD_BITS, 0, CODEWORD_BITS if is_enough else 0
        for iteration in range(_MAX_ITERATIONS):
            if failing < (self._few if is_enough else CODEWORD_BITS) and not _count_failing(rows, checks, 1):
                return iteration, 0
            failing = _update_layers(rows, self._messages, self._extrinsic, reads, writes, repeats, iteration == 0)
            if is_enough and failing < self._few and is_enough():
                return iteration + 1, 0
            if failing < 0.97 * fewest:
                fewest, fewest_at = failing, iteration
            elif iteration - fewest_at >= _PATIENCE:
                break
        return iteration + 1, _count_failing(rows, checks, CODEWORD_BITS)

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


@lean_kernel
def _load(soft: Any, rotations: Any, layers: int, rows: Any) -> None:
    parity = _GROUPS - layers
    for group in range(parity):
        row, start, turn = group * _ROW, group * GROUP_BITS, rotations[group]
        for lane in range(0, GROUP_BITS - turn, BYTES):
            store(rows, row + lane, load(soft, start + turn + lane, BYTES))
        for lane in range(0, turn, BYTES):
            store(rows, row + GROUP_BITS - turn + lane, load(soft, start + lane, BYTES))
    # Parity bits come a layer at a time. The last tiles overlap the ones before.
    for lanes in range(0, GROUP_BITS, _TILE):
        for some in range(0, layers, _TILE):
            lane, layer = min(lanes, GROUP_BITS - _TILE), min(some, layers - _TILE)
            start = parity * GROUP_BITS + layer + lane * layers
            transpose_tile(soft, start, layers, rows, (parity + layer) * _ROW + lane, _ROW)
    for group in range(_GROUPS):
        _wrap(rows, group * _ROW)


@lean_kernel
def _unload(rows: Any, rotations: Any, layers: int, soft: Any) -> None:
    parity = _GROUPS - layers
    for group in range(parity):
        for lane in range(0, GROUP_BITS, BYTES):
            turned = (GROUP_BITS - rotations[group]) % GROUP_BITS + lane
            store(soft, group * GROUP_BITS + lane, _rotated(rows, group * _ROW, turned))
    for layer in range(layers):
        for lane in range(GROUP_BITS):
            soft[parity * GROUP_BITS + layer + lane * layers] = rows[(parity + layer) * _ROW + lane]


@lean_kernel
def _pack(rows: Any, rotations: Any, groups: int, soft: Any, packed: Any) -> int:
    changed = 0
    for group in range(groups):
        turn = (GROUP_BITS - rotations[group]) % GROUP_BITS
        for lane in range(0, GROUP_BITS, BYTES):
            at, values = group * GROUP_BITS + lane, _rotated(rows, group * _ROW, turn + lane)
            bits = mask_bits(reverse_runs(values, 8) < 0)  # a byte's first bit is its highest
            store(packed, np.uint64(at) >> np.uint64(3), reinterpret(splat(bits, 1), np.uint8))
            changed += _count_lanes(mask_bits(values ^ load(soft, at, BYTES) < 0), lane)
    return changed


@inline
def _some(count: int) -> int:
    """Tells LLVM that a loop runs. Otherwise it merges the mask after the loop with an empty one, lane by lane."""
    return max(count, 1)


@inline
def _count_lanes(bits: Any, lane: int) -> int:
    """Of a vector that starts at this lane, leaving out those past the group's end."""
    return count_ones(bits << np.uint64(max(64 - GROUP_BITS + lane, 0)))


@lean_kernel
def _count_failing(rows: Any, checks: Any, enough: int) -> int:
    """Counting stops once there are `enough`."""
    failing = 0
    for layer in range(checks.shape[0]):
        for vector in range(_VECTORS):
            signs = splat(np.int8(0), BYTES)
            for edge in range(_some(checks.shape[2])):
                signs ^= load(rows, checks[np.uint64(layer), np.uint64(vector), np.uint64(edge)], BYTES)
            bits = mask_bits(signs < 0)
            if layer == 0 and vector == 0:
                bits &= ~np.uint64(1)  # the first check has no parity bit before it
            failing += _count_lanes(bits, vector * BYTES)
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
def _update_checks(
    rows: Any, messages: Any, extrinsic: Any, reads: Any, writes: Any, lane: int, old: int, new: int
) -> int:
    """Take a vector of checks' old messages off their bits, and add the new ones. Return how many of them fail."""
    least = second = splat(np.uint8(255), BYTES)
    signs = splat(np.int8(0), BYTES)
    for edge in range(_some(len(extrinsic))):
        value = subtract_saturating(
            load(rows, reads[np.uint64(edge)], BYTES), load(messages, old + edge * BYTES, BYTES)
        )
        store(extrinsic, edge * BYTES, value)
        magnitude = _magnitude(value)
        least, second = minimum(least, magnitude), minimum(second, maximum(least, magnitude))
        signs ^= value
    # The weakest bit hears the second weakest, and the rest hear the weakest. Belief propagation would say less
    # than either, and less still where the two are close.
    closeness = subtract_saturating(3, (second - least) >> 2)
    to_weakest = _message(subtract_saturating(second, 1), signs)
    to_rest = _message(subtract_saturating(least, closeness), signs)
    for edge in range(_some(len(extrinsic))):
        value = load(extrinsic, edge * BYTES, BYTES)
        message = where(_magnitude(value) == least, to_weakest, to_rest)
        message = where(value < 0, -message, message)
        store(messages, new + edge * BYTES, message)
        store(rows, writes[np.uint64(edge)] + lane, add_saturating(value, message))
    return _count_lanes(mask_bits(signs < 0), lane)


@lean_kernel
def _update_layers(rows: Any, messages: Any, extrinsic: Any, reads: Any, writes: Any, repeats: Any, fresh: bool) -> int:
    """One iteration. Return how many checks failed as they were met."""
    failing = repeat = 0
    stride = len(extrinsic) * BYTES
    # The first check lacks an edge. A certain 0 stands in for the bit that the pattern would give it.
    last = (_GROUPS - 1) * _ROW + GROUP_BITS - 1
    last_bit, rows[last] = rows[last], 127
    messages[0, len(extrinsic) - 1, 0] = 0
    for layer in range(len(reads)):
        sources, targets = reads[np.uint64(layer)], writes[np.uint64(layer)]
        for vector in range(_VECTORS):
            new = (layer * _VECTORS + vector) * stride
            old = (len(messages) - 1) * stride if fresh else new
            failing += _update_checks(
                rows, messages, extrinsic, sources[np.uint64(vector)], targets, vector * BYTES, old, new
            )
        if layer == 0:
            rows[targets[len(extrinsic) - 1]] = last_bit
        for edge in range(len(extrinsic)):
            _wrap(rows, targets[edge])
        # A group's further edges have written to spare rows. What they changed is added to the first edge's result.
        while repeats[repeat, 0] == layer:
            first, row, spare = repeats[repeat, 1], targets[repeats[repeat, 1]], targets[repeats[repeat, 2]]
            for vector in range(_VECTORS):
                lane = vector * BYTES
                after = load(rows, spare + (repeats[repeat, 3] + lane) % GROUP_BITS, BYTES)
                change = subtract_saturating(after, load(rows, sources[vector, first], BYTES))
                store(rows, row + lane, add_saturating(load(rows, row + lane, BYTES), change))
            _wrap(rows, row)
            repeat += 1
    return failing
