"""The unit of work: some consecutive members, taken a bounded number of sweeps further.

A slice changes nothing that it is given, so an interrupted or lost one is simply done again.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpuages.backends import tuning
from gpuages.backends.protocol import Backend, Schedule, mapped
from gpuages.batches.batch import Batch
from gpuages.core.arrays import to_host
from gpuages.core.types import Array, DeviceArray, State
from gpuages.engine.plan import Plan
from gpuages.observables.measuring import from_surveys, histograms, scalar_values
from gpuages.observables.table import Observable, parts_for, scalars_among
from gpuages.stats.moments import Moments

NOT_STARTED = -1


@dataclass(frozen=True, eq=False)
class Slice:
    # Counted from the plan's first member.
    first: int
    count: int
    reached: int = NOT_STARTED
    until: int = 0
    # The state, by name. Arrays that follow from the stored ones may be missing.
    arrays: dict[str, DeviceArray] = field(default_factory=dict)
    # The starting state, if an observable needs it. Where it is missing, it is made again.
    start: State | None = None

    def on_host(self) -> "Slice":
        arrays = {name: to_host(each) for name, each in self.arrays.items()}
        return replace(self, arrays=arrays, start=None)


@dataclass
class Outcome:
    # What is left to do. It has the state if the members go on or are kept.
    rest: Slice
    device: str
    accepted: Array
    # By scalar, its values at those of the plan's times that the slice passed.
    values: dict[str, Array]
    # By "initial_X" or "final_X": the values of a watched scalar, or a distribution's sums.
    watched: dict[str, Array] = field(default_factory=dict)
    vectors: dict[str, Array] = field(default_factory=dict)
    moments: dict[str, Moments] = field(default_factory=dict)
    digests: Array | None = None
    sweep_seconds: float = 0.0


class _SliceWork:
    def __init__(self, backend: Backend, plan: Plan, task: Slice) -> None:
        self.backend, self.plan, self.task = backend, plan, task
        self.first = plan.first + task.first
        self.times = plan.times(task.reached, task.until)
        self.start: State | None = None
        self.outcome = Outcome(
            rest=Slice(task.first, task.count, task.until),
            device=backend.name,
            accepted=np.zeros(task.count, np.int64),
            values={each.name: np.empty((task.count, self.times.size)) for each in plan.scalars},
        )

    def recall_start(self, state: State) -> None:
        plan, task = self.plan, self.task
        if not any(scalar.needs_start for scalar in (*plan.scalars, *plan.watched)):
            return
        known = state if task.reached == NOT_STARTED else task.start
        if known is None:
            self.start = plan.begin(self.backend, self.first, task.count)
        else:
            self.start = mapped(self.backend.upload, known)

    def batch(self, state: State, sweeps: int) -> Batch:
        return self.plan.population.batch(
            state,
            seed=self.plan.seed,
            first_tree=self.first,
            sweeps=self.plan.first_sweep + int(sweeps),
        )

    def measure(
        self, state: State, column: int, more: Sequence[Observable] = ()
    ) -> tuple[Any, ...]:
        """Record the scalars. Returns the batch, its survey, and the values of these and `more`."""
        plan, batch = self.plan, self.batch(state, self.times[column])
        wanted = dict.fromkeys([*more, *plan.scalars])
        tallies = plan.population.survey(self.backend, state, parts_for(wanted), self.start)
        values = scalar_values(scalars_among(wanted), batch, tallies)
        for scalar in plan.scalars:
            self.outcome.values[scalar.name][:, column] = values[scalar.name]
        return batch, tallies, values

    def measure_end(self, state: State, stages: list[str], column: int) -> None:
        """Measure everything, at the start or at the end of the run."""
        plan, outcome = self.plan, self.outcome
        batch, tallies, values = self.measure(state, column, [*plan.watched, *plan.distributions])
        for stage, scalar in itertools.product(stages, plan.watched):
            outcome.watched[f"{stage}_{scalar.name}"] = values[scalar.name]
        for vector in plan.vectors:
            rows = vector.measure(self.backend, batch)
            outcome.vectors |= {f"{stage}_{vector.name}": rows for stage in stages}
        for distribution in plan.distributions:
            counts = histograms(self.backend, distribution, batch, tallies)
            origins = plan.population.origins(self.first, self.task.count)
            moments = Moments.of(counts, origins, plan.groups)
            outcome.moments |= {f"{stage}_{distribution.name}": moments for stage in stages}

    def sweep(self, state: State, begin: int, end: int, times: Array) -> Array:
        """Returns the surveys that the kernel takes at these times."""
        plan, offset = self.plan, self.plan.first_sweep
        schedule = Schedule(offset + begin, offset + end, offset + times, parts_for(plan.scalars))
        accepted, tallies = plan.sweep(self.backend, state, self.first, schedule, self.start)
        self.outcome.accepted += accepted
        return tallies

    def sweep_to_end(self, state: State) -> None:
        """Measures on the way, but for the run's last sweep."""
        plan, begin, started = self.plan, max(0, self.task.reached), tuning.clock()
        columns = np.flatnonzero((self.times > begin) & (self.times < plan.sweeps))
        if plan.is_surveyed_in_kernel:
            tallies = self.sweep(state, begin, self.task.until, self.times[columns])
            for scalar in plan.scalars if columns.size else ():
                self.outcome.values[scalar.name][:, columns] = from_surveys(scalar, tallies, plan.n)
        else:
            for column, end in zip(columns.tolist(), self.times[columns].tolist(), strict=True):
                self.sweep(state, begin, end, self.times[:0])
                self.measure(state, column)
                begin = end
            self.sweep(state, begin, self.task.until, self.times[:0])
        self.outcome.sweep_seconds = tuning.clock() - started


def advance(backend: Backend, plan: Plan, task: Slice) -> Outcome:
    work, population = _SliceWork(backend, plan, task), plan.population
    if task.reached == NOT_STARTED:
        state = plan.begin(backend, work.first, task.count)
        work.recall_start(state)
        work.measure_end(state, ["initial"] if plan.sweeps else ["initial", "final"], 0)
    else:
        state = population.restore(backend, task.arrays)
        work.recall_start(state)
    if plan.sweeps:
        work.sweep_to_end(state)
        if task.until == plan.sweeps:
            work.measure_end(state, ["final"], -1)
    if task.until == plan.sweeps:
        work.outcome.digests = state.kernels_on(backend).digest(state)
    if task.until < plan.sweeps or plan.keep_members:
        work.outcome.rest = replace(work.outcome.rest, arrays=state._asdict(), start=work.start)
    return work.outcome
