"""A batch of trees of one size, on one device, and its conversions to other libraries' graphs."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuages.backends.layout import Array, DeviceArray, Trees, index_type, to_host
from gpuages.backends.selection import device_of, open_backend
from gpuages.errors import InputError, whole_number
from gpuages.machine import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.prufer import prufer_decode, prufer_encode
from gpuages.rooting import degrees_of, integer_rows, root_edges, root_parents


def fingerprint_of(digests: Array) -> str:
    """One hash of the trees' own hashes, in order."""
    return hashlib.sha256(digests.astype("<u8").tobytes()).hexdigest()[:32]


def trees_from_parents(parent: Array) -> Trees:
    """Host arrays for parents that are known to be trees rooted at node 0."""
    kind = index_type(parent.shape[1])
    return Trees(np.array(parent, kind, order="C"), degrees_of(parent).astype(kind))


def _read_only(array: DeviceArray) -> DeviceArray:
    if isinstance(array, np.ndarray):
        array = array.view()
        array.flags.writeable = False
    return array


class Forest:
    """Trees on n nodes each. Node 0 is the root and its own parent; no result depends on that.

    `Forest(parents)` takes one parent array or a table of them, with any root, marked by the
    parent -1 or by being its own parent. Row i is tree `first_tree + i` of a seed's streams, and
    `age` goes on from sweep number `sweeps`.
    """

    def __init__(
        self,
        parents: ArrayLike,
        *,
        names: Sequence[Any] | None = None,
        first_tree: int = 0,
        sweeps: int = 0,
    ) -> None:
        rows = root_parents(integer_rows(parents, "parent array", 1, MAX_NODES))
        if names is not None and not len(names) == len(set(names)) == rows.shape[1]:
            raise InputError(f"The {rows.shape[1]:,} nodes need as many different names.")
        self.arrays = trees_from_parents(rows)
        self.names = None if names is None else tuple(names)
        self.first_tree = whole_number("first_tree", first_tree, 0, MAX_TREES - len(rows))
        self.sweeps = whole_number("sweeps", sweeps, 0, MAX_SWEEPS)
        self.seed: int | None = None

    @classmethod
    def _of(
        cls,
        arrays: Trees,
        seed: int | None,
        first_tree: int,
        sweeps: int = 0,
        names: tuple[Any, ...] | None = None,
    ) -> "Forest":
        """Wrap arrays that a backend made, unchecked."""
        forest = cls.__new__(cls)
        forest.arrays, forest.names, forest.seed = arrays, names, seed
        forest.first_tree, forest.sweeps = first_tree, sweeps
        return forest

    @property
    def parent(self) -> DeviceArray:
        """Shape (trees, n), NumPy or CuPy. Kernels trust it, so do not write to it."""
        return _read_only(self.arrays.parent)

    @property
    def degree(self) -> DeviceArray:
        """Shape (trees, n), NumPy or CuPy."""
        return _read_only(self.arrays.degree)

    @property
    def n(self) -> int:
        return int(self.arrays.parent.shape[1])

    @property
    def trees(self) -> int:
        return int(self.arrays.parent.shape[0])

    @property
    def device(self) -> str:
        return device_of(self.arrays.parent)

    @property
    def fingerprint(self) -> str:
        """A hash of all the labelled trees, as `run` reports it."""
        return fingerprint_of(open_backend(self.device).digest(self.arrays))

    def __len__(self) -> int:
        return self.trees

    def __repr__(self) -> str:
        return (
            f"Forest(trees={self.trees}, n={self.n}, sweeps={self.sweeps}, device={self.device!r})"
        )

    def __getitem__(self, rows: int | slice) -> "Forest":
        """One tree, or consecutive trees, which keep their numbers."""
        chosen = range(self.trees)[rows]
        chosen = chosen if isinstance(chosen, range) else range(chosen, chosen + 1)
        if chosen.step != 1 or not chosen:
            raise InputError("A slice of a forest must hold one or more consecutive trees.")
        arrays = Trees(*(array[chosen.start : chosen.stop] for array in self.arrays))
        return self._of(arrays, self.seed, self.first_tree + chosen.start, self.sweeps, self.names)

    def to(self, device: str) -> "Forest":
        """A copy on that device."""
        backend = open_backend(device)
        backend.require_room(self.trees, self.n)
        arrays = Trees(*map(backend.upload, self.arrays))
        return self._of(arrays, self.seed, self.first_tree, self.sweeps, self.names)

    @classmethod
    def from_parents(cls, parents: ArrayLike, *, names: Sequence[Any] | None = None) -> "Forest":
        return cls(parents, names=names)

    def to_parents(self) -> Array:
        """Signed NumPy integers of shape (trees, n), with -1 for the root's parent."""
        parents = to_host(self.arrays.parent).astype(np.int64)
        parents[:, 0] = -1
        return parents

    @classmethod
    def from_prufer(cls, codes: ArrayLike) -> "Forest":
        return cls(prufer_decode(codes))

    def to_prufer(self) -> Array:
        """Shape (trees, n - 2)."""
        return prufer_encode(self.to_parents())

    def edges(self, tree: int = 0) -> Array:
        """One tree's n - 1 pairs of node numbers: parent, child."""
        return np.column_stack([self[tree].to_parents()[0], np.arange(self.n)])[1:]

    @classmethod
    def _from_graphs(cls, graphs: list[tuple[Sequence[Any], Any]]) -> "Forest":
        """From node names and pairs of positions among them; a reversed pair is the same edge."""
        if not graphs:
            raise InputError("There are no graphs to make a forest of.")
        parents = []
        for number, (names, pairs) in enumerate(graphs):
            n = whole_number("The number of nodes", len(names), 1, MAX_NODES)
            ends = np.unique(np.sort(np.array(pairs, np.int64).reshape(-1, 2)), axis=0)
            prefix = f"In graph {number}, " if len(graphs) > 1 else "In the graph, "
            parents.append(root_edges(n, ends[:, 0], ends[:, 1], names, lambda _: prefix))  # noqa: B023
        names = list(graphs[0][0])
        shared = all(list(other) == names for other, _ in graphs)
        return cls(parents, names=names if shared and names != list(range(len(names))) else None)

    @classmethod
    def from_networkx(cls, graphs: Any) -> "Forest":
        """From one graph or a list. Directions are ignored; names are kept if all share them."""
        found: list[tuple[Sequence[Any], Any]] = []
        for graph in _listed(graphs):
            numbers = range(len(graph))
            names = list(numbers if set(graph) == set(numbers) else graph)
            position = {name: v for v, name in enumerate(names)}
            found.append((names, [(position[a], position[b]) for a, b in graph.edges()]))
        return cls._from_graphs(found)

    def to_networkx(self, tree: int = 0) -> Any:
        import networkx

        names = self.names or range(self.n)
        graph = networkx.Graph()
        graph.add_nodes_from(names)
        graph.add_edges_from((names[a], names[b]) for a, b in self.edges(tree).tolist())
        return graph

    @classmethod
    def from_igraph(cls, graphs: Any) -> "Forest":
        """From one graph or a list. Names come from the vertex attribute `name`."""
        return cls._from_graphs(
            [
                (
                    g.vs["name"] if "name" in g.vs.attributes() else range(g.vcount()),
                    g.get_edgelist(),
                )
                for g in _listed(graphs)
            ]
        )

    def to_igraph(self, tree: int = 0) -> Any:
        import igraph

        attributes = {"name": list(self.names)} if self.names else {}
        return igraph.Graph(n=self.n, edges=self.edges(tree).tolist(), vertex_attrs=attributes)

    @classmethod
    def from_scipy(cls, matrices: Any) -> "Forest":
        """From one sparse adjacency matrix or a list; either triangle, or both."""
        found: list[tuple[Sequence[Any], Any]] = []
        for matrix in _listed(matrices):
            if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
                raise InputError(
                    f"An adjacency matrix is square, and this has the shape {matrix.shape}."
                )
            found.append((range(matrix.shape[0]), np.column_stack(matrix.nonzero())))
        return cls._from_graphs(found)

    def to_scipy(self, tree: int = 0) -> Any:
        """A symmetric `csr_array`."""
        from scipy.sparse import coo_array

        half = coo_array(
            (np.ones(self.n - 1, np.int64), self.edges(tree).T), shape=(self.n, self.n)
        )
        return (half + half.T).tocsr()


def _listed(graphs: Any) -> list[Any]:
    return list(graphs) if isinstance(graphs, list | tuple) else [graphs]
