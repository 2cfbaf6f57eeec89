"""The unit of work: some consecutive members, taken a bounded number of sweeps further.

A slice changes nothing that it is given, so an interrupted or lost one is simply done again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuages.backends import tuning
from gpuages.backends.protocol import Backend, Schedule, mapped
from gpuages.core.arrays import to_host
from gpuages.core.types import Array, DeviceArray, State
from gpuages.engine.aggregate import Aggregate
from gpuages.engine.plan import STAGES, Plan
from gpuages.engine.reached import NOT_STARTED
from gpuages.engine.recorders import RowRecorder, Rows, SumRecorder
from gpuages.engine.two_time import EarlierStates, TwoTimeOverlap, TwoTimeSums, add_sums, no_sums
from gpuages.observables.measuring import histograms
from gpuages.observables.table import Observable, parts_for, program_for
from gpuages.stats.moments import Moments

# A batch is sized for one survey of each member. It takes more in one kernel only up to so many in
# all, which with the table that counts them is about 200 MB.
MOST_SURVEYS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Slice:
    """Either all of its members keep their own rows, or none does."""

    # Counted from the plan's first member.
    first: int
    count: int
    reached: int = NOT_STARTED
    until: int = 0
    # The state, by name. Arrays that follow from the stored ones may be missing.
    arrays: dict[str, DeviceArray] = field(default_factory=dict)
    # The starting state, if an observable needs it. Where it is missing, it is made again.
    start: State | None = None
    # If set, so many members at a time go from start to end. Only their sums are kept.
    batch_size: int | None = None
    # The states at the waiting times so far. Those that are missing are made again.
    earlier: EarlierStates = field(default_factory=dict)

    @property
    def at_once(self) -> int:
        """The members that a device holds."""
        return min(self.count, self.batch_size or self.count)

    def on_host(self) -> "Slice":
        def fetched(arrays: dict[str, DeviceArray]) -> dict[str, Array]:
            return {name: to_host(each) for name, each in arrays.items()}

        earlier = {wait: fetched(arrays) for wait, arrays in self.earlier.items()}
        return replace(self, arrays=fetched(self.arrays), start=None, earlier=earlier)


@dataclass
class Outcome:
    # What is left to do. It has the state if the members go on or are kept.
    rest: Slice
    device: str
    found: Rows | Aggregate
    two_time: TwoTimeSums
    # By "initial_X" or "final_X", a distribution's sums.
    moments: dict[str, Moments] = field(default_factory=dict)
    sweep_seconds: float = 0.0
    seconds: float = 0.0

    @property
    def accepted(self) -> int:
        return int(np.sum(self.found.accepted))


class _SliceWork:
    def __init__(self, backend: Backend, plan: Plan, task: Slice) -> None:
        self.backend, self.plan, self.task = backend, plan, task
        self.first = plan.first + task.first
        self.times = plan.times(task.reached, task.until)
        self.start: State | None = None
        self.recorder: RowRecorder | SumRecorder
        if task.first < plan.kept:
            self.recorder = RowRecorder(plan, task.count, self.times.size)
        else:
            self.recorder = SumRecorder(backend, plan, self.first, task.count, self.times.size)
        rest = Slice(task.first, task.count, task.until)
        self.two_time = TwoTimeOverlap(backend, plan, self.first, task.count, self.times.size)
        self.outcome = Outcome(rest, backend.name, self.recorder.found, self.two_time.sums)

    def recall_start(self, state: State) -> None:
        plan, task = self.plan, self.task
        if not any(scalar.needs_start for scalar in (*plan.scalars, *self.recorder.watched)):
            return
        known = state if task.reached == NOT_STARTED else task.start
        if known is None:
            self.start = plan.begin(self.backend, self.first, task.count)
        else:
            self.start = mapped(self.backend.upload, known)

    def parts(self, stages: Sequence[str]) -> int:
        """Of the survey that `measure` needs."""
        plan = self.plan
        more: Sequence[Observable] = (*self.recorder.watched, *plan.distributions) if stages else ()
        return parts_for([*plan.scalars, *more])

    def measure(
        self,
        state: State,
        column: int,
        stages: Sequence[str] = (),
        tallies: DeviceArray | None = None,
    ) -> None:
        """Measure the scalars. At the start and at the end, which `stages` names, everything.

        `tallies` is the state's survey, if that has been taken already.
        """
        plan, recorder, population = self.plan, self.recorder, self.plan.population
        sweeps = plan.first_sweep + int(self.times[column])
        batch = population.batch(state, seed=plan.seed, first_tree=self.first, sweeps=sweeps)
        if tallies is None:
            given = self.start, recorder.fetches, self.first, program_for(plan.scalars)
            tallies = population.survey(self.backend, state, self.parts(stages), *given)
        recorder.take_measurement(batch, tallies, column, stages)
        self.two_time.measure(state, int(self.times[column]), column)
        if not stages:
            return
        for vector in plan.vectors:
            rows = vector.measure(self.backend, batch)
            for stage in stages:
                recorder.take_vectors(f"{stage}_{vector.name}", rows)
        for distribution in plan.distributions:
            tallies = to_host(tallies)
            counts = histograms(self.backend, distribution, batch, tallies)
            origins = population.origins(self.first, self.task.count)
            moments = Moments.of(counts, origins, plan.groups)
            self.outcome.moments |= {f"{stage}_{distribution.name}": moments for stage in stages}

    def sweep(self, state: State, begin: int, end: int, times: Array) -> DeviceArray:
        """Returns the surveys that the kernel takes at these times."""
        plan, offset, recorder = self.plan, self.plan.first_sweep, self.recorder
        parts = parts_for(plan.scalars)
        schedule = Schedule(offset + begin, offset + end, offset + times, parts, recorder.fetches)
        accepted, tallies = plan.sweep(self.backend, state, self.first, schedule, self.start)
        recorder.take_accepted(accepted)
        return tallies

    def sweep_to_end(self, state: State) -> None:
        """Measures on the way, but for the run's last sweep."""
        plan, begin, started = self.plan, max(0, self.task.reached), tuning.clock()
        columns = np.flatnonzero((self.times > begin) & (self.times < plan.sweeps))
        if plan.is_surveyed_in_kernel:
            step = max(1, MOST_SURVEYS_AT_ONCE // self.task.count)
            for first in range(0, max(1, columns.size), step):
                own, is_last = columns[first : first + step], first + step >= columns.size
                end = self.task.until if is_last else int(self.times[own[-1]])
                tallies = self.sweep(state, begin, end, self.times[own])
                if own.size:
                    self.recorder.take_surveys(tallies, int(own[0]))
                # Otherwise two sets of surveys would be held at once.
                begin, tallies = end, None
        else:
            for column, end in zip(columns.tolist(), self.times[columns].tolist(), strict=True):
                self.sweep(state, begin, end, self.times[:0])
                self.measure(state, column)
                begin = end
            self.sweep(state, begin, self.task.until, self.times[:0])
        self.outcome.sweep_seconds = tuning.clock() - started


def _advance_batch(backend: Backend, plan: Plan, task: Slice) -> Outcome:
    work, population = _SliceWork(backend, plan, task), plan.population
    if task.reached == NOT_STARTED:
        stages = ["initial"] if plan.sweeps else STAGES
        state, tallies = plan.begin_surveyed(backend, work.first, task.count, work.parts(stages))
        work.recall_start(state)
        work.measure(state, 0, stages, tallies)
    else:
        state = population.restore(backend, task.arrays)
        work.two_time.recall(task.earlier, task.reached)
        work.recall_start(state)
    if plan.sweeps:
        work.sweep_to_end(state)
        if task.until == plan.sweeps:
            work.measure(state, work.times.size - 1, ["final"])
    if task.until == plan.sweeps:
        work.recorder.take_digests(population.digest(backend, state, work.recorder.fetches))
    if task.until < plan.sweeps or (plan.keep_members and task.first < plan.kept):
        work.outcome.rest = replace(work.outcome.rest, arrays=state._asdict(), start=work.start)
    if task.until < plan.sweeps:
        work.outcome.rest = replace(work.outcome.rest, earlier=work.two_time.earlier)
    return work.outcome


def _advance_in_batches(backend: Backend, plan: Plan, task: Slice, size: int) -> Outcome:
    times, end = plan.times().size, task.first + task.count
    rest, total = Slice(task.first, task.count, task.until), Aggregate(plan, times)
    whole = Outcome(rest, backend.name, total, no_sums(plan, times))
    for first in range(task.first, end, size):
        part = _advance_batch(backend, plan, Slice(first, min(size, end - first), until=task.until))
        assert isinstance(part.found, Aggregate)
        total.add(part.found)
        add_sums(whole.two_time, part.two_time)
        for key, moments in part.moments.items():
            whole.moments[key] = whole.moments[key] + moments if key in whole.moments else moments
        whole.sweep_seconds += part.sweep_seconds
    return whole


def advance(backend: Backend, plan: Plan, task: Slice) -> Outcome:
    started = tuning.clock()
    if task.batch_size is None:
        outcome = _advance_batch(backend, plan, task)
    else:
        outcome = _advance_in_batches(backend, plan, task, task.batch_size)
    outcome.seconds = tuning.clock() - started
    return outcome


def made_again(backend: Backend, plan: Plan, task: Slice) -> Slice:
    """A paused slice whose state was lost with its device, from the seed."""
    state = plan.state_at(backend, plan.first + task.first, task.count, task.reached)
    return replace(task, arrays=state._asdict(), start=None, earlier={})
