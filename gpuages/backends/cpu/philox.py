"""Philox4x32-10 on consecutive counters, a block to a lane.

Words sit in 64-bit lanes, where a 32 x 32 -> 64-bit product is one instruction. Their upper
halves hold rubbish until the end, which no product reads.
"""

from typing import Any

from numpy import uint64

from gpuages.backends.cpu.jit import repeat, step
from gpuages.backends.cpu.lanes import spread

ROUNDS = 10
LOW = uint64(0xFFFFFFFF)
HALF = uint64(32)

# seed, purpose, tree, step
Stream = tuple[uint64, uint64, uint64, uint64]
# Lanes of the four words and of the two keys.
Blocks = tuple[Any, Any, Any, Any, Any, Any]


@step
def join(low: Any, high: Any) -> Any:
    return (low & LOW) | high << HALF


@step
def start_blocks(stream: Stream, index: Any) -> Blocks:
    seed, purpose, tree, number = stream
    return (
        index,
        spread(number, index),
        spread(tree, index),
        spread(purpose | (number >> HALF << uint64(8)), index),
        spread(seed, index),
        spread(seed >> HALF, index),
    )


@step
def mix(blocks: Blocks) -> Blocks:
    """One round."""
    w0, w1, w2, w3, key0, key1 = blocks
    first, second = (w0 & LOW) * uint64(0xD2511F53), (w2 & LOW) * uint64(0xCD9E8D57)
    w0, w2 = second >> HALF ^ (w1 ^ key0), first >> HALF ^ (w3 ^ key1)
    return w0, second, w2, first, key0 + uint64(0x9E3779B9), key1 + uint64(0xBB67AE85)


@step
def philox(stream: Stream, index: Any) -> Blocks:
    return repeat(ROUNDS, mix, start_blocks(stream, index))


@step
def philox_of_trees(stream: Stream, index: uint64, later: Any) -> Blocks:
    """One block in each lane, for the tree that comes so much later than the stream's."""
    w0, w1, tree, w3, key0, key1 = start_blocks(stream, spread(index, later))
    return repeat(ROUNDS, mix, (w0, w1, tree + later, w3, key0, key1))


@step
def halves(blocks: Blocks) -> tuple[Any, Any]:
    """The lower and the upper 64 bits of blocks that have had all their rounds."""
    return join(blocks[0], blocks[1]), join(blocks[2], blocks[3])
