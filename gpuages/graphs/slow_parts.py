"""Small parts of a large graph that its swaps hardly ever reach, and swaps within those parts.

If an edge can be swapped with only a few of the m others, a chain takes about m sweeps to move it.
An extreme case is a cycle of three arcs that can only be reversed (Berger and Müller-Hannemann,
arXiv:0912.0685). Swaps among the edges within a fixed set of nodes keep all graphs equally likely,
whichever set it is. So a wrong guess at the slow parts costs time, and cannot cause a bias.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuages.backends.graph_layout import GraphArrays
from gpuages.core.arrays import index_type
from gpuages.core.types import Array

# A part with more than this share of the edges gets enough of the ordinary proposals.
LARGEST_SHARE = 0.25
# The sweeps of its own that a part takes at each of its turns.
PART_SWEEPS = 64
# Ordinary swaps have had time for a part once so few chains have an edge that none has reached.
UNREACHED = 0.02


class Part(NamedTuple):
    # In rising order.
    nodes: tuple[int, ...]
    # The start's edges among them.
    edges: int

    def sweeps_needed(self, all_edges: int) -> int:
        """By ordinary swaps, at the least: those until each edge has met another of the part."""
        return math.ceil(-math.log(UNREACHED) * all_edges / (2 * (self.edges - 1)))


def part_of_each_edge(parts: tuple[Part, ...], edges: Array, n: int) -> Array:
    """Its number, or -1 for none. The last axis of `edges` holds the two ends."""
    labels = np.full(n, -1, np.int32)
    for number, part in enumerate(parts):
        labels[list(part.nodes)] = number
    one, other = labels[edges[..., 0]], labels[edges[..., 1]]
    return np.where(one == other, one, -1)


def small_parts(pairs: Array, start: Array, n: int) -> tuple[Part, ...]:
    """The sets of nodes that the pairs join, where the start has few edges among them."""
    if not pairs.size:
        return ()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    joined = coo_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), shape=(n, n))
    labels = connected_components(joined, directed=False)[1]
    one, other = labels[start.T]
    edges, nodes = np.bincount(one[one == other], minlength=n), np.unique(pairs)
    return tuple(
        Part(tuple(nodes[labels[nodes] == label].tolist()), int(edges[label]))
        for label in np.unique(labels[nodes])
        if edges[label] <= LARGEST_SHARE * len(start)
    )


def turns(begin: int, end: int) -> list[int]:
    """The sweeps above `begin`, up to `end`, after which the parts take their turn.

    They are 1, 2, 3, 4, 6, 8, 12, ..., which include all at which a test of mixing measures.
    """
    all_turns = {factor << power for factor in (1, 3) for power in range(end.bit_length())}
    return sorted(turn for turn in all_turns if begin < turn <= end)


def subgraphs(parts: tuple[Part, ...], ends: Array, n: int) -> Iterator[GraphArrays]:
    """Each part of these graphs as graphs of its own. What is done to them is written back.

    All graphs must fill their room, as those of a null model do.
    """
    edges = ends.reshape(len(ends), -1, 2)
    labels = part_of_each_edge(parts, edges, n)
    rows, places = np.nonzero(labels >= 0)
    labels = labels[rows, places]
    for number, part in enumerate(parts):
        nodes, row, place = np.array(part.nodes), rows[labels == number], places[labels == number]
        counts = np.bincount(row, minlength=len(ends))
        # Edges keep their order, so arcs stay in that of their tails.
        slot = np.arange(row.size) - np.searchsorted(row, row)
        own = np.zeros((len(ends), max(1, counts.max()), 2), index_type(nodes.size))
        own[row, slot] = np.searchsorted(nodes, edges[row, place])
        # Swaps do not read the degrees.
        degree = np.zeros((len(ends), nodes.size), own.dtype)
        yield GraphArrays(own.reshape(len(ends), -1), counts.astype(np.uint32), degree)
        edges[row, place] = nodes[own[row, slot]]
