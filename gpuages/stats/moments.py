"""Exact sums of histograms over any number of members."""

from dataclasses import dataclass

import numpy as np

from gpuages.core.arrays import widened
from gpuages.core.types import Array
from gpuages.stats.uncertainty import jackknife_error, leave_one_group_out

# A member falls in the group of its number, or of its start's, modulo GROUPS.
# Fits take their errors by jackknife over the groups.
GROUPS = 20
# A count reaches n^2 = 2^48, so sums are kept as digits of this many bits, without carrying.
DIGIT = 24
MASK = (1 << DIGIT) - 1
TREES_AT_ONCE = 2**14
# The digits of more members than this could overflow, so they are carried into two more.
MOST_UNCARRIED = 2**36
SUM_DIGITS, SQUARE_DIGITS = 2, 4


def _whole(digits: Array) -> Array:
    return sum(row.astype(object) << DIGIT * place for place, row in enumerate(digits))


def _carried(digits: Array, places: int) -> Array:
    carried = np.zeros((places, *digits.shape[1:]), np.int64)
    carried[: len(digits)] = digits
    for place in range(places - 1):
        carried[place + 1] += carried[place] >> DIGIT
        carried[place] &= MASK
    return carried


def _sum(one: Array, other: Array, carry_to: int | None) -> Array:
    width = max(one.shape[-1], other.shape[-1])
    one, other = widened(one, width), widened(other, width)
    if carry_to is None:
        return np.asarray(one + other)
    return _carried(_carried(one, carry_to) + _carried(other, carry_to), carry_to)


@dataclass(frozen=True)
class Moments:
    """Sums of counts and of their squares. Integers add alike in any order, unlike floats."""

    members: Array  # (group,)
    sums: Array  # (digit, group, value)
    squares: Array  # (digit, value)

    @classmethod
    def zero(cls, groups: int, width: int = 1) -> "Moments":
        shapes = (groups,), (SUM_DIGITS, groups, width), (SQUARE_DIGITS, width)
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))

    @classmethod
    def of(cls, counts: Array, labels: Array, groups: int) -> "Moments":
        result = cls.zero(groups, counts.shape[1])
        digits = [counts] if counts.max() <= MASK else [counts & MASK, counts >> DIGIT]
        for group in range(groups):
            rows = np.flatnonzero(labels % groups == group)
            result.members[group] = rows.size
            for place, digit in enumerate(digits):
                result.sums[place, group] = digit[rows].sum(axis=0)
        for begin in range(0, len(counts), TREES_AT_ONCE):
            chunk = [digit[begin : begin + TREES_AT_ONCE] for digit in digits]
            for i, one in enumerate(chunk):
                for j, other in enumerate(chunk):
                    products = np.einsum("tv,tv->v", one, other)
                    result.squares[i + j] += products & MASK
                    result.squares[i + j + 1] += products >> DIGIT
        return result

    def __add__(self, other: "Moments") -> "Moments":
        members = self.members + other.members
        is_carried = members.sum() > MOST_UNCARRIED
        return Moments(
            members,
            _sum(self.sums, other.sums, SUM_DIGITS + 2 if is_carried else None),
            _sum(self.squares, other.squares, SQUARE_DIGITS + 2 if is_carried else None),
        )

    def estimates(
        self, norm: int, width: int, by_groups: bool = False
    ) -> tuple[Array, Array, Array]:
        """The mean, its standard error, and each group's mean.

        With `by_groups`, only the groups are taken to be independent, and not their members.
        """
        trees = int(self.members.sum())
        sums, squares = widened(self.sums, width), widened(self.squares, width)
        totals = sums.sum(axis=1)
        used = np.flatnonzero(totals.any(axis=0))
        total = _whole(totals[:, used])
        mean, spread = np.zeros(width), np.zeros(width)
        mean[used] = total.astype(float)
        spread[used] = (trees * _whole(squares[:, used]) - total * total).astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):
            in_groups = sum(digit * 2.0 ** (DIGIT * place) for place, digit in enumerate(sums))
            by_group = in_groups / self.members[:, None]
            error = np.sqrt(spread / (trees - 1)) / trees
            if by_groups and np.count_nonzero(self.members) > 1:
                error = jackknife_error(leave_one_group_out(by_group, self.members)[1])
            elif by_groups:
                error[:] = np.nan
            return mean / trees / norm, error / norm, by_group / norm
