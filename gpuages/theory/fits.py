"""Least-squares fits of the paper's laws, with errors and goodness of fit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gpuages.backends.layout import Array
from gpuages.errors import InputError, one_of, whole_number
from gpuages.theory.distances import distance_law

if TYPE_CHECKING:
    import xarray

# Below this probability of so large a chi-squared, a law does not describe the data.
POOR_FIT = 0.01


@dataclass(frozen=True)
class Fit:
    """Parameters and their standard errors, by name. The errors are not scaled by chi-squared."""

    values: dict[str, float]
    errors: dict[str, float]
    chi2: float
    dof: int

    @property
    def p_value(self) -> float | None:
        """The chance of a larger chi-squared if the law holds; None with no degrees of freedom."""
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi2)) if self.dof > 0 else None

    @property
    def describes_data(self) -> bool | None:
        return None if self.p_value is None else self.p_value >= POOR_FIT


def linear_fit(names: Sequence[str], columns: Sequence[Array], y: Array, errors: Array) -> Fit:
    """Fit y to a sum of columns, for independent errors."""
    if y.size < len(names):
        raise InputError(f"This fit needs at least {len(names)} points, and has {y.size}.")
    design = np.column_stack(columns) / errors[:, None]
    inverse = np.linalg.pinv(design)
    values = inverse @ (y / errors)
    return Fit(
        dict(zip(names, values.tolist(), strict=True)),
        dict(zip(names, np.sqrt((inverse**2).sum(axis=1)).tolist(), strict=True)),
        float(((design @ values - y / errors) ** 2).sum()),
        y.size - len(names),
    )


def checked_points(sizes: ArrayLike, values: ArrayLike, errors: ArrayLike) -> list[Array]:
    """Three arrays of one length, all positive, in order of size."""
    columns = [np.asarray(column, dtype=float).ravel() for column in (sizes, values, errors)]
    if len({column.size for column in columns}) > 1 or len(set(columns[0])) < columns[0].size:
        raise InputError("A fit needs one value and one error for each size, and no size twice.")
    if not all((np.isfinite(column) & (column > 0)).all() for column in columns):
        raise InputError("The sizes, values and errors of a fit must all be finite and positive.")
    return [column[np.argsort(columns[0])] for column in columns]


def fit_diameter(sizes: ArrayLike, means: ArrayLike, errors: ArrayLike, *, law: str) -> Fit:
    """Fit a ln n + b ("log"), a sqrt(n) (1 + b / n) ("sqrt") or a sqrt(n) + b.

    The last law, "sqrt+constant", has the leading correction that equilibrium trees show.
    """
    one_of("law", law, ("log", "sqrt", "sqrt+constant"))
    n, y, error = checked_points(sizes, means, errors)
    if law != "sqrt":
        return linear_fit(
            "ab", [np.log(n) if law == "log" else np.sqrt(n), np.ones(n.size)], y, error
        )
    fit = linear_fit("ab", [np.sqrt(n), 1 / np.sqrt(n)], y, error)
    a, b = fit.values["a"], fit.values["b"] / fit.values["a"]
    # Linearised about the optimum, the same fit gives the errors of a and b themselves.
    slopes = linear_fit("ab", [np.sqrt(n) * (1 + b / n), a / np.sqrt(n)], y, error)
    return Fit({"a": a, "b": b}, slopes.errors, fit.chi2, fit.dof)


def _leave_one_out(result: "xarray.Dataset", name: str, stage: str) -> tuple[Array, Array]:
    """A distribution's mean, and its means with each group of trees left out."""
    if f"{name}_groups" not in result:
        raise InputError(f"This fit needs the result of a run that observed {name}.")
    groups = result[f"{name}_groups"].sel(stage=one_of("stage", stage, ("initial", "final"))).values
    trees = int(result.attrs["trees"])
    if trees < 20 or not np.isfinite(groups).all():
        raise InputError("This fit needs a finished run of at least 20 trees for its errors.")
    members = np.bincount(np.arange(trees) % len(groups))[:, None]
    total = (groups * members).sum(axis=0)
    return total / trees, (total - groups * members) / (trees - members)


def jackknife_error(replicas: Array) -> Array:
    """The standard error from estimates that each leave out one group, along the first axis."""
    return np.sqrt((len(replicas) - 1) * replicas.var(axis=0))


def _with_jackknife(fit: Callable[[Array], Fit], mean: Array, replicas: Array) -> Fit:
    """The bins of one tree are correlated, so errors come from refitting the replicas."""
    whole = fit(mean)
    spread = jackknife_error(np.array([list(fit(replica).values.values()) for replica in replicas]))
    return replace(whole, errors=dict(zip(whole.values, spread.tolist(), strict=True)))


