"""Tables that give nearly every split its share from the top 32 bits of its draw.

The running sums of a split (shares.py) depend only on its depth, its sizes and its total. For the
likely splits they are tabulated once, as whole multiples of 2^-32. A draw that lies clear of these
thresholds has the share that the sums would give it. Any other takes the sums themselves, so the
tables change the speed and never a tree. The GPU uses the same ones.
"""

import itertools
import weakref
from typing import NamedTuple

import numpy as np

from gpuages.backends.cpu.jit import kernel, step
from gpuages.backends.cpu.trees.shares import Split, possible_shares, share_weight, whole_weight
from gpuages.backends.layout import THRESHOLD_MARGIN, UNKNOWN_SHARE
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables

LAST_DRAW = 2**32 - 1
# A split is tabulated if a tree makes it so often.
FEWEST_USES = 1e-4
# One of its shares is if a tree takes it so often, and it has this probability in the split.
FEWEST_USES_OF_A_SHARE, RAREST_SHARE = 1e-7, 1e-5
# Well above the weights whose products with a draw lose digits.
SMALLEST_WHOLE = 1e-250
# These bound the time and the memory for one depth. The most used splits come first.
MOST_TERMS, MOST_ENTRIES, MOST_TOTALS = 2**22, 2**17, 2**15
# The CPU compares a draw with so many thresholds at once.
AT_ONCE = 16
# It first looks a smaller total than this up in a guide, by so many of the draw's top bits.
GUIDED_TOTALS, GUIDE_BITS = 128, 8
CELLS, CELL_SHIFT = 2**GUIDE_BITS, 32 - GUIDE_BITS


class Thresholds(NamedTuple):
    """A draw has the first entry of its split's list whose threshold it does not exceed.

    It has that entry's share, unless that is UNKNOWN_SHARE or the threshold is less than
    THRESHOLD_MARGIN away. Each list ends with LAST_DRAW.
    """

    # For each depth: the lowest total, the number of totals, and the first of its lists. A total
    # has four lists. The third and fourth are for a larger left half, the second and fourth for a
    # larger right half.
    depths: Array
    # The first and the last entry of each list. Splits that are not tabulated have entry 0 alone.
    lists: Array
    thresholds: Array
    shares: Array
    # For each depth, and there by total, pair of sizes and top bits: one more than the share of
    # all such draws, or 0 if the list has to tell. The last total has only zeros, and stands for
    # all larger ones.
    guides: Array


class Entries(NamedTuple):
    """Those that are being written, up to the arrays' end."""

    thresholds: Array
    shares: Array


