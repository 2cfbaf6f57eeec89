"""The ensemble in which all labelled trees with given degrees are equally likely."""

import numpy as np
from numpy.typing import ArrayLike

from gpuages.batches.population import SAME_DEGREES
from gpuages.core.arrays import to_host
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.model.weights import Model
from gpuages.trees.forest import Forest
from gpuages.trees.population import TreePopulation
from gpuages.trees.rooting import integer_rows


def tree_with_degrees(degrees: ArrayLike) -> Forest:
    """For each row, some tree whose node v has the degree degrees[v]."""
    rows = integer_rows(degrees, "list of degrees", 1, MAX_NODES).astype(np.int64)
    n = rows.shape[1]
    for row in rows:
        if row.min() < min(1, n - 1) or row.max() >= n or row.sum() != 2 * (n - 1):
            raise InputError(
                f"No tree has these degrees. Those of {n:,} nodes are at least 1 and sum to "
                f"{2 * (n - 1):,}; these go down to {row.min():,} and sum to {row.sum():,}."
            )
    if n <= 2:
        return Forest(np.zeros_like(rows))
    return Forest.from_prufer([np.repeat(np.arange(n), row - 1) for row in rows])


def with_same_degrees(forest: Forest) -> TreePopulation:
    given, names = {"parent": to_host(forest.arrays.parent)}, tuple(map(str, forest.names or ()))
    return TreePopulation(Model.named("free"), forest.n, SAME_DEGREES, given, node_names=names)
