"""Philox4x32-10 on BLOCKS consecutive counters, written as LLVM vectors.

Words sit in 64-bit lanes, where a 32 x 32 -> 64-bit product is one instruction. Their upper
halves hold rubbish until the end, which no product reads. Several registers' worth of blocks
hide the multiplier's latency.
"""

from typing import Any

import numba
from llvmlite import ir

from gpuages.backends.cpu.jit import instruction

BLOCKS = 16

_LONG = ir.IntType(64)
_VECTOR = ir.VectorType(_LONG, BLOCKS)


def _spread(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), word, _LONG(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), BLOCKS)(None))


@instruction
def philox(_: Any, seed: Any, counter: Any, out: Any, offset: Any) -> Any:
    """Store the blocks, two uint64 each, from out[offset] on. The first counter word counts up."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low, half = _VECTOR([0xFFFFFFFF] * BLOCKS), _VECTOR([32] * BLOCKS)

        def multiply(word: Any, factor: int) -> Any:
            return builder.mul(builder.and_(word, low), _VECTOR([factor] * BLOCKS))

        def fold(product: Any, word: Any, key: Any) -> Any:
            mixed = builder.xor(word, _spread(builder, key))
            return builder.xor(builder.lshr(product, half), mixed)

        def join(lower: Any, upper: Any) -> Any:
            return builder.or_(builder.and_(lower, low), builder.shl(upper, half))

        w0, w1, w2, w3 = (
            _spread(builder, builder.extract_value(arguments[1], i)) for i in range(4)
        )
        w0 = builder.add(w0, _VECTOR(list(range(BLOCKS))))
        key0, key1 = arguments[0], builder.lshr(arguments[0], _LONG(32))
        for _ in range(10):
            first, second = multiply(w0, 0xD2511F53), multiply(w2, 0xCD9E8D57)
            w0, w1, w2, w3 = fold(second, w1, key0), second, fold(first, w3, key1), first
            key0, key1 = builder.add(key0, _LONG(0x9E3779B9)), builder.add(key1, _LONG(0xBB67AE85))

        zipped = [i // 2 + BLOCKS * (i % 2) for i in range(2 * BLOCKS)]
        bits = builder.shuffle_vector(
            join(w0, w1), join(w2, w3), ir.VectorType(ir.IntType(32), 2 * BLOCKS)(zipped)
        )
        data = context.make_array(out)(context, builder, arguments[2]).data
        address = builder.bitcast(builder.gep(data, [arguments[3]]), bits.type.as_pointer())
        builder.store(bits, address, align=8)
        return context.get_dummy_value()

    words = numba.types.UniTuple(numba.uint64, 4)
    return numba.void(numba.uint64, words, out, numba.int64), build
