"""The part of a graph's survey that both backends work out alike, on the host."""

import numpy as np

from gpuages.backends import graph_layout as layout
from gpuages.core.errors import InputError
from gpuages.core.types import Array

# Beyond this, a sum of distances could pass 2^63, and would take days.
MAX_DISTANCE_NODES = 2**21


def require_measurable(n: int, parts: int) -> None:
    if parts & layout.DISTANCE_PART and n > MAX_DISTANCE_NODES:
        raise InputError(f"Distances are measured in graphs of up to {MAX_DISTANCE_NODES:,} nodes.")


def add_distance_tallies(tallies: Array, counts: Array) -> None:
    """`counts` has each graph's ordered pairs at the distances 0, 1, 2, ..."""
    tallies[:, layout.DIAMETER] = np.count_nonzero(counts, axis=1) - 1
    tallies[:, layout.JOINED_PAIRS] = counts.sum(axis=1)
    tallies[:, layout.DISTANCE_SUM] = counts @ np.arange(counts.shape[1])
