"""The verdict on a run from its own move: nothing changes when chains run on for longer."""

from typing import TYPE_CHECKING

import numpy as np

from gpuages.engine.driver import Driver
from gpuages.engine.ledger import Ledger
from gpuages.runs.mixing import FEWEST_CHAINS, LONGER, trial_of
from gpuages.stats.equilibrium import CONSISTENT, NOT_REACHED
from gpuages.stats.uncertainty import mean_and_error

if TYPE_CHECKING:
    import xarray

# There is one test chain for so many members, which adds a quarter to a large run.
MEMBERS_PER_CHAIN = 16
# A run with too few members to pay for the test has it only if it takes at most so many updates.
FREE_UPDATES = 2**27


def add_levelling(result: "xarray.Dataset", ledger: Ledger, driver: Driver) -> None:
    """Add the verdict and, if it is good, X_equilibrium from the longer chains."""
    plan = ledger.plan
    if not (plan.check_equilibrium and plan.sweeps):
        return
    chains = max(FEWEST_CHAINS, plan.count // MEMBERS_PER_CHAIN)
    updates = chains * LONGER * plan.sweeps * plan.population.size
    if plan.count < FEWEST_CHAINS and updates > FREE_UPDATES:
        result.attrs["equilibrium_note"] = (
            f"The test needs a run of {FEWEST_CHAINS} graphs or more."
        )
        return
    trial = trial_of(plan, chains, driver)
    test = f"{chains:,} chains that run on to sweep {LONGER * plan.sweeps:,}"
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
        if not any(np.ptp(each[name], axis=1).any() for each in (ledger.arrays, trial.series)):
            # What no chain changes keeps the values of the run's own graphs.
            mean, error = (result[f"{name}_{part}"].values[-1] for part in ("mean", "error"))
        result[f"{name}_equilibrium"], result[f"{name}_equilibrium_error"] = mean, error
    result.attrs["equilibrium_resolution"] = trial.resolution
    result.attrs["equilibrium_note"] = (
        f"The overlap and the observables neither drift nor persist in {test}. "
        f"{trial.blind_spots()}"
    )
