"""Exact degrees for any weights: share the n - 2 code entries between halves, and so on down.

Group g at depth d holds the nodes from g n / 2^d to (g + 1) n / 2^d, rounded down, and is split
by the draw that has its middle node's number. A guide gives most splits their share, a list nearly
all the others (thresholds.py), and the sums the rest (shares.py).
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import (
    is_set,
    kernel,
    never_inline,
    prefetch,
    rarely,
    routine,
    step,
    use_wide_vectors,
)
from gpuages.backends.cpu.lanes import at_least, fraction, lowest_bit
from gpuages.backends.cpu.philox import HALF, Stream
from gpuages.backends.cpu.streams import SPARE, fill, open_stream, redraw_below
from gpuages.backends.cpu.trees.shares import Split, left_share
from gpuages.backends.cpu.trees.thresholds import (
    AT_ONCE,
    CELLS,
    GUIDE_BITS,
    GUIDED_TOTALS,
    Thresholds,
)
from gpuages.backends.layout import THRESHOLD_MARGIN, UNKNOWN_SHARE
from gpuages.backends.protocol import Size
from gpuages.core.streams import MULTIPLICITIES, ROOT
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables


class Scratch(NamedTuple):
    bits: Array
    # before[v] counts the entries of the nodes below v, in units of the span.
    before: Array
    # For each group g of one depth that the guide has not split, its position 2 g n.
    left_open: Array


def scratch(size: Size) -> Scratch:
    n = size.n
    return Scratch(np.empty(n + SPARE, np.uint64), np.empty(n + 1, np.int32), np.empty(n, np.int64))


@step
def listed_share(known: Thresholds, depth: int, halves: int, total: int, draw: uint64) -> int:
    """For the top 32 bits of a draw. `halves` chooses among the four lists of a total."""
    place = uint64(total - known.depths[depth, 0])
    if place >= known.depths[depth, 1]:
        return UNKNOWN_SHARE
    entry = uint64(known.lists[known.depths[depth, 2] + uint64(4) * place + uint64(halves), 0])
    prefetch(known.shares, entry)
    while True:
        reached = at_least(known.thresholds, entry, AT_ONCE, draw)
        if reached:
            break
        entry += uint64(AT_ONCE)
    entry += lowest_bit(reached)
    if uint64(known.thresholds[entry]) - draw < uint64(THRESHOLD_MARGIN):
        return UNKNOWN_SHARE
    return np.int64(known.shares[entry])


@step
def middle_and_end(position: int, n: int, depth: int) -> tuple[int, int]:
    """Of the group g whose position is 2 g n."""
    return (position + n) >> (depth + 1), (position + 2 * n) >> (depth + 1)


@routine
def split_by_guide(guide: Array, n: int, depth: int, work: Scratch) -> int:
    """Returns how many groups the guide leaves open, which it lists."""
    never_inline()
    bits, before, left_open = work
    has_single_nodes, for_smaller_halves = (n >> depth) < 2, 3 * (n >> (depth + 1))
    position, end, up_to_end, count = 0, 0, 0, uint64(0)
    while end < n:
        begin, up_to_begin = end, up_to_end
        middle, end = middle_and_end(position, n, depth)
        position, up_to_end = position + 2 * n, np.int64(before[uint64(end)])
        if has_single_nodes and end - begin < 2:
            continue
        # This is 2 left + right, where each is 1 if that half has the larger of the two sizes.
        halves = middle + end - 2 * begin - for_smaller_halves
        total = min(up_to_end - up_to_begin, GUIDED_TOTALS)
        top_bits = bits[uint64(middle)] >> uint64(64 - GUIDE_BITS)
        cell = uint64((4 * total + halves) * CELLS) + top_bits
        share = np.int64(guide[cell]) - 1
        before[uint64(middle)] = up_to_begin + share
        if rarely(share == UNKNOWN_SHARE):
            left_open[count] = position - 2 * n
            count += uint64(1)
    return np.int64(count)


@step
def split_groups(tables: SplitTables, known: Thresholds, n: int, depth: int, work: Scratch) -> None:
    bits, before, left_open = work
    # Row 2 d has the smaller of the two group sizes at depth d, and row 2 d + 1 the larger.
    size, inner_size, inner_row = n >> depth, n >> (depth + 1), 2 * depth + 2
    for i in range(split_by_guide(known.guides[depth], n, depth, work)):
        position = left_open[i]
        begin, (middle, end) = position >> (depth + 1), middle_and_end(position, n, depth)
        left, right = middle - begin - inner_size, end - middle - inner_size
        up_to_begin, draw = np.int64(before[uint64(begin)]), bits[uint64(middle)]
        total = before[uint64(end)] - up_to_begin
        share = listed_share(known, depth, 2 * left + right, total, draw >> HALF)
        if rarely(share == UNKNOWN_SHARE):
            row = 2 * depth + end - begin - size
            split = Split(row, inner_row + left, inner_row + right, total)
            share = left_share(tables, split, fraction(draw))
        before[uint64(middle)] = up_to_begin + share


@step
def choose_root(degree: Array, stream: Stream, work: Scratch) -> None:
    """A node is drawn in proportion to its children, and trades places with node 0."""
    child, root = (
        np.int64(redraw_below(stream, np.int64(0), uint64(work.before[degree.size]), work.bits)),
        0,
    )
    for v in range(1, degree.size):
        root += work.before[v] <= child
    children = degree[root] - 1
    degree[root] = degree[0]
    degree[0] = children


@kernel
def draw_degrees(
    degrees: Array,
    tables: SplitTables,
    known: Thresholds,
    seed: uint64,
    first_tree: int,
    work: Scratch,
    stop: Array,
) -> None:
    use_wide_vectors()
    n, before = degrees.shape[1], work.before
    for tree in range(len(degrees)):
        stream = open_stream(seed, MULTIPLICITIES, first_tree + tree, 0)
        fill(stream, np.int64(0), (n + 1) >> 1, work.bits)
        before[0], before[n] = 0, (n - 2 + tables.is_rooted) // tables.span
        depth = np.int64(0)
        while 1 << depth < n:
            if is_set(stop):
                return
            split_groups(tables, known, n, depth, work)
            depth += 1
        for v in range(n):
            degrees[tree, v] = 1 + tables.span * (before[uint64(v + 1)] - before[v])
        if tables.is_rooted:
            choose_root(degrees[tree], open_stream(seed, ROOT, first_tree + tree, 0), work)
