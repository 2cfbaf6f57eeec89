"""Where one real tree stands among grown and equilibrium trees of its size."""

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.api import as_list, measure
from gpuages.batches.mixed import by_size
from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.streams import derived_seed, resolve_seed
from gpuages.core.types import Array, Progress
from gpuages.model.weights import Model
from gpuages.observables.table import default_scalars, resolve_observables, scalars_among
from gpuages.runs.run import run
from gpuages.trees.forest import Forest

if TYPE_CHECKING:
    import xarray

ENSEMBLES = ("grown", "equilibrium")


def _percentiles(others: Array, values: Array) -> Array:
    """Ties count half, so a value that all the others share is at the 50th percentile."""
    ordered = np.sort(others)
    below, up_to = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    return 50 * (below + up_to) / ordered.size


def compare(
    forest: Forest | Sequence[Forest],
    *,
    model: str | Model,
    observe: str | Iterable[str] | None = None,
    trees: int = 1000,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Place your trees among grown and equilibrium trees of their size.

    Parameters
    ----------
    forest : Forest or list of Forest
        Your trees. In a list they may differ in size, and each is set beside its own size.
    model : str or Model
        The ensemble, by its name or as a `Model`.
    observe : str or list of str, optional
        Names of observables, in a list or separated by commas, or "all". By default, the usual
        scalars.
    trees : int, default 1000
        How many trees of each kind to compare with.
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
        `percentile(ensemble, observable, tree)`, with ties counting half, and each ensemble's mean
        and standard deviation.

    Examples
    --------
    >>> path = gpuages.Forest(range(-1, 49))
    >>> found = gpuages.compare(path, model="free", observe="diameter", trees=100, seed=1)
    >>> found.percentile.sel(ensemble="equilibrium").item()
    100.0
    """
    import xarray

    execution = Execution(device, threads, executor, scheduler, progress)
    if len(listed := as_list(forest)) > 1:
        place = {
            key: value for key, value in vars(execution).items() if key != "checkpoint_seconds"
        }
        job: dict[str, Any] = {
            "model": model,
            "observe": observe,
            "trees": trees,
            "seed": resolve_seed(seed),
        }
        return by_size(listed, functools.partial(compare, **job, **place))
    forest = listed[0]
    names = [each.name for each in scalars_among(resolve_observables(observe, forest.kind))]
    if not names:
        known = ", ".join(each.name for each in default_scalars(forest.kind))
        raise InputError(f"Percentiles need a scalar observable. Choose from: {known}.")
    seed, own = resolve_seed(seed), measure(forest, observe=names, threads=threads)
    values = np.array([own[name].values for name in names])
    percentiles, means, spreads = [], [], []
    for number, start in enumerate(ENSEMBLES):
        part = execution.part(number / 2, 1 / 2, f"{start} trees to compare with, seed {seed}")
        result = run(
            model=model,
            n=forest.n,
            trees=trees,
            start=start,
            sweeps=0,
            observe=names,
            seed=derived_seed(seed, start),
            **vars(part),
        )
        others = np.sort([result[name].values[:, 0] for name in names])
        percentiles.append([_percentiles(*pair) for pair in zip(others, values, strict=True)])
        means.append(others.mean(axis=1))
        spreads.append(others.std(axis=1))
    return xarray.Dataset(
        {
            "value": (("observable", "tree"), values),
            "percentile": (("ensemble", "observable", "tree"), percentiles),
            "ensemble_mean": (("ensemble", "observable"), means),
            "ensemble_std": (("ensemble", "observable"), spreads),
        },
        {"ensemble": list(ENSEMBLES), "observable": names, "tree": own["tree"].values},
        {
            "kind": "comparison",
            "n": forest.n,
            "model": result.attrs["model"],
            "trees": result.attrs["trees"],
            "seed": seed,
        },
    )
