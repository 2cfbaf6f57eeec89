"""What the rest of the package may ask of a backend. All backends answer bit for bit alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gpuages.core.types import Array, DeviceArray, State

if TYPE_CHECKING:
    from gpuages.model.partition import SplitTables
    from gpuages.recursions.translation import Program


class Size(NamedTuple):
    """Of one member: its nodes, and for a graph the most edges that it can hold."""

    n: int
    room: int = 0

    @property
    def total(self) -> int:
        return self.n + self.room


class Gains(NamedTuple):
    # g(q) = w(q + 1) / w(q), for q = 0, ..., n. It is infinite where only w(q) is 0.
    degree: Array
    # Of graphs, for m = 0, ..., room: u(m + 1) / u(m) × n² / (2 (m + 1)). It is monotonic.
    edges: Array | None = None
    # For trades: log2 of h(q) = (q + 1) w(q), and of q!, in fixed point. graph_layout has the unit.
    logs: Array | None = None


# More proposals than any sweep has.
WHOLE_SWEEP = 2**31


class Schedule(NamedTuple):
    """Sweeps from `begin` to `end`, with a survey whenever their count is one of `times`."""

    begin: int
    end: int
    times: Array
    parts: int
    # Without this, the accepted moves and the surveys may stay on the device.
    fetch: bool = True
    # A single sweep with no survey may be cut short after so many, unless its move is serial.
    proposals: int = WHOLE_SWEEP

    @classmethod
    def without_surveys(cls, begin: int, end: int) -> "Schedule":
        import numpy as np

        return cls(begin, end, np.zeros(0, np.int64), 0)

    @classmethod
    def part_of(cls, sweep: int, proposals: int) -> "Schedule":
        return cls.without_surveys(sweep, sweep + 1)._replace(proposals=proposals)


class Steps(NamedTuple):
    """Steps of chains that are weighted by a scalar's value. far_tails/walk.py has the rule."""

    # Step i is the first `lengths[i]` proposals of the sweep `begin + i`.
    begin: int
    lengths: Array
    # The weights of the values from `lowest` on. Those at the ends also hold beyond them.
    lowest: int
    weights: Array
    # These have a row for each chain, and a column for each step. The last two are filled in, and
    # `held` has one more column at its start, with the values that the chains begin with.
    chances: Array
    proposed: Array
    held: Array


class LinearScalar(NamedTuple):
    """A constant, plus a multiple of each column of a survey."""

    parts: int
    constant: int
    factors: Array


class Rooting(NamedTuple):
    """The roots of some trees, and what depends on them."""

    # A 32-bit node for each tree. Without them, each root is node 0.
    roots: Array | None = None
    # Whether moves count one more edge at the root.
    has_extra_edge: bool = False
    # The recursions that a survey works out, and whether they go toward the centre instead.
    program: "Program" = ()
    from_centre: bool = False


class BlockArrays(NamedTuple):
    """The bytes of each array that a block of a CUDA kernel takes, by the arenas of common.cuh.

    The keys are the kernel's names for them. tests/backends/test_arrays.py holds the two equal.
    """

    control: Mapping[str, int] = {}
    hot: Mapping[str, int] = {}
    cold: Mapping[str, int] = {}
    # Those of one tier only, such as the rows of the batch that are checked out.
    if_shared: Mapping[str, int] = {}
    if_global: Mapping[str, int] = {}
    cold_if_shared: Mapping[str, int] = {}
    control_if_global: Mapping[str, int] = {}
    # How many places its steps claim in rounds (rounds.cuh). The claims get what memory is left.
    claimed_places: int = 0
    # Of a member in global memory: the pieces that its outer window (outer_window.cuh) should
    # have, and the bytes of shared memory for each. It gets as many as fit.
    pieces: int = 0
    by_piece: Mapping[str, int] = {}

    def beside(self, other: "BlockArrays") -> "BlockArrays":
        return BlockArrays(
            control={**self.control, **other.control},
            hot={**self.hot, **other.hot},
            cold={**self.cold, **other.cold},
            if_shared={**self.if_shared, **other.if_shared},
            if_global={**self.if_global, **other.if_global},
            cold_if_shared={**self.cold_if_shared, **other.cold_if_shared},
            control_if_global={**self.control_if_global, **other.control_if_global},
            claimed_places=max(self.claimed_places, other.claimed_places),
            pieces=max(self.pieces, other.pieces),
            by_piece={**self.by_piece, **other.by_piece},
        )


