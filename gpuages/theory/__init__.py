"""What is known exactly or asymptotically about an ensemble, and fits of measured curves.

Every function takes its ensemble as a model's name or a `gpuages.Model`.
"""

from gpuages.stats.fitting import Fit
from gpuages.theory.diameter import diameter_law
from gpuages.theory.distances import distance_law
from gpuages.theory.finite import (
    branch_size_law,
    degree_law,
    exact_means,
    log_partition_function,
)
from gpuages.theory.fits import fit_branch_exponent, fit_diameter, fit_distances
from gpuages.theory.limit import Limit, limit
from gpuages.theory.overlap import leaf_exponent, overlap_law

__all__ = [
    "Fit",
    "Limit",
    "branch_size_law",
    "degree_law",
    "diameter_law",
    "distance_law",
    "exact_means",
    "fit_branch_exponent",
    "fit_diameter",
    "fit_distances",
    "leaf_exponent",
    "limit",
    "log_partition_function",
    "overlap_law",
]
