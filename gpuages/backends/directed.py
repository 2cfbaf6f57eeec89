"""The protocol for directed graphs. What ignores directions is asked of the graphs without them."""

from typing import Any

import numpy as np

from gpuages.backends import graph_layout as layout
from gpuages.backends.graph_layout import GraphArrays
from gpuages.backends.protocol import Backend, mapped
from gpuages.core.arrays import to_host
from gpuages.core.types import Array

# How an edge's arcs run, as bits: from its first end to its second, and back.
FORTH, BACK = 1, 2
NO_EDGE = 2**62


def _keys(arcs: GraphArrays, tails: Array, heads: Array) -> Array:
    """A number for each pair of these nodes, or NO_EDGE beyond a graph's last arc."""
    is_used = np.arange(tails.shape[1]) < to_host(arcs.edge_count)[:, None]
    return np.where(is_used, tails.astype(np.int64) << 24 | heads, NO_EDGE)


def arc_keys(arcs: GraphArrays) -> Array:
    ends = to_host(arcs.ends)
    return _keys(arcs, ends[:, ::2], ends[:, 1::2])


def without_directions(arcs: GraphArrays) -> tuple[GraphArrays, Array]:
    """The simple graphs on the host, and for each of their edges how its arcs ran."""
    given, n = to_host(arcs.ends), arcs.size.n
    tails, heads = given[:, ::2], given[:, 1::2]
    pairs = _keys(arcs, np.minimum(tails, heads), np.maximum(tails, heads))
    keys = np.sort(np.where(pairs < NO_EDGE, 4 * pairs + FORTH + (tails > heads), NO_EDGE))
    # The two arcs of a mutual pair are now neighbours. The first stands for both.
    is_mutual = np.diff(keys) == BACK - FORTH
    keys[:, :-1] |= BACK * is_mutual
    keys[:, 1:][is_mutual] = NO_EDGE
    keys.sort()
    is_used = keys < NO_EDGE
    keys *= is_used
    ends = np.stack([keys >> 26, keys >> 2 & 2**24 - 1], axis=2).reshape(given.shape)
    counts = is_used.sum(axis=1)
    degree = [np.bincount(row[: 2 * m], minlength=n) for row, m in zip(ends, counts, strict=True)]
    graphs = GraphArrays(
        ends.astype(given.dtype), counts.astype(np.uint32), np.array(degree, given.dtype)
    )
    return graphs, (keys & 3).astype(np.uint8)


class DirectedKernels:
    """Chains, sizes and growth are those of the backend's graphs."""

    def __init__(self, backend: Backend) -> None:
        graphs = backend.graphs
        self.backend, self.sweep, self.grow = backend, graphs.sweep, graphs.grow
        self.require_room, self.batch_size = graphs.require_room, graphs.batch_size

    def _simple(self, arcs: GraphArrays) -> Any:
        return mapped(self.backend.upload, without_directions(arcs)[0])

    def survey(self, state: GraphArrays, parts: int, start: GraphArrays | None = None) -> Array:
        tallies = self.backend.graphs.survey(self._simple(state), parts & ~layout.OVERLAP_PART)
        tallies[:, layout.MUTUAL_PAIRS] = to_host(state.edge_count) - tallies[:, layout.EDGES]
        if parts & layout.OVERLAP_PART:
            both = np.sort(np.hstack([arc_keys(state), arc_keys(start or state)]))
            shared = (np.diff(both) == 0) & (both[:, 1:] < NO_EDGE)
            tallies[:, layout.STARTING_EDGES_PRESENT] = shared.sum(axis=1)
            tallies[:, layout.STARTING_EDGES] = to_host((start or state).edge_count)
        return tallies

    def histogram(self, state: GraphArrays, kind: int, width: int) -> Array:
        return self.backend.graphs.histogram(self._simple(state), kind, width)

    def digest(self, state: GraphArrays) -> Array:
        """The arcs that rise and those that fall are two undirected graphs."""
        keys, digests = arc_keys(state), np.zeros(len(state.ends), np.uint64)
        rises = keys >> 24 < keys & 2**24 - 1
        for factor, is_chosen in ((1, rises), (3, ~rises & (keys < NO_EDGE))):
            chosen = np.sort(np.where(is_chosen, keys, NO_EDGE)) % NO_EDGE
            ends = np.stack([chosen >> 24, chosen & 2**24 - 1], axis=2).reshape(state.ends.shape)
            half = ends.astype(state.ends.dtype), is_chosen.sum(axis=1, dtype=np.uint32)
            graphs = mapped(self.backend.upload, GraphArrays(*half, state.degree))
            digests += np.uint64(factor) * self.backend.graphs.digest(graphs)
        return digests
