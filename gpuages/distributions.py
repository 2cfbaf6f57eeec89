"""Histograms of single trees, and their exact sums over any number of trees."""

from dataclasses import dataclass

import numpy as np

from gpuages import machine
from gpuages.backends import layout
from gpuages.backends.layout import Array, Trees, to_host
from gpuages.backends.protocol import Backend
from gpuages.observables import DISTRIBUTIONS, scalar_values
from gpuages.stringy import is_stringy, stringy_distances

# Tree t falls in group t mod GROUPS. Fits take their errors by jackknife over the groups.
GROUPS = 20
# A count reaches n^2 = 2^48, so sums are kept as digits of this many bits, without carrying.
DIGIT = 24
MASK = (1 << DIGIT) - 1
TREES_AT_ONCE = 2**14


def histograms(backend: Backend, trees: Trees, name: str, tallies: Array) -> Array:
    """The counts of each tree, given a survey with its shape and degree parts."""
    count, n = trees.parent.shape
    distribution = DISTRIBUTIONS[name]
    highest = distribution.highest(tallies.T, n)
    width = int(highest.max()) + 1
    machine.require_memory(
        24 * count * width, f"Holding the {name} of {count:,} trees", "Use `run`, which sums them."
    )
    if (
        name != "distances"
        or not (stringy := is_stringy(scalar_values("diameter", tallies, n), n)).any()
    ):
        return backend.histogram(trees, distribution.kind, width)
    parent, degree = map(to_host, trees)
    counts = np.empty((count, width), np.int64)
    for tree in np.flatnonzero(stringy):
        counts[tree] = stringy_distances(parent[tree], width)
    if not stringy.all():
        others = Trees(backend.upload(parent[~stringy]), backend.upload(degree[~stringy]))
        counts[~stringy] = backend.histogram(others, layout.DISTANCES, width)
    return counts


def widened(array: Array, width: int) -> Array:
    """Pad the last axis with zeros."""
    if array.shape[-1] == width:
        return array
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, width - array.shape[-1])])


def _whole(digits: Array) -> Array:
    return sum(row.astype(object) << DIGIT * place for place, row in enumerate(digits))


@dataclass(frozen=True)
class Moments:
    """Sums of counts and of their squares. Integers add alike in any order, unlike floats."""

    members: Array  # (group,)
    sums: Array  # (digit, group, value)
    squares: Array  # (digit, value)

    @classmethod
    def zero(cls, groups: int, width: int = 1) -> "Moments":
        shapes = (groups,), (2, groups, width), (4, width)
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))

    @classmethod
    def of(cls, counts: Array, first_tree: int, groups: int) -> "Moments":
        result = cls.zero(groups, counts.shape[1])
        digits = [counts] if counts.max() <= MASK else [counts & MASK, counts >> DIGIT]
        for group in range(groups):
            rows = slice((group - first_tree) % groups, None, groups)
            result.members[group] = len(counts[rows])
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
        width = max(self.squares.shape[1], other.squares.shape[1])
        return Moments(
            self.members + other.members,
            widened(self.sums, width) + widened(other.sums, width),
            widened(self.squares, width) + widened(other.squares, width),
        )

    def estimates(self, norm: int, width: int) -> tuple[Array, Array, Array]:
        """The mean, its standard error, and each group's mean."""
        trees = int(self.members.sum())
        sums, squares = widened(self.sums, width), widened(self.squares, width)
        totals = sums.sum(axis=1)
        used = np.flatnonzero(totals.any(axis=0))
        total = _whole(totals[:, used])
        mean, spread = np.zeros(width), np.zeros(width)
        mean[used] = total.astype(float)
        spread[used] = (trees * _whole(squares[:, used]) - total * total).astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):
            by_group = (sums[0] + sums[1] * 2.0**DIGIT) / self.members[:, None]
            error = np.sqrt(spread / (trees - 1)) / trees
            return mean / trees / norm, error / norm, by_group / norm
