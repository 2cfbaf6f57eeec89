"""The unit of work: some consecutive trees, taken a bounded number of sweeps further.

A slice changes nothing that it is given, so an interrupted or lost one is simply done again.
"""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Array, DeviceArray, Schedule, Trees, to_host
from gpuages.backends.protocol import Backend
from gpuages.backends.selection import open_backend
from gpuages.distributions import Moments, histograms
from gpuages.engine import require_weight, start_trees, sweep_trees
from gpuages.forest import trees_from_parents
from gpuages.observables import parts_for, scalar_values
from gpuages.runs.plan import Plan

NOT_STARTED = -1


@dataclass(frozen=True)
class Slice:
    first: int
    count: int
    reached: int = NOT_STARTED
    until: int = 0
    parent: DeviceArray | None = None
    # Worked out again if it is missing.
    degree: DeviceArray | None = None


@dataclass
class Outcome:
    # What is left to do; it has the trees if they go on or are kept.
    rest: Slice
    accepted: Array
    # By observable, at the plan's times that the slice passed.
    values: dict[str, Array]
    device: str
    sweep_seconds: float = 0.0
    moments: dict[str, Moments] = field(default_factory=dict)
    final_tallies: Array | None = None
    digests: Array | None = None


def _moments(
    backend: Backend, plan: Plan, trees: Trees, tallies: Array, first: int
) -> dict[str, Moments]:
    return {
        name: Moments.of(histograms(backend, trees, name, tallies), first, plan.groups)
        for name in plan.distributions
    }


def advance(backend: Backend, plan: Plan, task: Slice) -> Outcome:
    first_tree, parts = plan.first_tree + task.first, parts_for(plan.observe)
    end_parts = layout.ALL_PARTS if plan.distributions or plan.check_equilibrium else parts
    outcome = Outcome(
        Slice(task.first, task.count, task.until), np.zeros(task.count, np.int64), {}, backend.name
    )
    surveys: list[Array] = []
    if task.parent is None:
        trees = start_trees(
            backend, plan.start, plan.model, plan.n, task.count, plan.seed, first_tree
        )
        if plan.sweeps:
            require_weight(backend, trees, plan.ensemble, first_tree)
        tallies = backend.survey(trees, end_parts)
        surveys.append(tallies[:, None])
        found = _moments(backend, plan, trees, tallies, task.first)
        outcome.moments |= {f"initial_{name}": sums for name, sums in found.items()}
    else:
        given = Trees(task.parent, task.degree)
        trees = Trees(
            *map(backend.upload, trees_from_parents(task.parent) if task.degree is None else given)
        )

    if (begin := max(0, task.reached)) < task.until:
        schedule = Schedule(begin, task.until, plan.times(begin, task.until), parts)
        started = time.perf_counter()
        outcome.accepted, series = sweep_trees(
            backend, trees, plan.ensemble, plan.move, plan.seed, first_tree, schedule
        )
        outcome.sweep_seconds = time.perf_counter() - started
        surveys.append(series)
    series = np.concatenate(surveys, axis=1)
    outcome.values = {name: scalar_values(name, series, plan.n) for name in plan.scalars}

    if task.until == plan.sweeps:
        if plan.sweeps:
            tallies = series[:, -1] if parts == end_parts else backend.survey(trees, end_parts)
            found = _moments(backend, plan, trees, tallies, task.first)
        outcome.moments |= {f"final_{name}": sums for name, sums in found.items()}
        outcome.final_tallies, outcome.digests = tallies, backend.digest(trees)
    if task.until < plan.sweeps or plan.keep_trees:
        outcome.rest = replace(outcome.rest, parent=trees.parent, degree=trees.degree)
    return outcome


def advance_elsewhere(device: str, threads: int, plan: Plan, task: Slice) -> Outcome:
    """`advance` in another process, which picks its own device and sends back host arrays."""
    outcome = advance(open_backend(device, threads), plan, task)
    if (rest := outcome.rest).parent is not None:
        outcome.rest = replace(rest, parent=to_host(rest.parent), degree=to_host(rest.degree))
    return outcome


def batch_size_elsewhere(device: str, threads: int, n: int) -> int:
    backend = open_backend(device, threads)
    backend.require_room(1, n)
    return backend.batch_size(n)
