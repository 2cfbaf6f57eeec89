"""The main job: start many trees, age them, and measure them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gpuages.batches.population import EQUILIBRIUM, GIVEN, Population
from gpuages.core.arrays import to_host
from gpuages.core.checks import one_of, whole_number
from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.limits import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.core.streams import first_unused_sweep, format_used_sweeps, resolve_seed
from gpuages.core.types import FilePath, Progress
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.files.output import claiming_if_given
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.moves.table import move_named
from gpuages.observables.table import resolve_observables
from gpuages.runs.job import carry_out, check_plan
from gpuages.trees.forest import Forest
from gpuages.trees.population import STARTS, TreePopulation

if TYPE_CHECKING:
    import xarray

DEFAULT_N, DEFAULT_SWEEPS = 1024, 50


def _population(model: Model, start: str | Forest, n: int | None) -> Population:
    if not isinstance(start, Forest):
        size = whole_number("n", DEFAULT_N if n is None else n, 1, MAX_NODES)
        return TreePopulation(model, size, one_of("start", start, STARTS))
    if n is not None and n != start.n:
        raise InputError(f"n is {n}, but the starting trees have {start.n:,} nodes. Leave n out.")
    given, names = {"parent": to_host(start.arrays.parent)}, tuple(map(str, start.names or ()))
    return TreePopulation(model, start.n, GIVEN, given, start.origins, names)


def run(
    *,
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    n: int | None = None,
    trees: int = 1000,
    start: str | Forest = "grown",
    move: str = "branch",
    sweeps: int | None = None,
    every: int | None = None,
    log_steps: int | None = None,
    observe: str | Iterable[str] | None = None,
    seed: int | None = None,
    keep_trees: bool = False,
    check_equilibrium: bool = True,
    out: FilePath | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Start many trees, age them, and measure them.

    Trees stream through in batches, so only their measurements have to fit in memory. Scalars are
    measured at the start, at the end, and at the times asked for; distributions at the start and
    the end.

    Parameters
    ----------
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
    n : int, optional
        The nodes of each tree; 1024 by default, or those of the starting trees.
    trees : int, default 1000
        How many trees.
    start : str or Forest, default "grown"
        "grown", "equilibrium", "path", "star", or trees of your own. Tree t starts from their row
        t, modulo their number.
    move : str, default "branch"
        "leaf" or "branch".
    sweeps : int, optional
        How many sweeps, each of n proposals: 50 by default, or 0 from equilibrium.
    every : int, optional
        Also measure every so many sweeps.
    log_steps : int, optional
        Or measure so many times in each decade of sweeps.
    observe : str or list of str, optional
        Names of observables, in a list or separated by commas, or "all". By default, the usual
        scalars.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    keep_trees : bool, default False
        Whether the result holds the final trees, for `kept_trees` and for more sweeps.
    check_equilibrium : bool, default True
        Whether to test the final trees against exact samples, and warn if they differ.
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
        For each scalar X: `X(tree, sweep)`, `X_mean` and `X_error`. The attributes hold the
        parameters, the fingerprint and the verdict on equilibrium.

    Examples
    --------
    >>> result = gpuages.run(n=64, trees=200, sweeps=30, observe="diameter", seed=1)
    >>> result.diameter_mean.values.round().tolist(), result.attrs["equilibrium"]
    ([13.0, 17.0], 'consistent')
    """
    execution = Execution(device, threads, executor, scheduler, progress, checkpoint_seconds)
    population = _population(resolve_model(model, weights, degree_law, attachment), start, n)
    sampled = population.start == EQUILIBRIUM
    if sweeps is None:
        sweeps = 0 if sampled else DEFAULT_SWEEPS
    sweeps, seed = whole_number("sweeps", sweeps, 0, MAX_SWEEPS), resolve_seed(seed)
    if every is not None and log_steps is not None:
        raise InputError(
            "Give every (linear time steps) or log_steps (logarithmic ones), not both."
        )
    tabulated = population.model.frozen(population.n, weights_optional=not sweeps and not sampled)
    used = start.used_sweeps if isinstance(start, Forest) else {}
    plan = Plan(
        population=replace(population, model=tabulated),
        count=whole_number("trees", trees, 1, MAX_TREES),
        move=move_named(move),
        sweeps=sweeps,
        observables=resolve_observables(observe, population.kind),
        seed=seed,
        every=0 if every is None else whole_number("every", every, 1, MAX_SWEEPS),
        log_steps=0 if log_steps is None else whole_number("log_steps", log_steps, 1, 1000),
        first_sweep=first_unused_sweep(used, seed),
        used_sweeps=format_used_sweeps(used),
        keep_members=bool(keep_trees),
        check_equilibrium=bool(check_equilibrium) and not sampled,
    )
    with claiming_if_given(out, overwrite) as output:
        check_plan(plan, execution)
        return carry_out(Ledger(plan), output, execution)
