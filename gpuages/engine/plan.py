"""Everything that determines the result of a run, as plain data."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from gpuages.backends.protocol import Backend, Schedule
from gpuages.backends.selection import Workload
from gpuages.batches.population import EQUILIBRIUM, Population
from gpuages.core import resources
from gpuages.core.streams import derived_seed
from gpuages.core.types import Array, DeviceArray, State
from gpuages.moves import Move
from gpuages.observables.table import (
    Distribution,
    Observable,
    Scalar,
    Vector,
    default_scalars,
    distributions_among,
    program_for,
    scalars_among,
    vectors_among,
)
from gpuages.stats.moments import GROUPS

# Above this size, a distribution's sums by group would outweigh the members.
GROUPED_NODES = 2**20
# About the size of the exact sums of one scalar, at one time and for one group.
SUMS_BYTES = 160
STAGES = ("initial", "final")


@dataclass(frozen=True, eq=False)
class Plan:
    population: Population
    count: int
    move: Move
    sweeps: int
    observables: tuple[Observable, ...]
    seed: int
    every: int = 0
    log_steps: int = 0
    # Where the run stands in the seed's streams: its first member, and its first sweep.
    first: int = 0
    first_sweep: int = 0
    # The sweeps that the starting members had taken with each seed.
    used_sweeps: str = ""
    # The counts and sweeps of the runs that this one extends, oldest first.
    earlier_totals: tuple[tuple[int, int], ...] = ()
    keep_members: bool = False
    check_equilibrium: bool = False
    # Says which default observables were left out.
    observe_note: str = ""
    # Sweeps that the members take before the run's own, from the start of the seed's streams.
    warm_up: int = 0
    # Says how members with no exact sampler were brought to equilibrium.
    start_note: str = ""
    # A trial beside a job gives no warnings of its own.
    is_a_job: bool = True
    # By name, what each of the user's functions gives for a few fixed members.
    signatures: dict[str, list[list[float]]] = field(default_factory=dict)
    # If set, only so many members keep their own rows, and the others count in exact sums.
    keep_values: int | None = None
    laws: bool = False
    # The pairs of scalars, by name, that get a joint law.
    joint: tuple[tuple[str, str], ...] = ()
    # The waiting times of two-time measurements, in rising order.
    waiting: tuple[int, ...] = ()
    # In a quench, the members start from the equilibrium of this population.
    before: Population | None = None

    @property
    def n(self) -> int:
        return self.population.n

    @property
    def kept(self) -> int:
        """How many members, from the first on, keep their own rows."""
        return self.count if self.keep_values is None else min(self.count, self.keep_values)

    def origins(self) -> Array | None:
        """The start of each member that keeps a row, or None if all members are independent."""
        if not self.population.shared_starts(self.first, self.count):
            return None
        return self.population.origins(self.first, self.kept)

    def kept_part(self) -> "Plan":
        """The run of those members alone."""
        return replace(self, count=self.kept, keep_values=None, laws=False, joint=(), waiting=())

    @property
    def has_exact_sums(self) -> bool:
        """Otherwise means are those of the rows, in floating point, as in every release."""
        return self.keep_values is not None or self.laws

    @property
    def stages(self) -> tuple[str, ...]:
        """Those that differ."""
        return STAGES if self.sweeps else ("initial",)

    @property
    def tracked(self) -> tuple[Scalar, ...]:
        """The scalars of which the population's `findings` need every member's final value."""
        return tuple(each for each in self.judged if each.name in self.population.tracked)

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return scalars_among(self.observables)

    @property
    def distributions(self) -> tuple[Distribution, ...]:
        return distributions_among(self.observables)

    @property
    def vectors(self) -> tuple[Vector, ...]:
        return vectors_among(self.observables)

    @property
    def watched(self) -> tuple[Scalar, ...]:
        """The scalars that the result's checks take at the start and at the end."""
        is_sampled = self.check_equilibrium and not self.move.keeps_degrees
        population = self.population
        return tuple(
            each
            for each in self.judged
            if (is_sampled or each.name in population.tracked)
            and (population.has_to_forget or not each.needs_start)
        )

    @property
    def judged(self) -> tuple[Scalar, ...]:
        """The run's scalars, and the default ones that are cheap."""
        usual = default_scalars(self.population.kind, self.population.is_directed)
        cheap = (each for each in usual if not each.is_quadratic)
        return tuple({each.name: each for each in (*cheap, *self.scalars)}.values())

    @property
    def is_aged(self) -> bool:
        return self.sweeps + self.warm_up > 0

    def begin(self, backend: Backend, first: int, count: int) -> State:
        """The members from `first` on, as they are at the run's sweep 0."""
        if self.before is not None:
            state = self.before_quench().begin(backend, first, count)
            if self.sweeps:
                self.population.require_weight(backend, state, first)
            return state
        state = self.population.begin(backend, self.seed, first, count)
        if self.warm_up:
            warming = self.mixing() if self.population.start == EQUILIBRIUM else self
            warming.population.require_weight(backend, state, first)
            warming.sweep(backend, state, first, Schedule.without_surveys(0, self.warm_up))
        elif self.sweeps:
            self.population.require_weight(backend, state, first)
        return state

    def begin_surveyed(
        self, backend: Backend, first: int, count: int, parts: int
    ) -> tuple[State, DeviceArray | None]:
        """As `begin`, with the members' survey if making them gives that on the way."""
        found = None
        if self.before is None and not self.is_aged and not program_for(self.scalars):
            found = self.population.begin_surveyed(backend, self.seed, first, count, parts)
        return found or (self.begin(backend, first, count), None)

    def before_quench(self) -> "Plan":
        """The plan whose members at sweep 0 are this one's."""
        return replace(self, population=self.before, before=None, sweeps=0) if self.before else self

    def state_at(self, backend: Backend, first: int, count: int, sweep: int) -> State:
        """Made again from the seed."""
        state, begin = self.begin(backend, first, count), self.first_sweep
        self.sweep(backend, state, first, Schedule.without_surveys(begin, begin + sweep))
        return state

    @property
    def remembered(self) -> tuple[int, ...]:
        """The sweeps whose states a chain carries along, for the two-time overlap."""
        return self.waiting if any(each.needs_start for each in self.scalars) else ()

    @property
    def stored_bytes(self) -> int:
        """Of one member."""
        return sum(array.nbytes for array in self.population.blank(1).values())

    @property
    def remembered_bytes(self) -> int:
        """Of one member. A slice copies the states that it is given, each with its degrees."""
        return 4 * len(self.remembered) * self.stored_bytes if self.remembered else 0

    def mixing(self) -> "Plan":
        """The same members under the move that brings them to equilibrium soonest."""
        return replace(self, population=self.population.for_mixing, move=self.move.mixer)

    @property
    def is_surveyed_in_kernel(self) -> bool:
        """Otherwise the chains stop for each measurement."""
        is_plain = self.population.is_measured_as_stored and self.move.between is None
        return is_plain and not (self.remembered or any(each.from_batch for each in self.scalars))

    def sweep(
        self,
        backend: Backend,
        state: State,
        first: int,
        schedule: Schedule,
        start: State | None = None,
    ) -> tuple[Array, Array]:
        """Age the state in place; returns accepted moves and surveys."""
        population, move = self.population, self.move
        if move.between is None or schedule.begin == schedule.end:
            given = move.kernels, self.seed, first, schedule, start
            program = program_for(self.scalars) if schedule.times.size else ()
            return population.sweep(backend, state, *given, program)
        # So many of its sweeps give each edge about one chance to go.
        each, seed = -(-population.member_size.room // self.n), derived_seed(self.seed, "between")
        accepted = np.zeros(len(state.degree), np.int64)
        for sweep in range(schedule.begin, schedule.end):
            several = schedule._replace(begin=each * sweep, end=each * (sweep + 1))
            accepted += population.sweep(backend, state, move.between, seed, first, several)[0]
            one = schedule._replace(begin=sweep, end=sweep + 1)
            moves, tallies = population.sweep(backend, state, move.kernels, self.seed, first, one)
            accepted += moves
        return accepted, tallies

    @property
    def workload(self) -> Workload:
        kernels = self.move.kernels if self.is_aged else None
        return Workload(self.count, self.population.size, kernels)

    @property
    def groups(self) -> int:
        return GROUPS if self.n <= GROUPED_NODES else 1

    def times(self, after: int = -1, until: int | None = None) -> Array:
        """The sweeps at which the scalars are measured, of those above `after` up to `until`."""
        until = self.sweeps if until is None else until
        if self.every:
            grid = np.arange((after // self.every + 1) * self.every, until + 1, self.every)
        elif self.log_steps:
            steps = range(math.ceil(self.log_steps * math.log10(until + 2)))
            lags = [round(10 ** (step / self.log_steps)) for step in steps]
            grid = np.add.outer([0, *self.waiting], lags).ravel()
        else:
            grid = np.zeros(0, np.int64)
        ends = [0, *self.waiting, *(sweeps for _, sweeps in self.earlier_totals), self.sweeps]
        times = np.union1d(grid, ends).astype(np.int64)
        return times[(times > after) & (times <= until)]

    @property
    def measurements(self) -> int:
        """About the number of times. They may be too many to list."""
        return (
            self.sweeps // self.every + 2 + len(self.waiting) if self.every else self.times().size
        )

    @property
    def bytes_needed(self) -> int:
        """For the results, with the copies that saving them takes."""
        times = self.measurements
        member_bytes = 8 * (times * len(self.scalars) + 2 * len(self.watched) + 4)
        if self.keep_members:
            member_bytes += self.stored_bytes
        sums = len(self.scalars) * self.population.start_groups if self.has_exact_sums else 0
        sums += len(self.remembered) * self.population.start_groups
        time_bytes = 8 + SUMS_BYTES * sums + 16 * len(self.waiting) * len(self.scalars)
        return 3 * (self.kept * member_bytes + times * time_bytes) + self.remembered_bytes

    def require_room(self, runs: int = 1) -> None:
        """Refuse so many runs like this one if their results would not fit."""
        kind, times = self.population.kind, self.measurements
        keep_none = f", or keep no {kind}" if self.keep_members else ""
        resources.require_memory(
            runs * self.bytes_needed,
            f"Recording {runs * self.kept:,} {kind} at {times:,} times",
            f"Keep the values of fewer {kind} (--keep-values), ask for fewer observables or "
            f"times{keep_none}.",
        )
