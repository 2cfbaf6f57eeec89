"""The draws built on Philox, made in blocks so that the loops vectorise."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from gpuages.backends.cpu.jit import afresh, reinterpret, routine, step, use_wide_vectors
from gpuages.backends.cpu.lanes import count_up, first_lane, fraction, interleave, store
from gpuages.backends.cpu.philox import HALF, LOW, Blocks, Stream, halves, join, philox
from gpuages.core.arrays import NARROW_NODES
from gpuages.core.types import Array

# Several registers' worth of blocks at a time hide the multiplier's latency.
BLOCKS = 16
# Spare entries that every array of draws needs, since blocks come in groups.
SPARE = 8 * BLOCKS


class ProposalRange(NamedTuple):
    """What a proposal is drawn from: a choice and a target, which may have to differ."""

    choices: uint64
    nodes: uint64
    remainder: uint64
    distinct: bool


@step
def open_stream(seed: uint64, purpose: int, tree: int, number: int) -> Stream:
    return uint64(seed), uint64(purpose), uint64(tree), uint64(number)


@routine
def fill(stream: Stream, first: int, blocks: int, bits: Array) -> None:
    """Write blocks as two uint64 each, rounding their number up to a whole group."""
    use_wide_vectors()
    for i in range(0, blocks, BLOCKS):
        low, high = halves(philox(stream, count_up(BLOCKS) + uint64(first + i)))
        store(bits, 2 * i, interleave(low, high))


@step
def one_block(stream: Stream, index: int) -> tuple[uint64, uint64]:
    """Its low and its high half."""
    low, high = halves(philox(stream, count_up(1) + uint64(index)))
    return first_lane(low), first_lane(high)


@step
def split_product(bits: Any, bound: uint64) -> tuple[Any, Any]:
    """Multiply 64-bit fractions by the bound: the whole parts, and the fractions that are left."""
    # LLVM picks the quick 32-bit product only if it sees the mask beside it.
    factor = afresh(bound) & LOW
    lower = (bits & LOW) * factor
    upper = (bits >> HALF) * factor + (lower >> HALF)
    return upper >> HALF, join(lower, upper)


@step
def proposal_range(choices: int, n: int, distinct: bool) -> ProposalRange:
    ways = uint64(choices) * uint64(n)
    return ProposalRange(uint64(choices), uint64(n), (uint64(0) - ways) % ways, distinct)


@step
def proposals_per_block(n: int) -> int:
    return 2 if n <= NARROW_NODES else 1


@step
def propose(bits: Any, ranges: ProposalRange) -> tuple[Any, Any, Any]:
    """Lanes of choice + (target << 32), of the bits that are left, and of the void draws."""
    choice, rest = split_product(bits, ranges.choices)
    target, rest = split_product(rest, ranges.nodes)
    same = (choice == target) & (uint64(0) - uint64(ranges.distinct))
    return join(choice, target), rest, (rest < ranges.remainder) | same


@step
def store_proposals(
    blocks: Blocks, ranges: ProposalRange, pairs: Array, chance: Array, index: int
) -> None:
    """A void draw, such as one in the remainder, gets the chance NaN, which no move accepts."""
    low, high = halves(blocks)
    if proposals_per_block(ranges.nodes) == 2:
        both, rest, both_void = propose(interleave(low, high), ranges)
        store(pairs, index, both)
        store(chance, index, fraction(rest) | both_void)
    else:
        pair, _, void = propose(low, ranges)
        store(pairs, index, pair)
        store(chance, index, fraction(high) | void)


@routine
def draw_proposals(
    stream: Stream, count: int, ranges: ProposalRange, pairs: Array, chance: Array
) -> None:
    """Both arrays need room for count + SPARE."""
    use_wide_vectors()
    each = proposals_per_block(ranges.nodes)
    for block in range(0, (count + each - 1) // each, BLOCKS):
        blocks = philox(stream, count_up(BLOCKS) + uint64(block))
        store_proposals(blocks, ranges, pairs, chance, block * each)


@routine
def redraw_below(stream: Stream, index: int, bound: uint64, spare: Array) -> uint64:
    """Lemire's method in full: the attempts go on until one falls outside the remainder."""
    attempt = 0
    while True:
        fill((stream[0], stream[1], stream[2], uint64(attempt)), index >> 2, np.int64(1), spare)
        product = uint64(reinterpret(spare, np.uint32)[index & 3]) * bound
        if product & LOW >= (uint64(1) << HALF) % bound:
            return product >> HALF
        attempt += 1


@routine
def draw_below(stream: Stream, first: int, count: int, base: int, slope: int, out: Array) -> None:
    """Draw index i uniformly below base + slope * i into uint32, from a `first` that 4 divides."""
    use_wide_vectors()
    bits = reinterpret(out, np.uint64)
    fill(stream, first >> 2, (count + 3) >> 2, bits)
    doubtful = uint32(0)
    bound = uint32(base + slope * first)
    for i in range(count):
        product = uint64(out[i]) * uint64(bound)
        doubt = uint32(product) < bound
        out[i] = LOW if doubt else product >> HALF
        doubtful = uint32(doubtful | uint32(doubt))
        bound = uint32(bound + uint32(slope))
    if doubtful:
        spare = bits[(count + 1) >> 1 :]
        for i in range(count):
            if out[i] == LOW:
                bound = uint32(base + slope * (first + i))
                out[i] = redraw_below(stream, first + i, uint64(bound), spare)
