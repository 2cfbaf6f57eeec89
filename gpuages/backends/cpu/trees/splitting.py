"""Exact degrees for any weights: share the n - 2 code entries between halves, and so on down.

Group g at depth d holds the nodes from g n / 2^d to (g + 1) n / 2^d, rounded down, and is split
by the draw that has its middle node's number. Most splits share a total below SMALL_TOTAL, and
are looked up with no branch.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import is_set, kernel, routine, step, use_wide_vectors
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.streams import SPARE, fill, open_stream
from gpuages.backends.layout import SMALL_TOTAL
from gpuages.backends.protocol import Size
from gpuages.core.streams import MULTIPLICITIES
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables


def scratch(size: Size) -> tuple[Array, Array, Array]:
    n = size.n
    running = np.empty((n.bit_length(), 4, SMALL_TOTAL, SMALL_TOTAL))
    return np.empty(n + SPARE, np.uint64), np.empty(n + 1, np.int64), running


@step
def law(tables: SplitTables, row: int, total: int) -> float:
    inside = tables.lowest[row] <= total <= tables.highest[row]
    return tables.values[tables.origin[row] + total] if inside else 0.0


@routine
def tabulate_small_splits(tables: SplitTables, running: Array) -> None:
    """running[depth, pair of sizes, total] holds the sums of left_share, and the whole last."""
    for depth in range(len(running)):
        for pair in range(4):
            left, right = 2 * depth + 2 + (pair >> 1), 2 * depth + 2 + (pair & 1)
            for total in range(SMALL_TOTAL):
                weight = 0.0
                for share in range(SMALL_TOTAL):
                    weight += law(tables, left, share) * law(tables, right, total - share)
                    running[depth, pair, total, share] = weight


@routine
def left_share(
    tables: SplitTables, whole: int, left: int, right: int, total: int, chance: float
) -> int:
    """Invert P(share) = Z_left(share) Z_right(total - share) / Z_whole(total)."""
    values, origin = tables.values, tables.origin
    lowest = max(tables.lowest[left], total - tables.highest[right])
    highest = min(tables.highest[left], total - tables.lowest[right])
    rising, falling = origin[left], origin[right] + total
    goal, weight = chance * values[origin[whole] + total], 0.0
    for share in range(lowest, highest + 1):
        weight += values[uint64(rising + share)] * values[uint64(falling - share)]
        if weight > goal:
            return share
    # Rounding left a sliver over, which goes to the last possible share.
    while values[rising + highest] * values[falling - highest] == 0:
        highest -= 1
    return highest


@routine
def split_groups(
    tables: SplitTables, n: int, depth: int, bits: Array, before: Array, running: Array
) -> None:
    use_wide_vectors()
    # Row 2 d has the smaller of the two group sizes at depth d, and row 2 d + 1 the larger.
    size, inner_size, end = n >> depth, n >> (depth + 1), 0
    for group in range(1 << depth):
        begin, end = end, (group + 1) * n >> depth
        middle = (2 * group + 1) * n >> (depth + 1)
        if middle - begin < 1 or end - middle < 1:
            continue
        left, right = middle - begin - inner_size, end - middle - inner_size
        base, chance = before[uint64(begin)], fraction(bits[uint64(middle)])
        total, share = before[uint64(end)] - base, 0
        if total < SMALL_TOTAL:
            sums = running[uint64(2 * left + right), uint64(total)]
            goal = chance * sums[SMALL_TOTAL - 1]
            for i in range(SMALL_TOTAL):
                share += sums[i] <= goal
        else:
            row = 2 * depth + 2
            share = left_share(
                tables, 2 * depth + end - begin - size, row + left, row + right, total, chance
            )
        before[uint64(middle)] = base + share


@kernel
def draw_degrees(
    degrees: Array,
    tables: SplitTables,
    seed: uint64,
    first_tree: int,
    scratch: tuple[Array, Array, Array],
    stop: Array,
) -> None:
    n = degrees.shape[1]
    # before[v] counts the entries of the nodes below v, in units of the span.
    bits, before, running = scratch
    tabulate_small_splits(tables, running)
    for tree in range(len(degrees)):
        stream = open_stream(seed, MULTIPLICITIES, first_tree + tree, 0)
        fill(stream, np.int64(0), (n + 1) >> 1, bits)
        before[0], before[n] = 0, (n - 2) // tables.span
        depth = np.int64(0)
        while 1 << depth < n:
            if is_set(stop):
                return
            split_groups(tables, n, depth, bits, before, running[depth])
            depth += 1
        for v in range(n):
            degrees[tree, v] = 1 + tables.span * (before[uint64(v + 1)] - before[v])
