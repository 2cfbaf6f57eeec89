"""Lists of edges on the host: checking them, and packing them into a backend's arrays."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuages.backends.graph_layout import ArcArrays, GraphArrays
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_EDGES
from gpuages.core.types import Array, State

GRAPH_TYPES = UNDIRECTED, DIRECTED, TWO_MODE = "undirected", "directed", "two-mode"
# Each independent cycle is even with a chance of about a half.
FEWEST_EVEN_CYCLES = 10


def keys_of(edges: Array, n: int, directed: bool = False) -> Array:
    """A number for each pair of nodes along the last axis."""
    a, b = edges[..., 0], edges[..., 1]
    keys = (a if directed else np.minimum(a, b)).astype(np.int64)
    keys *= n
    keys += b if directed else np.maximum(a, b)
    return keys


def first_mentions(keys: Array) -> Array:
    """Whether each key differs from all before it."""
    ordered, is_first = np.sort(keys), np.ones(keys.size, bool)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        # Only the keys that share their low bits with a repeated one need the slow, stable sort.
        is_suspect = np.zeros(2**20, bool)
        is_suspect[repeated & (2**20 - 1)] = True
        rows = np.flatnonzero(is_suspect[keys & (2**20 - 1)])
        is_first[rows] = False
        is_first[rows[np.unique(keys[rows], return_index=True)[1]]] = True
    return is_first


def simple_edges(pairs: Array, n: int, directed: bool = False) -> tuple[Array, Counter[str]]:
    """The edges without loops and repeats, in their order, and counts of what was dropped."""
    is_proper = pairs[:, 0] != pairs[:, 1]
    is_kept = first_mentions(keys_of(pairs, n, directed)) & is_proper
    proper, kept = int(is_proper.sum()), int(is_kept.sum())
    arcs = kept
    if kept < proper:
        ordered = np.sort(keys_of(pairs, n, directed=True)[is_proper])
        arcs = 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
    dropped = {
        "loops dropped": len(pairs) - proper,
        "reciprocal arcs merged": arcs - kept,
        "double edges dropped": proper - arcs,
    }
    return pairs if kept == len(pairs) else pairs.compress(is_kept, axis=0), +Counter(dropped)


def dropped_notes(counts: Sequence[Counter[str]]) -> list[str]:
    return [f"{what}: {count:,}" for what, count in sum(counts, Counter[str]()).items()]


def with_degrees(ends: Array, edge_count: Array, n: int, directed: bool = False) -> Any:
    """Host arrays for edges that are known to be simple."""
    degree = np.empty((len(ends), n), index_type(n))
    for row, own, count in zip(degree, ends, edge_count.tolist(), strict=True):
        row[:] = np.bincount(own[: 2 * count : 1 + directed], minlength=n)
    arrays = np.array(ends, index_type(n)), np.array(edge_count, np.uint32), degree
    return (ArcArrays if directed else GraphArrays)(*arrays)


def packed(graphs: Sequence[Array], n: int, directed: bool = False) -> Any:
    """From the simple edges of each graph, of shape (edges, 2)."""
    counts = np.array([len(edges) for edges in graphs])
    if counts.max() > MAX_EDGES:
        raise InputError(f"A graph has {counts.max():,} edges, and the limit is {MAX_EDGES:,}.")
    ends = np.zeros((len(graphs), 2 * max(1, counts.max())), index_type(n))
    for row, edges in zip(ends, graphs, strict=True):
        order = np.argsort(edges[:, 0], kind="stable") if directed else slice(None)
        row[: edges.size] = edges[order].ravel()
    return with_degrees(ends, counts, n, directed)


def edge_lists(graphs: State) -> list[Array]:
    """The opposite of `packed`."""
    rows = zip(to_host(graphs.ends), to_host(graphs.edge_count).tolist(), strict=True)
    return [ends[: 2 * count].reshape(-1, 2) for ends, count in rows]


def with_room(ends: Array, room: int) -> Array:
    """The ends, cut or padded to hold so many edges."""
    return np.pad(ends[:, : 2 * room], ((0, 0), (0, max(0, 2 * room - ends.shape[1]))))


def require_simple(ends: Array, edge_count: Array, n: int, directed: bool = False) -> None:
    """Kernels trust their arrays, so those from a file are checked."""
    for row, count in zip(ends, edge_count.tolist(), strict=True):
        fits = 0 <= 2 * count <= row.size and row.min() >= 0 and row.max() < n
        fits = fits and not (directed and (np.diff(row[: 2 * count : 2].astype(int)) < 0).any())
        if not fits or simple_edges(row[: 2 * count].reshape(-1, 2), n, directed)[1]:
            raise InputError("The stored edges are not those of simple graphs: they are damaged.")


def has_two_sides(graphs: Sequence[Array], n: int) -> bool:
    """Whether graphs with cycles plainly have two modes: no first end is also a second one."""
    is_first = np.zeros(n, bool)
    for edges in graphs:
        is_first[edges[:, 0]] = True
    return max(map(len, graphs)) > n and not any(is_first[edges[:, 1]].any() for edges in graphs)


def _sides(edges: Array, n: int) -> Array:
    """Each node has two copies, and an edge joins unlike ones. Returns their components.

    Where there are two modes, a node's copies stay apart.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = edges.astype(np.int32)
    a, b = np.r_[edges[:, 0], edges[:, 0] + n], np.r_[edges[:, 1] + n, edges[:, 1]]
    joined = coo_array((np.ones(a.size), (a, b)), (2 * n, 2 * n))
    return np.asarray(connected_components(joined, directed=False)[1])


