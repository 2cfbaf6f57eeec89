"""Pearson's correlation of the degrees at the two ends of an edge."""

import math
from typing import Any

from gpuages.core.types import Array


def from_sums(edges: Array, squares: Array, cubes: Array, products: Array) -> Array:
    """From Σ q², Σ q³ and the edges' Σ q q', as Python's integers, which lose no digit."""
    covariance, variance = 4 * edges * products - squares**2, 2 * edges * cubes - squares**2
    is_constant = variance == 0
    found: Array = (covariance / (variance + is_constant)).astype(float)
    found[is_constant] = math.nan
    return found


def of_trees(forest: Any) -> Array:
    import numpy as np

    from gpuages.core.arrays import to_host

    parent, degree = (to_host(array).astype(np.int64) for array in forest.arrays)
    squares = degree**2
    high, low = ((squares * part).sum(axis=1).astype(object) for part in np.divmod(degree, 4096))
    products = (degree * np.take_along_axis(degree, parent, axis=1))[:, 1:].sum(axis=1)
    edges = np.full(len(degree), forest.n - 1, object)
    sums = squares.sum(axis=1).astype(object), 4096 * high + low, products.astype(object)
    return from_sums(edges, *sums)
