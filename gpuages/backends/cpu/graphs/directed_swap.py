"""Swaps of directed and two-mode graphs, by the rule in moves/swap.py."""

from typing import Any

from numpy import uint64

from gpuages.backends.cpu.graphs.chain import Graph, GraphChains, chain_scratch, run_chains
from gpuages.backends.cpu.graphs.frame import (
    EDGE,
    KEEPS_DEGREES,
    Shifts,
    across,
    always,
    sweep_by_rules,
)
from gpuages.backends.cpu.graphs.swap import propose
from gpuages.backends.cpu.jit import kernel, never_inline, rarely, routine, step
from gpuages.core.types import Array

scratch = chain_scratch


@routine
def find_arc(ends: Array, m: int, tail: uint64, head: uint64) -> int:
    """Its number, or m if there is none. Arcs lie in the order of their tails."""
    never_inline()
    low, high = 0, m
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ends[2 * middle] < tail else (low, middle)
    while low < m and ends[2 * low] == tail:
        if ends[2 * low + 1] == head:
            return low
        low += 1
    return m


@step
def reverse_cycle(graph: Graph, one: uint64, other: uint64) -> tuple[bool, Shifts]:
    """The arcs a→b, b→d and d→a become a→d, b→a and d→b."""
    ends, m = graph.ends, int(graph.edge_count[0])
    a, b, d = uint64(ends[one]), uint64(ends[across(one)]), uint64(ends[across(other)])
    third = find_arc(ends, m, d, a) if rarely(ends[other] == b) else m
    return third < m, ((across(one), d), (across(other), a), (uint64(2 * third + 1), b))


@routine
def sweep(graph: Graph, gains: Any, stream: Any, work: Any) -> int:
    return sweep_by_rules(
        (EDGE, EDGE),
        propose,
        always,
        reverse_cycle,
        KEEPS_DEGREES,
        True,
        graph,
        gains,
        stream,
        work,
    )


@kernel
def chain(chains: GraphChains, begin: int, end: int, work: Any, stop: Array) -> None:
    run_chains(sweep, chains, begin, end, work, stop, directed=True)
