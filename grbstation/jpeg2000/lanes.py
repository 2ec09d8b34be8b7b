"""Vector operations for decoding one code block in each byte lane.

A *mask* here is a vector of bytes that are −1 or 0. *Words* have 16 bits a lane and fill two registers.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from grbstation.dsp.jit import inline
from grbstation.dsp.vector import Vector, load, mask_bits, minimum, reinterpret, splat, where
from grbstation.jpeg2000.processor import instruction_set

INSTRUCTIONS = instruction_set()
LANES = 32 if INSTRUCTIONS in ("avx2", "avx512") else 16

intrinsic: Any = extending.intrinsic
_BYTE, _WORD, _INT32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
# Words are kept in the order that x86 makes them in: the first halves of each 16 lanes, then the second halves.
_WORD_ORDER = [start + half + lane for half in (0, 8) for start in range(0, LANES, 16) for lane in range(8)]


def _constant(element: Any, values: Iterable[int]) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(element, len(values)), values)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


def emit_look_up(builder: Any, entries: Sequence[int], index: Any, instructions: str | None) -> Any:
    """Written with LLVM's generic operations, look-ups become scalar code: some on x86, and nearly all on ARM."""
    lanes = index.type.count
    padded = np.zeros(64, np.uint8)
    padded[: len(entries)] = np.array(entries).astype(np.uint8)
    banks = padded.view(np.int8).reshape(4, 16)[: -(-len(entries) // 16)]
    if instructions == "neon":
        tables = [_constant(_BYTE, bank.tolist()) for bank in banks]
        return _call(builder, f"aarch64.neon.tbl{len(banks)}.v16i8", index.type, *tables, index)
    if instructions == "avx512" and len(banks) > 1:  # −1 picks the 64th entry, which is 0
        first, second = (_constant(_BYTE, half.tolist()) for half in padded.view(np.int8).reshape(2, 32))
        return _call(builder, "x86.avx512.vpermi2var.qi.256", index.type, first, index, second)
    # pshufb gives 0 for a negative index and wraps one above 15, so each bank also undoes the one before.
    name = "x86.avx2.pshuf.b" if lanes == 32 else "x86.ssse3.pshuf.b.128"
    found = ir.Constant(index.type, None)
    for number, bank in enumerate(banks):
        difference = _constant(_BYTE, (bank ^ banks[number - 1] if number else bank).tolist() * (lanes // 16))
        within = builder.sub(index, _constant(_BYTE, [16 * number] * lanes))
        found = builder.xor(found, _call(builder, name, index.type, difference, within))
    return found


def table(entries: Iterable[int]) -> Callable[[Any], Any]:
    """A function that looks up each lane's byte among up to 48 entries. The index −1 gives 0."""
    entries = list(entries)

    def look_up(typing: Any, index: Any) -> Any:
        return index(index), lambda context, builder, _, args: emit_look_up(builder, entries, args[0], INSTRUCTIONS)

    return intrinsic(look_up)


@intrinsic
def widen(typing: Any, low: Any, high: Any) -> Any:
    """Words from their two bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = _constant(_INT32, [lane + side for lane in _WORD_ORDER for side in (0, LANES)])
        return builder.bitcast(builder.shuffle_vector(*values, order), ir.VectorType(_WORD, LANES))

    return Vector(types.uint16, LANES)(low, high), generate


@intrinsic
def narrow(typing: Any, words: Any) -> Any:
    """Bytes from words, which are taken as signed and saturate."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = _constant(_INT32, map(_WORD_ORDER.index, range(LANES)))
        value = builder.shuffle_vector(values[0], values[0], order)
        for name, limit in (("smin", 127), ("smax", -128)):
            value = _call(builder, f"{name}.v{LANES}i16", value.type, value, _constant(_WORD, [limit] * LANES))
        return builder.trunc(value, ir.VectorType(_BYTE, LANES))

    return Vector(types.int8, LANES)(words), generate


@intrinsic
def low_words(typing: Any, wide: Any) -> Any:
    """Words from the low halves of 32-bit lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.trunc(values[0], ir.VectorType(_WORD, LANES))
        return builder.shuffle_vector(words, words, _constant(_INT32, _WORD_ORDER))

    return Vector(types.uint16, LANES)(wide), generate


@intrinsic
def multiply_high(typing: Any, left: Any, right: Any) -> Any:
    """The upper 16 bits of the product of words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.mul(*(builder.zext(value, ir.VectorType(_INT32, LANES)) for value in values))
        return builder.trunc(builder.lshr(product, _constant(_INT32, [16] * LANES)), values[0].type)

    return left(left, right), generate


@intrinsic
def zip_eights(typing: Any, first: Any, second: Any) -> Any:
    """Interleave each eight words of two vectors. Gives the first four pairs of every eight, and the last four."""
    result = types.UniTuple(first, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [start + lane + side for start in range(0, LANES, 8) for lane in range(4) for side in (0, LANES)]
        halves = [builder.shuffle_vector(*values, _constant(_INT32, [at + half for at in order])) for half in (0, 4)]
        return context.make_tuple(builder, result, halves)

    return result(first, second), generate


@intrinsic
def seldom(typing: Any, condition: Any) -> Any:
    """The condition, with a hint to keep the registers for the other branch."""
    return condition(condition), lambda context, builder, _, args: _call(
        builder, "expect.i1", args[0].type, args[0], cgutils.false_bit
    )


@inline
def at(work: np.ndarray, place: int) -> Any:
    return load(work, place, LANES)


@inline
def every(byte: int) -> Any:
    return splat(np.int8(byte), LANES)


@inline
def mask(comparison: Any) -> Any:
    return where(comparison, every(-1), every(0))


@inline
def some(lanes: Any) -> bool:
    """Whether a mask is set in any lane."""
    return mask_bits(lanes < 0) != 0


@inline
def least(first: Any, second: Any) -> Any:
    """The lesser of bytes taken as unsigned."""
    return reinterpret(minimum(reinterpret(first, np.uint8), reinterpret(second, np.uint8)), np.int8)
