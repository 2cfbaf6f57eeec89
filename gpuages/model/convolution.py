"""Convolution of probabilities that keeps small entries accurate.

One FFT has an absolute error, which would swamp a power-law tail. So long stretches of similar
magnitude are transformed pair by pair, and what lies between them is summed directly.
"""

import itertools
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array

DIRECT_PRODUCTS = 2**25
SHORTEST_STRETCH = 256
OCTAVES_PER_STRETCH = 8


class Law(NamedTuple):
    """The probabilities of the integers from `lowest` on."""

    lowest: int
    values: Array

    @property
    def highest(self) -> int:
        return self.lowest + self.values.size - 1

    def padded(self, highest: int) -> Array:
        """The probabilities of 0, ..., highest."""
        full = np.zeros(max(highest, self.highest) + 1)
        full[self.lowest : self.highest + 1] = self.values
        return full[: highest + 1]


def trimmed(lowest: int, values: Array, highest: int, floor: float) -> Law:
    """Drop what lies above `highest` or is less likely than `floor`."""
    values = values[: max(0, highest + 1 - lowest)]
    kept = np.flatnonzero(values >= floor)
    if kept.size == 0:
        return Law(0, np.zeros(1))
    values = values[kept[0] : kept[-1] + 1]
    return Law(lowest + int(kept[0]), np.where(values >= floor, values, 0.0))


def _stretches(values: Array) -> list[tuple[int, Array, bool]]:
    """Each stretch with its start, and whether it is even enough for an FFT."""
    grade = np.where(values > 0, np.frexp(values)[1] // OCTAVES_PER_STRETCH, 1000)
    edges = np.r_[0, np.flatnonzero(np.diff(grade)) + 1, values.size]
    long = np.flatnonzero(np.diff(edges) >= SHORTEST_STRETCH)
    even_starts = set(edges[long].tolist())
    cuts = np.unique(np.r_[0, edges[long], edges[long + 1], values.size]).tolist()
    return [
        (begin, values[begin:end], begin in even_starts)
        for begin, end in itertools.pairwise(cuts)
        if values[begin:end].any()
    ]


def _piecewise(left: Array, right: Array, size: int) -> Array:
    from scipy.signal import oaconvolve

    total = np.zeros(size)
    pairs = itertools.product(_stretches(left), _stretches(right))
    for (i, one, even), (j, other, also_even) in pairs:
        if (room := size - i - j) > 0:
            method = oaconvolve if even and also_even else np.convolve
            part = method(one[:room], other[:room])[:room]
            total[i + j : i + j + part.size] += part
    return total


def convolve(left: Law, right: Law, highest: int, floor: float) -> Law:
    """The law of the sum, up to `highest`."""
    lowest = left.lowest + right.lowest
    if left.values.size * right.values.size <= DIRECT_PRODUCTS:
        values = np.convolve(left.values, right.values)
    else:
        size = min(highest, left.highest + right.highest) + 1 - lowest
        values = _piecewise(left.values, right.values, max(0, size))
    return trimmed(lowest, values, highest, floor)
