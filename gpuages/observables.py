"""The observables by name, and their values from a survey's integers."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Array
from gpuages.errors import InputError, one_of


class Scalar(NamedTuple):
    part: int
    # From the survey's columns, indexed first, and n.
    value: Callable[[Array, int], Array]


class Distribution(NamedTuple):
    kind: int
    dimension: str
    # From the survey's columns and n: the highest value in each tree.
    highest: Callable[[Array, int], Array]
    # From n: what a tree's counts are divided by.
    norm: Callable[[int], int]


def _diameter(columns: Array, n: int) -> Array:
    return 2 * columns[layout.PRUNING_STEPS] + columns[layout.SPINE] - 1


def _mean_distance(columns: Array, n: int) -> Array:
    wiener = columns[layout.WIENER_HIGH] * 2.0**layout.WIENER_SPLIT + columns[layout.WIENER_LOW]
    return 2 * wiener / n**2


def _degree_std(columns: Array, n: int) -> Array:
    # Taken about 2, the variance of a long path loses no digits.
    return np.sqrt((columns[layout.DEGREE_SQUARES] - 4 * n + 8 - 4 / n) / n)


SCALARS = {
    "diameter": Scalar(layout.SHAPE_PART, _diameter),
    "pruning_steps": Scalar(layout.SHAPE_PART, lambda c, n: c[layout.PRUNING_STEPS]),
    "spine": Scalar(layout.SHAPE_PART, lambda c, n: c[layout.SPINE]),
    "mean_distance": Scalar(layout.SIZE_PART, _mean_distance),
    "mean_branch_size": Scalar(layout.SIZE_PART, lambda c, n: c[layout.BRANCH_SUM] / max(1, n - 1)),
    "leaf_fraction": Scalar(layout.DEGREE_PART, lambda c, n: c[layout.LEAVES] / n),
    "max_degree": Scalar(layout.DEGREE_PART, lambda c, n: c[layout.MAX_DEGREE]),
    "degree_std": Scalar(layout.DEGREE_PART, _degree_std),
    "leaves_per_neighbour": Scalar(
        layout.DEGREE_PART, lambda c, n: c[layout.LEAVES] / np.maximum(1, c[layout.LEAF_NEIGHBOURS])
    ),
}

DISTRIBUTIONS = {
    "degrees": Distribution(layout.DEGREES, "degree", SCALARS["max_degree"].value, lambda n: n),
    "distances": Distribution(layout.DISTANCES, "distance", _diameter, lambda n: n * n),
    "branch_sizes": Distribution(
        layout.BRANCH_SIZES, "branch_size", lambda c, n: np.array(n // 2), lambda n: max(1, n - 1)
    ),
    "crown": Distribution(layout.CROWN, "step", SCALARS["pruning_steps"].value, lambda n: n),
}


def resolve_observables(observe: str | Iterable[str] | None) -> tuple[str, ...]:
    """Names from a list or a comma-separated string; `all` is everything, None every scalar."""
    if observe is None:
        return tuple(SCALARS)
    if not isinstance(observe, Iterable):
        raise InputError(f"observe is {observe!r}, and must be a list of names.")
    given = [name.strip() for name in observe.split(",")] if isinstance(observe, str) else observe
    known = [*SCALARS, *DISTRIBUTIONS]
    names = [one_of("observable", name, [*known, "all"]) for name in given if name != ""]
    if not names:
        raise InputError(f"There is nothing to observe. Choose from: {', '.join(known)}.")
    return tuple(known if "all" in names else dict.fromkeys(names))


def parts_for(names: Iterable[str]) -> int:
    """The parts of a survey that the scalars among these names need."""
    return sum({SCALARS[name].part for name in names if name in SCALARS})


def scalar_values(name: str, tallies: Array, n: int) -> Array:
    """An observable from surveys whose last axis holds the columns."""
    return np.asarray(SCALARS[name].value(np.moveaxis(tallies, -1, 0), n), dtype=float)


def mean_and_error(values: Array) -> tuple[Array, Array]:
    """Across the first axis, leaving NaN out. A single tree has no error: NaN."""
    count = np.sum(~np.isnan(values), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Taken from the first tree's value, the spread of equal values is exactly zero.
        origin = np.nan_to_num(values[0])
        shifted = values - origin
        mean = np.nansum(shifted, axis=0) / count
        shifted -= mean
        error = np.sqrt(np.nansum(shifted**2, axis=0) / (count * (count - 1)))
    return origin + mean, error
