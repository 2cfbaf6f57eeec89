"""The decoding of assembly.py from the code's end, which finds the tree's shape in the same pass.

In that order a node is hung only after all its children, so the height of each branch is known and
nothing has to be peeled. Where two branches meet at a node, the shorter one ends there as a leg.
The deepest leaf is one end of a diameter. The rounds of pruning are the longest leg off that
diameter, since the tree has a third leaf for just so long.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends import layout
from gpuages.backends.cpu.jit import choose, routine, step
from gpuages.backends.cpu.pool import ROW_PADDING
from gpuages.backends.cpu.trees.survey import half_width
from gpuages.backends.protocol import Size
from gpuages.core.arrays import index_type
from gpuages.core.types import Array


class Scratch(NamedTuple):
    # By node: its longest branch so far, with the length in the high half and the leaf in the low.
    longest: Array
    # By node: the length of its second longest branch, and its children that are still to be hung.
    second: Array
    waiting: Array
    # By entry of the code: the child that hangs from the entry before, and the leg that it ended.
    children: Array
    legs: Array


def scratch(size: Size) -> Scratch:
    index = np.dtype(index_type(size.n))
    return Scratch(
        np.empty(size.n, f"u{2 * index.itemsize}"), *np.empty((4, size.n + ROW_PADDING), index)
    )


@step
def hang_branch(work: Scratch, branch: uint64, v: uint64, entry: int) -> uint64:
    """The branch counts its edge to v. Returns the longest that v then has."""
    other = uint64(work.longest[v])
    work.longest[v] = longest = choose(branch > other, branch, other)
    # Of the two, this leaves the one that is not the longest.
    shorter = branch ^ other ^ longest
    work.legs[uint64(entry)] = leg = shorter >> half_width(work.longest)
    second = uint64(work.second[v])
    work.second[v] = choose(leg > second, leg, second)
    return longest


@routine
def decode_backward(
    parent: Array, degree: Array, code: Array, leaves: Array, unused: uint64, work: Scratch
) -> None:
    """The leaves other than node 0 are in rising order, from `leaves[1]` to `leaves[unused]`."""
    n, one_edge = parent.size, uint64(1) << half_width(work.longest)
    for v in range(n):
        work.longest[v], work.second[v], work.waiting[v] = 0, 0, degree[v] - 1
    # Node 0 stands before the code, and so has a child more than it has entries.
    work.waiting[0] += 1
    node, branch, is_complete = uint64(0), uint64(0), False
    for entry in range(n - 2, -1, -1):
        v = uint64(code[uint64(entry - 1)]) if entry else uint64(0)
        # The next entry's node hangs from v if it has all its children, or else the last leaf does.
        leaf = uint64(leaves[unused])
        unused -= uint64(not is_complete)
        work.children[uint64(entry)] = choose(is_complete, node, leaf)
        branch = hang_branch(work, choose(is_complete, branch, leaf) + one_edge, v, entry)
        waiting = work.waiting[v]
        work.waiting[v], is_complete, node = waiting - 1, waiting == 1, v
    # These scattered stores would slow the loop above, once a tree outgrows the first cache.
    parent[0] = parent[work.children[0]] = 0
    for entry in range(n - 2):
        parent[work.children[entry + 1]] = code[entry]


@routine
def tally_shape(parent: Array, work: Scratch, tallies: Array) -> None:
    """Fill the columns of SHAPE_PART, after `decode_backward`."""
    v = uint64(work.longest[0]) & ((uint64(1) << half_width(work.longest)) - uint64(1))
    # The diameter leaves the path from the deepest leaf at its turn, down a second longest branch.
    climbed, diameter, turn, past_turn = 0, 0, 0, 0
    while v:
        v, climbed = uint64(parent[v]), climbed + 1
        length = climbed + np.int64(work.second[v])
        if length > diameter:
            diameter, turn, past_turn = length, climbed, 0
        else:
            past_turn = max(past_turn, length - turn)
    # That branch is no leg any more, and the rest of the path has become one.
    in_diameter, as_long, other = np.uint32(diameter - turn), np.uint32(0), np.uint32(0)
    for entry in range(parent.size - 1):
        leg = np.uint32(work.legs[entry])
        as_long = np.uint32(as_long + np.uint32(leg == in_diameter))
        other = max(other, np.uint32(0) if leg == in_diameter else leg)
    rounds = max(past_turn, np.int64(other), np.int64(in_diameter) if as_long > 1 else 0)
    tallies[layout.PRUNING_STEPS], tallies[layout.SPINE] = rounds, diameter + 1 - 2 * rounds