def no_arrays(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays()


def threads_up_to(most: float, sizes: tuple[int, ...] = (32, 64, 128, 256, 512)) -> tuple[int, ...]:
    """A block is at least one warp."""
    return tuple(size for size in sizes if size <= max(sizes[0], most))


def threads_for_a_pass(size: Size) -> tuple[int, ...]:
    """Each thread takes a few nodes or edges. Few sizes mean few kernels to compile."""
    return threads_up_to(size.total / 4, (32, 128, 512))


def threads_for_graphs(size: Size) -> tuple[int, ...]:
    """Beyond this, most proposals of a batch would wait for an earlier one."""
    return threads_up_to(10 * size.room**0.5)


class ChainKernels(NamedTuple):
    """What the backends need to run the Markov chain of one move."""

    # The members that it acts on: "trees" or "graphs".
    kind: str
    # Its purpose in the random streams.
    purpose: int
    # The work of one update, in leaf updates. It only guides how work is shared out.
    cost: int
    # A module with the numba kernel `chain`, and `scratch(size)`.
    numba_module: str
    # A file in `kernels/`, or a whole path. Its kernel is named after it: leaf.cu has leaf_chain.
    cuda_file: str
    # From a member's size, the bytes of an index, and a block's threads.
    cuda_arrays: Callable[[Size, int, int], BlockArrays] = no_arrays
    # The sizes of block that have work for their threads, in rising order.
    cuda_threads: Callable[[Size], tuple[int, ...]] = threads_for_graphs
    # What the compiler may give a thread: with 16-bit indices in shared memory, and otherwise.
    cuda_registers: tuple[int, int] = (64, 64)
    # Of a move on graphs: whether a sweep is n updates that each take a whole CUDA block. Its
    # kernel then needs no edge set, and is launched on a range of updates.
    is_serial: bool = False
    # The same move for directed and two-mode graphs, if there is one.
    directed: "ChainKernels | None" = None
    is_directed: bool = False


class Kernels(Protocol):
    """The kernels for one kind of member on one device.

    Row i of a batch is member `first + i` of the seed. Only states stay on the device.
    """

    def require_room(self, count: int, size: Size) -> None:
        """Raise InputError unless so many members fit at once."""

    def batch_size(self, size: Size, wanted: int = 0) -> int:
        """A number of members that keeps the device busy.

        A GPU takes up to `wanted` if that is more, to spread the host's work for a batch.
        """

    def grow(
        self, count: int, size: Size, rule: str | Array, seed: int, first: int, links: int = 1
    ) -> State:
        """The rule is "uniform", "preferential", or the attraction of each degree."""

    def sweep(
        self,
        state: State,
        move: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        schedule: Schedule,
        start: State | None = None,
    ) -> tuple[Array, Array]:
        """Age members of n >= 2 in place; returns their accepted moves and their surveys."""

    def walk(
        self,
        state: State,
        move: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        steps: Steps,
        scalar: LinearScalar,
    ) -> bool:
        """Take the steps in one kernel. Returns False, and does nothing, if there is none."""

    def survey(self, state: State, parts: int, start: State | None = None) -> Array:
        """Integers of shape (members, TALLIES). The overlap is taken with `start`."""

    def histogram(self, state: State, kind: int, width: int) -> Array:
        """Integers of shape (members, width); the width must exceed every value that occurs."""

    def digest(self, state: State) -> Array:
        """A 64-bit hash of each member."""


class TreeKernels(Kernels, Protocol):
    """Trees can also be sampled exactly, for n >= 3. What is not fetched may stay on the device."""

    def rooted(self, rooting: Rooting) -> "TreeKernels":
        """These kernels, for the one batch whose roots those are."""

    def survey(
        self, state: State, parts: int, start: State | None = None, fetch: bool = True
    ) -> DeviceArray: ...

    def centres(self, state: State) -> DeviceArray:
        """The central node of each tree, or the lower of two, in 32 bits."""

    def digest(self, state: State, fetch: bool = True) -> DeviceArray: ...

    def sample(
        self, count: int, n: int, tables: "SplitTables | None", seed: int, first: int
    ) -> State:
        """Free trees if there are no tables."""

    def sample_surveyed(
        self, count: int, n: int, tables: "SplitTables | None", seed: int, first: int, parts: int
    ) -> tuple[State, Array] | None:
        """`sample` and `survey` in one pass. Returns None, and does neither, if that is no gain."""

    def sample_with_degrees(self, degree: Array, seed: int, first: int) -> State:
        """For each row of degrees, a uniformly drawn tree that has them."""


class Backend(Protocol):
    """One device. A state finds its own kernels there with `kernels_on`."""

    name: str

    @property
    def trees(self) -> TreeKernels: ...

    @property
    def graphs(self) -> Kernels: ...

    @property
    def directed_graphs(self) -> Kernels: ...

    def upload(self, array: DeviceArray) -> DeviceArray:
        """A fresh, writable copy on this device."""

    def overwrite(self, target: DeviceArray, array: Array) -> None:
        """Copy an array from the host into one on this device."""

    def distinct_rows(
        self, surveys: DeviceArray, columns: Sequence[int], groups: Array | None = None
    ) -> Array:
        """Count the equal rows in integers of shape (members, times, width).

        Rows are equal if their times, their members' groups and these columns are. The columns
        must be in rising order. layout.py describes the list, which goes by position.
        """

    def checksum(self, digests: DeviceArray, first: int) -> int:
        """The sum, modulo 2^64, of a hash of each member's number and digest."""

    def chances(self, seed: int, members: range, steps: range) -> Array:
        """On the host, a uniform number below 1 for each member and each step of its walk."""


def mapped(function: Callable[[DeviceArray], DeviceArray], state: State) -> State:
    """The state, with the function applied to each of its arrays."""
    return type(state)(*map(function, state))


def rows_of(state: State, rows: slice) -> State:
    return mapped(lambda array: array[rows], state)
