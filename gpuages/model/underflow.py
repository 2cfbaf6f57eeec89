"""Finds where a user's weights underflow, and whether that changes the ensemble.

A float that underflows becomes 0 without an error, and a weight of 0 forbids its degree. That is
harmless if no tree would have such a degree anyway, as for 2.0**-q. It is not if the tiny factor
is only a tilt, as in 0.5**q * q**-4.0.
"""

import math
import sys
from typing import Any

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.model.partition import find_tilt, tilted

# An underflow matters if more than this share of the trees would have a node beyond it.
NEGLIGIBLE = 1e-9


def has_underflowed(value: Any, previous: Any) -> bool:
    """Whether a value has lost digits or become 0, given the last value that was not 0."""
    if not isinstance(value, float | np.floating):
        # Exact numbers cannot underflow, but a table may have been written from floats.
        return bool(value == 0 and previous < sys.float_info.min and float(previous) > 0)
    smallest = float(np.finfo(type(value)).tiny)
    # One factor of a product can underflow while the product is still far above the smallest.
    return bool(0 < value < smallest or (value == 0 and 0 < previous < math.sqrt(smallest)))


def _continued(logs: Array, highest: int) -> Array:
    """Go on as an exponential, times a power where that makes the tail heavier."""
    known = np.flatnonzero(logs > -np.inf)
    q = known[known.size // 2 :]
    if q.size < 3:
        return np.r_[logs, np.full(highest + 1 - logs.size, logs[known].min(initial=0.0))]
    design = np.column_stack([np.ones(q.size), q, np.log(q)])
    power = min(0.0, np.linalg.lstsq(design, logs[q], rcond=None)[0][2])
    rest = logs[q[-2:]] - power * np.log(q[-2:])
    slope, beyond = (rest[1] - rest[0]) / (q[-1] - q[-2]), np.arange(logs.size, highest + 1)
    return np.r_[logs, rest[1] + slope * (beyond - q[-1]) + power * np.log(beyond)]


def require_harmless(logs: Array, degree: int, noun: str, n: int, divisor: Array) -> None:
    """Refuse if trees of n nodes could reach the degree at which `logs` first underflowed.

    `divisor` holds the logarithms by which the user's values exceed omega, for q < n.
    """
    if degree >= n:
        return
    omega = _continued(logs[:degree], n - 1) - divisor
    law = tilted(omega[1:], find_tilt(omega[1:], n - 2, n))[0]
    if degree <= 2 or n * law[degree - 1 :].sum() > NEGLIGIBLE:
        raise InputError(
            f"The {noun} of degree {degree:,} underflows, and trees of {n:,} nodes can have such "
            "degrees. Give its logarithm, with log=True in the Model's constructor, or leave out "
            "any factor like 0.5**q, which does not change the ensemble."
        )
