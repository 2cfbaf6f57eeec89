"""The draws built on Philox, made in blocks so that the loops vectorise."""

import numpy as np
from numpy import uint32, uint64

from gpuages.backends.cpu.jit import routine, step, use_wide_vectors
from gpuages.backends.cpu.philox import BLOCKS, philox
from gpuages.backends.layout import NARROW_NODES, Array

# seed, purpose, tree, step
Stream = tuple[uint64, uint64, uint64, uint64]

# Spare entries that every array of draws needs, since blocks come in groups.
SPARE = 8 * BLOCKS

LOW = uint64(0xFFFFFFFF)
HALF = uint64(32)


@step
def open_stream(seed: uint64, purpose: int, tree: int, number: int) -> Stream:
    return uint64(seed), uint64(purpose), uint64(tree), uint64(number)


@step
def join(low: uint64, high: uint64) -> uint64:
    return (low & LOW) | high << HALF


@routine
def fill(stream: Stream, first: int, blocks: int, bits: Array) -> None:
    """Write blocks as two uint64 each, rounding their number up to a whole group."""
    seed, purpose, tree, number = stream
    last_word = purpose | (number >> HALF << uint64(8))
    for i in range(0, blocks, BLOCKS):
        philox(seed, (uint64(first + i), number, tree, last_word), bits, 2 * i)


@step
def fraction(bits: uint64) -> float:
    """A number strictly between 0 and 1, from the upper 52 bits."""
    return (np.int64(bits >> uint64(12)) + 0.5) * 2.0**-52


@step
def roll(bits: uint64, bound: uint64) -> tuple[uint64, uint64]:
    """Multiply a 64-bit fraction by the bound: the whole part, and the fraction that is left."""
    lower = (bits & LOW) * (bound & LOW)
    upper = (bits >> HALF) * (bound & LOW) + (lower >> HALF)
    return upper >> HALF, join(lower, upper)


@routine
def draw_proposals(
    stream: Stream, first: int, count: int, choices: int, n: int, pairs: Array, chance: Array
) -> None:
    """Draw proposals from an even index on: choice + (target << 32), and a chance.

    `pairs` is uint64, with room for 2 * count + SPARE. A draw that falls in the remainder gets
    an infinite chance, which no move accepts.
    """
    use_wide_vectors()
    ways, nodes = uint64(choices), uint64(n)
    remainder = (uint64(0) - ways * nodes) % (ways * nodes)
    if n <= NARROW_NODES:
        fill(stream, first >> 1, (count + 1) >> 1, pairs)
        for i in range(count):
            choice, rest = roll(pairs[i], ways)
            target, rest = roll(rest, nodes)
            pairs[i] = join(choice, target)
            chance[i] = fraction(rest) if rest >= remainder else np.inf
    else:
        fill(stream, first, count, pairs)
        for i in range(count):
            choice, rest = roll(pairs[2 * i], ways)
            target, rest = roll(rest, nodes)
            chance[i] = fraction(pairs[2 * i + 1]) if rest >= remainder else np.inf
            pairs[i] = join(choice, target)


@routine
def redraw_below(stream: Stream, index: int, bound: uint64, spare: Array) -> uint64:
    """Lemire's method in full: the attempts go on until one falls outside the remainder."""
    attempt = 0
    while True:
        fill((stream[0], stream[1], stream[2], uint64(attempt)), index >> 2, np.int64(1), spare)
        product = uint64(spare.view(np.uint32)[index & 3]) * bound
        if product & LOW >= (uint64(1) << HALF) % bound:
            return product >> HALF
        attempt += 1


@routine
def draw_below(stream: Stream, first: int, count: int, base: int, slope: int, out: Array) -> None:
    """Draw index i uniformly below base + slope * i into uint32, from a `first` that 4 divides."""
    use_wide_vectors()
    bits = out.view(np.uint64)
    fill(stream, first >> 2, (count + 3) >> 2, bits)
    doubtful = uint32(0)
    for i in range(count):
        bound = uint32(base + slope * (first + i))
        product = uint64(out[i]) * uint64(bound)
        doubt = uint32(product) < bound
        out[i] = LOW if doubt else product >> HALF
        doubtful = uint32(doubtful | uint32(doubt))
    if doubtful:
        spare = bits[(count + 1) >> 1 :]
        for i in range(count):
            if out[i] == LOW:
                bound = uint32(base + slope * (first + i))
                out[i] = redraw_below(stream, first + i, uint64(bound), spare)
