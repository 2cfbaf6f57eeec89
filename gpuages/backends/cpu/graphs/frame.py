"""The frame of the moves that shift ends of edges to other nodes. A move states only its rule.

The frame draws two numbers, each an EDGE (given as its first end), an END or a NODE, and a chance.
The rule is two functions:

    propose(graph, one, other) -> a tuple of pairs (end, target)
    accepts(graph, gains, shifts, chance) -> bool

The frame rejects a proposal that would make a loop or a double edge, and commits the others. A rule
for directed graphs shifts only the heads of arcs, and may have a rare second try after a rejection:

    instead(graph, one, other) -> whether it applies, and its shifts
"""

from typing import Any

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.chain import AHEAD, BATCH, Batch, Graph, two_below
from gpuages.backends.cpu.graphs.edge_set import fetch, holds, join, key_of, part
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
def nothing_else(graph: Graph, one: uint64, other: uint64) -> tuple[bool, Shifts]:
    return False, ((one, other),)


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
def keys_around(
    graph: Graph, shift: tuple[uint64, uint64], directed: bool
) -> tuple[uint64, uint64]:
    """The edge's key before the shift, and after it."""
    end, target = shift
    staying, source = uint64(graph.ends[across(end)]), uint64(graph.ends[end])
    before = key_of(graph.joined, staying, source, directed)
    return before, key_of(graph.joined, staying, target, directed)


@step
def fetch_pairs(graph: Graph, shifts: Shifts, directed: bool) -> None:
    for shift in shifts:
        before, after = keys_around(graph, shift, directed)
        fetch(graph.joined, before)
        fetch(graph.joined, after)


@step
def stays_simple(graph: Graph, shifts: Shifts, directed: bool) -> bool:
    is_blocked = False
    for i in range(len(shifts)):
        (end, target), key = shifts[i], keys_around(graph, shifts[i], directed)[1]
        is_blocked |= (graph.ends[across(end)] == target) | holds(graph.joined, key)
        for j in range(i):
            is_blocked |= (end | uint64(1)) == (shifts[j][0] | uint64(1))
            is_blocked |= key == keys_around(graph, shifts[j], directed)[1]
    return not is_blocked


@step
def commit(graph: Graph, shifts: Shifts, keeps_degrees: bool, directed: bool) -> None:
    for end, target in shifts:
        source, (before, after) = graph.ends[end], keys_around(graph, (end, target), directed)
        join(graph.joined, after)
        part(graph.joined, before)
        graph.ends[end] = target
        if not keeps_degrees:
            graph.degree[source] -= 1
            graph.degree[target] += 1


@step
def sweep_by_rules(
    draws: tuple[int, int],
    propose: Any,
    accepts: Any,
    instead: Any,
    keeps_degrees: bool,
    directed: bool,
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
            coming = propose(graph, uint64(batch.first[later]), uint64(batch.second[later]))
            fetch_pairs(graph, coming, directed)
            one, other = uint64(batch.first[i]), uint64(batch.second[i])
            shifts, chance = propose(graph, one, other), fraction(batch.bits[2 * i + 1])
            passes = batch.is_fair[i] & accepts(graph, gains, shifts, chance)
            if passes and stays_simple(graph, shifts, directed):
                commit(graph, shifts, keeps_degrees, directed)
                accepted += 1
                continue
            applies, others = instead(graph, one, other)
            if applies and passes and stays_simple(graph, others, directed):
                commit(graph, others, keeps_degrees, directed)
                accepted += 1
    return accepted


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
    """For undirected graphs, with no second try."""
    return sweep_by_rules(
        draws, propose, accepts, nothing_else, keeps_degrees, False, graph, gains, stream, batch
    )
