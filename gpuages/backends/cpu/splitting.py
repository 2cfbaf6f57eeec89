"""Exact degrees for any weights: share the n - 2 code entries between halves, and so on down.

Both backends take their degrees from here. Group g at depth d holds the nodes from g n / 2^d
to (g + 1) n / 2^d, rounded down, and is split by the draw that has its middle node's number.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import is_set, kernel, step
from gpuages.backends.cpu.streams import SPARE, fill, fraction, open_stream
from gpuages.backends.layout import Array, SplitTables
from gpuages.streams import MULTIPLICITIES


def splitting_scratch(n: int) -> tuple[Array, Array]:
    return np.empty(n + SPARE, np.uint64), np.empty(n + 1, np.int64)


@step
def left_share(
    tables: SplitTables, whole: int, left: int, right: int, total: int, chance: float
) -> int:
    """Invert P(share) = Z_left(share) Z_right(total - share) / Z_whole(total)."""
    values, origin = tables.values, tables.origin
    lowest = max(tables.lowest[uint64(left)], total - tables.highest[uint64(right)])
    highest = min(tables.highest[uint64(left)], total - tables.lowest[uint64(right)])
    rising, falling = origin[uint64(left)], origin[uint64(right)] + total
    rest = chance * values[uint64(origin[uint64(whole)] + total)]
    for share in range(lowest, highest + 1):
        rest -= values[uint64(rising + share)] * values[uint64(falling - share)]
        if rest < 0:
            return share
    # Rounding left a sliver over, which goes to the last possible share.
    while values[uint64(rising + highest)] * values[uint64(falling - highest)] == 0:
        highest -= 1
    return highest


@kernel
def draw_degrees(
    degrees: Array,
    tables: SplitTables,
    seed: uint64,
    first_tree: int,
    scratch: tuple[Array, Array],
    stop: Array,
) -> None:
    n = degrees.shape[1]
    # before[v] counts the entries of the nodes below v, in units of the span.
    bits, before = scratch
    for tree in range(len(degrees)):
        stream = open_stream(seed, MULTIPLICITIES, first_tree + tree, 0)
        fill(stream, np.int64(0), (n + 1) >> 1, bits)
        before[0], before[n] = 0, (n - 2) // tables.span
        depth = 0
        while 1 << depth < n:
            if is_set(stop):
                return
            # Row 2 d has the smaller of the two group sizes at depth d, and row 2 d + 1 the larger.
            row, inner_row = 2 * depth - (n >> depth), 2 * depth + 2 - (n >> (depth + 1))
            end = 0
            for group in range(1 << depth):
                begin, end = end, (group + 1) * n >> depth
                middle = (2 * group + 1) * n >> (depth + 1)
                if middle == begin or middle == end:
                    continue
                base = before[uint64(begin)]
                total = before[uint64(end)] - base
                before[uint64(middle)] = base + left_share(
                    tables,
                    row + end - begin,
                    inner_row + middle - begin,
                    inner_row + end - middle,
                    total,
                    fraction(bits[uint64(middle)]),
                )
            depth += 1
        for v in range(n):
            degrees[tree, v] = 1 + tables.span * (before[uint64(v + 1)] - before[v])
