"""Logarithmic bins."""

import math

import numpy as np

from gpuages.core.types import Array


def log_bins(lowest: int, highest: int, per_octave: int = 3) -> Array:
    """Edges of bins that cover the integers from lowest to highest, about evenly in log."""
    count = max(1, math.ceil(per_octave * math.log2((highest + 1) / lowest)))
    return np.unique(np.rint(np.geomspace(lowest, highest + 1, count + 1)).astype(int))


def bin_means(values: Array, edges: Array) -> Array:
    """Means over the last axis, within each bin."""
    return np.add.reduceat(values[..., : edges[-1]], edges[:-1], axis=-1) / np.diff(edges)
