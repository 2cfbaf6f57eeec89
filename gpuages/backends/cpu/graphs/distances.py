"""The histogram of distances in a graph, by breadth-first searches from 512 sources at once.

Each node has a bit for each source. Only nodes that some search has just reached are visited, so
a graph with a long diameter costs no more than its searches would one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import is_set, kernel, routine, step
from gpuages.backends.cpu.lanes import count_bits, count_up, load, spread, store
from gpuages.backends.graph_layout import GraphArrays
from gpuages.backends.protocol import Size
from gpuages.core.arrays import index_type
from gpuages.core.types import Array

WORDS = 8
SOURCES = 64 * WORDS


class Scratch(NamedTuple):
    # The neighbours of node v are those from first[v] to first[v + 1].
    first: Array
    neighbours: Array
    # WORDS words a node: the searches that have seen it, that have just reached it, and that are
    # offered to it by its neighbours.
    seen: Array
    frontier: Array
    offered: Array
    active: Array
    touched: Array
    is_touched: Array


def scratch(size: Size) -> Scratch:
    n, room = size
    active, touched = np.empty((2, n + 1), index_type(n))
    seen, frontier, offered = np.zeros((3, WORDS * n), np.uint64)
    return Scratch(
        np.empty(n + 1, np.uint32),
        np.empty(2 * room, index_type(n)),
        seen,
        frontier,
        offered,
        active,
        touched,
        np.zeros(n, np.uint8),
    )


@routine
def list_neighbours(ends: Array, m: int, degree: Array, work: Scratch) -> None:
    work.first[0] = work.first[1] = 0
    for v in range(1, degree.size):
        work.first[v + 1] = work.first[v] + degree[v - 1]
    for end in range(2 * m):
        after = uint64(ends[end]) + uint64(1)
        work.neighbours[work.first[after]] = ends[end ^ 1]
        work.first[after] += 1


@step
def row(v: int) -> uint64:
    return uint64(v) * uint64(WORDS)


@routine
def advance(work: Scratch, active: int) -> tuple[int, int]:
    """One step of all searches; returns the nodes that some search has reached, and the pairs."""
    lanes, touched = count_up(WORDS), uint64(0)
    for k in range(active):
        v = work.active[k]
        searches = load(work.frontier, row(v), lanes)
        for i in range(work.first[v], work.first[uint64(v) + uint64(1)]):
            other = work.neighbours[i]
            store(work.offered, row(other), load(work.offered, row(other), lanes) | searches)
            work.touched[touched] = other
            touched += uint64(work.is_touched[other] == 0)
            work.is_touched[other] = 1
    reached, pairs = 0, 0
    for k in range(touched):
        v = work.touched[k]
        seen = load(work.seen, row(v), lanes)
        both = seen | load(work.offered, row(v), lanes)
        store(work.seen, row(v), both)
        store(work.frontier, row(v), both ^ seen)
        store(work.offered, row(v), spread(uint64(0), lanes))
        new = count_bits(both ^ seen)
        work.is_touched[v], work.active[uint64(reached)] = 0, v
        reached, pairs = reached + (new > 0), pairs + new
    return reached, pairs


@kernel
def count_distances(
    graphs: GraphArrays,
    all_counts: Array,
    first_source: int,
    stride: int,
    work: Scratch,
    stop: Array,
) -> None:
    """Add the pairs from every `stride`-th group of sources. A row of counts has n entries."""
    n = graphs.degree.shape[1]
    for g in range(len(all_counts)):
        list_neighbours(graphs.ends[g], np.int64(graphs.edge_count[g]), graphs.degree[g], work)
        for first in range(first_source, n, stride * SOURCES):
            for word in range(work.seen.size):
                work.seen[word] = 0
            active, distance = min(SOURCES, n - first), 0
            for k in range(active):
                v = work.active[k] = first + k
                work.seen[WORDS * v + k // 64] = uint64(1) << uint64(k % 64)
                store(work.frontier, row(v), load(work.seen, row(v), count_up(WORDS)))
            pairs = active
            while active > 0 and not is_set(stop):
                all_counts[g, distance] += pairs
                active, pairs = advance(work, active)
                distance += 1
