"""The main job: start many trees, age them, and measure them."""

import logging
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.layout import Array, to_host
from gpuages.engine import MOVES, STARTS, require_weight, start_trees
from gpuages.errors import GpuagesWarning, InputError, one_of, whole_number
from gpuages.files.atomic import claim_path
from gpuages.files.results import Snapshot
from gpuages.forest import Forest
from gpuages.machine import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.notation import counted
from gpuages.observables import resolve_observables
from gpuages.runs.dataset import run_dataset
from gpuages.runs.driver import Driver, Options, Progress
from gpuages.runs.equilibrium import NOT_CHECKED, add_exact_values, compare_with_samples
from gpuages.runs.ledger import Ledger
from gpuages.runs.plan import Plan
from gpuages.streams import resolve_seed

if TYPE_CHECKING:
    import xarray

log = logging.getLogger("gpuages")

DEFAULT_N = 1024


def _resolve_start(start: str | Forest, n: int | None) -> tuple[str | Array, int, tuple[str, ...]]:
    if not isinstance(start, Forest):
        size = whole_number("n", DEFAULT_N if n is None else n, 1, MAX_NODES)
        return one_of("start", start, STARTS), size, ()
    if n is not None and n != start.n:
        raise InputError(f"n is {n}, but the starting trees have {start.n:,} nodes. Leave n out.")
    return to_host(start.arrays.parent), start.n, tuple(map(str, start.names or ()))


def check_plan(plan: Plan) -> None:
    """Raise now what the kernels' callers would raise later."""
    plan.require_room()
    if plan.start_name == "grown":
        plan.model.attachment.rule(plan.n)
    if plan.sweeps or plan.start_name == "equilibrium":
        plan.ensemble.check(chain=plan.sweeps > 0, sampler=plan.start_name == "equilibrium")
    if (
        plan.sweeps
        and plan.start_name != "equilibrium"
        and plan.ensemble.highest_degree < plan.n - 1
    ):
        backend, count = CpuBackend(), min(plan.trees, 1 + 2**20 // plan.n)
        trees = start_trees(backend, plan.start, plan.model, plan.n, count, plan.seed, 0)
        require_weight(backend, trees, plan.ensemble, 0)


def warn_of_verdict(result: "xarray.Dataset") -> None:
    if "equilibrium_warning" in result.attrs:
        warnings.warn(result.attrs["equilibrium_warning"], GpuagesWarning, stacklevel=4)


def carry_out(ledger: Ledger, path: Path | None, options: Options) -> "xarray.Dataset":
    """Finish a new or resumed run."""
    plan = ledger.plan
    driver = Driver(options, path, lambda: Snapshot(run_dataset(ledger, False), *ledger.state()))
    with driver.opened():
        driver.save()
        text = f"{counted(plan.trees, 'tree')} of {counted(plan.n, 'node')}, seed {plan.seed}"
        driver.complete(ledger, lambda: driver.report(ledger.fraction_done, text))
        result = run_dataset(ledger, True).assign_attrs(equilibrium=NOT_CHECKED)
        try:
            add_exact_values(result, plan)
            compare_with_samples(result, ledger, driver)
        except InputError as reason:
            # Weights that defeat the exact tables must not cost a finished run its result.
            log.warning("No comparison with equilibrium: %s", reason)
        driver.report(1.0, text)
        driver.save(Snapshot(result, *ledger.state()))
    warn_of_verdict(result)
    return result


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
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Stream independent trees through a start, `sweeps` sweeps and their measurements.

    Scalars are taken at the start, at the end, and `every` so many sweeps or `log_steps` times a
    decade; distributions at the start and the end. `sweeps` is 50 by default, or 0 from
    equilibrium. Tree t starts from row t, modulo their number, of a given forest.
    """
    origin, n, node_names = _resolve_start(start, n)
    from_equilibrium = isinstance(origin, str) and origin == "equilibrium"
    if sweeps is None:
        sweeps = 0 if from_equilibrium else 50
    sweeps = whole_number("sweeps", sweeps, 0, MAX_SWEEPS)
    if every is not None and log_steps is not None:
        raise InputError(
            "Give every (linear time steps) or log_steps (logarithmic ones), not both."
        )
    plan = Plan(
        n=n,
        trees=whole_number("trees", trees, 1, MAX_TREES),
        start=origin,
        move=one_of("move", move, MOVES),
        sweeps=sweeps,
        every=0 if every is None else whole_number("every", every, 1, MAX_SWEEPS),
        log_steps=0 if log_steps is None else whole_number("log_steps", log_steps, 1, 1000),
        observe=resolve_observables(observe),
        seed=resolve_seed(seed),
        keep_trees=bool(keep_trees),
        check_equilibrium=bool(check_equilibrium) and not from_equilibrium,
        node_names=node_names,
        model=resolve_model(model, weights, degree_law, attachment).frozen(
            n, weights_optional=not sweeps and not from_equilibrium
        ),
    )
    path = None if out is None else claim_path(out, overwrite)
    check_plan(plan)
    options = Options(device, threads, executor, scheduler, checkpoint_seconds, progress)
    return carry_out(Ledger(plan), path, options)
