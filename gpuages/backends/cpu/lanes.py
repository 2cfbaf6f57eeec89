"""Two operations on LANES 32-bit words, written as LLVM vectors so that any CPU uses its widest."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32

_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_ZEROS = _VECTOR(None)


def _address(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _load(builder: Any, address: Any) -> Any:
    return builder.load(address, align=4, typ=_VECTOR)


def spread(builder: Any, vector: Any, word: Any) -> Any:
    """Emit a vector with the word in every lane."""
    first = builder.insert_element(vector(None), word, _WORD(0))
    return builder.shuffle_vector(first, vector(None), ir.VectorType(_WORD, vector.count)(None))


def _where(builder: Any, masks: Any, bit: Any, values: Any) -> Any:
    holds = builder.icmp_unsigned("!=", builder.and_(masks, spread(builder, _VECTOR, bit)), _ZEROS)
    return builder.select(holds, values, _ZEROS)


@intrinsic
def sum_where(_: Any, masks: Any, bit: Any, values: Any) -> Any:
    """The sum of the values whose mask holds the bit."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held = _load(builder, _address(context, builder, masks, arguments[0]))
        terms = _load(builder, _address(context, builder, values, arguments[2]))
        total = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_WORD, [_VECTOR]), f"llvm.vector.reduce.add.v{LANES}i32"
        )
        return builder.call(total, [_where(builder, held, arguments[1], terms)])

    return numba.uint32(masks, numba.uint32, values), build


@intrinsic
def flip_where(_: Any, masks: Any, bit: Any, change: Any) -> Any:
    """XOR the change into every mask that holds the bit."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, masks, arguments[0])
        held = _load(builder, address)
        flips = _where(builder, held, arguments[1], spread(builder, _VECTOR, arguments[2]))
        builder.store(builder.xor(held, flips), address, align=4)
        return context.get_dummy_value()

    return numba.void(masks, numba.uint32, numba.uint32), build
