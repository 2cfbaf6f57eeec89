"""The steps of a simulation, one at a time, on forests that fit in memory."""

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.backends.layout import Schedule
from gpuages.backends.protocol import Backend, copied_to
from gpuages.backends.selection import Workload, open_backend
from gpuages.batches.batch import changed
from gpuages.batches.mixed import by_size
from gpuages.batches.population import EQUILIBRIUM, GIVEN, Population
from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.limits import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.core.streams import first_unused_sweep, resolve_seed
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.moves.table import move_named
from gpuages.observables.in_results import observed_in
from gpuages.observables.measuring import histograms, scalar_values
from gpuages.observables.table import Distribution, parts_for, resolve_observables, scalars_among
from gpuages.stats.frozen import warn_if_frozen
from gpuages.stats.uncertainty import mean_and_error
from gpuages.trees.forest import Forest
from gpuages.trees.population import TreePopulation

if TYPE_CHECKING:
    import xarray


def _start(
    population: Population, count: int, seed: int | None, first: int, execution: Execution
) -> Any:
    count = whole_number("trees", count, 1, MAX_TREES)
    first = whole_number("first_tree", first, 0, MAX_TREES - count)
    seed, backend = resolve_seed(seed), open_backend(execution, Workload(count, population.n))
    backend.require_room(count, population.n)
    population.check(backend, seed, first, count, ageing=False)
    state = population.begin(backend, seed, first, count)
    return population.batch(state, seed=seed, first_tree=first)


def require_forest(forest: object) -> None:
    if not isinstance(forest, Forest):
        raise InputError(
            f"Expected a Forest, not {type(forest).__name__}. Forest.from_parents, "
            "Forest.from_networkx and gpuages.read_trees make one."
        )


def as_list(given: Forest | Sequence[Forest]) -> list[Forest]:
    listed: list[Any] = list(given) if isinstance(given, list | tuple) and given else [given]
    for each in listed:
        require_forest(each)
    return listed


def _copy_on(backend: Backend, forest: Forest) -> Any:
    backend.require_room(len(forest), forest.n)
    return changed(forest, arrays=copied_to(backend, forest.arrays))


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
    """Grow trees node by node.

    Parameters
    ----------
    n : int
        The nodes of each tree, from 1 to 2^24.
    trees : int, default 1
        How many trees.
    model : str or Model, optional
        The model whose growth rule is used; "exponential" by default.
    attachment : str, callable, mapping or sequence, optional
        The growth rule: "uniform", "preferential", "linear:A", "power:ALPHA", or the attraction
        A(q). On its own, it also sets the weights that keep its degree law.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    first_tree : int, default 0
        The number of the first tree. Tree t of a seed is the same in every batch.
    device : str, default "auto"
        "auto", "cpu", "cuda", or a GPU such as "cuda:1". It does not change the result.
    threads : int, optional
        CPU threads; all usable cores by default.

    Returns
    -------
    Forest
        Nodes are numbered in order of arrival.

    Examples
    --------
    >>> gpuages.grow(model="scale-free", n=100, trees=5, seed=1)
    Forest(trees=5, n=100, sweeps=0, device='cpu')
    """
    resolved = resolve_model(model, attachment=attachment)
    population = TreePopulation(resolved, whole_number("n", n, 1, MAX_NODES), "grown")
    return _start(population, trees, seed, first_tree, Execution(device, threads))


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
    """Draw independent trees exactly from equilibrium, with no Markov chain.

    Parameters
    ----------
    n : int
        The nodes of each tree, from 1 to 2^24.
    trees : int, default 1
        How many trees.
    model : str or Model, optional
        The ensemble: "exponential", "scale-free", "free", "power-law:G", or a `Model`. It is
        "exponential" unless another option names one.
    weights : callable, mapping or sequence, optional
        The ensemble by its weights w(q), for q = 1, 2, ...
    degree_law : callable, mapping or sequence, optional
        The ensemble by its degree law π(q).
    attachment : str, callable, mapping or sequence, optional
        The growth rule: "uniform", "preferential", "linear:A", "power:ALPHA", or the attraction
        A(q). On its own, it also sets the weights that keep its degree law.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    first_tree : int, default 0
        The number of the first tree. Tree t of a seed is the same in every batch.
    device : str, default "auto"
        "auto", "cpu", "cuda", or a GPU such as "cuda:1". It does not change the result.
    threads : int, optional
        CPU threads; all usable cores by default.

    Returns
    -------
    Forest

    Examples
    --------
    >>> capped = gpuages.sample(weights=[1, 1, 1], n=500, trees=10, seed=1)
    >>> int(capped.degree.max())
    3
    """
    resolved = resolve_model(model, weights, degree_law, attachment)
    population = TreePopulation(resolved, whole_number("n", n, 1, MAX_NODES), EQUILIBRIUM)
    return _start(population, trees, seed, first_tree, Execution(device, threads))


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
    """Take trees through more sweeps of a Markov chain.

    A forest does not know its ensemble, so one of the options must name it.

    Parameters
    ----------
    forest : Forest
        The trees.
    sweeps : int
        How many sweeps, each of n proposals.
    model : str or Model, optional
        The ensemble: "exponential", "scale-free", "free", "power-law:G", or a `Model`.
    weights : callable, mapping or sequence, optional
        The ensemble by its weights w(q), for q = 1, 2, ...
    degree_law : callable, mapping or sequence, optional
        The ensemble by its degree law π(q).
    attachment : str, callable, mapping or sequence, optional
        The growth rule: "uniform", "preferential", "linear:A", "power:ALPHA", or the attraction
        A(q). On its own, it also sets the weights that keep its degree law.
    move : str, default "branch"
        "leaf" or "branch".
    seed : int, optional
        By default the forest's own. Numbers that the forest has used are not drawn again.
    device : str, optional
        Where to work. By default, on the device that holds the trees.
    threads : int, optional
        CPU threads; all usable cores by default.

    Returns
    -------
    Forest
        New trees; the given ones stay as they are.

    Examples
    --------
    >>> young = gpuages.grow(n=100, trees=5, seed=1)
    >>> gpuages.age(young, model="exponential", sweeps=20).sweeps
    20
    """
    require_forest(forest)
    if all(given is None for given in (model, weights, degree_law, attachment)):
        raise InputError("Name the ensemble to age in: model, weights, degree_law or attachment.")
    kernels, seed = move_named(move).kernels, resolve_seed(forest.seed if seed is None else seed)
    used = forest.used_sweeps
    begin = max(forest.sweeps, first_unused_sweep(used, seed))
    sweeps = whole_number("sweeps", sweeps, 0, MAX_SWEEPS - begin)
    resolved = resolve_model(model, weights, degree_law, attachment)
    population, first = TreePopulation(resolved, forest.n, GIVEN), forest.first_tree
    population.ensemble.check(chain=True)
    workload = Workload(len(forest), forest.n, kernels)
    backend = open_backend(Execution(device or forest.device, threads), workload)
    aged = _copy_on(backend, forest)
    population.require_weight(backend, aged.arrays, first)
    schedule = Schedule(begin, begin + sweeps, np.zeros(0, np.int64), 0)
    accepted, _ = population.sweep(backend, aged.arrays, kernels, seed, first, schedule)
    warn_if_frozen(move, int(accepted.sum()), len(forest) * sweeps, population.proposals)
    return changed(aged, seed=seed, sweeps=begin + sweeps, earlier_sweeps=tuple(used.items()))


