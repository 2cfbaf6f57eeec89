"""SIMD for numba: a value of several uint64, on which operators act lane by lane.

The right operand may be one integer, for all lanes. A comparison gives all ones or all zeros.
LLVM picks the instructions, so the result is the same on every processor.
"""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from gpuages.backends.cpu.jit import Compiled, instruction

_LONG = ir.IntType(64)
_OPERATORS = {
    operator.add: "add",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
    operator.eq: "==",
    operator.lt: "<",
}


class Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes({count})")


@register_model(Lanes)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(_LONG, kind.count))


def _pick(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def _spread(builder: Any, word: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(word.type, count)(None), word, _LONG(0))
    return _pick(builder, first, first, [0] * count)


def _define(symbol: Any, name: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, Lanes) and right in (left, types.uint64) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if right.type != left.type:
            right = _spread(builder, right, left.type.count)
        if name in ("==", "<"):
            return builder.sext(builder.icmp_unsigned(name, left, right), left.type)
        return getattr(builder, name)(left, right)

    type_callable(symbol)(lambda _: result_type)
    for operand in (Lanes, types.uint64):
        lower_builtin(symbol, Lanes, operand)(build)


for _symbol, _name in _OPERATORS.items():
    _define(_symbol, _name)


@instruction
def count_up(_: Any, count: Any) -> Any:
    """The lanes 0, 1, 2, ..., of which the number must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    size = count.literal_value
    return Lanes(size)(count), lambda *_: ir.VectorType(_LONG, size)(list(range(size)))


@instruction
def spread(_: Any, word: Any, like: Any) -> Any:
    """One word in as many lanes as `like` has."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0], like.count)

    return like(types.uint64, like), build


@instruction
def interleave(_: Any, even: Any, odd: Any) -> Any:
    """Twice as many lanes, taken from the two in turn."""
    order = [i // 2 + even.count * (i % 2) for i in range(2 * even.count)]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pick(builder, arguments[0], arguments[1], order)

    return Lanes(len(order))(even, even), build


def _address(context: Any, builder: Any, array: Any, arguments: Any, count: int) -> Any:
    """Of `count` entries from an index on. The array and the index are the first arguments."""
    data = context.make_array(array)(context, builder, arguments[0]).data
    vector = ir.VectorType(ir.IntType(array.dtype.bitwidth), count)
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


@instruction
def load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """As many 8-byte entries as `like` has lanes, from an index on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments, like.count), align=8)

    return like(array, types.uint64, like), build


@instruction
def any_lane(_: Any, comparison: Any) -> Any:
    """Whether a comparison holds in some lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        signs = builder.icmp_signed("<", arguments[0], arguments[0].type(None))
        bits = builder.bitcast(signs, ir.IntType(comparison.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(comparison), build


@instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes' bits to an array of 8-byte entries, from an index on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, arguments, lanes.count), 8)
        return context.get_dummy_value()

    return types.void(array, types.uint64, lanes), build


@instruction
def fraction(_: Any, bits: Any) -> Any:
    """(m + 1/2) / 2^52, for the upper 52 bits m. Of lanes, it gives the doubles' bit patterns.

    The bits become the mantissa of a number from 1 to 2, and the subtraction is exact. Before
    AVX-512, x86 has no vector instruction that converts 64-bit integers.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, real = arguments[0].type, ir.DoubleType()
        if isinstance(bits, Lanes):
            real = ir.VectorType(real, bits.count)
        pattern = builder.or_(builder.lshr(arguments[0], whole(12)), whole(0x3FF << 52))
        value = builder.fsub(builder.bitcast(pattern, real), real(1 - 2.0**-53))
        return builder.bitcast(value, context.get_value_type(signature.return_type))

    return bits(bits) if isinstance(bits, Lanes) else types.float64(types.uint64), build


@instruction
def count_bits(_: Any, lanes: Any) -> Any:
    """How many bits are set in all lanes together."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = (builder.extract_element(arguments[0], _LONG(i)) for i in range(lanes.count))
        return functools.reduce(builder.add, map(builder.ctpop, words))

    return types.int64(lanes), build


@instruction
def first_lane(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _LONG(0))

    return types.uint64(lanes), build


def _comparison_of_entries(relation: str) -> Compiled:
    """A bit for each of `count` entries from an index on, set where `entry relation value`."""

    def definition(_: Any, array: Any, index: Any, count: Any, value: Any) -> Any:
        if not isinstance(count, types.IntegerLiteral):
            return None
        size, entry = count.literal_value, ir.IntType(array.dtype.bitwidth)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, array, arguments, size)
            wanted = _spread(builder, builder.trunc(arguments[3], entry), size)
            holds = builder.icmp_unsigned(relation, builder.load(address, align=1), wanted)
            return builder.zext(builder.bitcast(holds, ir.IntType(size)), _LONG)

        return types.uint64(array, types.uint64, count, types.uint64), build

    return instruction(definition)


matches, at_least = _comparison_of_entries("=="), _comparison_of_entries(">=")


@instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), build


@instruction
def bits_set(_: Any, word: Any) -> Any:
    """How many bits of a word are set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), build
