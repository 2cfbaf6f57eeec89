"""The law by which a split shares a group's entries between its halves, and its inversion.

P(share) = Z_left(share) Z_right(total - share) / Z_whole(total). Its sums define which tree a seed
gives, so their order must stay.
"""

from typing import NamedTuple

from numpy import uint64

from gpuages.backends.cpu.jit import never_inline, routine, step
from gpuages.backends.layout import SMALL_TOTAL
from gpuages.model.partition import SplitTables


class Split(NamedTuple):
    """The rows of the tables for a group and for its two halves, and the group's entries."""

    whole: int
    left: int
    right: int
    total: int


@step
def possible_shares(tables: SplitTables, split: Split) -> tuple[int, int]:
    """The lowest and the highest."""
    lowest = max(tables.lowest[split.left], split.total - tables.highest[split.right])
    highest = min(tables.highest[split.left], split.total - tables.lowest[split.right])
    return lowest, highest


@step
def share_weight(tables: SplitTables, split: Split, share: int) -> float:
    of_left = tables.values[uint64(tables.origin[split.left] + share)]
    return of_left * tables.values[uint64(tables.origin[split.right] + split.total - share)]


@routine
def whole_weight(tables: SplitTables, split: Split) -> float:
    """What a draw is a fraction of."""
    if split.total < SMALL_TOTAL:
        weight, (lowest, highest) = 0.0, possible_shares(tables, split)
        for share in range(lowest, highest + 1):
            weight += share_weight(tables, split, share)
        return weight
    if tables.lowest[split.whole] <= split.total <= tables.highest[split.whole]:
        return tables.values[tables.origin[split.whole] + split.total]
    return 0.0


@routine
def left_share(tables: SplitTables, split: Split, chance: float) -> int:
    never_inline()
    lowest, highest = possible_shares(tables, split)
    goal, weight = chance * whole_weight(tables, split), 0.0
    for share in range(lowest, highest + 1):
        weight += share_weight(tables, split, share)
        if weight > goal:
            return share
    # Rounding left a sliver over, which goes to the last possible share.
    while share_weight(tables, split, highest) == 0:
        highest -= 1
    return highest
