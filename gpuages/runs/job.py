"""Takes a run's ledger to its end."""

import logging
import warnings
from typing import TYPE_CHECKING

import numpy as np

from gpuages.backends.selection import open_backend, open_backends
from gpuages.core.errors import DeviceError, GpuagesWarning, InputError
from gpuages.core.execution import Execution
from gpuages.core.notation import counted
from gpuages.engine.driver import Driver, driving
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.files.output import OutputFile
from gpuages.files.results import Snapshot
from gpuages.observables.measuring import scalar_values
from gpuages.runs.dataset import run_dataset
from gpuages.runs.equilibrium import add_equilibrium
from gpuages.runs.levelling import add_levelling
from gpuages.runs.record import ledger_record
from gpuages.stats.equilibrium import NOT_CHECKED

if TYPE_CHECKING:
    import xarray

log = logging.getLogger("gpuages")

WARNINGS = ("frozen_warning", "equilibrium_warning")


def try_own_observables(plan: Plan) -> None:
    """A user's function fails now, on a few members, and not after the work."""
    if own := [scalar for scalar in plan.scalars if scalar.is_own]:
        # The count differs from n, so that a value for each node is noticed.
        population, count = plan.population, 2 if plan.n != 2 else 3
        state = population.begin(open_backend(Execution("cpu")), plan.seed, 0, count)
        scalar_values(own, population.batch(state, seed=plan.seed), np.zeros(0))


def check_plan(plan: Plan, execution: Execution) -> None:
    """Raise InputError if the plan cannot run, before any file is written."""
    plan.require_room()
    backend = open_backends(execution.in_this_process())[0]
    plan.population.check(backend, plan.seed, plan.first, plan.count, ageing=plan.sweeps > 0)
    try_own_observables(plan)


def give_warnings(result: "xarray.Dataset", said_frozen: bool = False) -> None:
    """Issue the warnings that a result holds."""
    for key in WARNINGS:
        if key in result.attrs and not (said_frozen and key == "frozen_warning"):
            warnings.warn(result.attrs[key], GpuagesWarning, stacklevel=4)


def finished_result(ledger: Ledger, driver: Driver) -> "xarray.Dataset":
    result = run_dataset(ledger, finished=True).assign_attrs(equilibrium=NOT_CHECKED)
    try:
        if ledger.plan.population.has_exact_sampler:
            add_equilibrium(result, ledger, driver)
        else:
            add_levelling(result, ledger.plan, driver)
    except DeviceError:
        raise
    except InputError as reason:
        # Weights that defeat the exact tables must not cost a finished run its result.
        log.warning("No comparison with equilibrium: %s", reason)
    return result


def carry_out(
    ledger: Ledger, output: OutputFile | None, execution: Execution, earlier: Snapshot | None = None
) -> "xarray.Dataset":
    """Finish a new or resumed run. The file also keeps the `earlier` run that this one extends."""
    plan = ledger.plan
    members = counted(plan.count, plan.population.kind.removesuffix("s"))
    text = f"{members} of {counted(plan.n, 'node')}, seed {plan.seed}"

    def checkpoint() -> Snapshot:
        return Snapshot(run_dataset(ledger, finished=False), *ledger_record(ledger), earlier)

    with driving(execution, output, checkpoint) as driver:
        driver.complete(ledger, lambda: execution.report(ledger.fraction_done, text))
        result = finished_result(ledger, driver)
        execution.report(1.0, text)
        driver.checkpoints.write_last(Snapshot(result, *ledger_record(ledger), earlier))
    give_warnings(result, driver.found_frozen)
    return result