def has_only_even_cycles(edges: Array, n: int) -> bool:
    """With so many cycles that this is no accident."""
    if len(edges) < np.count_nonzero(np.bincount(edges.ravel())) + FEWEST_EVEN_CYCLES - 1:
        return False
    labels = _sides(edges, n)
    return bool((labels[:n] != labels[n:]).all())


def two_modes(graphs: Sequence[Array], n: int) -> Array:
    """Whether each node is of the second mode, where the edges leave no doubt."""
    edges = np.concatenate(graphs)
    if not np.isin(edges[:, 0], edges[:, 1]).any():
        return np.isin(np.arange(n), edges[:, 1])
    labels = _sides(edges, n)
    if (labels[:n] == labels[n:]).any():
        raise InputError("This graph has a cycle of odd length, so it has no two modes.")
    if np.unique(labels[edges]).size > 2:
        raise InputError(
            "This graph has several components, so its edges do not tell which nodes share a mode. "
            "List each edge with its node of the first mode first, or give the modes."
        )
    return np.asarray(labels[:n] == labels[edges[0, 1]])


def complement(graphs: State, graph_type: str, modes: Sequence[int]) -> Any:
    """Host arrays of the graphs that join just the pairs which these do not, in a fixed order."""
    n, lists = graphs.size.n, []
    rows = columns = np.arange(n)
    if graph_type == TWO_MODE:
        rows, columns = (np.flatnonzero(np.array(modes) == mode) for mode in (0, 1))
    for edges in edge_lists(graphs):
        missing = rows[:, None] > columns if graph_type == UNDIRECTED else rows[:, None] != columns
        a, b = np.sort(edges)[:, ::-1].T if graph_type == UNDIRECTED else edges.T
        missing[np.searchsorted(rows, a), np.searchsorted(columns, b)] = False
        i, j = np.nonzero(missing)
        lists.append(np.column_stack([rows[i], columns[j]]))
    return packed(lists, n, graph_type == DIRECTED)


def possible_edges(n: int, graph_type: str, modes: Sequence[int]) -> int:
    if graph_type == TWO_MODE:
        return sum(modes) * (n - sum(modes))
    return n * (n - 1) // (1 if graph_type == DIRECTED else 2)


def is_threshold(degree: Array) -> bool:
    """Whether just one labelled graph has these degrees, so that no swap can change it.

    That is so when the sorted degrees d and their conjugate d* have d*_k = d_k + 1 wherever
    d_k >= k (Merris and Roby, The lattice of threshold graphs, 2005).
    """
    ordered = np.sort(degree.astype(np.int64))[::-1]
    k = 1 + np.flatnonzero(ordered > np.arange(ordered.size))
    at_least = ordered.size - np.searchsorted(ordered[::-1], k)
    return bool((at_least == ordered[k - 1] + 1).all())
