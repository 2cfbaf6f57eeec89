"""Equilibrium where there is no exact sampler: nothing changes when chains run on for longer."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.streams import derived_seed
from gpuages.core.types import Array
from gpuages.engine.driver import Driver
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.stats import equilibrium as tests
from gpuages.stats.uncertainty import mean_and_error

if TYPE_CHECKING:
    import xarray

# The test chains go on to this many times the sweeps in question.
LONGER = 4
# There is one for so many members, which adds a quarter to a large run.
MEMBERS_PER_CHAIN, FEWEST_CHAINS = 16, 32
# A run with too few members to pay for the test has it only if it takes at most so many updates.
FREE_UPDATES = 2**27
# Chains that have accepted less than this for each proposal of a sweep have not had time to drift.
FEWEST_MOVES = 0.5
FIRST_LENGTH, LONGEST = 4, 2**14


class Trial(NamedTuple):
    # In words, what has not levelled off.
    faults: list[str]
    # By scalar, each chain's last value.
    last: dict[str, Array]


def _trial(plan: Plan, chains: int, driver: Driver) -> Trial:
    """Fresh chains from the plan's starts, measured at its last sweep and at LONGER times that."""
    seed, sweeps = derived_seed(plan.seed, "levelling"), LONGER * plan.sweeps
    totals = ((chains, plan.sweeps),)
    longer = Plan(
        plan.population, chains, plan.move, sweeps, plan.judged, seed, earlier_totals=totals
    )
    ledger, text = Ledger(longer), f"testing whether {plan.sweeps:,} sweeps are enough"
    driver.complete(ledger, lambda: driver.execution.report(ledger.fraction_done, text))
    faults, last = [], {}
    for name in (scalar.name for scalar in longer.scalars):
        _, middle, last[name] = ledger.arrays[name].T
        if tests.drift(middle, last[name]) < tests.FALSE_ALARMS / len(longer.scalars):
            faults.append(
                f"{name} goes on from {np.nanmean(middle):.5g} to {np.nanmean(last[name]):.5g}"
            )
    if ledger.accepted < FEWEST_MOVES * chains * plan.population.proposals:
        faults.append(f"a chain accepts only {ledger.accepted / chains:.3g} moves")
    return Trial(faults, last)


def mixing_sweeps(plan: Plan, driver: Driver) -> int:
    """The first power of two from which on nothing drifts, times LONGER as a margin."""
    sweeps = FIRST_LENGTH
    while faults := _trial(replace(plan, sweeps=sweeps), FEWEST_CHAINS, driver).faults:
        if LONGER * sweeps >= LONGEST:
            raise InputError(
                f"Chains of {plan.move.name} moves on {plan.n:,} nodes have not mixed: by sweep "
                f"{LONGER * sweeps:,}, {', '.join(faults[:3])}."
            )
        sweeps *= 2
    return LONGER * sweeps


def add_levelling(result: "xarray.Dataset", plan: Plan, driver: Driver) -> None:
    """Add the verdict and, if it is good, X_equilibrium from the longer chains."""
    if not (plan.check_equilibrium and plan.sweeps):
        return
    chains = max(FEWEST_CHAINS, plan.count // MEMBERS_PER_CHAIN)
    updates = chains * LONGER * plan.sweeps * plan.population.size
    if plan.count < FEWEST_CHAINS and updates > FREE_UPDATES:
        result.attrs["equilibrium_note"] = (
            f"The test needs a run of {FEWEST_CHAINS} graphs or more."
        )
        return
    faults, last = _trial(plan, chains, driver)
    test = f"{chains:,} chains that run on to sweep {LONGER * plan.sweeps:,}"
    result.attrs["equilibrium"] = tests.NOT_REACHED if faults else tests.CONSISTENT
    result.attrs["equilibrium_samples"] = chains
    if faults:
        result.attrs["equilibrium_warning"] = (
            f"The final graphs are not in equilibrium: in {test}, {', '.join(faults[:3])}. Add "
            "sweeps."
        )
        return
    # Chains from different starts may conserve different degrees, and then these are too few.
    for name in (scalar.name for scalar in plan.scalars if plan.population.starts <= 1):
        mean, error = mean_and_error(last[name])
        result[f"{name}_equilibrium"], result[f"{name}_equilibrium_error"] = mean, error
    resolution = tests.resolution(chains, chains, math.ceil(len(last) / tests.TESTS_PER_SCALAR))
    result.attrs["equilibrium_resolution"] = resolution
    result.attrs["equilibrium_note"] = (
        f"The overlap and the observables stay level in {test}. A drift of {resolution:.2g} "
        "standard deviations of single graphs is noticed 9 times in 10; a smaller or much slower "
        "one may remain."
    )
