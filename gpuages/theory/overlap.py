"""The overlap of large free trees under leaf moves, and the dynamic exponent that follows from it.

docs/validation.md derives the memory equation. Integrated once, with m = exp(Q) - 1, it is

    e (1 - Q(t)) + ∫ (m(u) - Q(u)) du - ∫ m(u) Q(t - u) du = 0,    u from 0 to t.

Q is a polynomial on each octave of time, found by Newton's method from the earlier octaves.
"""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_SWEEPS
from gpuages.core.types import Array

# The terms of each polynomial, and the points of each quadrature.
ORDER = 12
# Octave k ends at the time 2^k. The first begins at 0.
OCTAVES = math.ceil(math.log2(MAX_SWEEPS)) + 1
NEWTON_STEPS = 5


def leaf_exponent() -> float:
    """Give the dynamic exponent z of leaf moves.

    It is 1 / (2a), where Γ(1 - a)² / Γ(1 - 2a) = 1/2. This is derived for free trees, and expected
    for all weights whose degrees have a finite variance.

    Returns
    -------
    float

    Examples
    --------
    >>> round(gpuages.theory.leaf_exponent(), 7)
    1.2649803
    """
    low, high = 0.0, 0.5
    while low < (a := (low + high) / 2) < high:
        low, high = (a, high) if 2 * math.gamma(1 - a) ** 2 > math.gamma(1 - 2 * a) else (low, a)
    return 1 / (2 * a)


def _located(t: Array) -> tuple[Array, Array]:
    """Each time's octave, and the Chebyshev polynomials at its place there."""
    octave = np.ceil(np.log2(np.maximum(t, 1))).astype(int)
    place = np.where(octave > 0, np.ldexp(t, 2 - octave) - 3, 2 * t - 1)
    return octave, chebyshev.chebvander(place, ORDER - 1)


def _quadrature(ends: Array) -> tuple[Array, Array]:
    """Points and weights from 0 to each end, on intervals that halve toward 0."""
    points, weights = legendre.leggauss(ORDER)
    halvings = max(0, math.ceil(math.log2(ends.max())))
    edges = np.r_[0, 0.5 ** np.arange(halvings, -1, -1)]
    widths = np.diff(edges)[:, None] / 2
    unit = (edges[:-1, None] + widths * (points + 1)).ravel(), (widths * weights).ravel()
    return np.outer(ends, unit[0]), np.outer(ends, unit[1])


def _solve_octave(series: Array, k: int) -> None:
    """The integrals are folded at t / 2, so that Q is smooth on every interval."""
    # Radau's points, which include the octave's end, keep the stiff late octaves stable.
    places = np.sort(legendre.legroots([*[0] * (ORDER - 1), -1, 1]))
    t = np.minimum(2.0**k, (places + 3) * 2.0 ** (k - 2) if k else (places + 1) / 2)
    u, weights = _quadrature(t / 2)
    near_octave, near = _located(u)
    far_octave, far = _located(t[:, None] - u)
    now = _located(t)[1]
    series[k] = series[k - 1] * 0.76 if k else np.r_[0.8, np.zeros(ORDER - 1)]
    for _ in range(NEWTON_STEPS):
        early, late = (near * series[near_octave]).sum(-1), (far * series[far_octave]).sum(-1)
        residual, slopes = math.e * (1 - now @ series[k]), -math.e * now
        for one, other, basis, octave in (
            (early, late, near, near_octave),
            (late, early, far, far_octave),
        ):
            memory = np.expm1(one)
            residual += (weights * (memory - one - memory * other)).sum(-1)
            slope = weights * (octave == k) * (memory - (memory + 1) * other - np.expm1(other))
            slopes += np.einsum("tu,tuc->tc", slope, basis)
        series[k] -= np.linalg.solve(slopes, residual)


@functools.cache
def _series() -> Array:
    series = np.zeros((OCTAVES, ORDER))
    for k in range(OCTAVES):
        _solve_octave(series, k)
    return series


def overlap_law(t: ArrayLike) -> Array:
    """Give the overlap Q(t) of infinitely large free trees in equilibrium, under leaf moves.

    Parameters
    ----------
    t : float or array of float
        Times in sweeps, from 0 to 10^12.

    Returns
    -------
    numpy.ndarray
        The share of the edges that are still there, to a relative 10^-6 or better.

    Examples
    --------
    >>> gpuages.theory.overlap_law([0, 1, 1000]).round(6).tolist()
    [1.0, 0.757021, 0.067865]
    """
    try:
        times = np.asarray(t, float)
    except (TypeError, ValueError):
        times = np.array(np.nan)
    if not ((times >= 0) & (times <= MAX_SWEEPS)).all():
        raise InputError(f"The times must be numbers from 0 to {MAX_SWEEPS:,}.")
    octave, basis = _located(times.ravel())
    return np.where(times == 0, 1.0, (basis * _series()[octave]).sum(-1).reshape(times.shape))
