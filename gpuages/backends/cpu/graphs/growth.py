"""Growth with several links a node, from the complete graph on links + 1 nodes.

Edges are listed in order of arrival, each with its newer node first. Node v draws from the stream
of the step v, a block for each try.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.chain import two_below
from gpuages.backends.cpu.jit import is_set, kernel, step
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.streams import one_block, open_stream
from gpuages.backends.cpu.trees.growth import pick_host, set_attraction
from gpuages.core.streams import GRAPH_GROWTH
from gpuages.core.types import Array


@step
def start_complete(ends: Array, degree: Array, links: int) -> int:
    """Every later node already counts the links that it will bring. Returns the ends so far."""
    used = 0
    for v in range(degree.size):
        degree[v] = links
    for v in range(links + 1):
        for older in range(v):
            ends[used], ends[used + 1] = v, older
            used += 2
    return used


@kernel
def grow(
    all_ends: Array,
    degrees: Array,
    seed: uint64,
    first: int,
    links: int,
    preferential: bool,
    linked_by: Array,
) -> None:
    """Uniform attachment draws a node; preferential attachment draws an end of an edge."""
    for g in range(len(degrees)):
        ends, degree = all_ends[g], degrees[g]
        used = start_complete(ends, degree, links)
        for v in range(degree.size):
            linked_by[v] = 0
        for v in range(links + 1, degree.size):
            stream, before, index = open_stream(seed, GRAPH_GROWTH, first + g, v), used, 0
            while used < before + 2 * links:
                drawn, _, is_fair = two_below(
                    one_block(stream, index)[0], before if preferential else v, 1
                )
                host, index = uint64(ends[drawn]) if preferential else drawn, index + 1
                if is_fair and linked_by[host] != v:
                    ends[used], ends[used + 1], linked_by[host] = v, host, v
                    degree[host] += 1
                    used += 2


@kernel
def grow_by_rule(
    all_ends: Array,
    degrees: Array,
    stuck: Array,
    seed: uint64,
    first: int,
    links: int,
    attraction: Array,
    sums: Array,
    stop: Array,
) -> None:
    """A host is taken out of the draw until the newcomer is done, which equals drawing again."""
    for g in range(len(degrees)):
        ends, degree = all_ends[g], degrees[g]
        used = start_complete(ends, degree, links)
        for slot in range(sums.size):
            sums[slot] = 0
        for v in range(links + 1):
            set_attraction(sums, v, attraction[links])
        for v in range(links + 1, degree.size):
            stream = open_stream(seed, GRAPH_GROWTH, first + g, v)
            for link in range(links):
                if not sums[1] > 0 or is_set(stop):
                    stuck[g] = v
                    return
                host = pick_host(sums, fraction(one_block(stream, link)[0]))
                ends[used + 2 * link], ends[used + 2 * link + 1] = v, host
                degree[host] += 1
                set_attraction(sums, host, np.float64(0))
            for link in range(links):
                host = np.int64(ends[used + 2 * link + 1])
                set_attraction(sums, host, attraction[degree[host]])
            set_attraction(sums, v, attraction[links])
            used += 2 * links