def fit_distances(
    result: "xarray.Dataset", *, stage: str = "final", finite_size: bool = True
) -> Fit:
    """Fit s, and a if `finite_size`, to a run's distances, where they exceed 1% of their peak.

    The fit is unweighted, since the law is only asymptotic at the small distances that have the
    smallest errors. Chi-squared treats the bins as independent, and so is only a guide.
    """
    from scipy.optimize import least_squares

    mean, replicas = _leave_one_out(result, "distances", stage)
    n, errors = int(result.attrs["n"]), jackknife_error(replicas)
    r = np.flatnonzero((mean > 0.01 * mean.max()) & (errors > 1e-9 * mean))
    if r.size < 3:
        raise InputError("These trees have too few distinct distances for a fit.")
    names = "sa" if finite_size else "s"
    guess = [math.pi * n / 2 / (mean * np.arange(mean.size)).sum() ** 2, 0.0][: len(names)]

    def fit(law: Array) -> Fit:
        def residuals(x: Array) -> Array:
            return (distance_law(r, n=n, **dict(zip(names, x, strict=True))) - law[r]) / mean.max()

        lowest = [0, -0.9 / r[-1]][: len(names)]
        best = least_squares(
            residuals, guess, bounds=(lowest, np.inf), x_scale="jac", xtol=1e-12, ftol=1e-12
        )
        chi2 = float(((best.fun * mean.max() / errors[r]) ** 2).sum())
        return Fit(dict(zip(names, best.x.tolist(), strict=True)), {}, chi2, r.size - len(names))

    return _with_jackknife(fit, mean, replicas)


def log_bins(lowest: int, highest: int, per_octave: int = 3) -> Array:
    """Edges of bins that cover the integers from lowest to highest, about evenly in log."""
    count = max(1, math.ceil(per_octave * math.log2((highest + 1) / lowest)))
    return np.unique(np.rint(np.geomspace(lowest, highest + 1, count + 1)).astype(int))


def bin_means(values: Array, edges: Array) -> Array:
    """Means over the last axis, within each bin."""
    return np.add.reduceat(values[..., : edges[-1]], edges[:-1], axis=-1) / np.diff(edges)


def branch_shape(size: Array, n: int, beta: float, grown: bool) -> Array:
    """The paper's asymptotic law joins two like halves. In a grown tree one side is the younger
    node's descendants, and either that side or the other is the branch."""
    return size**-beta + (n - size) ** -beta if grown else (size * (1 - size / n)) ** -beta


def fit_branch_exponent(
    result: "xarray.Dataset", *, stage: str = "final", lowest: int = 32, highest: int | None = None
) -> Fit:
    """Fit the exponent beta of a run's branch sizes, in logarithmic bins.

    The form is [n_b (1 - n_b / n)]^-beta, or n_b^-beta + (n - n_b)^-beta for trees as grown.
    The law is asymptotic, so raise `lowest` until beta settles. `highest` is n / 8 by default.
    Chi-squared treats the bins as independent, and so is only a guide.
    """
    from scipy.optimize import least_squares

    mean, replicas = _leave_one_out(result, "branch_sizes", stage)
    n = int(result.attrs["n"])
    lowest = whole_number("lowest", lowest, 1, max(1, n // 2))
    highest = whole_number(
        "highest", n // 8 if highest is None else highest, lowest + 2, (n - 1) // 2
    )
    edges = log_bins(lowest, highest)
    grown = result.attrs["start"] == "grown" and (stage == "initial" or not result.attrs["sweeps"])
    size = np.maximum(1.0, np.arange(highest + 1))
    binned = bin_means(replicas, edges)
    used = (binned > 0).all(axis=0) & (np.ptp(binned, axis=0) > 1e-12 * binned[0])
    if used.sum() < 3:
        raise InputError(f"Too few branches have from {lowest} to {highest} nodes for a fit.")
    errors = jackknife_error(np.log(binned[:, used]))

    def fit(law: Array) -> Fit:
        measured = np.log(bin_means(law, edges)[used])

        def residuals(x: Array) -> Array:
            shape = bin_means(branch_shape(size, n, x[0], grown), edges)[used]
            return (x[1] + np.log(shape) - measured) / errors

        best = least_squares(residuals, [1.5, 0.0], xtol=1e-12, ftol=1e-12)
        values = {"beta": float(best.x[0]), "amplitude": math.exp(best.x[1])}
        return Fit(values, {}, float((best.fun**2).sum()), measured.size - 2)

    return _with_jackknife(fit, mean, replicas)
