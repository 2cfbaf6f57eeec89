"""Assembly and pruning for trees so small that a set of their nodes is one word, a bit for each.

The general kernels spend most of such a tree's time on the ends of short loops, and on waiting for
entries that they have just written. Here a group of trees goes side by side, a lane for each. A
table holds entry i of the tree in lane l at `place(i, l)`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends import layout
from gpuages.backends.cpu.jit import kernel, routine, step, use_wide_vectors
from gpuages.backends.cpu.lanes import any_lane, bits_set, count_up, load, lowest_bit, spread, store
from gpuages.backends.cpu.philox import HALF, LOW, Stream, philox_of_trees
from gpuages.backends.cpu.streams import SPARE, redraw_below
from gpuages.backends.cpu.trees.assembly import mark_code, node_after
from gpuages.backends.protocol import Size
from gpuages.core.streams import FREE_CODE, SHUFFLE
from gpuages.core.types import Array

MOST_NODES, LANES = layout.SMALL_NODES, 16
NONE, ONE, ALL = uint64(0), uint64(1), uint64(2**64 - 1)


class Scratch(NamedTuple):
    # Tables. Lanes beyond the last tree hold what is left from earlier ones.
    code: Array
    other: Array
    # For one tree.
    own_code: Array
    spare: Array


def scratch(size: Size) -> Scratch:
    code, other = np.zeros((2, (MOST_NODES + 2) * LANES), np.uint64)
    return Scratch(code, other, np.empty(MOST_NODES, np.uint8), np.empty(SPARE, np.uint64))


@step
def place(entry: int, lane: int) -> uint64:
    return uint64(entry * LANES + lane)


@step
def in_all_lanes(word: uint64) -> Any:
    return spread(word, count_up(LANES))


@step
def entry_of_each(table: Array, entry: int) -> Any:
    return load(table, place(entry, 0), count_up(LANES))


@step
def without_lowest(sets: Any) -> Any:
    """Taking 1 away clears the lowest bit that is set."""
    return sets & (sets + ALL)


@step
def where(holds: Any, chosen: Any, other: Any) -> Any:
    return (chosen & holds) | (other & (holds ^ ALL))


@routine
def draw(stream: Stream, count: int, base: int, slope: int, table: Array, spare: Array) -> None:
    """As `streams.draw_below`, for the stream's tree and those after it."""
    use_wide_vectors()
    doubtful = in_all_lanes(NONE)
    for block in range((count + 3) >> 2):
        w0, w1, w2, w3, _, _ = philox_of_trees(stream, uint64(block), count_up(LANES))
        i = 4 * block
        for word in (w0, w1, w2, w3):
            bound = uint64(base + slope * i) & LOW
            product = (word & LOW) * bound
            doubtful = doubtful | ((product & LOW) < bound)
            store(table, place(i, 0), product >> HALF)
            i += 1
    if any_lane(doubtful):
        for lane in range(LANES):
            own = stream[0], stream[1], stream[2] + uint64(lane), stream[3]
            for i in range(count):
                table[place(i, lane)] = redraw_below(own, i, uint64(base + slope * i), spare)


@routine
def count_degrees(degrees: Array, code: Array) -> None:
    trees, n = degrees.shape
    for lane in range(trees):
        for v in range(n):
            degrees[lane, v] = 1
    for i in range(n - 2):
        for lane in range(trees):
            degrees[lane, code[place(i, lane)]] += 1


@routine
def write_shuffled_codes(degrees: Array, work: Scratch) -> None:
    """`work.other` holds each entry's partner in the shuffle."""
    (trees, n), code = degrees.shape, work.code
    for lane in range(trees):
        mark_code(degrees[lane], work.own_code)
        node = NONE
        for i in range(n - 2):
            code[place(i, lane)] = node = node_after(node, uint64(work.own_code[i]))
    for i in range(n - 2):
        for lane in range(trees):
            here = place(i, lane)
            there = place(np.int64(work.other[here]), lane)
            code[here], code[there] = code[there], code[here]


@routine
def decode(parents: Array, code: Array, children: Array) -> None:
    """As `assembly.decode`. `children` gets the node that hangs from each entry's predecessor."""
    use_wide_vectors()
    (trees, n), root = parents.shape, in_all_lanes(ONE)
    store(code, place(n - 2, 0), in_all_lanes(NONE))
    inner = root
    for i in range(n - 2):
        inner = inner | root << entry_of_each(code, i)
    leaves, seen = inner ^ ALL, root
    for i in range(n - 1):
        node = root << entry_of_each(code, i)
        is_new, later_leaves = (seen & node) == NONE, without_lowest(leaves)
        store(children, place(i, 0), where(is_new, node, leaves ^ later_leaves))
        leaves, seen = where(is_new, leaves, later_leaves), seen | node
    for lane in range(trees):
        parent, previous = parents[lane], NONE
        parent[0] = 0
        for i in range(n - 1):
            parent[lowest_bit(children[place(i, lane)])] = previous
            previous = code[place(i, lane)]


@kernel
def assemble(
    parents: Array, degrees: Array, seed: uint64, first_tree: int, free: bool, work: Scratch
) -> None:
    """As `assembly.assemble`."""
    n, zero, one = parents.shape[1], np.int64(0), np.int64(1)
    for begin in range(0, len(parents), LANES):
        degree, tree = degrees[begin : begin + LANES], uint64(first_tree + begin)
        if free:
            draw((seed, uint64(FREE_CODE), tree, NONE), n - 2, n, zero, work.code, work.spare)
            count_degrees(degree, work.code)
        else:
            draw((seed, uint64(SHUFFLE), tree, NONE), n - 2, one, one, work.other, work.spare)
            write_shuffled_codes(degree, work)
        decode(parents[begin : begin + LANES], work.code, work.other)


@routine
def prune(n: int, edges: Array, found: Array) -> None:
    """Until at most two leaves are left. `found` gets the rounds, and then the nodes left."""
    use_wide_vectors()
    left, rounds = in_all_lanes(ALL >> uint64(MOST_NODES - n)), in_all_lanes(NONE)
    while True:
        # The nodes at one of the edges that are left, and those at two or more.
        once = inner = in_all_lanes(NONE)
        for v in range(1, n):
            ends = entry_of_each(edges, v)
            ends = ends & ((ends & left) == ends)
            inner, once = inner | (once & ends), once | ends
        is_done = without_lowest(without_lowest(left ^ inner)) == NONE
        if not any_lane(is_done ^ ALL):
            break
        left, rounds = where(is_done, left, inner), where(is_done, rounds, rounds + ONE)
    store(found, place(0, 0), rounds)
    store(found, place(1, 0), left)


@kernel
def survey_shapes(parents: Array, tallies: Array, work: Scratch) -> None:
    """Fill the columns of SHAPE_PART."""
    n, edges, found = parents.shape[1], work.code, work.other
    for begin in range(0, len(parents), LANES):
        trees = min(LANES, len(parents) - begin)
        for lane in range(trees):
            parent = parents[begin + lane]
            for v in range(n):
                edges[place(v, lane)] = ONE << uint64(parent[v])
        for v in range(n):
            store(edges, place(v, 0), entry_of_each(edges, v) | ONE << uint64(v))
        prune(n, edges, found)
        for lane in range(trees):
            tallies[begin + lane, layout.PRUNING_STEPS] = found[place(0, lane)]
            tallies[begin + lane, layout.SPINE] = bits_set(found[place(1, lane)])
