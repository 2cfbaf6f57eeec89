"""Sets the equilibrium ensemble beside a run: exact values, exact samples, and a verdict."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gpuages.backends.layout import Array
from gpuages.observables import DISTRIBUTIONS, SCALARS, mean_and_error, scalar_values
from gpuages.runs.driver import Driver
from gpuages.runs.ledger import Ledger
from gpuages.runs.plan import Plan
from gpuages.streams import derived_seed
from gpuages.theory.finite import exact_laws, means_of

if TYPE_CHECKING:
    import xarray

# Above this size the tables of heavy-tailed weights could take longer than the run.
LARGEST_N = 2**17
FEWEST_SAMPLES = 200
# With nine observables, a false alarm comes in fewer than one run in a thousand.
THRESHOLD = 4.0
# Ranks cannot convict a few trees. It is enough that their median lies outside the samples'
# range, by this share of it.
GROSS_DEVIATION = 0.5

NOT_CHECKED, CONSISTENT, NOT_REACHED = "not checked", "consistent", "not reached"


def add_exact_values(result: "xarray.Dataset", plan: Plan) -> None:
    """X_exact, for each observed X whose equilibrium value is known and quick to compute."""
    known = {"degrees", "branch_sizes", "leaf_fraction", "mean_branch_size", "mean_distance"}
    relevant = plan.sweeps > 0 or plan.start_name == "equilibrium"
    if not relevant or plan.n > LARGEST_N or known.isdisjoint(plan.observe):
        return
    laws = exact_laws(plan.model, plan.n)
    for name, value in means_of(laws, plan.n).items():
        if name in plan.observe:
            result[f"{name}_exact"] = value
    for name, law in laws.items():
        if name in plan.observe:
            axis = DISTRIBUTIONS[name].dimension
            result[f"{name}_exact"] = axis, law[: result.sizes[axis]]


def rank_score(values: Array, samples: Array) -> float:
    """Mann and Whitney's statistic in standard deviations, with ties; hubs make tails heavy."""
    _, position, ties = np.unique(np.r_[values, samples], return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[position]
    variance = ranks.var() * values.size * samples.size / (ranks.size - 1)
    return (
        float((ranks[: values.size] - ranks.mean()).sum() / math.sqrt(variance))
        if variance
        else 0.0
    )


def departs(values: Array, samples: Array) -> bool:
    """Whether the values are too far from exact samples to come from their law."""
    usual, counts = np.unique(samples, return_counts=True)
    if counts.max() > 0.9 * samples.size:
        # A few rare values would make a large score, since its normal law fails here.
        unusual = (values != usual[counts.argmax()]).sum()
        return bool(unusual >= 10 and abs(rank_score(values, samples)) > THRESHOLD)
    middle, span = np.median(values), np.ptp(samples)
    outside = max(middle - samples.max(), samples.min() - middle)
    return bool(outside > GROSS_DEVIATION * span or abs(rank_score(values, samples)) > THRESHOLD)


def compare_with_samples(result: "xarray.Dataset", ledger: Ledger, driver: Driver) -> None:
    """X_equilibrium from exact samples, and whether the final trees could be such samples."""
    plan = ledger.plan
    if not plan.check_equilibrium or not plan.sweeps or plan.n > LARGEST_N:
        return
    # A sample costs about as much as ten leaf sweeps or half a branch sweep.
    affordable = plan.trees * plan.sweeps // (100 if plan.move == "leaf" else 5)
    count = max(FEWEST_SAMPLES, min(2 * plan.trees, affordable))
    seed = derived_seed(plan.seed, "equilibrium")
    samples = Ledger(
        Plan(plan.model, plan.n, count, "equilibrium", plan.move, 0, tuple(SCALARS), seed)
    )
    driver.complete(samples, lambda: driver.report(1.0, "comparing with exact samples"))
    apart = []
    for name in SCALARS:
        exact = samples.arrays[name][:, 0]
        final = scalar_values(name, ledger.arrays["final_tallies"], plan.n)
        if name in plan.observe:
            result[f"{name}_equilibrium"], result[f"{name}_equilibrium_error"] = mean_and_error(
                exact
            )
        if departs(final, exact):
            apart.append(f"{name} is {final.mean():.5g} against {exact.mean():.5g}")
    result.attrs["equilibrium"] = NOT_REACHED if apart else CONSISTENT
    if apart:
        result.attrs["equilibrium_warning"] = (
            f"The final trees are not in equilibrium: beside {count:,} exact samples, "
            f"{', '.join(apart[:3])}. For equilibrium values, add sweeps or start from equilibrium."
        )
