"""Vector primitives for 8- and 16-bit arithmetic, which fits more values in a register than floats do.

Each is written in the generic operations from which LLVM makes one or two instructions, on x86 and on ARM.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from grbstation.dsp.jit import inline
from grbstation.dsp.vector import Vector, address_of, convert, maximum, minimum, primitive, shuffle


@inline
def to_short(values: Any, bound: bool) -> Any:
    if bound:  # wild floats do not fit in an integer
        values = maximum(minimum(values, 1e9), -1e9)
    return convert(maximum(minimum(convert(values, np.int32), 32_767), -32_768), np.int16)


def _resized(value: Any, bits: int, lanes: int | None = None) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes or value.type.count)


def _wide_product(builder: Any, first: Any, second: Any) -> Any:
    return builder.mul(*(builder.sext(value, _resized(value, 32)) for value in (first, second)))


@primitive
def multiply_pairs(typing: Any, first: Any, second: Any) -> Any:
    """The products of int16 lanes, with neighbours added: half as many lanes of int32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        products = _wide_product(builder, *values)
        return builder.add(*(shuffle(builder, products, products, range(k, first.lanes, 2)) for k in (0, 1)))

    return Vector(types.int32, first.lanes // 2)(first, second), generate


@primitive
def multiply_high(typing: Any, first: Any, second: Any) -> Any:
    """The products of int16 lanes, over 65,536."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        products = _wide_product(builder, *values)
        return builder.trunc(builder.lshr(products, products.type([16] * first.lanes)), values[0].type)

    return first(first, second), generate


@primitive
def zip_add(typing: Any, first: Any, second: Any, width: Any) -> Any:
    """Halve the lanes of two integer vectors by adding, and deal the sums out in turn, `width` lanes at a time.

    With widths of 1, 2 and 4, eight vectors of eight lanes become one vector of their eight totals, in order.
    """
    if not isinstance(width, types.IntegerLiteral):
        return None
    run, count = width.literal_value, first.lanes
    group = max(4, 2 * run)  # shuffles are cheapest within 16 bytes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = (at + k for at in range(0, count, group) for k in range(0, group // 2, run))
        lanes = [start + side + k for start in starts for side in (0, count) for k in range(run)]
        halves = (shuffle(builder, values[0], values[1], [lane + half for lane in lanes]) for half in (0, group // 2))
        return builder.add(*halves)

    return first(first, second, width), generate


@primitive
def split_pairs(typing: Any, vector: Any) -> Any:
    """The even lanes and the odd ones, as floats. Integers are parted by shifts, which cost less than shuffles."""
    half = Vector(types.float32, vector.lanes // 2)
    result = types.UniTuple(half, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,), bits = values, vector.element.bitwidth
        if vector.is_float:
            parts = [shuffle(builder, value, value, range(k, vector.lanes, 2)) for k in (0, 1)]
            return context.make_tuple(builder, result, parts)
        words = builder.bitcast(value, _resized(value, 2 * bits, half.lanes))
        words = builder.zext(words, _resized(words, 32))
        lower = builder.ashr if vector.signed else builder.lshr
        raised = (builder.shl(words, words.type([32 - k * bits] * half.lanes)) for k in (1, 2))
        parts = [lower(word, words.type([32 - bits] * half.lanes)) for word in raised]
        return context.make_tuple(builder, result, [builder.sitofp(p, context.get_value_type(half)) for p in parts])

    return result(vector), generate


@primitive
def transpose_tile(typing: Any, source: Any, start: Any, pitch: Any, target: Any, to: Any, target_pitch: Any) -> Any:
    """Copy 16 rows of 16 bytes, which lie `pitch` apart, as columns."""
    row = Vector(source.dtype, 16)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def addresses(side: int) -> Iterator[Any]:
            array, at, apart = values[side : side + 3]
            for k in range(16):
                index = builder.add(at, builder.mul(apart, apart.type(k)))
                yield address_of(context, builder, signature.args[side:], (array, index), row)

        rows = [builder.load(address, align=1) for address in addresses(0)]
        halves = [[lane + side for lane in range(first, first + 8) for side in (0, 16)] for first in (0, 8)]
        for _ in range(4):
            rows = [shuffle(builder, rows[k], rows[k + 8], lanes) for k in range(8) for lanes in halves]
        for column, address in zip(rows, addresses(3), strict=True):
            builder.store(column, address, align=1)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


@primitive
def reverse_runs(typing: Any, vector: Any, length: Any) -> Any:
    """Reverse each run of so many lanes, which is a constant power of two."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    lanes = [lane ^ length.literal_value - 1 for lane in range(vector.lanes)]
    return vector(vector, length), lambda context, builder, _, args: shuffle(builder, args[0], args[0], lanes)
