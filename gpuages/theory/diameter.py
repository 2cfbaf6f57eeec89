"""The exact law of the diameter, from the series of planted trees of bounded height.

With φ(y) = Σ w(k + 1) y^k / k! and Φ' = φ, planted trees of height at most h have the series
T_h = x φ(T_{h-1}), from T_{-1} = 0. The diameter 2h + 1 has the series (T_h - T_{h-1})² / 2, and
the diameter 2h has x [Φ(b) - Φ(a) - (b - a) φ(a)], with a = T_{h-2} and b = T_{h-1}. Weights are
tilted as in model/partition.py, which keeps the series finite for |x| <= 1. Their coefficients of
x^n are means over a circle just inside.
"""

import math

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.model.partition import Partition
from gpuages.model.weights import Model
from gpuages.theory.finite import checked_ensemble

MAX_NODES = 2**16
# The circle has so many points for each node, and the radius e^(-INSET / n). The coefficient of
# x^(9n) is then mixed in with the weight e^-24.
POINTS_PER_NODE, INSET = 8, 3.0
# A probability counts as 0 unless it is so many times its rounding error, and above the floor.
CLEAR_OF_NOISE, FLOOR = 8, 1e-13
# The law is refused if rounding could move a probability, or their sum, by more than this.
TOLERANCE = 1e-5
# Terms of a series below e^-DEPTH are left out.
DEPTH = 42
# Simpson's rule replaces a difference that would cancel, if the step times the terms is below this.
SMALL_STEP = 0.02
# Up to here the law takes well under a second.
QUICK_NODES, QUICK_HEAVY_NODES, LIGHT_TERMS = 2**12, 2**10, 256


def _powers(base: Array, count: int) -> Array:
    """Of shape (count, points), from the power 0 on."""
    powers = np.empty((count, base.size), complex)
    powers[0] = 1
    for k in range(1, count):
        np.multiply(powers[k - 1], base, out=powers[k])
    return powers


def _polynomial(coefficients: Array, y: Array) -> Array:
    """In blocks of about the square root of the terms, so that a matrix product does the work."""
    width = math.isqrt(coefficients.size - 1) + 1
    blocks = np.pad(coefficients, (0, -coefficients.size % width)).reshape(-1, width)
    low = _powers(y, width + 1)
    sums, total = (blocks @ low[:width].view(float)).view(complex), np.zeros(y.size, complex)
    for row in sums[::-1]:
        total *= low[width]
        total += row
    return total


def _terms(y: Array, most: int) -> Array:
    """How many terms each point needs, rounded up to a power of 4."""
    needed = DEPTH / -np.log(np.abs(y).clip(1e-3, 1 - 1e-12))
    return np.minimum(most, 4 ** np.ceil(np.log2(needed.clip(min=64)) / 2)).astype(np.int64)


def _series(coefficients: Array, y: Array) -> Array:
    if coefficients.size <= LIGHT_TERMS or not y.size:
        return _polynomial(coefficients, y)
    terms, values = _terms(y, coefficients.size), np.empty(y.size, complex)
    for count in np.unique(terms).tolist():
        values[terms == count] = _polynomial(coefficients[:count], y[terms == count])
    return values


def _offspring_law(tables: Partition) -> Array:
    law = np.zeros((tables.single.size - 1) * tables.span + 1)
    law[:: tables.span] = tables.single
    return law[: np.flatnonzero(law > math.exp(-DEPTH) / tables.n)[-1] + 1]


def _area(law: Array, a: Array, b: Array, at_a: Array, at_b: Array) -> tuple[Array, Array]:
    """Φ(b) - Φ(a) - (b - a) φ(a), and the size of the numbers that cancel in it."""
    step, area = b - a, np.empty(a.size, complex)
    near = np.abs(step) * _terms(b, law.size) < SMALL_STEP
    middle = _series(law, (a + b)[near] / 2)
    area[near] = step[near] * (4 * middle + at_b[near] - 5 * at_a[near]) / 6
    integral, far = np.r_[0, law / np.arange(1, law.size + 1)], ~near
    at_ends = _series(integral, np.r_[b[far], a[far]]).reshape(2, -1)
    area[far] = at_ends[0] - at_ends[1] - (step * at_a)[far]
    return area, np.where(near, np.abs(step), np.maximum(np.abs(a), np.abs(b)))


