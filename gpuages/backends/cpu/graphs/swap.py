"""Edge swaps, by the rule in moves/swap.py."""

from typing import Any

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.chain import (
    AHEAD,
    BATCH,
    Batch,
    Graph,
    GraphChains,
    chain_scratch,
    run_chains,
    two_below,
)
from gpuages.backends.cpu.graphs.edge_set import fetch_pair, key_of, part, slot_of
from gpuages.backends.cpu.jit import kernel, prefetch, rarely, routine, step
from gpuages.backends.cpu.philox import Stream
from gpuages.backends.cpu.streams import fill
from gpuages.backends.graph_layout import Gains
from gpuages.core.types import Array

scratch = chain_scratch


@step
def four_ends(ends: Array, batch: Batch, i: int) -> tuple[int, int, int, int]:
    """The coin says which end of the second edge comes first."""
    one, other, last = uint64(batch.first[i]), uint64(batch.second[i]), uint64(1)
    return ends[one], ends[one | last], ends[other], ends[other ^ last]


@step
def fetch_slots(joined: Array, nodes: tuple[int, int, int, int]) -> None:
    a, b, c, d = nodes
    fetch_pair(joined, a, b)
    fetch_pair(joined, c, d)
    fetch_pair(joined, a, d)
    fetch_pair(joined, c, b)


@routine
def swap_sweep(graph: Graph, gains: Gains, stream: Stream, batch: Batch) -> int:
    ends, joined, m, accepted = graph.ends, graph.joined, np.int64(graph.edge_count[0]), 0
    for done in range(0, m, BATCH):
        count = min(BATCH, m - done)
        fill(stream, done, count, batch.bits)
        for i in range(count):
            edge, batch.second[i], batch.is_fair[i] = two_below(batch.bits[2 * i], m, 2 * m)
            batch.first[i] = edge + edge
            prefetch(ends, batch.first[i])
            prefetch(ends, batch.second[i])
        for i in range(count):
            fetch_slots(joined, four_ends(ends, batch, uint64(min(i + AHEAD, count - 1))))
            a, b, c, d = four_ends(ends, batch, i)
            one, other = key_of(joined, a, d), key_of(joined, c, b)
            slot, other_slot = slot_of(joined, one), slot_of(joined, other)
            is_new = joined[slot] | joined[other_slot] == 0
            if is_new & batch.is_fair[i] & (a != d) & (c != b):
                joined[slot] = one
                if rarely(other_slot == slot):
                    other_slot = slot_of(joined, other)
                joined[other_slot] = other
                part(joined, a, b)
                part(joined, c, d)
                ends[uint64(batch.first[i] | 1)], ends[uint64(batch.second[i] ^ 1)] = d, b
                accepted += 1
    return accepted


@kernel
def chain(chains: GraphChains, begin: int, end: int, work: Any, stop: Array) -> None:
    run_chains(swap_sweep, chains, begin, end, work, stop)
