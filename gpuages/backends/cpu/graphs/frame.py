"""The frame of the moves that shift ends of edges to other nodes. A move states only its rule.

The frame draws two numbers, each an EDGE (given as its first end), an END or a NODE, and a chance.
The rule is two functions:

    propose(graph, one, other) -> a tuple of pairs (end, target)
    accepts(graph, gains, shifts, chance) -> bool

The frame rejects a proposal that would make a loop or a double edge, and commits the others.
"""

from typing import Any

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.chain import AHEAD, BATCH, Batch, Graph, two_below
from gpuages.backends.cpu.graphs.edge_set import are_joined, fetch_pair, join, key_of, part
from gpuages.backends.cpu.jit import prefetch, step
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.philox import Stream
from gpuages.backends.cpu.streams import fill
from gpuages.backends.protocol import Gains

EDGE, END, NODE = range(3)
KEEPS_DEGREES, CHANGES_DEGREES = True, False
Shifts = tuple[tuple[uint64, uint64], ...]


@step
def across(end: uint64) -> uint64:
    """The other end of its edge."""
    return end ^ uint64(1)


@step
def always(graph: Graph, gains: Gains, shifts: Shifts, chance: float) -> bool:
    return True


@step
def choices(graph: Graph, draw: int) -> int:
    m = np.int64(graph.edge_count[0])
    return m if draw == EDGE else 2 * m if draw == END else graph.degree.size


@step
def located(graph: Graph, draw: int, number: uint64) -> uint64:
    place = number + number if draw == EDGE else number
    if draw != NODE:
        prefetch(graph.ends, place)
    return place


@step
def fetch_pairs(graph: Graph, shifts: Shifts) -> None:
    for end, target in shifts:
        fetch_pair(graph.joined, graph.ends[across(end)], graph.ends[end])
        fetch_pair(graph.joined, graph.ends[across(end)], target)


@step
def stays_simple(graph: Graph, shifts: Shifts) -> bool:
    ends, joined, is_blocked = graph.ends, graph.joined, False
    for i in range(len(shifts)):
        end, target = shifts[i]
        staying = ends[across(end)]
        is_blocked |= (staying == target) | are_joined(joined, staying, target)
        for j in range(i):
            other, other_target = shifts[j]
            is_blocked |= (end | uint64(1)) == (other | uint64(1))
            is_blocked |= key_of(joined, staying, target) == key_of(
                joined, ends[across(other)], other_target
            )
    return not is_blocked


@step
def commit(graph: Graph, shifts: Shifts, keeps_degrees: bool) -> None:
    for end, target in shifts:
        staying, source = graph.ends[across(end)], graph.ends[end]
        join(graph.joined, staying, target)
        part(graph.joined, staying, source)
        graph.ends[end] = target
        if not keeps_degrees:
            graph.degree[source] -= 1
            graph.degree[target] += 1


@step
def sweep_by_rule(
    draws: tuple[int, int],
    propose: Any,
    accepts: Any,
    keeps_degrees: bool,
    graph: Graph,
    gains: Gains,
    stream: Stream,
    batch: Batch,
) -> int:
    """Play m proposals; returns how many were accepted."""
    m, accepted = np.int64(graph.edge_count[0]), 0
    bounds = choices(graph, draws[0]), choices(graph, draws[1])
    for done in range(0, m, BATCH):
        count = min(BATCH, m - done)
        fill(stream, done, count, batch.bits)
        for i in range(count):
            one, other, batch.is_fair[i] = two_below(batch.bits[2 * i], bounds[0], bounds[1])
            batch.first[i] = located(graph, draws[0], one)
            batch.second[i] = located(graph, draws[1], other)
        for i in range(count):
            later = uint64(min(i + AHEAD, count - 1))
            fetch_pairs(
                graph, propose(graph, uint64(batch.first[later]), uint64(batch.second[later]))
            )
            shifts = propose(graph, uint64(batch.first[i]), uint64(batch.second[i]))
            chance = fraction(batch.bits[2 * i + 1])
            if batch.is_fair[i] & accepts(graph, gains, shifts, chance) and stays_simple(
                graph, shifts
            ):
                commit(graph, shifts, keeps_degrees)
                accepted += 1
    return accepted
