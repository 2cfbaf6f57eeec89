"""Leaf reshuffling.

Proposal: a node v and a target b, both uniform over all n nodes; v must be a leaf other than b.
Acceptance: v leaves its neighbour a with probability min(1, g(q_b) / g(q_a - 1)), unless b = a.
Time: a sweep is n proposals, rejected ones included.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, is_set, routine, step, use_wide_vectors
from gpuages.backends.cpu.streams import HALF, LOW, SPARE, Stream, draw_proposals
from gpuages.backends.layout import Array

# Proposals drawn at a time: few enough to leave the first-level cache to the tree.
BLOCK = 256

Scratch = tuple[Array, Array]


def leaf_scratch() -> Scratch:
    return np.empty(2 * BLOCK + SPARE, np.uint64), np.empty(BLOCK)


@step
def metropolis(degree: Array, gain: Array, source: int, target: int, chance: float) -> bool:
    return (chance * gain[uint64(degree[source]) - uint64(1)] < gain[degree[target]]) & (
        source != target
    )


@routine
def move_root(parent: Array, degree: Array, gain: Array, target: int, chance: float) -> int:
    """Move node 0, a leaf, and turn the path from the target so that 0 stays the root."""
    source = uint64(0)
    for v in range(parent.size):
        source += uint64(v) if parent[v] == 0 else uint64(0)
    if target == 0 or not metropolis(degree, gain, source, uint64(target), chance):
        return 0
    degree[source] -= 1
    degree[target] += 1
    above, node = uint64(0), uint64(target)
    while node != 0:
        following = uint64(parent[node])
        parent[node] = above
        above, node = node, following
    return 1


@routine
def move_leaves(
    parent: Array, degree: Array, gain: Array, pairs: Array, chances: Array
) -> tuple[int, int]:
    """Play proposals up to the first that draws the root; returns the played and the accepted."""
    stays, one = 0, uint64(1)
    for i in range(chances.size):
        v, target = uint64(pairs[uint64(2 * i)]), uint64(pairs[uint64(2 * i + 1)])
        if v == 0:
            return i, i - stays
        # No jump depends on the verdict, which no predictor could guess.
        source = uint64(parent[v])
        left = uint64(degree[source]) - one
        home = choose(chances[i] * gain[left] < gain[degree[target]], target, source)
        home = choose(degree[v] == 1, home, source)
        moves = uint64(home != source)
        parent[v] = home
        degree[source] -= moves
        degree[target] += moves
        stays += np.int64(one - moves)
    return chances.size, chances.size - stays


@routine
def leaf_sweep(
    parent: Array, degree: Array, gain: Array, stream: Stream, scratch: Scratch, stop: Array
) -> int:
    use_wide_vectors()
    pairs, chances = scratch
    halves = pairs.view(np.uint32)
    n = parent.size
    accepted = 0
    for first in range(0, n, BLOCK):
        if is_set(stop):
            break
        count = min(BLOCK, n - first)
        # Drawing from all nodes keeps the proposal symmetric: moves change the number of leaves.
        draw_proposals(stream, first, count, n, n, pairs, chances)
        for i in range(count):
            if pairs[i] & LOW == pairs[i] >> HALF:
                chances[i] = np.inf
        i = 0
        while i < count:
            played, moved = move_leaves(parent, degree, gain, halves[2 * i :], chances[i:count])
            i += played
            accepted += moved
            if i < count and degree[0] == 1:
                accepted += move_root(parent, degree, gain, halves[2 * i + 1], chances[i])
            i += 1
    return accepted