@step
def threshold_at(running: float, whole: float) -> int:
    """The exact one, give or take rounding, lies in the middle of the margin."""
    return np.int64(min(running / whole * 2.0**32 + THRESHOLD_MARGIN // 2, LAST_DRAW))


@step
def add_entry(entries: Entries, filled: int, threshold: int, share: int) -> int:
    entries.thresholds[filled], entries.shares[filled] = threshold, share
    return filled + 1


@step
def fill_guide(guide: Array, above: int, threshold: int, share: int) -> None:
    """The cells whose draws all lie above one threshold, and clear of the next."""
    first_too_near = threshold - THRESHOLD_MARGIN + 1
    for cell in range((above >> CELL_SHIFT) + 1, first_too_near >> CELL_SHIFT):
        guide[cell] = share + 1


@kernel
def tabulate(
    tables: SplitTables,
    rows: tuple[int, int, int],
    totals: Array,
    uses: Array,
    terms_left: int,
    lists: Array,
    guides: Array,
    entries: Entries,
    filled: int,
    uses_of_halves: tuple[Array, Array],
) -> int:
    """Write the lists of these totals while the terms and the entries last; returns `filled`.

    It also adds up how often the halves of these splits have each total.
    """
    # A share may take two entries, and a list's end takes one.
    last_start = entries.shares.size - 3
    for i in range(totals.size):
        split = Split(rows[0], rows[1], rows[2], totals[i])
        lowest, highest = possible_shares(tables, split)
        whole = whole_weight(tables, split)
        terms_left -= highest + 1 - lowest
        if terms_left < 0 or filled > last_start:
            break
        if whole < SMALLEST_WHOLE:
            continue
        rarest = max(RAREST_SHARE, FEWEST_USES_OF_A_SHARE / uses[i])
        lists[i, 0], running, follows_rare_share = filled, 0.0, False
        for share in range(lowest, highest + 1):
            weight = share_weight(tables, split, share)
            is_likely = weight > rarest * whole and filled <= last_start
            if is_likely:
                before, after = threshold_at(running, whole), threshold_at(running + weight, whole)
                if follows_rare_share:
                    filled = add_entry(entries, filled, before, UNKNOWN_SHARE)
                filled = add_entry(entries, filled, after, share)
                if split.total < GUIDED_TOTALS:
                    fill_guide(guides[split.total], before if running else -1, after, share)
                uses_of_halves[0][share] += uses[i] * weight / whole
                uses_of_halves[1][split.total - share] += uses[i] * weight / whole
            running, follows_rare_share = running + weight, not is_likely
        lists[i, 1] = filled
        filled = add_entry(entries, filled, LAST_DRAW, UNKNOWN_SHARE)
    return filled


class _Builder:
    """Goes down the depths. Row 2 d of the tables has the smaller groups of depth d."""

    def __init__(self, tables: SplitTables, n: int) -> None:
        self.tables, self.n = tables, n
        self.depths = np.zeros(((n - 1).bit_length(), 3), np.uint32)
        self.guides = np.zeros((len(self.depths), GUIDED_TOTALS + 1, 2, 2, CELLS), np.uint8)
        self.lists = [np.zeros((1, 2), np.uint32)]
        room = len(self.depths) * MOST_ENTRIES + AT_ONCE + 1
        self.entries = Entries(np.zeros(room, np.uint32), np.zeros(room, np.int32))
        self.entries.thresholds[0], self.entries.shares[0] = LAST_DRAW, UNKNOWN_SHARE
        self.filled = 1
        # By row: how often a tree has such a group with each total, from the splits so far.
        self.uses: dict[int, Array] = {}
        self._begin_uses(0)
        self.uses[0][tables.total(n)] = 1

    def _begin_uses(self, depth: int) -> None:
        """They take the place of those two depths higher up."""
        for row in (2 * depth, 2 * depth + 1):
            self.uses.pop(row - 4, None)
            self.uses[row] = np.zeros(self.tables.highest[row] + 1)

    def _likely_totals(self, row: int, groups: int) -> Array:
        """The splits above lead to a hub's totals, and the groups' own law covers the others."""
        tables, uses = self.tables, self.uses[row]
        if row > 0:
            lowest, origin = tables.lowest[row], tables.origin[row]
            law = tables.values[origin + lowest : origin + uses.size]
            np.maximum(uses[lowest:], groups * law, out=uses[lowest:])
        return np.flatnonzero(uses >= FEWEST_USES)

    def add_depth(self, depth: int) -> None:
        size, inner_size, inner_row = self.n >> depth, self.n >> (depth + 1), 2 * depth + 2
        larger = self.n - (size << depth)
        groups = {size: (1 << depth) - larger, size + 1: larger}
        self._begin_uses(depth + 1)
        # By the sizes of the halves: the row of their group, and its likely totals.
        likely = {}
        for left, right in itertools.product((0, 1), repeat=2):
            whole_size = 2 * inner_size + left + right
            if groups.get(whole_size) and whole_size > 1:
                row = 2 * depth + whole_size - size
                likely[left, right] = row, self._likely_totals(row, groups[whole_size])
        everything = np.concatenate([totals for _, totals in likely.values()])
        if everything.size == 0:
            return
        # The totals of a large hub lie far above the others, and are left out.
        lowest = everything.min()
        count = everything[everything < lowest + MOST_TOTALS].max() + 1 - lowest
        lists = np.zeros((count, 2, 2, 2), np.uint32)
        for (left, right), (row, totals) in likely.items():
            totals = totals[totals < lowest + count]
            totals = totals[np.argsort(-self.uses[row][totals], kind="stable")]
            rows = row, inner_row + left, inner_row + right
            guides = self.guides[depth, :, left, right]
            lists[totals - lowest, left, right] = self._lists_of(rows, totals, guides, len(likely))
        self.depths[depth] = lowest, count, sum(map(len, self.lists))
        self.lists.append(lists.reshape(-1, 2))

    def _lists_of(
        self, rows: tuple[int, int, int], totals: Array, guides: Array, sharers: int
    ) -> Array:
        """The depth's terms and entries are shared evenly between so many calls."""
        lists, end = np.zeros((totals.size, 2), np.uint32), self.filled + MOST_ENTRIES // sharers
        entries = Entries(*(each[:end] for each in self.entries))
        uses, of_halves = self.uses[rows[0]][totals], (self.uses[rows[1]], self.uses[rows[2]])
        terms = MOST_TERMS // sharers
        self.filled = tabulate(
            self.tables, rows, totals, uses, terms, lists, guides, entries, self.filled, of_halves
        )
        return lists

    def thresholds(self) -> Thresholds:
        """With the depths that have been added."""
        thresholds, shares = (each[: self.filled + AT_ONCE] for each in self.entries)
        guides = self.guides.reshape(len(self.depths), -1)
        return Thresholds(self.depths, np.concatenate(self.lists), thresholds, shares, guides)


# By the identity of the tables' values, for as long as those live.
_made: dict[int, Thresholds] = {}


def _keep(tables: SplitTables, thresholds: Thresholds) -> None:
    _made[id(tables.values)] = thresholds
    weakref.finalize(tables.values, _made.pop, id(tables.values), None)


def thresholds_of(tables: SplitTables, n: int) -> Thresholds:
    if id(tables.values) not in _made:
        builder = _Builder(tables, n)
        for depth in range(len(builder.depths)):
            builder.add_depth(depth)
        _keep(tables, builder.thresholds())
    return _made[id(tables.values)]


def without_thresholds(tables: SplitTables, n: int) -> SplitTables:
    """A copy whose splits all take their sums, so that a self-test covers those."""
    copy = tables._replace(values=tables.values.copy())
    _keep(copy, _Builder(copy, n).thresholds())
    return copy
