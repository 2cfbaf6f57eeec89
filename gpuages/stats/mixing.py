"""Tests of whether chains have mixed, from their own values at several times."""

import math
from statistics import NormalDist

import numpy as np

from gpuages.core.types import Array
from gpuages.stats.equilibrium import POWER

# The normal law holds for a correlation if chance alone gives so many chains that differ from the
# commonest value at both times. Otherwise the chains are shuffled, until so many shuffles have
# given as large a correlation, or until so many values have been shuffled.
FEWEST_COINCIDENCES, ENOUGH_HITS, MOST_SHUFFLED = 20, 10, 2**23


def midranks(values: Array) -> Array:
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[positions])


def drift(earlier: Array, later: Array) -> float:
    """The p-value of Wilcoxon's two-sided test that each chain's two values are alike.

    A reversible chain in equilibrium makes the two exchangeable, whatever it conserves.
    """
    steps = later - earlier
    steps = steps[~np.isnan(steps) & (steps != 0)]
    if steps.size < 10:
        return 1.0
    ranks = midranks(np.abs(steps))
    return 2 * NormalDist().cdf(-abs(ranks @ np.sign(steps)) / math.sqrt(ranks @ ranks))


def persistence(series: Array, starts: int, random: np.random.Generator) -> tuple[float, float]:
    """The rank correlation, across chains, of each value with the next, and its p-value.

    `series` has the shape (chains, times). Chain c has the start c mod `starts`, and is compared
    only with those of the same start, since a start may fix what its chains conserve.
    """
    copies = len(series) // starts
    known = np.nan_to_num(series[: copies * starts], nan=-np.inf).T
    ranks = np.array([midranks(row) for row in known]).reshape(len(known), copies, starts)
    ranks -= ranks.mean(axis=1, keepdims=True)
    squares, product = (ranks**2).sum(axis=1), (ranks[:-1] * ranks[1:]).sum()
    if product <= 0:
        return 0.0, 1.0
    correlation = float(product / math.sqrt(squares[:-1].sum() * squares[1:].sum()))
    normal = NormalDist().cdf(
        -product / math.sqrt((squares[:-1] * squares[1:]).sum() / (copies - 1))
    )
    unusual = min(row.size - np.unique(row, return_counts=True)[1].max() for row in known)
    if normal > 0.01 or unusual**2 >= FEWEST_COINCIDENCES * known.shape[1]:
        return correlation, normal
    hits, shuffles, at_once = 0, 0, 1 + 2**17 // ranks.size
    while hits < ENOUGH_HITS and shuffles * ranks.size < MOST_SHUFFLED:
        shuffled = random.permuted(np.tile(ranks, (at_once, 1, 1, 1)), axis=2)
        products = (shuffled[:, :-1] * shuffled[:, 1:]).sum(axis=(1, 2, 3))
        hits, shuffles = hits + int((products >= product * (1 - 1e-12)).sum()), shuffles + at_once
    return correlation, max(normal, hits / shuffles)


def noticed_correlation(pairs: int, level: float) -> float:
    """The correlation that so many independent pairs of normal values show 9 times in 10."""
    return math.tanh((NormalDist().inv_cdf(POWER) - NormalDist().inv_cdf(level)) / math.sqrt(pairs))


def imbalance(signs: Array) -> float:
    """The chance of at least so many 1s, if 1 and -1 are equally likely."""
    ones, total = int((signs > 0).sum()), int(np.count_nonzero(signs))
    return float(sum(math.comb(total, k) for k in range(ones, total + 1)) / 2**total)
