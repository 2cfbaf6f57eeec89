"""The main job: start many trees or graphs, age them, and measure them."""

from typing import Any

from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.streams import resolve_seed
from gpuages.core.types import Dataset, FilePath, Progress
from gpuages.engine.ledger import Ledger
from gpuages.ensemble_options import EnsembleOptions, of_type
from gpuages.graphs.batch import Graphs
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model
from gpuages.moves.table import BRANCH_OR_SWAP
from gpuages.observables.table import Observe
from gpuages.runs.course import Course
from gpuages.runs.job import Run, checked
from gpuages.runs.memory import fitted_to_memory
from gpuages.runs.own_functions import with_own_vectors
from gpuages.store.output import claiming_if_given
from gpuages.trees.forest import Forest


def run(
    *,
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    links: int | None = None,
    fugacity: float | None = None,
    mean_degree: float | None = None,
    graph_type: str | None = None,
    n: int | None = None,
    trees: int = 1000,
    graphs: int | None = None,
    first_tree: int = 0,
    start: str | Forest | Graphs = "grown",
    move: str = BRANCH_OR_SWAP,
    sweeps: int | None = None,
    every: int | None = None,
    log_steps: int | None = None,
    observe: Observe = None,
    seed: int | None = None,
    keep_trees: bool = False,
    keep_values: int | None = None,
    laws: bool = False,
    check_equilibrium: bool = True,
    out: FilePath | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """Start many trees or graphs, age them, and measure them.

    Trees stream through in batches, so only their measurements have to fit in memory, and with
    `keep_values` not even those. Scalars are measured at the start, at the end, and at the times
    asked for; distributions at the start and the end.

    Parameters
    ----------
    model : str or Model, optional
        The ensemble: "exponential", "scale-free", "free", "power-law:G", or a `Model`. It is
        "exponential" unless another option names one.
    weights : callable, mapping or sequence, optional
        The ensemble by its weights w(q), for q = 1, 2, ... For graphs, q starts at 0.
    degree_law : callable, mapping or sequence, optional
        The ensemble by its degree law π(q).
    attachment : str, callable, mapping or sequence, optional
        The growth rule: "uniform", "preferential", "linear:A", "power:ALPHA", or the attraction
        A(q). On its own, it also sets the weights that keep its degree law.
    links : int, optional
        K, the edges of each new node. From 2 on, graphs with loops grow. It is also the lowest
        degree in a named model of graphs; 1 by default.
    fugacity : float, optional
        For "toggle": z in the weight z^m of m edges.
    mean_degree : float, optional
        For "toggle", in place of a fugacity: the mean degree of large sparse graphs, which small or
        dense ones miss. By default 2K, or that of the given graphs.
    graph_type : {"undirected", "directed", "two-mode"}, optional
        How graphs of your own are taken; by default, as the type that they have.
    n : int, optional
        The nodes of each tree; 1024 by default, or those of the starting trees.
    trees : int, default 1000
        How many trees or graphs.
    graphs : int, optional
        Another name for `trees`.
    first_tree : int, default 0
        Make the part of a larger run that begins with this tree. `merge` joins parts.
    start : str, Forest or Graphs, default "grown"
        "grown", "equilibrium", "path" or "star", of which the last two are for trees; or members of
        your own. Member t starts from their row t, modulo their number.
    move : str, default "branch"
        For trees, "leaf" or "branch". For graphs, "swap" (their default), "rewire", "trade" or
        "toggle", which also turn trees into graphs.
    sweeps : int, optional
        How many sweeps: 50 by default, or 0 from equilibrium. A sweep is n proposals, or m for
        swaps and rewiring of m edges.
    every : int, optional
        Also measure every so many sweeps.
    log_steps : int, optional
        Or measure so many times in each decade of sweeps.
    observe : str, callable, or a list of them, optional
        Names of observables, in a list or separated by commas, or "all". A function of a batch that
        returns a number for each member is observed under its own name. By default, the usual
        scalars.
    seed : int, optional
        From 0 to 2^64 - 1. By default one is drawn, and kept with the result.
    keep_trees : bool, default False
        Whether the result holds the final trees or graphs, for `kept_trees` and for more sweeps.
    keep_values : int, optional
        Only the first so many members keep their own rows, so that memory and files do not grow.
        All count in every mean, error, distribution and law. By default all keep them; if that
        would not fit in memory, the first 2^20 do.
    laws : bool, default False
        Whether each scalar also gets its law at the start and at the end: the members at each
        value, the standard deviation, skewness and kurtosis, and the extremes.
    check_equilibrium : bool, default True
        Whether to test the final trees against exact samples, or the final graphs against samples
        by trades or longer chains, and warn if they differ.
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
        parameters, the fingerprint, the checksum and the verdict on equilibrium.

    Examples
    --------
    >>> result = gpuages.run(n=64, trees=200, sweeps=30, observe="diameter", seed=1)
    >>> result.diameter_mean.values.round().tolist(), result.attrs["equilibrium"]
    ([13.0, 17.0], 'consistent')
    """
    ensemble = EnsembleOptions.among(locals())
    execution = Execution(device, threads, executor, scheduler, progress, checkpoint_seconds)
    if first_tree and seed is None:
        raise InputError("A part of a run needs the seed that all its parts share.")
    count, start = trees if graphs is None else graphs, of_type(start, graph_type)
    course = Course(
        count,
        start,
        move,
        sweeps,
        every,
        log_steps,
        observe,
        keep_trees,
        check_equilibrium,
        keep_values,
        laws,
    )
    plan = with_own_vectors(course.plan(ensemble, n, resolve_seed(seed), first_tree))
    (plan,) = fitted_to_memory([plan])
    with claiming_if_given(out, overwrite) as output:
        return Run(Ledger(checked(plan, execution))).carry_out(output, execution)
