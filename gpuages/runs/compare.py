"""Where a real tree or network stands among those of an ensemble."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpuages.api.measurement import measured_as
from gpuages.batches.batch import Batch, as_list
from gpuages.batches.mixed import by_size
from gpuages.batches.population import SAME_DEGREES
from gpuages.core.arrays import to_host
from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError, give_warnings
from gpuages.core.execution import Execution
from gpuages.core.limits import MAX_SWEEPS, MAX_TREES
from gpuages.core.streams import derived_seed, resolve_seed
from gpuages.core.types import Array, Progress
from gpuages.engine.driver import driving
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.model.weights import Model
from gpuages.observables.choosing import for_measurement
from gpuages.observables.in_results import kind_facts
from gpuages.observables.table import Observe, Scalar, default_scalars, scalars_among
from gpuages.options.ensemble import POPULATIONS, EnsembleOptions
from gpuages.runs.job import checked
from gpuages.runs.mixing import Trial, mixed_samples, mixing_facts

if TYPE_CHECKING:
    import xarray

# Above this size, the distances of a null model's graphs would take longer than its chains.
LARGEST_N_WITH_DISTANCES = 2**13
STATISTICS = ("percentile", "z_score", "ensemble_mean", "ensemble_std")


class _Request(NamedTuple):
    ensemble: EnsembleOptions
    scalars: tuple[Scalar, ...]
    members: int
    seed: int
    execution: Execution
    sweeps: int | None

    @property
    def keeps_degrees(self) -> bool:
        return self.ensemble.model == SAME_DEGREES


def _standing(others: Array, values: Array) -> Array:
    """The STATISTICS of each value. Ties count half, and what is missing is left out."""
    ordered = np.sort(others[~np.isnan(others)])
    if not ordered.size:
        return np.full((len(STATISTICS), values.size), np.nan)
    below, up_to = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    percentile = np.where(np.isnan(values), np.nan, 50 * (below + up_to) / ordered.size)
    varies = ordered[0] < ordered[-1]
    mean, spread = (ordered.mean(), ordered.std()) if varies else (ordered[0], 0.0)
    return np.array(
        np.broadcast_arrays(percentile, (values - mean) / (spread or np.nan), mean, spread)
    )


def _sampled(
    request: _Request, start: str, member: Any, execution: Execution
) -> tuple[Ledger, Trial | None]:
    """The members of one ensemble: exact samples, or the ends of chains with a test of those."""
    population, move = request.ensemble.for_a_comparison(member, start)
    seed, sweeps = derived_seed(request.seed, start), int(not population.has_exact_sampler)
    plan = Plan(population, request.members, move, sweeps, request.scalars, seed, is_a_job=False)
    if request.sweeps is not None and not sweeps:
        raise InputError(
            f"These {member.kind} are sampled exactly, with no chain. Leave sweeps out."
        )
    plan = checked(plan, execution)
    with driving(execution) as driver:
        if sweeps:
            return mixed_samples(plan, driver, request.sweeps)
        ledger = Ledger(plan)
        driver.complete(ledger, lambda: execution.report(ledger.fraction_done, ""))
    return ledger, None


def _alike_rows(request: _Request, batch: Any) -> list[list[int]]:
    """Members that can share their ensemble."""
    if not POPULATIONS[batch.kind].has_exact_sampler:
        return [[row] for row in range(len(batch))]
    if not request.keeps_degrees:
        return [list(range(len(batch)))]
    # Only a user's function can tell which node has which degree.
    order: Callable[..., Array] = np.asarray if any(s.is_own for s in request.scalars) else np.sort
    groups: dict[bytes, list[int]] = {}
    for row, degree in enumerate(to_host(batch.degree)):
        groups.setdefault(order(degree).tobytes(), []).append(row)
    return list(groups.values())


def _compare(
    batch: Any,
    request: _Request,
    own: Callable[[Any], "xarray.Dataset"],
    chains: list[tuple[Plan, Trial]],
) -> "xarray.Dataset":
    import xarray

    names, measured = [scalar.name for scalar in request.scalars], own(batch)
    values, groups = (
        np.array([measured[name].values for name in names]),
        _alike_rows(request, batch),
    )
    modelled = list(POPULATIONS[batch.kind].modelled_starts)
    ensembles = [SAME_DEGREES] if request.keeps_degrees else modelled
    found = np.empty((len(STATISTICS), len(ensembles), *values.shape))
    tasks = [(e, name, rows) for e, name in enumerate(ensembles) for rows in groups]
    for number, (e, name, rows) in enumerate(tasks):
        text = f"{name} {batch.kind} to compare with, seed {request.seed}"
        part = request.execution.part(number / len(tasks), 1 / len(tasks), text)
        ledger, trial = _sampled(request, name, batch[rows[0]], part)
        chains += [(ledger.plan, trial)] if trial else []
        for i, observable in enumerate(names):
            found[:, e, i, rows] = _standing(ledger.arrays[observable][:, -1], values[i, rows])
    axes = ("ensemble", "observable", "tree")
    result = xarray.Dataset(
        {"value": (axes[1:], values)} | {key: (axes, found[i]) for i, key in enumerate(STATISTICS)},
        {"ensemble": ensembles, "observable": names, "tree": measured["tree"].values},
        {
            "kind": "comparison",
            "n": batch.n,
            "model": SAME_DEGREES if request.keeps_degrees else ledger.plan.population.model.name,
            "trees": request.members,
            "seed": request.seed,
        },
    )
    for key in STATISTICS[2:] if len(groups) == 1 else ():
        result[key] = result[key].isel(tree=0, drop=True)
    return result.assign_attrs(kind_facts(batch.kind))


def compare(
    forest: Batch | Sequence[Batch],
    *,
    model: str | Model,
    observe: Observe = None,
    trees: int = 1000,
    graphs: int | None = None,
    links: int | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Place your trees or graphs in an ensemble of their size.

    Parameters
    ----------
    forest : Forest, Graphs, or a list of them
        In a list they may differ in size, and each is set beside its own size.
    model : str or Model
        "same-degrees" is all trees or graphs with the degrees of yours. A model sets trees beside
        its grown and its equilibrium trees, and a graph beside its equilibrium graphs with as many
        edges.
    observe : str, callable, or a list of them, optional
        Names of observables, in a list or separated by commas, or "all". A function of a batch that
        returns a number for each member is observed under its own name. By default, the usual
        scalars.
    trees : int, default 1000
        How many of each kind to compare with.
    graphs : int, optional
        Another name for `trees`.
    links : int, optional
        The lowest degree in a named model of graphs; 1 by default.
    sweeps : int, optional
        The length of the chains that make graphs to compare with. By default they are as long as
        they need to mix. A length that is too short draws a warning.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    device : str, default "auto"
        "auto", "cpu", "cuda", or GPUs such as "cuda:1", "cuda:0,1" or "cuda:all". It does not
        change the result.
    threads : int, optional
        CPU threads; all usable cores by default.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Does the work in place of this process.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `executor`.
    progress : callable, optional
        Called now and then with the share that is done and a short text.

    Returns
    -------
    xarray.Dataset
        `percentile` and `z_score` on (ensemble, observable, tree), with ties counting half, and
        each ensemble's mean and standard deviation. For graphs, the attribute `sweeps` is the chain
        length, and `mixing` and `mixing_note` say what a test of it found and could have missed.

    Examples
    --------
    >>> path = gpuages.Forest(range(-1, 49))
    >>> found = gpuages.compare(path, model="free", observe="diameter", trees=100, seed=1)
    >>> found.percentile.sel(ensemble="equilibrium").item()
    100.0
    """
    execution, listed = Execution(device, threads, executor, scheduler, progress), as_list(forest)
    kind = listed[0].kind
    is_large = max(each.n for each in listed) > LARGEST_N_WITH_DISTANCES
    observables, notes = for_measurement(observe, kind, is_large)
    if not (scalars := scalars_among(observables)):
        known = ", ".join(each.name for each in default_scalars(kind))
        raise InputError(f"Percentiles need a scalar observable. Choose from: {known}.")
    count = whole_number(kind, trees if graphs is None else graphs, 1, MAX_TREES)
    sweeps = None if sweeps is None else whole_number("sweeps", sweeps, 1, MAX_SWEEPS // 4)
    request = _Request(
        EnsembleOptions(model, links=links), scalars, count, resolve_seed(seed), execution, sweeps
    )
    own = functools.partial(measured_as, observables=scalars, device=None, threads=threads)
    chains: list[tuple[Plan, Trial]] = []
    each_size = functools.partial(_compare, request=request, own=own, chains=chains)
    result = each_size(listed[0]) if len(listed) == 1 else by_size(listed, each_size)
    result = result.assign_attrs(notes | (mixing_facts(chains) if chains else {}))
    give_warnings(result.attrs)
    return result
