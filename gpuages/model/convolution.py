"""Convolution of probabilities that keeps small entries accurate.

One FFT has an absolute error, which would swamp a power-law tail. So long stretches of similar
magnitude are transformed pair by pair, and what lies between them is summed directly. A long,
smooth tail is done in one piece, where the rounding error proves to be small beside the result.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array

DIRECT_PRODUCTS = 2**25
SHORTEST_STRETCH = 256
OCTAVES_PER_STRETCH = 8
# In a result longer than this, the tails begin at 1 / TAIL_RATIO of its length.
SHORTEST_WITH_TAILS, TAIL_RATIO = 2**15, 16
TAIL_TOLERANCE = 1e-12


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
    for (i, one, even), (j, other, also_even) in itertools.product(
        _stretches(left), _stretches(right)
    ):
        if (room := size - i - j) > 0:
            part = (oaconvolve if even and also_even else np.convolve)(one[:room], other[:room])[
                :room
            ]
            total[i + j : i + j + part.size] += part
    return total


def _sums_with_a_tail(left: Array, right: Array, cut: int) -> tuple[Array, float]:
    """The products in which some factor lies at `cut` or beyond, and a bound on their rounding."""
    from scipy import fft

    length = fft.next_fast_len(left.size + right.size - cut, real=True)
    if left is right:
        pairs = [(np.r_[2 * left[:cut], left[cut:]], right[cut:])]
    else:
        pairs = [(left, right[cut:]), (right[:cut], left[cut:])]
    spectrum, norms = np.zeros(length // 2 + 1, complex), 0.0
    for one, other in pairs:
        product = fft.rfft(one, length)
        product *= fft.rfft(other, length)
        spectrum += product
        norms += math.sqrt(np.square(one).sum()) * math.sqrt(np.square(other).sum())
    del product
    return fft.irfft(spectrum, length), 32 * float(np.finfo(float).eps) * norms / math.sqrt(length)


def _with_tails(left: Array, right: Array, size: int) -> Array:
    """From the position 2 × cut on, every product has a factor from a tail."""
    cut, is_square = size // TAIL_RATIO, left is right
    if size <= SHORTEST_WITH_TAILS or min(left.size, right.size) < size:
        return _piecewise(left, right, size)
    left = left[:size]
    right = left if is_square else right[:size]
    sums, rounding = _sums_with_a_tail(left, right, cut)
    far = sums[cut : size - cut]
    if not 0 < rounding < TAIL_TOLERANCE * far.min():
        return _piecewise(left, right, size)
    near = left[: 2 * cut]
    return np.r_[_with_tails(near, near if is_square else right[: 2 * cut], 2 * cut), far]


def convolve(left: Law, right: Law, highest: int, floor: float) -> Law:
    """The law of the sum, up to `highest`."""
    lowest = left.lowest + right.lowest
    if left.values.size * right.values.size <= DIRECT_PRODUCTS:
        values = np.convolve(left.values, right.values)
    else:
        size = min(highest, left.highest + right.highest) + 1 - lowest
        values = _with_tails(left.values, right.values, max(0, size))
    return trimmed(lowest, values, highest, floor)
