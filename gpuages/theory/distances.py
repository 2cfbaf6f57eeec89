"""The law of node-to-node distances in large equilibrium trees."""

import numpy as np
from numpy.typing import ArrayLike

from gpuages.backends.layout import Array


def distance_law(r: ArrayLike, *, n: int, s: float, a: float = 0.0) -> Array:
    """G_n(r), where s is the variance of the degree law.

    With a = 0 this is the Rayleigh limit. Otherwise it is the paper's finite-size form, the same
    law in the effective distance r / sqrt(1 + a r).
    """
    distance = np.asarray(r, dtype=float)
    stretch = 1 + a * distance
    jacobian = (1 + a * distance / 2) / stretch**2
    return s * distance / n * jacobian * np.exp(-s * distance**2 / (2 * n * stretch))
