"""Counts of small subgraphs. They run on the host, whichever device holds the graphs.

Each subgraph is found from its node of the highest rank, so an edge costs the lower of its two
degrees (Chiba and Nishizeki, SIAM J. Comput. 14, 210).
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.survey import rank_of
from gpuages.backends.cpu.jit import is_set, kernel, routine
from gpuages.backends.graph_layout import GraphArrays
from gpuages.backends.protocol import Size
from gpuages.core.types import Array

ONE = uint64(1)


class Scratch(NamedTuple):
    # The neighbours of node v lie from first[v] to first[v + 1], with the ways of their edges.
    first: Array
    neighbours: Array
    ways: Array
    mark: Array


def scratch(size: Size) -> Scratch:
    n, room = size
    lists = np.empty(2 * room, np.uint32), np.empty(2 * room, np.uint8)
    return Scratch(np.empty(n + 1, np.uint32), *lists, np.zeros(n, np.uint32))


@routine
def list_neighbours(ends: Array, m: int, degree: Array, ways: Array, work: Scratch) -> None:
    """An edge's way has a bit for each direction, so the bits change places at its second end."""
    total = 0
    for v in range(degree.size):
        total += degree[v]
        work.first[v] = total
    work.first[degree.size] = total
    for end in range(2 * m):
        work.first[ends[end]] -= 1
        place, way = work.first[ends[end]], ways[end // 2]
        work.neighbours[place] = ends[end ^ 1]
        work.ways[place] = (way >> 1 | way << 1) & 3 if end & 1 else way


@kernel
def count_squares(
    graphs: GraphArrays, ways: Array, squares: Array, work: Scratch, stop: Array
) -> None:
    """Two paths of two edges from v to w make a square."""
    first, neighbours, _, paths = work
    for g in range(len(squares)):
        degree, total = graphs.degree[g], 0
        list_neighbours(graphs.ends[g], graphs.edge_count[g], degree, ways[g], work)
        for v in range(degree.size):
            if is_set(stop):
                return
            top = rank_of(degree, v)
            for counts in (1, 0):
                for u in neighbours[first[v] : first[v + 1]]:
                    if rank_of(degree, u) < top:
                        for w in neighbours[first[u] : first[u + ONE]]:
                            total += counts * paths[w]
                            paths[w] = counts * (paths[w] + (rank_of(degree, w) < top))
        squares[g] = total


@kernel
def count_triples(
    graphs: GraphArrays, ways: Array, counts: Array, work: Scratch, stop: Array
) -> None:
    """counts[g, x, y, z] is for nodes v, u and w whose edges vu, vw and uw have those ways.

    A triangle counts once. Under z = 0, every two edges at a node count, closed or not.
    """
    first, neighbours, way_at, way_to = work
    for g in range(len(counts)):
        degree, own = graphs.degree[g], counts[g]
        list_neighbours(graphs.ends[g], graphs.edge_count[g], degree, ways[g], work)
        for v in range(degree.size):
            if is_set(stop):
                return
            forth, back, mutual = 0, 0, 0
            for i in range(first[v], first[v + 1]):
                way = way_to[neighbours[i]] = way_at[i]
                own[way, 1, 0] += forth
                own[way, 2, 0] += back
                own[way, 3, 0] += mutual
                forth, back, mutual = forth + (way == 1), back + (way == 2), mutual + (way == 3)
            for u in neighbours[first[v] : first[v + 1]]:
                if rank_of(degree, u) < rank_of(degree, v):
                    for j in range(first[u], first[u + ONE]):
                        w = neighbours[j]
                        if way_to[w] and rank_of(degree, w) < rank_of(degree, u):
                            own[way_to[u], way_to[w], way_at[j]] += 1
            for u in neighbours[first[v] : first[v + 1]]:
                way_to[u] = 0
