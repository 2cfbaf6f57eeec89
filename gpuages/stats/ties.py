"""Values that differ only by rounding count as equal.

A sum of floats depends on the order of its terms. Without this, a quantity that is the same for all
graphs would seem to vary, and equal counts that come from eigenvalues would be ranked.
"""

import numpy as np

from gpuages.core.types import Array

# Rounding is allowed so many units in the last place of the largest value, or this share of one for
# each term that may have been summed.
FEWEST_UNITS, UNITS_PER_TERM = 256, 0.25
# The differences that are real must be so many times those that are taken for rounding.
SEPARATION = 16


def tied(values: Array, terms: int = 0) -> Array:
    """The values, with each cluster that only rounding spreads replaced by its lowest.

    `terms` is about the most that may have been summed for a value. Whole numbers stay as they are.
    So do values whose small differences shade into larger ones, as those of a real spread do.
    """
    distinct = np.unique(values[~np.isnan(values)])
    if distinct.size < 2 or (distinct == distinct.round()).all():
        return values
    units = max(FEWEST_UNITS, UNITS_PER_TERM * terms)
    tolerance = units * np.finfo(float).eps * max(-distinct[0], distinct[-1])
    gaps = np.diff(distinct)
    ordered = np.r_[np.sort(gaps), np.inf]
    is_border = (ordered[:-1] <= tolerance) & (ordered[1:] >= SEPARATION * ordered[:-1])
    if not is_border.any():
        return values
    firsts = np.r_[0, np.flatnonzero(gaps > ordered[:-1][is_border].max()) + 1]
    lowest, highest = distinct[firsts], distinct[np.r_[firsts[1:], distinct.size] - 1]
    if (highest - lowest).max() > tolerance:
        return values
    clusters = np.searchsorted(lowest, values, side="right") - 1
    return np.where(np.isnan(values), values, lowest[clusters])


def tied_together(arrays: list[Array], terms: int = 0) -> list[Array]:
    """As `tied`, for flat arrays of one quantity."""
    ends = np.cumsum([each.size for each in arrays])
    return np.split(tied(np.concatenate(arrays), terms), ends[:-1])