def _law_and_noise(tables: Partition) -> tuple[Array, Array]:
    n, law, points = tables.n, _offspring_law(tables), POINTS_PER_NODE * tables.n
    # The lower half of the circle holds the conjugates.
    index = np.arange(points // 2 + 1)
    x = np.exp(-INSET / n + 2j * np.pi * index / points)
    scale = 2 * math.exp(INSET) / points * n * (n - 1) / tables.probability
    weight = scale * np.exp(-2j * np.pi * (index % POINTS_PER_NODE) / POINTS_PER_NODE)
    weight[[0, -1]] /= 2
    found, noise = np.zeros(n + 2), np.zeros(n + 2)
    a, at_a = np.zeros(x.size, complex), np.full(x.size, law[0], complex)
    b = x * at_a
    for h in range(1, n // 2 + 1):
        at_b = _series(law, b)
        area, cancelling = _area(law, a, b, at_a, at_b)
        step = x * (at_b - at_a)
        found[2 * h] = (weight * x * area).real.sum()
        found[2 * h + 1] = (weight * step * step).real.sum() / 2
        noise[2 * h : 2 * h + 2] = np.linalg.norm(cancelling), np.linalg.norm(step)
        # A point that has settled adds nothing more.
        if not (alive := scale * np.abs(step) ** 2 > FLOOR / n).any():
            break
        x, weight, a, at_a = x[alive], weight[alive], b[alive], at_b[alive]
        b = x * at_a
    return found[:n], noise[:n] * scale * np.finfo(float).eps


def diameter_law(model: str | Model, *, n: int) -> Array:
    """Find the exact law of the diameter, in equilibrium.

    Errors are absolute: about 1e-8 at n = 1024 and 1e-6 at 16384 for the smallest diameters, and
    far less at the typical ones. A probability that is not well above its rounding error, or above
    1e-13, is given as 0, so the far tails are cut off. The law is refused where an error could pass
    1e-5, which exponential trees reach near 50,000 nodes, and condensed weights from about 5000.

    Parameters
    ----------
    model : str or Model
        The ensemble, by its name or as a `Model`.
    n : int
        The nodes of a tree, from 2 to 65536.

    Returns
    -------
    numpy.ndarray
        The probability of each diameter from 0 to n - 1.

    Examples
    --------
    >>> gpuages.theory.diameter_law("free", n=4).round(12).tolist()
    [0.0, 0.0, 0.25, 0.75]
    """
    ensemble = checked_ensemble(model, n, MAX_NODES)
    if ensemble.n == 2:
        return np.array([0.0, 1.0])
    law, noise = _law_and_noise(ensemble.partition)
    law[law < np.maximum(CLEAR_OF_NOISE * noise, FLOOR)] = 0
    if (error := max(noise.max(), abs(law.sum() - 1))) > TOLERANCE:
        raise InputError(
            f"With these weights and n = {ensemble.n:,}, rounding would move the diameter's "
            f"probabilities by {error:.0e}, and the limit is {TOLERANCE:.0e}. Take a smaller n, or "
            "sample exactly."
        )
    return np.asarray(law / law.sum())


def quick_diameter_law(model: Model, n: int) -> Array | None:
    """None where it would take long or be imprecise."""
    if not 2 <= n <= QUICK_NODES:
        return None
    if n > QUICK_HEAVY_NODES:
        tables = checked_ensemble(model, n).partition
        if _offspring_law(tables).size > LIGHT_TERMS:
            return None
    try:
        return diameter_law(model, n=n)
    except InputError:
        return None


def quick_mean_diameter(model: Model, n: int) -> float | None:
    if (law := quick_diameter_law(model, n)) is None:
        return None
    return float(f"{(law * np.arange(n)).sum():.9g}")
