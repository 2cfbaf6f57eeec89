"""The verdict on a run of graphs, which have no exact sampler.

Where degrees change, the final graphs are set beside those of trades, which mix far sooner. Swaps
are judged by their own chains: nothing may change when those run on for longer.
"""

import math
from typing import cast

import numpy as np

from gpuages.batches.population import EQUILIBRIUM
from gpuages.core.streams import derived_seed
from gpuages.core.types import Dataset
from gpuages.engine.driver import Driver
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.graphs.population import GraphPopulation
from gpuages.observables.in_results import mean_and_error_in
from gpuages.stats.equilibrium import CONSISTENT, NOT_REACHED
from gpuages.stats.ties import tied
from gpuages.stats.uncertainty import mean_and_error
from gpuages.verdicts.against_samples import FEWEST_SAMPLES, add_verdict
from gpuages.verdicts.mixing import FEWEST_CHAINS, LONGER, mixed_samples, trial_of

# There is one test chain for so many members, which adds a quarter to a large run.
MEMBERS_PER_CHAIN = 16
# A run with too few members to pay for the test has it only if it takes at most so many updates.
FREE_UPDATES = 2**27
# Samples by trades may touch so many ends of edges, some seconds' worth, or as many as the run.
FREE_ENDS = 2**31
# The sweeps of a sample, as a guess; and the most that are tried.
USUAL_TRADE_SWEEPS, MOST_TRADE_SWEEPS = 16, 2**10


def _add_levelling(result: Dataset, ledger: Ledger, driver: Driver) -> None:
    """Add the verdict and, if it is good, X_equilibrium from the longer chains."""
    plan = ledger.plan.kept_part()
    chains = max(FEWEST_CHAINS, plan.count // MEMBERS_PER_CHAIN)
    updates = chains * LONGER * plan.sweeps * plan.population.size
    if plan.count < FEWEST_CHAINS and updates > FREE_UPDATES:
        result.attrs["equilibrium_note"] = (
            f"The test needs a run of {FEWEST_CHAINS} graphs or more."
        )
        return
    trial = trial_of(plan, chains, driver)
    test = f"{chains:,} chains that run on to sweep {LONGER * plan.sweeps:,}"
    if not (trial.faults or plan.move.keeps_degrees):
        # A slow chain can show that it has not arrived, but not that it has.
        result.attrs["equilibrium_note"] = (
            f"Nothing drifts in {test}, but that cannot show a slower change. Samples by trades, "
            "which could, would take far longer than the run: --start equilibrium makes them."
        )
        return
    result.attrs["equilibrium"] = NOT_REACHED if trial.faults else CONSISTENT
    result.attrs["equilibrium_samples"] = chains
    if trial.faults:
        result.attrs["equilibrium_warning"] = (
            f"The final graphs are not in equilibrium: in {test}, "
            f"{', '.join(trial.faults[:3])}. Add sweeps."
        )
        return
    # Chains from different starts may conserve different degrees, and then these are too few.
    for name in (scalar.name for scalar in plan.scalars if plan.population.starts <= 1):
        mean, error = mean_and_error(trial.series[name][:, -1], trial.origins)
        both = tied(ledger.arrays[name], plan.population.terms), trial.series[name]
        if not any(np.ptp(each, axis=1).any() for each in both):
            # What no chain changes keeps the values of the run's own graphs.
            mean, error = (each[-1] for each in mean_and_error_in(result, name))
        result[f"{name}_equilibrium"], result[f"{name}_equilibrium_error"] = mean, error
    result.attrs["equilibrium_resolution"] = trial.resolution
    result.attrs["equilibrium_note"] = (
        f"{trial.note()} The overlap and the observables neither drift nor persist in {test}."
    )


def _affordable_samples(plan: Plan, population: GraphPopulation) -> int:
    """The test of their length costs about as much as 2 FEWEST_CHAINS of them."""
    each = USUAL_TRADE_SWEEPS * population.trade_cost
    run = plan.count * plan.sweeps * population.size * plan.move.kernels.cost / 2
    most = int(max(FREE_ENDS, run) / each) - 2 * FEWEST_CHAINS
    return min(most, max(FEWEST_SAMPLES, min(2 * plan.count, int(run / each / 4))))


def add_graph_verdict(result: Dataset, ledger: Ledger, driver: Driver) -> None:
    plan, population = ledger.plan.kept_part(), cast(GraphPopulation, ledger.plan.population)
    if not (plan.check_equilibrium and plan.sweeps and plan.count):
        return
    if plan.move.keeps_degrees or (count := _affordable_samples(plan, population)) < FEWEST_CHAINS:
        _add_levelling(result, ledger, driver)
        return
    if 1 < (starts := min(population.starts, plan.count)) <= count:
        count -= count % starts
    starting = population.with_given(plan.first, plan.count)
    seed = derived_seed(plan.seed, EQUILIBRIUM)
    scalars = tuple(each for each in plan.watched if not each.needs_start)
    chains = Plan(starting, count, plan.move, 1, scalars, seed, is_a_job=False).mixing()
    samples, _ = mixed_samples(chains, driver, longest=MOST_TRADE_SWEEPS)
    values = {each.name: samples.arrays[each.name][:, -1] for each in scalars}
    source = f"graphs after {samples.plan.warm_up + samples.plan.sweeps:,} sweeps of trades"
    add_verdict(result, ledger, driver, values, {}, source, "mix by trades")
    if "overlap" in result and population.edges:
        shares = values["edges"] / math.comb(plan.n, 2)
        result["overlap_equilibrium"], result["overlap_equilibrium_error"] = mean_and_error(shares)
