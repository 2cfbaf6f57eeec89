"""What the rest of the package may ask of a backend. All backends answer bit for bit alike."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from gpuages.backends.graph_layout import Gains, GraphArrays
from gpuages.backends.layout import Schedule, Trees
from gpuages.core.types import Array, DeviceArray, State

if TYPE_CHECKING:
    from gpuages.model.partition import SplitTables


class BlockArrays(NamedTuple):
    """The bytes of each array that a block of a CUDA kernel takes, by the arenas of common.cuh."""

    control: Sequence[int] = ()
    # Rows of the batch that are checked out.
    copied: Sequence[int] = ()
    hot: Sequence[int] = ()
    cold: Sequence[int] = ()


class ChainKernels(NamedTuple):
    """What the backends need to run the Markov chain of one move."""

    # Its purpose in the random streams.
    purpose: int
    # The work of one update, in leaf updates. It only guides how work is shared out.
    cost: int
    # A module with the numba kernel `chain`, and `scratch(n)`, or for graphs `scratch(n, room)`.
    numba_module: str
    # A file in `kernels/`, or a whole path. Its kernel is named after it: leaf.cu has leaf_chain.
    cuda_file: str
    # From n (for graphs, their room for edges), the bytes of an index, and a block's threads.
    cuda_arrays: Callable[[int, int, int], BlockArrays]
    # From n: the sensible threads of a block, the most promising first.
    cuda_threads: Callable[[int], tuple[int, ...]]
    is_for_graphs: bool = False


class GraphBackend(Protocol):
    """A backend's part for graphs. `room` is the most edges that each can hold."""

    def require_room(self, graphs: int, n: int, room: int) -> None:
        """Raise InputError unless so many graphs fit at once."""

    def batch_size(self, n: int, room: int) -> int:
        """A number of graphs that keeps the device busy."""

    def grow(
        self, graphs: int, n: int, links: int, room: int, rule: str | Array, seed: int, first: int
    ) -> tuple[GraphArrays, Array]:
        """Also returns, for each graph, 0 or the node for which the rule left too few hosts."""

    def sweep(
        self,
        graphs: GraphArrays,
        kernels: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        sweeps: range,
    ) -> Array:
        """Age graphs in place; returns their accepted moves. With OUT_OF_ROOM, all are spoilt."""

    def survey(self, graphs: GraphArrays, parts: int, start: GraphArrays | None = None) -> Array:
        """Integers of shape (graphs, TALLIES). The overlap is taken with `start`."""

    def distances(self, graphs: GraphArrays) -> Array:
        """Of shape (graphs, n): the ordered pairs of nodes at each distance."""

    def digest(self, graphs: GraphArrays) -> Array:
        """A 64-bit hash of each graph."""


class Backend(Protocol):
    """Row i of a batch is tree `first_tree + i` of the seed. Only trees stay on the device."""

    name: str

    @property
    def graphs(self) -> GraphBackend:
        """The same device, for graphs."""

    def require_room(self, trees: int, n: int) -> None:
        """Raise InputError unless so many trees fit at once."""

    def batch_size(self, n: int) -> int:
        """A number of trees that keeps the device busy."""

    def upload(self, array: DeviceArray) -> DeviceArray:
        """A fresh, writable copy on this device."""

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        """The rule is "uniform", "preferential", or the attraction of each degree."""

    def sample(
        self, trees: int, n: int, tables: "SplitTables | None", seed: int, first_tree: int
    ) -> Trees:
        """Exact samples for n >= 3; free trees if there are no tables."""

    def sample_with_degrees(self, degree: Array, seed: int, first_tree: int) -> Trees:
        """For each row of degrees, a uniformly drawn tree that has them; n >= 3."""

    def sweep(
        self,
        trees: Trees,
        kernels: ChainKernels,
        gain: Array,
        seed: int,
        first_tree: int,
        schedule: Schedule,
        start: Trees | None = None,
    ) -> tuple[Array, Array]:
        """Age trees of n >= 2 in place; returns their accepted moves and their surveys."""

    def survey(self, trees: Trees, parts: int, start: Trees | None = None) -> Array:
        """Integers of shape (trees, TALLIES). The overlap is taken with `start`."""

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        """Integers of shape (trees, width); the width must exceed every value that occurs."""

    def digest(self, trees: Trees) -> Array:
        """A 64-bit hash of each tree."""


def copied_to(backend: Backend, state: State) -> State:
    """A fresh copy of all the arrays on the backend's device."""
    return type(state)(*map(backend.upload, state))


def kernels_for(backend: Backend, state: State) -> Any:
    """The part of a backend that has `survey` and `digest` for this kind of state."""
    return backend.graphs if isinstance(state, GraphArrays) else backend
