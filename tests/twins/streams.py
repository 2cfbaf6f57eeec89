"""Philox4x32-10 and the draws built on it. A stream is (seed, purpose, tree, step)."""

import itertools
import math

from gpuages.core import arrays

WORD = 2**32


def philox(counter, key):
    (w0, w1, w2, w3), (key0, key1) = counter, key
    for _ in range(10):
        high0, low0 = divmod(w0 * 0xD2511F53, WORD)
        high1, low1 = divmod(w2 * 0xCD9E8D57, WORD)
        w0, w1, w2, w3 = high1 ^ w1 ^ key0, low1, high0 ^ w3 ^ key1, low0
        key0, key1 = (key0 + 0x9E3779B9) % WORD, (key1 + 0xBB67AE85) % WORD
    return w0, w1, w2, w3


def block(stream, index):
    seed, purpose, tree, step = stream
    return philox(
        (index, step % WORD, tree, purpose + 256 * (step // WORD)), (seed % WORD, seed // WORD)
    )


def draw_bits(stream, index):
    low, high = block(stream, index // 2)[2 * (index % 2) :][:2]
    return low + WORD * high


def fraction(bits):
    return ((bits >> 12) + 0.5) / 2**52


def draw_below(stream, index, bound):
    for attempt in itertools.count():
        value, rest = divmod(block((*stream[:3], attempt), index // 4)[index % 4] * bound, WORD)
        if rest >= WORD % bound:
            return value


def draw_proposal(stream, index, choices, n):
    """A choice, a target, and the chance that the acceptance is compared with."""
    wide = n > arrays.NARROW_NODES
    pair, rest = divmod(draw_bits(stream, 2 * index if wide else index) * choices * n, 2**64)
    chance = fraction(draw_bits(stream, 2 * index + 1) if wide else rest)
    return *divmod(pair, n), chance if rest >= 2**64 % (choices * n) else math.inf
