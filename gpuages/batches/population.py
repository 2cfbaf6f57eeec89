"""All that a run has to know of the kind of thing that it simulates."""

import abc
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from gpuages.backends.protocol import Backend, ChainKernels, Gains, Kernels, Schedule, Size, rows_of
from gpuages.batches.batch import Batch, wrap
from gpuages.batches.conversions import Convertible
from gpuages.core.arrays import to_host
from gpuages.core.streams import Address, addresses
from gpuages.core.types import Array, DeviceArray, State
from gpuages.model.weights import Model
from gpuages.recursions.translation import Program

GIVEN, GROWN, EQUILIBRIUM, SAME_DEGREES = "given", "grown", "equilibrium", "same-degrees"
# The plan then says which equilibrium the members start from.
QUENCH = "quench"
# Exact sums are kept for each start, or for so many groups of them.
MOST_START_GROUPS = 256


def _joined(parts: Sequence[Sequence[DeviceArray]]) -> list[Array]:
    """Each array of the first part, followed by the same one of the others, on the host."""
    return [np.concatenate(list(map(to_host, arrays))) for arrays in zip(*parts, strict=True)]


@dataclass(frozen=True, eq=False)
class Population(abc.ABC):
    """Members of one size and model, and how they start. It is plain data that can be sent."""

    batch_type: ClassVar[type[Convertible]]
    # The starts that a real member is compared with under a model.
    modelled_starts: ClassVar[tuple[str, ...]]
    has_exact_sampler: ClassVar[bool] = True
    # The whole-number scalar that is observed where only one can be.
    usual_scalar: ClassVar[str]
    # Graphs have these as fields.
    graph_type = "undirected"
    slow_parts = cast(Any, None)

    model: Model
    n: int
    start: str
    # If the start is GIVEN: the stored arrays, of which member t takes row t mod their number.
    # Beside them, "root" has the roots of trees, unless all are node 0.
    given: dict[str, Array] | None = None
    # If some of those rows descend from one start: the start of each.
    given_origins: Array | None = None
    node_names: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return self.batch_type.kind

    @property
    def stored(self) -> dict[str, tuple[str, ...]]:
        return self.batch_type.stored

    @classmethod
    def starting_from(cls, start: Convertible) -> dict[str, Any]:
        """The fields of a population whose members start from these."""
        arrays = cls.batch_type._adopt(start).arrays
        return {
            "start": GIVEN,
            "given": {name: to_host(getattr(arrays, name)) for name in cls.batch_type.stored},
            "given_origins": start.origins,
            "node_names": tuple(map(str, start.names or ())),
        }

    @staticmethod
    @abc.abstractmethod
    def token(n: int) -> State:
        """Some member of n nodes, made with no kernel."""

    @functools.cached_property
    def starts(self) -> int:
        """How many independent starts were given; 0 if none was."""
        if self.given_origins is not None:
            return int(np.unique(self.given_origins).size)
        return self.given_count

    @property
    def given_count(self) -> int:
        """The rows that were given."""
        return len(next(iter(self.given.values()))) if self.given else 0

    def given_rows(self, first: int, count: int) -> dict[str, Array]:
        assert self.given is not None
        members = first + np.arange(count)
        return {name: array[members % len(array)] for name, array in self.given.items()}

    def with_given(self, first: int, count: int) -> Self:
        """With only the starts of these members, each once, and taken as independent."""
        if self.given is None:
            return self
        rows = min(count, self.given_count)
        return replace(self, given=self.given_rows(first, rows), given_origins=None)

    def origins(self, first: int, count: int) -> Array:
        """A number for each member, which it shares with those that are not independent of it."""
        members = first + np.arange(count)
        if self.starts <= 1:
            return members
        if self.given_origins is None:
            return members % self.starts
        return self.given_origins[members % self.given_origins.size]

    @property
    def start_groups(self) -> int:
        return max(1, min(self.starts, MOST_START_GROUPS))

    @functools.cached_property
    def _group_of_each_row(self) -> Array:
        origins = np.arange(self.starts) if self.given_origins is None else self.given_origins
        return np.unique(origins, return_inverse=True)[1] % self.start_groups

    def groups_of(self, members: Array) -> Array:
        """Below `start_groups`. Members that share a start are in one group."""
        if self.starts <= 1:
            return np.zeros_like(members)
        return np.asarray(self._group_of_each_row[members % self._group_of_each_row.size])

    def shared_starts(self, first: int, count: int) -> int:
        """How many starts these members descend from; 0 if the members are independent."""
        if self.starts <= 1:
            return 0
        # One more than the given rows is enough to meet each of them, and one of them again.
        few = min(count, self.given_count + 1)
        origins = self.origins(first, few)
        return 0 if np.array_equal(origins, first + np.arange(few)) else np.unique(origins).size

    @property
    def size(self) -> int:
        """The work of a sweep, in updates."""
        return self.n

    @property
    def terms(self) -> int:
        """About the most that a function of one member may sum: its nodes and its ends of edges."""
        return 3 * self.size

    @property
    def facts(self) -> dict[str, Any]:
        """Attributes that only the results of this kind have."""
        return {}

    @property
    def is_directed(self) -> bool:
        return False

    @property
    def node_facts(self) -> dict[str, Array]:
        """What a result that keeps its members says of each node."""
        return {"node_name": np.array(self.node_names, object)} if self.node_names else {}

    @property
    def for_mixing(self) -> "Population":
        """Where there is no exact sampler: the same members, under their move's `mixer`."""
        return self

    @property
    def tracked(self) -> tuple[str, ...]:
        """The scalars whose final values `findings` needs."""
        return ()

    @property
    def has_to_forget(self) -> bool:
        """Whether equilibrium needs the overlap with the start to have reached its limit."""
        return False

    def findings(self, final: dict[str, Array], counts: Array | None = None) -> dict[str, Any]:
        """Attributes that follow from the aged members, warnings among them.

        Each value is that of one member, or of as many as `counts` says.
        """
        return {}

    def metastability(self, mean_degree: float, least_odds: float) -> dict[str, str]:
        """A warning, if chains that stay below this mean degree miss a phase with these odds."""
        return {}

    @property
    def is_measured_as_stored(self) -> bool:
        """Whether a chain's kernel can take the surveys itself."""
        return True

    @property
    def member_size(self) -> Size:
        return Size(self.n)

    @property
    @abc.abstractmethod
    def gains(self) -> Gains:
        """The ratios of weights by which moves are accepted."""

    def kernels_on(self, backend: Backend) -> Kernels:
        return getattr(backend, self.kind)

    def kernels_for(self, backend: Backend, first: int, count: int, program: Program) -> Kernels:
        """For just these members. Their surveys work out these recursions too."""
        return self.kernels_on(backend)

    def numbered_from(self, first: int) -> Self:
        """With the first of the given rows as the member `first`, as far as `sweep` needs it."""
        return self

    def roots_of(self, first: int, count: int) -> Array | None:
        """None if all are node 0, or if the members have no roots."""
        if self.given is None or "root" not in self.given:
            return None
        return self.given["root"][(first + np.arange(count)) % self.given["root"].size]

    def require_room(self, backend: Backend, count: int) -> None:
        """Raise InputError unless so many members fit on the device at once."""
        self.kernels_on(backend).require_room(count, self.member_size)

    @abc.abstractmethod
    def survey(
        self,
        backend: Backend,
        state: State,
        parts: int,
        start: State | None = None,
        fetch: bool = True,
        first: int = 0,
        program: Program = (),
    ) -> DeviceArray:
        """Unless it is fetched, it may stay on the device. Recursions need `first`, for roots."""

    @abc.abstractmethod
    def digest(self, backend: Backend, state: State, fetch: bool = True) -> DeviceArray:
        """A hash of each member."""

    @abc.abstractmethod
    def check_chain(self, backend: Backend, state: State, first: int) -> None:
        """Raise InputError if this state cannot be aged."""

    @abc.abstractmethod
    def check(self, backend: Backend, seed: int, first: int, count: int, ageing: bool) -> None:
        """Raise InputError if these members cannot be started, or aged."""

    @abc.abstractmethod
    def _begin(self, backend: Backend, address: Address, first: int, count: int) -> State:
        """As `begin`, for members that share a seed."""

    def begin(self, backend: Backend, seed: int, first: int, count: int) -> State:
        """The starting state of the members from `first` on."""
        states = [
            self._begin(backend, address, first + rows.start, rows.stop - rows.start)
            for rows, address in addresses(seed, first, count)
        ]
        if len(states) == 1:
            return states[0]
        return type(states[0])(*map(backend.upload, _joined(states)))

    def begin_surveyed(
        self, backend: Backend, seed: int, first: int, count: int, parts: int
    ) -> tuple[State, Array] | None:
        """`begin` and `survey` in one pass. Returns None, and does neither, if that is no gain."""
        return None

    @abc.abstractmethod
    def require_weight(self, backend: Backend, state: State, first: int) -> None:
        """Refuse members of weight 0, for which the Metropolis rule means nothing."""

    def sweep(
        self,
        backend: Backend,
        state: State,
        kernels: ChainKernels,
        seed: int,
        first: int,
        schedule: Schedule,
        start: State | None = None,
        program: Program = (),
    ) -> tuple[Array, Array]:
        """Age the state in place; returns accepted moves and surveys. The overlap needs `start`."""
        if self.proposals:
            found = []
            for rows, address in addresses(seed, first, len(state.degree)):
                now, then = rows_of(state, rows), start and rows_of(start, rows)
                own = self.kernels_for(backend, first + rows.start, len(now.degree), program)
                found.append(own.sweep(now, kernels, self.gains, *address, schedule, then))
            accepted, tallies = found[0] if len(found) == 1 else _joined(found)
            return accepted, tallies
        tallies = self.survey(backend, state, schedule.parts, start, True, first, program)
        return np.zeros(len(tallies), np.int64), np.repeat(tallies[:, None], schedule.times.size, 1)

    @property
    @abc.abstractmethod
    def proposals(self) -> int:
        """The proposals of one sweep; 0 if no move can ever change a member."""

    @abc.abstractmethod
    def blank(self, count: int) -> dict[str, Array]:
        """Zeroed stored arrays for so many members."""

    @abc.abstractmethod
    def restore(self, backend: Backend, arrays: dict[str, DeviceArray]) -> State:
        """A fresh state on the backend's device, from its stored arrays or from all of them."""

    def adopted(self, backend: Backend, given: Batch) -> State:
        """A fresh state of the members that were given, laid out as this population needs."""
        return self.begin(backend, 0, 0, len(given))

    @abc.abstractmethod
    def verified(self, arrays: dict[str, Array]) -> dict[str, Array]:
        """Check stored arrays that come from a file, since kernels trust them."""

    def batch(self, state: State, **attributes: Any) -> Batch:
        """The state as users see it."""
        return wrap(self.batch_type, state, **{"names": self.node_names or None} | attributes)
