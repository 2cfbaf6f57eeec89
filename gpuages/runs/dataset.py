"""A run's ledger as the Dataset that users see."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.files.results import provenance
from gpuages.forest import fingerprint_of
from gpuages.observables import DISTRIBUTIONS, mean_and_error
from gpuages.runs.ledger import STAGES, Ledger

if TYPE_CHECKING:
    import xarray


def _attributes(ledger: Ledger, finished: bool) -> dict[str, Any]:
    plan, arrays = ledger.plan, ledger.arrays
    attributes = provenance("run", finished, plan.model, plan.seed, ledger.devices) | {
        "n": plan.n,
        "trees": plan.trees,
        "start": plan.start_name,
        "move": plan.move,
        "sweeps": plan.sweeps,
        "every": plan.every,
        "log_steps": plan.log_steps,
        "observe": ",".join(plan.observe),
        "fraction_done": ledger.fraction_done,
    }
    if finished:
        attributes["fingerprint"] = fingerprint_of(arrays["digest"])
        if plan.sweeps:
            updates = plan.trees * plan.sweeps * plan.n
            attributes["acceptance"] = arrays["accepted"].sum(dtype=object) / updates
    return attributes


def run_dataset(ledger: Ledger, finished: bool) -> "xarray.Dataset":
    import xarray

    plan = ledger.plan
    variables: dict[str, Any] = {"accepted": ("tree", ledger.arrays["accepted"])}
    coordinates: dict[str, Any] = {"tree": np.arange(plan.trees), "sweep": ledger.times}
    for name in plan.scalars:
        mean, error = mean_and_error(ledger.arrays[name])
        variables[name] = ("tree", "sweep"), ledger.arrays[name]
        variables[f"{name}_mean"], variables[f"{name}_error"] = ("sweep", mean), ("sweep", error)
    for name in plan.distributions:
        axis, norm = DISTRIBUTIONS[name].dimension, DISTRIBUTIONS[name].norm(plan.n)
        stages = [ledger.moments[f"{stage}_{name}"] for stage in STAGES]
        width = max(moments.squares.shape[1] for moments in stages)
        mean, error, groups = map(
            np.stack, zip(*(m.estimates(norm, width) for m in stages), strict=True)
        )
        coordinates |= {"stage": np.array(STAGES, object), axis: np.arange(width)}
        variables[f"{name}_mean"] = ("stage", axis), mean
        variables[f"{name}_error"] = ("stage", axis), error
        variables[f"{name}_groups"] = ("stage", "group", axis), groups
    if plan.keep_trees:
        variables["parent"] = ("tree", "node"), ledger.arrays["parent"]
        if plan.node_names:
            coordinates["node_name"] = "node", np.array(plan.node_names, object)
    return xarray.Dataset(variables, coordinates, _attributes(ledger, finished))
