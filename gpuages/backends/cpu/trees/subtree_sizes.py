"""The sizes of the subtrees of a weighted tree: counted afresh, or kept up through a move."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, routine, step
from gpuages.backends.cpu.philox import HALF, LOW
from gpuages.core.types import Array


class Counts(NamedTuple):
    """An entry for each node. The last two are scratch."""

    size: Array
    children: Array
    queue: Array
    word: Array


@routine
def weigh(parent: Array, weight: Array, nodes: uint64, counts: Counts) -> None:
    """Count each node's children, and fill in the sizes from the childless nodes up.

    A node's word holds its size so far in the high half, and the children to come in the low half.
    """
    size, children, queue, word = counts
    parent[0], one = 0, uint64(1)
    for v in range(nodes):
        word[v], children[v] = uint64(weight[v]) << HALF, 0
    # The root counts as its own child, and so never enters the queue.
    for v in range(nodes):
        children[parent[v]] += 1
    for v in range(nodes):
        word[parent[v]] += choose(children[v] == 0, uint64(weight[v]) << HALF, one)
    head = tail = uint64(0)
    for v in range(nodes):
        queue[tail] = v
        tail += uint64((children[v] != 0) & (word[v] & LOW == 0))
    while head < tail:
        above = parent[queue[head]]
        total = word[above] + word[queue[head]] - one
        word[above], queue[tail] = total, above
        head, tail = head + one, tail + uint64(total & LOW == 0)
    for v in range(nodes):
        size[v] = word[v] >> HALF


@step
def shift_weight(
    parent: Array, size: Array, branch: uint64, target: uint64, weight: int
) -> tuple[int, bool]:
    """Walk to the root from both ends of a move; returns the steps, and if it met the branch."""
    source, steps, has_met = uint64(parent[branch]), 0, False
    while source | target:
        # The root is its own parent, so a step too many does no harm.
        for _ in range(2):
            size[source] -= weight
            size[target] += weight
            has_met |= target == branch
            source, target = uint64(parent[source]), uint64(parent[target])
        steps += 2
    return steps, has_met


@routine
def turn_sizes(parent: Array, size: Array, last: uint64, target: uint64) -> tuple[int, bool]:
    """If the target lies below `last`, set the sizes that reversing the path will give."""
    node, steps = target, 0
    while node != last and node != 0:
        node, steps = uint64(parent[node]), steps + 1
    if node == 0:
        return steps, False
    whole, lost = np.int64(size[last]), 0
    for _ in range(steps + 1):
        size[target], lost = whole - lost, np.int64(size[target])
        target = uint64(parent[target])
    return steps, True