def _measure(
    forest: Forest, observe: str | Iterable[str] | None, device: str | None, threads: int | None
) -> "xarray.Dataset":
    import xarray

    observables = resolve_observables(observe, forest.kind)
    # One pass does not repay moving trees to a GPU, so "auto" measures them where they are.
    device = None if device == "auto" else device
    backend = open_backend(Execution(device or forest.device, threads))
    if device not in (None, forest.device):
        forest = _copy_on(backend, forest)
    tallies = backend.survey(forest.arrays, parts_for(observables))
    scalars = scalar_values(scalars_among(observables), forest, tallies)
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {"tree": forest.first_tree + np.arange(len(forest))}
    if forest.origins is not None:
        coordinates["origin"] = "tree", forest.origins
    for each in observables:
        axes: tuple[str, ...] = ()
        if isinstance(each, Distribution):
            values = histograms(backend, each, forest, tallies) / each.norm(forest.n)
            axes, coordinates[each.dimension] = (each.dimension,), np.arange(values.shape[1])
        else:
            values = scalars[each.name]
        mean, error = mean_and_error(values, forest.origins)
        variables[each.name] = ("tree", *axes), values
        variables[f"{each.name}_mean"] = axes, mean
        variables[f"{each.name}_error"] = axes, error
    attributes = {"kind": "measurement", "n": forest.n, "trees": len(forest)}
    return xarray.Dataset(variables, coordinates, attributes)


def measure(
    forest: Forest | Sequence[Forest],
    *,
    observe: str | Iterable[str] | None = None,
    device: str | None = None,
    threads: int | None = None,
) -> "xarray.Dataset":
    """Measure each tree of a forest.

    Parameters
    ----------
    forest : Forest or list of Forest
        The trees. In a list they may differ in size, and `n` is then a list too.
    observe : str or list of str, optional
        Names of observables, in a list or separated by commas, or "all". By default, the usual
        scalars.
    device : str, optional
        Where to work. By default, on the device that holds the trees.
    threads : int, optional
        CPU threads; all usable cores by default.

    Returns
    -------
    xarray.Dataset
        For each observable X: `X` for every tree, and `X_mean` and `X_error` across trees.

    Examples
    --------
    >>> path = gpuages.Forest([-1, 0, 1, 2])
    >>> gpuages.measure(path, observe="diameter").diameter.item()
    3.0
    """
    each_size = functools.partial(_measure, observe=observe, device=device, threads=threads)
    if len(listed := as_list(forest)) == 1:
        return each_size(listed[0])
    result = by_size(listed, each_size)
    for name in observed_in(result):
        axes, (mean, error) = result[name].dims[1:], mean_and_error(result[name].values)
        result[f"{name}_mean"], result[f"{name}_error"] = (axes, mean), (axes, error)
    return result.assign_attrs(trees=result.sizes["tree"])
