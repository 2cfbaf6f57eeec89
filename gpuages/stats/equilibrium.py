"""Tests of whether measured values could be independent samples from equilibrium.

Rank tests are used, since hubs make tails heavy. Ties are broken at random, which keeps each
test's law the same for values that are few or rare.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array

NOT_CHECKED, CONSISTENT, NOT_REACHED = "not checked", "consistent", "not reached"

# The chance that members in equilibrium fail any test of any scalar is at most this.
FALSE_ALARMS = 0.005
# Location, spread, shape, exact mean and memory.
TESTS_PER_SCALAR = 5
# A stated resolution is noticed this often.
POWER = 0.9
# Ranks cannot convict a few members. It is enough that their median lies outside the samples'
# range, by this share of it.
GROSS_DEVIATION = 0.5
# The normal law holds for a mean once so many values differ from the commonest.
FEWEST_FOR_A_MEAN = 30
# A scaled Kolmogorov-Smirnov distance and a z-score below these pass at every level.
SAFE_DISTANCE, SAFE_SCORE = 1.7, 3


class Finding(NamedTuple):
    p_value: float
    text: str


def level(scalars: int) -> float:
    """The p-value below which one test counts as failed."""
    return FALSE_ALARMS / (TESTS_PER_SCALAR * scalars)


def resolution(members: int, samples: int, scalars: int) -> float:
    """The shift of a mean that would be noticed, in standard deviations of single members."""
    sigmas = NormalDist().inv_cdf(POWER) - NormalDist().inv_cdf(level(scalars) / 2)
    # On normal values, a rank test has the efficiency 3 / pi.
    return float(sigmas * math.sqrt(math.pi / 3 * (1 / members + 1 / samples)))


def _ranks(values: Array, random: np.random.RandomState) -> Array:
    shuffled, ranks = random.permutation(values.size), np.empty(values.size)
    ranks[shuffled[np.argsort(values[shuffled], kind="stable")]] = np.arange(values.size)
    return ranks


def _unusual(values: Array) -> int:
    return int(values.size - np.unique(values, return_counts=True)[1].max())


def _is_far_outside(values: Array, samples: Array) -> bool:
    middle = np.median(values)
    outside = max(middle - samples.max(), samples.min() - middle)
    varied = _unusual(samples) >= 0.1 * samples.size
    return bool(varied and outside > GROSS_DEVIATION * np.ptp(samples))


def are_well_mixed(ours: Array, theirs: Array) -> bool:
    """Whether two sets of ranks are so alike that no rank test could fail.

    This spares most small runs the half second that importing scipy.stats takes.
    """
    total = ours.size + theirs.size
    is_ours = np.isin(np.arange(total), ours)
    distance = np.abs(np.cumsum(is_ours / ours.size - ~is_ours / theirs.size)).max()
    # The tests of location and spread correlate membership with the rank and with its size.
    centred = np.arange(total) - (total - 1) / 2
    scores = np.corrcoef([is_ours, centred, abs(centred)])[0, 1:] * total**0.5
    return bool(
        min(ours.size, theirs.size) >= FEWEST_FOR_A_MEAN
        and distance * math.sqrt(ours.size * theirs.size / total) < SAFE_DISTANCE
        and np.abs(scores).max() < SAFE_SCORE
    )


def differences(
    name: str, values: Array, samples: Array, exact: float | None, random: np.random.RandomState
) -> Iterator[Finding]:
    """Tests of the values against exact samples, and against the exact mean if it is known."""
    values, samples = values[~np.isnan(values)], samples[~np.isnan(samples)]
    if not values.size or not samples.size:
        return
    pooled = np.r_[values, samples]
    ours, theirs = np.split(_ranks(pooled, random), [values.size])
    mean = samples.mean() if exact is None else exact
    shifted = f"{name} is {values.mean():.5g} against {mean:.5g}"
    if _is_far_outside(values, samples):
        yield Finding(0.0, shifted)
    if exact is not None and min(values.size, _unusual(pooled)) >= FEWEST_FOR_A_MEAN:
        # The larger spread keeps a skewed law from making the error look small.
        error = max(values.std(ddof=1), samples.std(ddof=1)) / math.sqrt(values.size)
        yield Finding(2 * NormalDist().cdf(-abs(values.mean() - exact) / error), shifted)
    if are_well_mixed(ours, theirs):
        return
    from scipy import stats

    yield Finding(stats.mannwhitneyu(ours, theirs, method="asymptotic").pvalue, shifted)
    yield Finding(
        stats.ansari(ours, theirs).pvalue,
        f"{name} has the spread {values.std():.3g} against {samples.std():.3g}",
    )
    shape = stats.ks_2samp(ours, theirs, method="exact" if values.size < 100 else "asymp")
    yield Finding(shape.pvalue, f"{name} has another distribution")


def memory(
    name: str, initial: Array, final: Array, random: np.random.RandomState
) -> Iterator[Finding]:
    """A test of whether the final values still follow the initial ones."""
    known = ~np.isnan(initial + final)
    initial, final = initial[known], final[known]
    if initial.size > 2 and np.ptp(initial) > 0 and np.ptp(final) > 0:
        ranked = np.corrcoef(_ranks(initial, random), _ranks(final, random))[0, 1]
        yield Finding(
            NormalDist().cdf(-ranked * math.sqrt(initial.size - 1)),
            f"{name} has the correlation {np.corrcoef(initial, final)[0, 1]:.2f} with its "
            "starting value",
        )


def drift(earlier: Array, later: Array) -> float:
    """The p-value of Wilcoxon's test that each chain's later value is like its earlier one.

    A reversible chain in equilibrium makes the two exchangeable, whatever it conserves.
    """
    from scipy import stats

    steps = later - earlier
    steps = steps[~np.isnan(steps) & (steps != 0)]
    return float(stats.wilcoxon(steps, method="approx").pvalue) if steps.size >= 10 else 1.0
