"""A run's ledger as the Dataset that users see."""

from typing import Any

import numpy as np

from gpuages.batches.batch import fingerprint_of
from gpuages.batches.population import EQUILIBRIUM
from gpuages.core.types import Array, Dataset
from gpuages.engine.ledger import STAGES, Ledger
from gpuages.engine.plan import Plan
from gpuages.files.results import provenance
from gpuages.observables.in_results import kind_facts
from gpuages.observables.measuring import entries_of
from gpuages.stats.frozen import frozen_warning
from gpuages.stats.uncertainty import mean_and_error
from gpuages.theory.overlap import overlap_law


def origins_in(plan: Plan) -> Array | None:
    """The start of each member, or None if the members are independent."""
    origins = plan.population.origins(plan.first, plan.count)
    return None if np.array_equal(origins, plan.first + np.arange(plan.count)) else origins


def _start_attributes(plan: Plan, origins: Array | None) -> dict[str, Any]:
    starts, kind = plan.population.starts, plan.population.kind
    if not starts:
        return {}
    facts: dict[str, Any] = {"starts": starts, "first_sweep": plan.first_sweep}
    if plan.used_sweeps:
        facts["used_sweeps"] = plan.used_sweeps
    if origins is not None:
        facts["error_note"] = (
            f"The {plan.count:,} {kind} descend from {np.unique(origins).size:,} independent "
            "starts, so errors and tests group them by start."
        )
    elif starts == 1:
        facts["error_note"] = (
            f"All {kind} have one start, so errors and tests are conditional on it."
        )
    return facts


def _attributes(ledger: Ledger, finished: bool) -> dict[str, Any]:
    plan, population = ledger.plan, ledger.plan.population
    attributes = provenance("run", finished, population.model, plan.seed, ledger.devices) | {
        "n": plan.n,
        "trees": plan.count,
        "start": population.start,
        "move": plan.move.name,
        "sweeps": plan.sweeps,
        "every": plan.every,
        "log_steps": plan.log_steps,
        "observe": ",".join(each.name for each in plan.observables),
        "fraction_done": ledger.fraction_done,
    }
    optional = {"first_tree": plan.first, "observe_note": plan.observe_note}
    optional |= {"first_sweep": plan.warm_up, "start_note": plan.start_note}
    attributes |= kind_facts(population.kind) | population.facts
    attributes |= {key: value for key, value in optional.items() if value}
    if finished:
        attributes["fingerprint"] = fingerprint_of(ledger.arrays["digest"])
    if finished and plan.sweeps:
        sweeps, accepted = plan.count * plan.sweeps, ledger.accepted
        attributes["acceptance"] = accepted / (sweeps * max(1, population.proposals))
        if warning := frozen_warning(plan.move.name, accepted, sweeps, population.proposals):
            attributes["frozen_warning"] = warning
        attributes |= population.findings(ledger.at("final"))
    return attributes


def run_dataset(ledger: Ledger, finished: bool) -> Dataset:
    import xarray

    plan, population, origins = ledger.plan, ledger.plan.population, origins_in(ledger.plan)
    variables: dict[str, Any] = {"accepted": ("tree", ledger.arrays["accepted"])}
    coordinates: dict[str, Any] = {
        "tree": plan.first + np.arange(plan.count),
        "sweep": ledger.times,
    }
    if origins is not None:
        coordinates["origin"] = "tree", origins
    for name in (scalar.name for scalar in plan.scalars):
        mean, error = mean_and_error(ledger.arrays[name], origins)
        variables[name] = ("tree", "sweep"), ledger.arrays[name]
        variables[f"{name}_mean"], variables[f"{name}_error"] = ("sweep", mean), ("sweep", error)
    for distribution in plan.distributions:
        name, axis, norm = distribution.name, distribution.dimension, distribution.norm(plan.n)
        stages = [ledger.moments[f"{stage}_{name}"] for stage in STAGES]
        width = max(moments.squares.shape[1] for moments in stages)
        estimates = [moments.estimates(norm, width, origins is not None) for moments in stages]
        mean, error, groups = map(np.stack, zip(*estimates, strict=True))
        coordinates |= {"stage": np.array(STAGES, object), axis: np.arange(width)}
        variables[f"{name}_mean"] = ("stage", axis), mean
        variables[f"{name}_error"] = ("stage", axis), error
        variables[f"{name}_groups"] = ("stage", "group", axis), groups
    for vector in plan.vectors:
        name, axis = vector.name, vector.dimension
        values = np.stack([ledger.vectors[f"{stage}_{name}"] for stage in STAGES], axis=1)
        flat = mean_and_error(values.reshape(plan.count, -1), origins)
        mean, error = (each.reshape(len(STAGES), -1) for each in flat)
        coordinates |= {"stage": np.array(STAGES, object), axis: entries_of(vector, mean.shape[1])}
        variables[name] = ("tree", "stage", axis), values
        variables[f"{name}_mean"] = ("stage", axis), mean
        variables[f"{name}_error"] = ("stage", axis), error
    job = population.model.name, population.start, plan.move.name
    if "overlap" in variables and job == ("free", EQUILIBRIUM, "leaf"):
        variables["overlap_limit"] = "sweep", overlap_law(ledger.times)
    if plan.keep_members:
        variables |= {name: (axes, ledger.arrays[name]) for name, axes in population.stored.items()}
        coordinates |= {name: ("node", each) for name, each in population.node_facts.items()}
    attributes = _attributes(ledger, finished) | _start_attributes(plan, origins)
    return xarray.Dataset(variables, coordinates, attributes)
