"""Rewiring, by the rule in moves/rewire.py."""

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
from gpuages.backends.cpu.jit import kernel, prefetch, routine
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.leaf import metropolis
from gpuages.backends.cpu.philox import Stream
from gpuages.backends.cpu.streams import fill
from gpuages.backends.graph_layout import Gains
from gpuages.core.types import Array

scratch = chain_scratch


@routine
def rewire_sweep(graph: Graph, gains: Gains, stream: Stream, batch: Batch) -> int:
    ends, degree, joined = graph.ends, graph.degree, graph.joined
    m, accepted = np.int64(graph.edge_count[0]), 0
    for done in range(0, m, BATCH):
        count = min(BATCH, m - done)
        fill(stream, done, count, batch.bits)
        for i in range(count):
            drawn = two_below(batch.bits[2 * i], 2 * m, degree.size)
            batch.first[i], batch.second[i], batch.is_fair[i] = drawn
            prefetch(ends, drawn[0])
        for i in range(count):
            later = uint64(min(i + AHEAD, count - 1))
            staying = ends[uint64(batch.first[later] ^ 1)]
            fetch_pair(joined, staying, ends[batch.first[later]])
            fetch_pair(joined, staying, batch.second[later])

            end, target = batch.first[i], batch.second[i]
            source, staying = ends[end], ends[uint64(end ^ 1)]
            chance = fraction(batch.bits[2 * i + 1])
            allowed = metropolis(degree, gains.degree, source, target, chance)
            if allowed & batch.is_fair[i] & (target != staying):
                key = key_of(joined, staying, target)
                slot = slot_of(joined, key)
                if joined[slot] == 0:
                    joined[slot], ends[end] = key, target
                    part(joined, staying, source)
                    degree[source] -= 1
                    degree[target] += 1
                    accepted += 1
    return accepted


@kernel
def chain(chains: GraphChains, begin: int, end: int, work: Any, stop: Array) -> None:
    run_chains(rewire_sweep, chains, begin, end, work, stop)
