"""The steps of a simulation, one at a time, on forests that fit in memory."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.selection import open_backend
from gpuages.distributions import histograms
from gpuages.engine import MOVES, require_weight, start_trees, sweep_trees
from gpuages.errors import InputError, one_of, whole_number
from gpuages.forest import Forest
from gpuages.machine import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.model.ensemble import ensemble_of
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.observables import (
    DISTRIBUTIONS,
    SCALARS,
    mean_and_error,
    parts_for,
    resolve_observables,
    scalar_values,
)
from gpuages.streams import resolve_seed

if TYPE_CHECKING:
    import xarray


def _start(
    start: str,
    model: Model,
    n: int,
    trees: int,
    seed: int | None,
    first_tree: int,
    device: str,
    threads: int | None,
) -> Forest:
    n = whole_number("n", n, 1, MAX_NODES)
    trees = whole_number("trees", trees, 1, MAX_TREES)
    first_tree = whole_number("first_tree", first_tree, 0, MAX_TREES - trees)
    seed = resolve_seed(seed)
    backend = open_backend(device, threads)
    backend.require_room(trees, n)
    if start == "equilibrium":
        ensemble_of(model, n).check()
    return Forest._of(
        start_trees(backend, start, model, n, trees, seed, first_tree), seed, first_tree
    )


def _require_forest(forest: object) -> None:
    if not isinstance(forest, Forest):
        raise InputError(
            f"Expected a Forest, not {type(forest).__name__}. Forest.from_parents, "
            "Forest.from_networkx and gpuages.read_trees make one."
        )


def grow(
    *,
    n: int,
    trees: int = 1,
    model: str | Model | None = None,
    attachment: str | DegreeFunction | None = None,
    seed: int | None = None,
    first_tree: int = 0,
    device: str = "auto",
    threads: int | None = None,
) -> Forest:
    """Grow trees by the model's attachment rule, or by the kernel `attachment`."""
    resolved = resolve_model(model, attachment=attachment)
    return _start("grown", resolved, n, trees, seed, first_tree, device, threads)


def sample(
    *,
    n: int,
    trees: int = 1,
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    seed: int | None = None,
    first_tree: int = 0,
    device: str = "auto",
    threads: int | None = None,
) -> Forest:
    """Draw independent trees exactly from the equilibrium ensemble."""
    resolved = resolve_model(model, weights, degree_law, attachment)
    return _start("equilibrium", resolved, n, trees, seed, first_tree, device, threads)


def age(
    forest: Forest,
    *,
    sweeps: int,
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    move: str = "branch",
    seed: int | None = None,
    device: str | None = None,
    threads: int | None = None,
) -> Forest:
    """Return the forest after more sweeps, on its own device unless another is named.

    The ensemble must be named: a forest does not know it. Without a seed, the forest's is used.
    """
    _require_forest(forest)
    if all(given is None for given in (model, weights, degree_law, attachment)):
        raise InputError("Name the ensemble to age in: model, weights, degree_law or attachment.")
    one_of("move", move, MOVES)
    end = forest.sweeps + whole_number("sweeps", sweeps, 0, MAX_SWEEPS - forest.sweeps)
    seed = resolve_seed(forest.seed if seed is None else seed)
    ensemble = ensemble_of(resolve_model(model, weights, degree_law, attachment), forest.n)
    ensemble.check(chain=True)
    backend = open_backend(device or forest.device, threads)
    backend.require_room(forest.trees, forest.n)
    trees = Trees(*map(backend.upload, forest.arrays))
    require_weight(backend, trees, ensemble, forest.first_tree)
    schedule = Schedule(forest.sweeps, end, np.zeros(0, np.int64), 0)
    sweep_trees(backend, trees, ensemble, move, seed, forest.first_tree, schedule)
    return Forest._of(trees, seed, forest.first_tree, end, forest.names)


def measure(
    forest: Forest, *, observe: str | Iterable[str] | None = None, threads: int | None = None
) -> "xarray.Dataset":
    """Each observable X for every tree, with X_mean and X_error across the trees."""
    import xarray

    _require_forest(forest)
    names, n = resolve_observables(observe), forest.n
    backend = open_backend(forest.device, threads)
    widths = (layout.SHAPE_PART | layout.DEGREE_PART) * any(name in DISTRIBUTIONS for name in names)
    tallies = backend.survey(forest.arrays, parts_for(names) | widths)
    variables: dict[str, Any] = {}
    coordinates = {"tree": forest.first_tree + np.arange(forest.trees)}
    for name in names:
        dimensions: tuple[str, ...] = ()
        if name in SCALARS:
            values = scalar_values(name, tallies, n)
        else:
            distribution = DISTRIBUTIONS[name]
            values = histograms(backend, forest.arrays, name, tallies) / distribution.norm(n)
            dimensions = (distribution.dimension,)
            coordinates[distribution.dimension] = np.arange(values.shape[1])
        mean, error = mean_and_error(values)
        variables[name] = ("tree", *dimensions), values
        variables[f"{name}_mean"], variables[f"{name}_error"] = (
            (dimensions, mean),
            (dimensions, error),
        )
    return xarray.Dataset(
        variables, coordinates, {"kind": "measurement", "n": n, "trees": forest.trees}
    )
