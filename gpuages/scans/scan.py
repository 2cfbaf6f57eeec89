"""Autocorrelation times against size, from chains that start in equilibrium."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gpuages.core.checks import one_of, real_number, whole_number
from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.limits import MAX_NODES
from gpuages.core.streams import resolve_seed
from gpuages.core.types import FilePath, Progress
from gpuages.files.output import claiming_if_given
from gpuages.model.ensemble import ensemble_of
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.moves.table import move_named
from gpuages.observables.table import OBSERVABLES, listed_names, resolve_observables, scalars_among
from gpuages.scans.dataset import ScanSettings
from gpuages.scans.job import Scan
from gpuages.stats.autocorrelation import GROUPS

if TYPE_CHECKING:
    import xarray

DEFAULT_OBSERVABLES = ("diameter", "spine", "degree_std", "leaves_per_neighbour")
MAX_SIZES = 1000


def checked_limits(precision: float, time_limit: float | None) -> dict[str, Any]:
    return {
        "precision": real_number("precision", precision, 1e-4, 0.5),
        "time_limit": None if time_limit is None else real_number("time_limit", time_limit, 0),
    }


def checked_sizes(sizes: Iterable[int]) -> tuple[int, ...]:
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise InputError(f"sizes is {sizes!r}, and must be a list of numbers such as [16, 32, 64].")
    chosen = tuple(sorted({whole_number("A size", n, 1, MAX_NODES) for n in sizes}))
    whole_number("The number of sizes", len(chosen), 1, MAX_SIZES)
    return chosen


def _scanned_names(observe: str | Iterable[str] | None, kind: str) -> tuple[str, ...]:
    asked = listed_names(DEFAULT_OBSERVABLES if observe is None else observe)
    scalars = [each.name for each in scalars_among(OBSERVABLES[kind].values())]
    if asked == ["all"]:
        return tuple(scalars)
    names = (each.name for each in resolve_observables(asked, kind))
    return tuple(one_of("scalar observable", name, scalars) for name in names)


def scan(
    *,
    sizes: Iterable[int],
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    move: str = "leaf",
    observe: str | Iterable[str] | None = None,
    precision: float = 0.05,
    time_limit: float | None = None,
    chains: int = GROUPS,
    seed: int | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Find the autocorrelation time at each size, and fit the dynamic exponent.

    Chains start in equilibrium. The smallest size goes first.

    Parameters
    ----------
    sizes : list of int
        The numbers of nodes.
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
    move : str, default "leaf"
        "leaf" or "branch".
    observe : str or list of str, optional
        Scalars, or "all". By default diameter, spine, degree_std and leaves_per_neighbour.
    precision : float, default 0.05
        The error to reach, as a share of tau, or of 1/2 where tau is smaller.
    time_limit : float, optional
        Stop after so many seconds.
    chains : int, default 32
        The fewest chains that run side by side. Raise it to fill a GPU or a cluster.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    out : str or path, optional
        A netCDF file for the result, with checkpoints that `resume` goes on from.
    overwrite : bool, default False
        Whether to replace an existing file.
    checkpoint_seconds : float, default 60.0
        The time between checkpoints of the file.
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
        `tau` and `error` on (observable, n), in sweeps, and `z` for each observable.

    Examples
    --------
    >>> result = gpuages.scan(sizes=[8, 16], observe="diameter", precision=0.1, seed=1)
    >>> result.tau_status.values.tolist()
    [['resolved', 'resolved']]
    """
    execution = Execution(device, threads, executor, scheduler, progress, checkpoint_seconds)
    settings = ScanSettings(
        sizes=checked_sizes(sizes),
        move=move,
        observe=_scanned_names(observe, move_named(move).kind),
        chains=GROUPS * -(-whole_number("chains", chains, 1, 2**20) // GROUPS),
        seed=resolve_seed(seed),
        **checked_limits(precision, time_limit),
    )
    tabulated = resolve_model(model, weights, degree_law, attachment).frozen(settings.sizes[-1])
    for n in settings.sizes:
        ensemble_of(tabulated, n).check(chain=True)
    with claiming_if_given(out, overwrite) as output:
        return Scan(tabulated, settings).carry_out(output, execution)
