"""Batches from and to the graphs of networkx, igraph and SciPy."""

import abc
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gpuages.batches.batch import Batch
from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.streams import format_used_sweeps, parse_used_sweeps
from gpuages.core.types import Array

# The attribute of a networkx or igraph graph that carries `Batch.used_sweeps`.
USED_SWEEPS = "gpuages_used_sweeps"


class EdgeList(NamedTuple):
    names: Sequence[Any]
    # Of shape (edges, 2): positions among the names.
    pairs: Array


def _listed(graphs: Any) -> list[Any]:
    return list(graphs) if isinstance(graphs, list | tuple) else [graphs]


class Convertible(Batch, abc.ABC):
    @abc.abstractmethod
    def edges(self, tree: int = 0) -> Array:
        """The edges of one member, of shape (edges, 2)."""

    @classmethod
    @abc.abstractmethod
    def _from_edge_lists(cls, graphs: list[EdgeList], names: Sequence[Any] | None) -> Self:
        """`names` are those that all the graphs share."""

    @classmethod
    @abc.abstractmethod
    def _adopt(cls, batch: "Convertible") -> Self:
        """Members of any kind as members of this one, or an InputError."""

    @classmethod
    @abc.abstractmethod
    def _from_stored(cls, arrays: dict[str, Array], facts: dict[str, Any]) -> Self:
        """From the arrays and the attributes of a result, which are checked."""

    @classmethod
    def _from_foreign(
        cls, graphs: list[tuple[Sequence[Any], Any]], used: Sequence[str] = ()
    ) -> Self:
        if not graphs:
            raise InputError("There are no graphs to convert.")
        for nodes, _ in graphs:
            whole_number("The number of nodes", len(nodes), 1, MAX_NODES)
        lists = [EdgeList(own, np.array(pairs, np.int64).reshape(-1, 2)) for own, pairs in graphs]
        names = list(graphs[0][0])
        shared = all(list(other) == names for other, _ in graphs)
        is_named = shared and names != list(range(len(names)))
        batch = cls._from_edge_lists(lists, names if is_named else None)
        batch.earlier_sweeps = tuple(parse_used_sweeps(" ".join(map(str, used))).items())
        return batch

    def _graph_attributes(self) -> dict[str, str]:
        return {USED_SWEEPS: format_used_sweeps(self.used_sweeps)} if self.used_sweeps else {}

    @classmethod
    def from_networkx(cls, graphs: Any) -> Self:
        """Make a batch of networkx graphs.

        Parameters
        ----------
        graphs : networkx.Graph or a list of them
            They have one size. Directions are ignored, and names are kept if all share them.

        Returns
        -------
        Forest or Graphs

        Examples
        --------
        >>> import networkx
        >>> gpuages.Forest.from_networkx(networkx.path_graph(5)).n
        5
        """
        found: list[tuple[Sequence[Any], Any]] = []
        for graph in _listed(graphs):
            numbers = range(len(graph))
            names = list(numbers if set(graph) == set(numbers) else graph)
            position = {name: v for v, name in enumerate(names)}
            found.append((names, [(position[a], position[b]) for a, b in graph.edges()]))
        return cls._from_foreign(found, [g.graph.get(USED_SWEEPS, "") for g in _listed(graphs)])

    def to_networkx(self, tree: int = 0) -> Any:
        """Give one member as a networkx graph.

        Parameters
        ----------
        tree : int, default 0
            The row of the member in this batch.

        Returns
        -------
        networkx.Graph

        Examples
        --------
        >>> list(gpuages.Forest([-1, 0], names="ab").to_networkx().edges)
        [('a', 'b')]
        """
        import networkx

        names = self.names or range(self.n)
        graph = networkx.Graph(**self._graph_attributes())
        graph.add_nodes_from(names)
        graph.add_edges_from((names[a], names[b]) for a, b in self.edges(tree).tolist())
        return graph

    @classmethod
    def from_igraph(cls, graphs: Any) -> Self:
        """Make a batch of igraph graphs.

        Parameters
        ----------
        graphs : igraph.Graph or a list of them
            They have one size. Names come from the vertex attribute `name`.

        Returns
        -------
        Forest or Graphs

        Examples
        --------
        >>> import igraph
        >>> gpuages.Forest.from_igraph(igraph.Graph.Star(4)).degree.tolist()
        [[3, 1, 1, 1]]
        """
        found = [
            (g.vs["name"] if "name" in g.vs.attributes() else range(g.vcount()), g.get_edgelist())
            for g in _listed(graphs)
        ]
        used = [g[USED_SWEEPS] for g in _listed(graphs) if USED_SWEEPS in g.attributes()]
        return cls._from_foreign(found, used)

    def to_igraph(self, tree: int = 0) -> Any:
        """Give one member as an igraph graph.

        Parameters
        ----------
        tree : int, default 0
            The row of the member in this batch.

        Returns
        -------
        igraph.Graph

        Examples
        --------
        >>> gpuages.Forest([-1, 0, 1]).to_igraph().diameter()
        2
        """
        import igraph

        attributes = {"name": list(self.names)} if self.names else {}
        return igraph.Graph(
            n=self.n,
            edges=self.edges(tree).tolist(),
            vertex_attrs=attributes,
            graph_attrs=self._graph_attributes(),
        )

    @classmethod
    def from_scipy(cls, matrices: Any) -> Self:
        """Make a batch of sparse adjacency matrices.

        Parameters
        ----------
        matrices : scipy.sparse array or a list of them
            Either triangle of each matrix, or both.

        Returns
        -------
        Forest or Graphs

        Examples
        --------
        >>> from scipy.sparse import csr_array
        >>> gpuages.Forest.from_scipy(csr_array([[0, 1], [0, 0]])).n
        2
        """
        found: list[tuple[Sequence[Any], Any]] = []
        for matrix in _listed(matrices):
            if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
                raise InputError(
                    f"An adjacency matrix is square, and this has the shape {matrix.shape}."
                )
            pairs = np.unique(np.sort(np.column_stack(matrix.nonzero())), axis=0)
            found.append((range(matrix.shape[0]), pairs))
        return cls._from_foreign(found)

    def to_scipy(self, tree: int = 0) -> Any:
        """Give the adjacency matrix of one member.

        Parameters
        ----------
        tree : int, default 0
            The row of the member in this batch.

        Returns
        -------
        scipy.sparse.csr_array
            It is symmetric.

        Examples
        --------
        >>> gpuages.Forest([-1, 0]).to_scipy().toarray().tolist()
        [[0, 1], [1, 0]]
        """
        from scipy.sparse import coo_array

        # Older versions of SciPy's graph routines take only 32-bit indices.
        edges = self.edges(tree).astype(np.int32)
        half = coo_array((np.ones(len(edges), np.int64), edges.T), shape=(self.n, self.n))
        return (half + half.T).tocsr()
