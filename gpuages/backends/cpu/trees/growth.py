"""Growth by attachment. Node 1 joins node 0, and draw v - 2 of the stream places node v."""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, is_set, kernel, reinterpret, step
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.streams import SPARE, draw_below, fill, open_stream
from gpuages.backends.protocol import Size
from gpuages.core.streams import GROWTH
from gpuages.core.types import Array

BLOCK = 1024


def scratch(size: Size) -> Array:
    return np.empty(BLOCK + SPARE, np.uint32)


@step
def start_from_one_edge(parent: Array, degree: Array) -> None:
    """Start from one edge, with every later node already counting the edge it will bring."""
    for v in range(parent.size):
        degree[v] = parent.size > 1
    for v in range(min(2, parent.size)):
        parent[v] = 0


@kernel
def grow(
    parents: Array, degrees: Array, seed: uint64, first_tree: int, preferential: bool, draws: Array
) -> None:
    """Uniform attachment draws a node; preferential attachment draws an end of an edge."""
    slope = 2 if preferential else 1
    one = uint64(1)
    for tree in range(len(parents)):
        parent, degree = parents[tree], degrees[tree]
        stream = open_stream(seed, GROWTH, first_tree + tree, 0)
        start_from_one_edge(parent, degree)
        for first in range(0, parent.size - 2, BLOCK):
            count = min(BLOCK, parent.size - 2 - first)
            draw_below(stream, first, count, np.int64(2), slope, draws)
            newcomers = parent[first + 2 :]
            if preferential:
                for i in range(count):
                    end = uint64(draws[i])
                    child = (end >> one) + one
                    host = choose(end & one == one, uint64(parent[child]), child)
                    newcomers[i] = host
                    degree[host] += 1
            else:
                for i in range(count):
                    newcomers[i] = draws[i]
                    degree[draws[i]] += 1


@step
def set_attraction(sums: Array, node: int, value: float) -> None:
    # Sums are rebuilt, not adjusted, so that rounding errors cannot pile up.
    slot = sums.size // 2 + node
    sums[slot] = value
    while slot > 1:
        slot >>= 1
        sums[uint64(slot)] = sums[uint64(2 * slot)] + sums[uint64(2 * slot + 1)]


@step
def pick_host(sums: Array, chance: float) -> int:
    slot, left = 1, chance * sums[1]
    while slot < sums.size // 2:
        slot *= 2
        lower = sums[uint64(slot)]
        passes = (left >= lower) & (sums[uint64(slot + 1)] > 0)
        left -= choose(passes, lower, 0.0)
        slot += passes
    return slot - sums.size // 2


@kernel
def grow_by_rule(
    parents: Array,
    degrees: Array,
    seed: uint64,
    first_tree: int,
    attraction: Array,
    sums: Array,
    draws: Array,
    stop: Array,
) -> None:
    """Attach in proportion to attraction[q], by descending a binary tree of partial sums."""
    bits = reinterpret(draws, np.uint64)
    for tree in range(len(parents)):
        parent, degree = parents[tree], degrees[tree]
        stream = open_stream(seed, GROWTH, first_tree + tree, 0)
        start_from_one_edge(parent, degree)
        for slot in range(sums.size):
            sums[slot] = 0
        for v in range(min(2, parent.size)):
            set_attraction(sums, v, attraction[1])
        for v in range(2, parent.size):
            i = (v - 2) % (BLOCK // 2)
            if i == 0:
                if is_set(stop):
                    return
                fill(stream, (v - 2) >> 1, np.int64(BLOCK // 4), bits)
            host = pick_host(sums, fraction(bits[i]))
            parent[v] = host
            degree[host] += 1
            set_attraction(sums, host, attraction[degree[host]])
            set_attraction(sums, v, attraction[1])
