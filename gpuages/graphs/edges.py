"""Lists of edges on the host: checking them, and packing them into a backend's arrays."""

from collections.abc import Sequence

import numpy as np

from gpuages.backends.graph_layout import GraphArrays
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_EDGES
from gpuages.core.types import Array


def simple_edges(pairs: Array, n: int) -> tuple[Array, int, int]:
    """The edges without loops and repeats, in their order, and how many of each were dropped."""
    proper = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64)
    keys = np.minimum(*proper.T) * n + np.maximum(*proper.T)
    kept = proper[np.sort(np.unique(keys, return_index=True)[1])]
    return kept, len(pairs) - len(proper), len(proper) - len(kept)


def dropped_notes(loops: int, repeats: int) -> list[str]:
    counts = {"loops": loops, "double edges": repeats}
    return [f"{what} dropped: {count:,}" for what, count in counts.items() if count]


def with_degrees(ends: Array, edge_count: Array, n: int) -> GraphArrays:
    """Host arrays for edges that are known to be simple."""
    degree = np.empty((len(ends), n), index_type(n))
    for row, own, count in zip(degree, ends, edge_count.tolist(), strict=True):
        row[:] = np.bincount(own[: 2 * count], minlength=n)
    return GraphArrays(np.array(ends, index_type(n)), np.array(edge_count, np.uint32), degree)


def packed(graphs: Sequence[Array], n: int) -> GraphArrays:
    """From the simple edges of each graph, of shape (edges, 2)."""
    counts = np.array([len(edges) for edges in graphs])
    if counts.max() > MAX_EDGES:
        raise InputError(f"A graph has {counts.max():,} edges, and the limit is {MAX_EDGES:,}.")
    ends = np.zeros((len(graphs), 2 * max(1, counts.max())), index_type(n))
    for row, edges in zip(ends, graphs, strict=True):
        row[: edges.size] = edges.ravel()
    return with_degrees(ends, counts, n)


def with_room(ends: Array, room: int) -> Array:
    """The ends, cut or padded to hold so many edges."""
    return np.pad(ends[:, : 2 * room], ((0, 0), (0, max(0, 2 * room - ends.shape[1]))))


def require_simple(ends: Array, edge_count: Array, n: int) -> None:
    """Kernels trust their arrays, so those from a file are checked."""
    for row, count in zip(ends, edge_count.tolist(), strict=True):
        fits = 0 <= 2 * count <= row.size and row.min() >= 0 and row.max() < n
        if not fits or any(simple_edges(row[: 2 * count].reshape(-1, 2), n)[1:]):
            raise InputError("The stored edges are not those of simple graphs: they are damaged.")


def complement(graphs: GraphArrays) -> GraphArrays:
    """Host arrays of the graphs that join just the pairs which these do not, in a fixed order."""
    n, lists = graphs.size.n, []
    for ends, count in zip(*map(to_host, graphs[:2]), strict=True):
        missing = np.tri(n, k=-1, dtype=bool)
        a, b = ends[: 2 * count].reshape(-1, 2).T
        missing[a, b] = missing[b, a] = False
        lists.append(np.argwhere(missing))
    return packed(lists, n)


def is_threshold(degree: Array) -> bool:
    """Whether just one labelled graph has these degrees, so that no swap can change it.

    That is so when the sorted degrees d and their conjugate d* have d*_k = d_k + 1 wherever
    d_k >= k (Merris and Roby, The lattice of threshold graphs, 2005).
    """
    ordered = np.sort(degree.astype(np.int64))[::-1]
    k = 1 + np.flatnonzero(ordered > np.arange(ordered.size))
    at_least = ordered.size - np.searchsorted(ordered[::-1], k)
    return bool((at_least == ordered[k - 1] + 1).all())
