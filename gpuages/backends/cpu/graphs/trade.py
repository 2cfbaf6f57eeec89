"""Trades, by the rule in moves/trade.py.

Each node lists the places of its ends. A trade writes the two new lists after all others, and when
the room for that runs out, all lists are made anew. The outcome does not depend on their order:
each place in the pool gets a random key, and the j lowest go to a.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from gpuages.backends.cpu.graphs.chain import BATCH, GraphChains, two_below
from gpuages.backends.cpu.jit import choose, is_set, kernel, routine, step
from gpuages.backends.cpu.philox import HALF, LOW, Stream
from gpuages.backends.cpu.streams import SPARE, fill, open_stream
from gpuages.backends.cpu.trees.digest import scrambled
from gpuages.backends.graph_layout import LN_2, LOG_BITS, NO_WEIGHT, SERIES_TERMS, WEIGHT_BITS
from gpuages.backends.protocol import Size
from gpuages.core.types import Array

ONE = uint64(1)
# 2^31 / i!, from the last term of the series to the first.
SERIES = tuple(uint64(2**31 // math.factorial(i)) for i in reversed(range(SERIES_TERMS)))


class Scratch(NamedTuple):
    # The places of node v are the degree[v] entries of `lists` from first[v] on.
    first: Array
    lists: Array
    # For each node, the last trade that met it as a neighbour.
    mark: Array
    pool: Array
    # The weights of the outcomes, and then the keys of the pool.
    keys: Array
    bits: Array


def scratch(size: Size) -> Scratch:
    first, mark, pool = np.empty((3, size.n + 1), np.uint32)
    lists, bits = np.empty(6 * size.room + 2, np.uint32), np.empty(4 * BATCH + SPARE, np.uint64)
    return Scratch(first, lists, mark, pool, np.empty(size.n + 1, np.int64), bits)


@routine
def list_places(ends: Array, m: int, degree: Array, work: Scratch) -> None:
    total = 0
    for v in range(degree.size):
        total += degree[v]
        work.first[v] = total
    for place in range(2 * m):
        work.first[ends[place]] -= 1
        work.lists[work.first[ends[place]]] = place


@step
def weight_of(depth: uint64) -> uint64:
    """2^(WEIGHT_BITS - depth), for a depth in fixed point."""
    whole, rest = depth >> uint64(LOG_BITS), depth & uint64(2**LOG_BITS - 1)
    x, series = (rest * uint64(LN_2) >> uint64(LOG_BITS)) & LOW, uint64(0)
    for term in SERIES:
        series = term - ((series & LOW) * x >> uint64(31))
    return series << uint64(WEIGHT_BITS - 31) >> min(whole, uint64(63))


@routine
def draw_share(logs: Array, kept: uint64, k: uint64, bits: uint64, weights: Array) -> uint64:
    """How many of the pool go to a. The weights are symmetric, so half of them are worked out."""
    of_degree, factorial, best, half = logs[0], logs[1], NO_WEIGHT, (k >> ONE) + ONE
    for j in range(half):
        one, other = of_degree[kept + j], of_degree[kept + k - j]
        log = one + other - factorial[j] - factorial[k - j]
        weights[j] = NO_WEIGHT if min(one, other) == NO_WEIGHT else log
        best = max(best, weights[j])
    total = uint64(0)
    for j in range(half):
        weights[j] = weight_of(uint64(best - weights[j]))
        total += uint64(weights[j])
    total += total - (uint64(0) if k & ONE else uint64(weights[half - ONE]))
    high, total_high = bits >> HALF, total >> HALF
    left = int64(
        high * total_high + (high * (total & LOW) >> HALF) + ((bits & LOW) * total_high >> HALF)
    )
    share = uint64(0)
    while left >= weights[min(share, k - share)]:
        left -= weights[min(share, k - share)]
        share += ONE
    return share


@routine
def threshold(keys: Array, k: uint64, share: uint64) -> int:
    """A number that just so many of the keys lie below. They are all different."""
    found, stride = 0, 2**62
    while True:
        below = uint64(0)
        for i in range(k):
            below += uint64(keys[i] < found)
        if below == share:
            return found
        found += choose(below < share, stride, -stride)
        stride = (stride + 1) >> 1


@step
def gather_pool(
    ends: Array, degree: Array, a: uint64, b: uint64, stamp: int, used: uint64, work: Scratch
) -> uint64:
    """Returns the size of the pool. The places that stay open a's new list, and close b's."""
    first, lists, mark, pool, _, _ = work
    of_a, of_b = lists[first[a] : first[a] + degree[a]], lists[first[b] : first[b] + degree[b]]
    for place in of_a:
        mark[ends[uint64(place) ^ ONE]] = stamp
    mark[a], k, kept = stamp, uint64(0), used + uint64(degree[a]) + uint64(degree[b])
    for place in of_b:
        neighbour = ends[uint64(place) ^ ONE]
        stays = uint64(mark[neighbour] == stamp)
        mark[neighbour], pool[k], lists[kept - ONE] = stamp + 1, place, place
        k, kept = k + ONE - stays, kept - stays
    mark[b] = stamp + 1
    for place in of_a:
        stays = uint64(mark[ends[uint64(place) ^ ONE]] != stamp)
        pool[k] = place
        if stays:
            lists[used] = place
        k, used = k + ONE - stays, used + stays
    return k


@routine
def trade(
    ends: Array,
    degree: Array,
    logs: Array,
    a: uint64,
    b: uint64,
    i: int,
    used: uint64,
    work: Scratch,
) -> bool:
    """Trade i of the sweep. The two new lists lie from `used` on; returns whether they changed."""
    k, keys, lists = gather_pool(ends, degree, a, b, 2 * i + 1, used, work), work.keys, work.lists
    both = uint64(degree[a]) + uint64(degree[b])
    kept, draws = (both - k) >> ONE, uint64(4 * (i % BATCH))
    share = draw_share(logs, kept, k, work.bits[draws + ONE], keys)
    salt = work.bits[draws + uint64(2)]
    for p in range(k):
        keys[p] = int64(scrambled(salt + uint64(work.pool[p]) * uint64(0x9E3779B97F4A7C15)))
    bound = threshold(keys, k, share) if 0 < share < k else 0
    to_a, to_b, changed = used + kept, used + kept + share, False
    for p in range(k):
        place, goes_to_a = work.pool[p], (share == k) | ((share > 0) & (keys[p] < bound))
        owner = choose(goes_to_a, a, b)
        changed |= ends[place] != owner
        ends[place], lists[choose(goes_to_a, to_a, to_b)] = owner, place
        to_a, to_b = to_a + uint64(goes_to_a), to_b + uint64(not goes_to_a)
    work.first[a], work.first[b] = used, used + kept + share
    degree[a], degree[b] = kept + share, both - kept - share
    return changed


@step
def node_at(ends: Array, m: int, number: uint64) -> uint64:
    return uint64(ends[number]) if number < 2 * m else number - uint64(2 * m)


@routine
def sweep(
    ends: Array, m: int, degree: Array, logs: Array, stream: Stream, work: Scratch, stop: Array
) -> int:
    """Trade i takes the blocks 2i and 2i + 1."""
    n, used, accepted = degree.size, uint64(work.lists.size), 0
    for v in range(n):
        work.mark[v] = 0
    for i in range(n):
        if i % BATCH == 0:
            fill(stream, 2 * i, 2 * min(BATCH, n - i), work.bits)
        one, other, is_fair = two_below(work.bits[4 * (i % BATCH)], 2 * m + n, 2 * m + n)
        a, b = node_at(ends, m, one), node_at(ends, m, other)
        if is_fair and a != b and not is_set(stop):
            both = uint64(degree[a]) + uint64(degree[b])
            if used + both >= work.lists.size:
                list_places(ends, m, degree, work)
                used = uint64(2 * m)
            accepted += trade(ends, degree, logs, a, b, i, used, work)
            used += both
    return accepted


@kernel
def chain(chains: GraphChains, begin: int, end: int, work: Scratch, stop: Array) -> None:
    for g in range(len(chains.ends)):
        for number in range(begin, end):
            stream = open_stream(chains.seed, chains.purpose, chains.first_graph + g, number)
            ends, m, degree = chains.ends[g], int64(chains.edge_count[g]), chains.degree[g]
            chains.accepted[g] += sweep(ends, m, degree, chains.gains.logs, stream, work, stop)
            if is_set(stop):
                return
