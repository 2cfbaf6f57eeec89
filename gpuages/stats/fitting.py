"""Weighted least squares, with errors and goodness of fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpuages.core.errors import InputError
from gpuages.core.types import Array

# Below this probability of so large a chi-squared, a law does not describe the data.
POOR_FIT = 0.01


@dataclass(frozen=True)
class Fit:
    """The outcome of a least-squares fit.

    Attributes
    ----------
    values : dict
        The parameters, by name.
    errors : dict
        Their standard errors, which are not scaled by chi-squared.
    chi2 : float
        The sum of the squared, weighted residuals.
    dof : int
        The degrees of freedom.

    Examples
    --------
    >>> gpuages.theory.Fit({"a": 1.0}, {"a": 0.1}, chi2=50.0, dof=3).describes_data
    False
    """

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
