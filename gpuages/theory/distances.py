"""The law of node-to-node distances in large equilibrium trees."""

import numpy as np
from numpy.typing import ArrayLike

from gpuages.core.types import Array


def distance_law(r: ArrayLike, *, n: int, s: float, a: float = 0.0) -> Array:
    """Evaluate the law of distances in large equilibrium trees.

    Parameters
    ----------
    r : array of float
        The distances.
    n : int
        The nodes of a tree.
    s : float
        The variance of the degree law.
    a : float, default 0.0
        The paper's finite-size correction, which puts r / √(1 + a r) in place of r. With 0, the law
        is Rayleigh's.

    Returns
    -------
    numpy.ndarray
        G_n(r), the share of pairs of nodes at each distance.

    Examples
    --------
    >>> gpuages.theory.distance_law(range(1000), n=1000, s=2).sum().round(2).item()
    1.0
    """
    distance = np.asarray(r, dtype=float)
    stretch = 1 + a * distance
    jacobian = (1 + a * distance / 2) / stretch**2
    return s * distance / n * jacobian * np.exp(-s * distance**2 / (2 * n * stretch))
