"""A batch of trees of one size, on one device, and its conversions to other libraries' graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuages.backends.layout import Trees
from gpuages.batches.batch import Batch, read_only
from gpuages.core.arrays import index_type, to_host
from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES, MAX_SWEEPS, MAX_TREES
from gpuages.core.streams import format_used_sweeps, parse_used_sweeps
from gpuages.core.types import Array, DeviceArray
from gpuages.trees.prufer import prufer_decode, prufer_encode
from gpuages.trees.rooting import degrees_of, integer_rows, root_edges, root_parents

# The attribute of a networkx or igraph graph that carries `Forest.used_sweeps`.
USED_SWEEPS = "gpuages_used_sweeps"


def trees_from_parents(parent: Array) -> Trees:
    """Host arrays for parents that are known to be trees rooted at node 0."""
    kind = index_type(parent.shape[1])
    return Trees(np.array(parent, kind, order="C"), degrees_of(parent).astype(kind))


class Forest(Batch):
    """Trees on n nodes each, on one device.

    Node 0 is the root and its own parent; no result depends on that.

    Parameters
    ----------
    parents : array of int
        One parent array, or a table with one a row. Any node may be the root, marked by the parent
        -1 or by being its own parent.
    names : sequence, optional
        A different name for each node.
    first_tree : int, default 0
        Row i is tree `first_tree + i` of a seed's random streams.
    sweeps : int, default 0
        The sweeps that these trees have taken. `age` and `run` go on from there.

    Attributes
    ----------
    reading : dict or None
        For trees from a file: its format and columns, and what was skipped or merged.
    seed : int or None
        The seed that made or last aged the trees.
    origins : array of int or None
        Each tree's start, if some descend from the same one. Errors then group by it.

    Examples
    --------
    >>> gpuages.Forest([[-1, 0, 0], [1, 2, -1]]).parent.tolist()
    [[0, 0, 0], [0, 0, 1]]
    """

    kind = "trees"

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

    @property
    def parent(self) -> DeviceArray:
        """Shape (trees, n), NumPy or CuPy. Kernels trust it, so do not write to it."""
        return read_only(self.arrays.parent)

    @property
    def trees(self) -> int:
        """The number of trees."""
        return len(self)

    @classmethod
    def from_parents(cls, parents: ArrayLike, *, names: Sequence[Any] | None = None) -> "Forest":
        """Make a forest of parent arrays.

        Parameters
        ----------
        parents : array of int
            One parent array, or a table with one a row. Any node may be the root, marked by the
            parent -1 or by being its own parent.
        names : sequence, optional
            A different name for each node.

        Returns
        -------
        Forest

        Examples
        --------
        >>> gpuages.Forest.from_parents([-1, 0, 1], names="abc").names
        ('a', 'b', 'c')
        """
        return cls(parents, names=names)

    def to_parents(self) -> Array:
        """Give the parent arrays of all trees.

        Returns
        -------
        numpy.ndarray
            Signed integers of shape (trees, n), with -1 for the root's parent.

        Examples
        --------
        >>> gpuages.Forest([0, 0, 1]).to_parents().tolist()
        [[-1, 0, 1]]
        """
        parents = to_host(self.arrays.parent).astype(np.int64)
        parents[:, 0] = -1
        return parents

    @classmethod
    def from_prufer(cls, codes: ArrayLike) -> "Forest":
        """Make a forest of Prüfer codes.

        Parameters
        ----------
        codes : array of int
            One Prüfer code of n - 2 node numbers, or a table with one a row.

        Returns
        -------
        Forest

        Examples
        --------
        >>> gpuages.Forest.from_prufer([0, 0]).degree.tolist()
        [[3, 1, 1, 1]]
        """
        return cls(prufer_decode(codes))

    def to_prufer(self) -> Array:
        """Give the Prüfer codes of all trees.

        Returns
        -------
        numpy.ndarray
            Of shape (trees, n - 2).

        Examples
        --------
        >>> gpuages.Forest([-1, 0, 0, 0]).to_prufer().tolist()
        [[0, 0]]
        """
        return prufer_encode(self.to_parents())

    def edges(self, tree: int = 0) -> Array:
        """Give the edges of one tree.

        Parameters
        ----------
        tree : int, default 0
            The row of the tree in this forest.

        Returns
        -------
        numpy.ndarray
            Its n - 1 pairs of node numbers: parent, child.

        Examples
        --------
        >>> gpuages.Forest([-1, 0, 1]).edges().tolist()
        [[0, 1], [1, 2]]
        """
        return np.column_stack([self[tree].to_parents()[0], np.arange(self.n)])[1:]

    @classmethod
    def _from_graphs(
        cls, graphs: list[tuple[Sequence[Any], Any]], used: Sequence[str] = ()
    ) -> "Forest":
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
        forest = cls(parents, names=names if shared and names != list(range(len(names))) else None)
        forest.earlier_sweeps = tuple(parse_used_sweeps(" ".join(map(str, used))).items())
        return forest

    def _graph_attributes(self) -> dict[str, str]:
        return {USED_SWEEPS: format_used_sweeps(self.used_sweeps)} if self.used_sweeps else {}

    @classmethod
    def from_networkx(cls, graphs: Any) -> "Forest":
        """Make a forest of networkx graphs.

        Parameters
        ----------
        graphs : networkx.Graph or a list of them
            Trees of one size. Directions are ignored, and names are kept if all trees share them.

        Returns
        -------
        Forest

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
        return cls._from_graphs(found, [g.graph.get(USED_SWEEPS, "") for g in _listed(graphs)])

    def to_networkx(self, tree: int = 0) -> Any:
        """Give one tree as a networkx graph.

        Parameters
        ----------
        tree : int, default 0
            The row of the tree in this forest.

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
    def from_igraph(cls, graphs: Any) -> "Forest":
        """Make a forest of igraph graphs.

        Parameters
        ----------
        graphs : igraph.Graph or a list of them
            Trees of one size. Names come from the vertex attribute `name`.

        Returns
        -------
        Forest

        Examples
        --------
        >>> import igraph
        >>> gpuages.Forest.from_igraph(igraph.Graph.Star(4)).degree.tolist()
        [[3, 1, 1, 1]]
        """
        return cls._from_graphs(
            [
                (
                    g.vs["name"] if "name" in g.vs.attributes() else range(g.vcount()),
                    g.get_edgelist(),
                )
                for g in _listed(graphs)
            ],
            [g[USED_SWEEPS] for g in _listed(graphs) if USED_SWEEPS in g.attributes()],
        )

    def to_igraph(self, tree: int = 0) -> Any:
        """Give one tree as an igraph graph.

        Parameters
        ----------
        tree : int, default 0
            The row of the tree in this forest.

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
    def from_scipy(cls, matrices: Any) -> "Forest":
        """Make a forest of sparse adjacency matrices.

        Parameters
        ----------
        matrices : scipy.sparse array or a list of them
            Either triangle of each matrix, or both.

        Returns
        -------
        Forest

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
            found.append((range(matrix.shape[0]), np.column_stack(matrix.nonzero())))
        return cls._from_graphs(found)

    def to_scipy(self, tree: int = 0) -> Any:
        """Give the adjacency matrix of one tree.

        Parameters
        ----------
        tree : int, default 0
            The row of the tree in this forest.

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

        half = coo_array(
            (np.ones(self.n - 1, np.int64), self.edges(tree).T), shape=(self.n, self.n)
        )
        return (half + half.T).tocsr()


def _listed(graphs: Any) -> list[Any]:
    return list(graphs) if isinstance(graphs, list | tuple) else [graphs]
