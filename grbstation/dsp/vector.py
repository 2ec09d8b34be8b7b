"""Explicit vectors for kernels.

Only LLVM's generic vector operations are emitted, and LLVM lowers them for the processor at hand: a vector of
16 floats is one AVX-512 register, two of AVX2 or four of NEON. Inside a kernel, vectors take the operators
`+ - * / & | ^ << >> < > ==` and unary minus, with each other or with a scalar. A comparison gives a mask.

`load` and `store` index an array's flat memory. They check bounds only when NUMBA_BOUNDSCHECK=1.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

FLOATS = 16  # lanes of float32
BYTES = 64  # lanes of int8

_INT32 = ir.IntType(32)
_FLOAT_FLAGS = ("contract", "nsz")


def aligned(shape: int | tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + BYTES, np.uint8)
    start = -memory.ctypes.data % BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.is_float = isinstance(element, types.Float)
        self.signed = getattr(element, "signed", False)
        super().__init__(f"Vector({element}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.element).get_value_type(), vector.lanes))


def primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(definition)


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.element), _INT32(0))
    return shuffle(builder, first, empty, [0] * wanted.lanes)


def _call(builder: Any, name: str, result: Any, *arguments: Any, flags: tuple[str, ...] = ()) -> Any:
    """Call the LLVM intrinsic `name`, which is overloaded on its one vector type."""
    vector = next(argument.type for argument in arguments if isinstance(argument.type, ir.VectorType))
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), arguments, fastmath=flags)


def _common(*operands: Any) -> Vector | None:
    """The one vector type among operands that are vectors or scalars."""
    vectors = {operand for operand in operands if not isinstance(operand, types.Number)}
    return vectors.pop() if len(vectors) == 1 and isinstance(next(iter(vectors)), Vector) else None


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code that turns scalar operands into vectors and calls `emit(builder, type, *operands)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(_as_vector(context, builder, value, given, vector) for value, given in pairs))

    return generate


def _operator(functions: tuple[Any, ...], emit: Callable[..., Any], gives_mask: bool = False) -> None:
    def typer(left: Any, right: Any) -> Vector | None:
        vector = _common(left, right)
        return Vector(types.boolean, vector.lanes) if vector and gives_mask else vector

    for function in functions:
        type_callable(function)(lambda context: typer)
        for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            lower_builtin(function, *operands)(_lanewise(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        if vector.is_float:
            return getattr(builder, f"f{name}")(left, right, flags=_FLOAT_FLAGS)
        return getattr(builder, name)(left, right)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        integer = builder.icmp_signed if vector.signed else builder.icmp_unsigned
        return (builder.fcmp_ordered if vector.is_float else integer)(sign, left, right)

    return emit


def _negate(builder: Any, vector: Vector, value: Any) -> Any:
    return builder.fneg(value) if vector.is_float else builder.sub(ir.Constant(value.type, None), value)


_operator((operator.add, operator.iadd), _arithmetic("add"))
_operator((operator.sub, operator.isub), _arithmetic("sub"))
_operator((operator.mul, operator.imul), _arithmetic("mul"))
_operator((operator.truediv,), _arithmetic("div"))
_operator((operator.and_, operator.iand), _arithmetic("and_"))
_operator((operator.or_, operator.ior), _arithmetic("or_"))
_operator((operator.xor, operator.ixor), _arithmetic("xor"))
_operator((operator.lshift,), _arithmetic("shl"))
_operator((operator.rshift,), lambda builder, vector, a, b: (builder.ashr if vector.signed else builder.lshr)(a, b))
_operator((operator.lt,), _comparison("<"), gives_mask=True)
_operator((operator.gt,), _comparison(">"), gives_mask=True)
_operator((operator.eq,), _comparison("=="), gives_mask=True)
type_callable(operator.neg)(lambda context: lambda value: _common(value))
lower_builtin(operator.neg, Vector)(_lanewise(_negate))


def address_of(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> Any:
    """Of a vector in an array. `values` start with the array and the index, and `kinds` with their types."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = context.cast(builder, values[1], kinds[1], types.intp)
    if config.BOUNDSCHECK:  # type: ignore[attr-defined]
        for lane in (0, vector.lanes - 1):
            cgutils.do_boundscheck(context, builder, builder.add(index, index.type(lane)), array.nitems)
            with builder.if_then(builder.icmp_signed("<", index, index.type(0))):
                context.call_conv.return_user_exc(builder, IndexError, ("negative vector index",))
    return builder.bitcast(builder.gep(array.data, [index]), context.get_value_type(vector).as_pointer())


@primitive
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`lanes` elements from `index` on. `lanes` is a constant."""
    if not isinstance(lanes, types.IntegerLiteral) or array.layout != "C":
        return None
    vector = Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address_of(context, builder, signature.args, values, vector), align=1)

    return vector(array, index, lanes), generate


@primitive
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    if array.dtype != vector.element or array.layout != "C" or not array.mutable:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address_of(context, builder, signature.args, values, vector), align=1)

    return types.void(array, index, vector), generate


@primitive
def splat(typing: Any, value: Any, lanes: Any) -> Any:
    """A scalar in every lane. Give it its type first, as in `splat(np.float32(0), FLOATS)`."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector(types.unliteral(value), lanes.literal_value)
    return vector(value, lanes), lambda context, builder, _, args: _as_vector(context, builder, args[0], value, vector)


def _binary(emit: Callable[..., Any]) -> Any:
    def definition(typing: Any, left: Any, right: Any) -> Any:
        vector = _common(left, right)
        return vector and (vector(left, right), _lanewise(emit))

    return primitive(definition)


def _unary(emit: Callable[..., Any]) -> Any:
    return primitive(lambda typing, vector: (vector(vector), _lanewise(emit)))


def _integer_intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: _call(builder, ("s" if vector.signed else "u") + name, a.type, a, b)


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(_comparison(sign)(builder, vector, a, b), a, b)


def _absolute(builder: Any, vector: Vector, value: Any) -> Any:
    if vector.is_float:
        return _call(builder, "fabs", value.type, value)
    return _call(builder, "abs", value.type, value, cgutils.false_bit)


minimum = _binary(_pick("<"))  # the second operand wherever either is NaN
maximum = _binary(_pick(">"))
add_saturating = _binary(_integer_intrinsic("add.sat"))
subtract_saturating = _binary(_integer_intrinsic("sub.sat"))
absolute = _unary(_absolute)  # the lowest integer stays as it is
square_root = _unary(lambda builder, vector, value: _call(builder, "sqrt", value.type, value))
nearest = _unary(lambda builder, vector, value: _call(builder, "rint", value.type, value))

# The lanes of two vectors laid end to end, which are the I and Q of interleaved samples.
evens = _binary(lambda builder, vector, a, b: shuffle(builder, a, b, range(0, 2 * vector.lanes, 2)))
odds = _binary(lambda builder, vector, a, b: shuffle(builder, a, b, range(1, 2 * vector.lanes, 2)))


@primitive
def window(typing: Any, first: Any, second: Any, start: Any) -> Any:
    """One vector's worth of two laid end to end, from the constant lane `start`."""
    if not isinstance(start, types.IntegerLiteral):
        return None
    lanes = range(start.literal_value, start.literal_value + first.lanes)
    return first(first, second, start), lambda context, builder, _, args: shuffle(builder, args[0], args[1], lanes)


@primitive
def interleave(typing: Any, first: Any, second: Any) -> Any:
    """A vector twice as long, of lanes taken from each in turn."""
    lanes = [lane + side for lane in range(first.lanes) for side in (0, first.lanes)]
    result = Vector(first.element, len(lanes))
    return result(first, second), lambda context, builder, _, args: shuffle(builder, args[0], args[1], lanes)


@primitive
def join(typing: Any, first: Any, second: Any) -> Any:
    """Two vectors laid end to end."""
    result, lanes = Vector(first.element, 2 * first.lanes), range(2 * first.lanes)
    return result(first, second), lambda context, builder, _, args: shuffle(builder, args[0], args[1], lanes)


@primitive
def fold(typing: Any, first: Any, second: Any, width: Any) -> Any:
    """Add lanes `width` apart. Lanes whose number has that bit clear get `first`'s sums, and the rest `second`'s.

    Folding by 8, 4, 2 and 1 turns 16 vectors into one vector of their 16 totals.
    """
    if not isinstance(width, types.IntegerLiteral):
        return None
    bit, count = width.literal_value, first.lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = [lane + (count if lane & bit else 0) for lane in range(count)]
        sides = (shuffle(builder, values[0], values[1], [lane ^ flip for lane in own]) for flip in (0, bit))
        return _arithmetic("add")(builder, first, *sides)

    return first(first, second, width), generate


@primitive
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = _common(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (_as_vector(context, builder, values[k], signature.args[k], vector) for k in (1, 2))  # type: ignore[arg-type]
        return builder.select(values[0], *sides)

    return vector and (vector(mask, chosen, otherwise), generate)


@primitive
def convert(typing: Any, vector: Any, dtype: Any) -> Any:
    """Each lane's value as another type. Floats are cut towards zero and must fit."""
    result = Vector(dtype.instance_type, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = context.get_value_type(result)
        if result == vector:
            return values[0]
        if vector.is_float:
            whole = builder.fptosi(values[0], ir.VectorType(_INT32, vector.lanes))
            return builder.trunc(whole, wanted)
        if result.is_float:
            return (builder.sitofp if vector.signed else builder.uitofp)(values[0], wanted)
        if result.element.bitwidth < vector.element.bitwidth:
            return builder.trunc(values[0], wanted)
        return (builder.sext if vector.signed else builder.zext)(values[0], wanted)

    return result(vector, dtype), generate


@primitive
def reinterpret(typing: Any, vector: Any, dtype: Any) -> Any:
    """The same bits as lanes of another type."""
    result = Vector(dtype.instance_type, vector.lanes * vector.element.bitwidth // dtype.instance_type.bitwidth)
    return result(vector, dtype), lambda context, builder, _, args: builder.bitcast(
        args[0], context.get_value_type(result)
    )


@primitive
def first_lane(typing: Any, vector: Any) -> Any:
    return vector.element(vector), lambda context, builder, _, args: builder.extract_element(args[0], _INT32(0))


@primitive
def holds_floats(typing: Any, array: Any) -> Any:
    """A constant, so that a kernel for integers is compiled without the branch."""
    answer = ir.IntType(1)(isinstance(array.dtype, types.Float))
    return types.boolean(array), lambda *_: answer


@primitive
def total(typing: Any, vector: Any) -> Any:
    """The sum of a float vector's lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = values[0].type.element
        return _call(builder, "vector.reduce.fadd", element, element(-0.0), values[0], flags=("reassoc", "nsz"))

    return vector.element(vector), generate


@primitive
def largest(typing: Any, vector: Any) -> Any:
    """The greatest lane of a float vector that holds no NaN."""
    return vector.element(vector), lambda context, builder, _, args: _call(
        builder, "vector.reduce.fmax", args[0].type.element, args[0], flags=("nnan", "nsz")
    )


@primitive
def mask_bits(typing: Any, mask: Any) -> Any:
    """A mask of up to 64 lanes as an integer, with lane 0 in the lowest bit."""
    return types.uint64(mask), lambda context, builder, _, args: builder.zext(
        builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64)
    )


@primitive
def count_ones(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])
