"""Adding and removing edges, by the rule in moves/toggle.py.

A sweep goes in segments. Within one, no edge changes its place: each proposal appends one place
to the list, which it fills if it adds an edge, and a removal leaves a hole. A uniform edge is
found by drawing places until one is filled. So a proposal's draws do not depend on how many
earlier ones were accepted, which lets a GPU decide many at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.graphs.chain import (
    BATCH,
    Batch,
    Graph,
    GraphChains,
    chain_scratch,
    run_chains,
    two_below,
)
from gpuages.backends.cpu.graphs.edge_set import are_joined, fetch_pair, join, part
from gpuages.backends.cpu.jit import choose, kernel, prefetch, routine, step
from gpuages.backends.cpu.lanes import fraction
from gpuages.backends.cpu.philox import Stream
from gpuages.backends.cpu.streams import SPARE, fill, one_block
from gpuages.backends.graph_layout import OUT_OF_ROOM, SHORTEST_SEGMENT, Gains
from gpuages.core.arrays import index_type
from gpuages.core.types import Array


class Scratch(NamedTuple):
    batch: Batch
    # The ends of the edge at each place. Those of a hole are equal.
    places: Array


def scratch(n: int, room: int) -> tuple[Array, Scratch]:
    joined, batch = chain_scratch(n, room)
    return joined, Scratch(batch, np.empty(4 * room + 2 * SHORTEST_SEGMENT + SPARE, index_type(n)))


@step
def is_addition(batch: Batch, i: int) -> bool:
    return batch.bits[2 * i + 1] & uint64(1) != 0


@step
def is_filled(places: Array, place: uint64) -> bool:
    return places[place + place] != places[place + place + uint64(1)]


@step
def first_filled(places: Array, one: uint64, other: uint64) -> uint64:
    return choose(is_filled(places, one), one, other)


@routine
def draw_filled_place(places: Array, count: int, stream: Stream, index: int, n: int) -> uint64:
    """After the proposal's own two places were holes: two more from each further block."""
    while True:
        index = (index + n) & 0xFFFFFFFF
        one, other, is_fair = two_below(one_block(stream, index)[0], count, count)
        place = first_filled(places, one, other)
        if is_fair & is_filled(places, place):
            return place


@step
def try_adding(graph: Graph, gains: Gains, a: uint64, b: uint64, m: int, chance: float) -> bool:
    ratio = gains.degree[graph.degree[a]] * gains.degree[graph.degree[b]] * gains.edges[uint64(m)]
    return (chance < ratio) & (a != b) & (not are_joined(graph.joined, a, b))


@step
def try_removing(graph: Graph, gains: Gains, a: int, b: int, m: int, chance: float) -> bool:
    one, other = uint64(graph.degree[a]) - uint64(1), uint64(graph.degree[b]) - uint64(1)
    return chance * (gains.degree[one] * gains.degree[other] * gains.edges[uint64(m - 1)]) < 1


@routine
def play_batch(
    graph: Graph, gains: Gains, stream: Stream, work: Scratch, done: int, count: int, used: int
) -> int:
    """`used` places come before that of the batch's first proposal."""
    batch, places, degree, n = work.batch, work.places, graph.degree, graph.degree.size
    m, accepted = np.int64(graph.edge_count[0]), 0
    fill(stream, done, count, batch.bits)
    for i in range(count):
        bound = choose(is_addition(batch, i), n, max(1, used + i))
        batch.first[i], batch.second[i], batch.is_fair[i] = two_below(
            batch.bits[2 * i], bound, bound
        )
        places[2 * (used + i)] = places[2 * (used + i) + 1] = 0
        prefetch(places, 2 * uint64(batch.first[i]))
    for i in range(count):
        one, other, adds = uint64(batch.first[i]), uint64(batch.second[i]), is_addition(batch, i)
        place = choose(adds, uint64(0), one + one)
        a, b = uint64(places[place]), uint64(places[place + uint64(1)])
        fetch_pair(graph.joined, choose(adds, one, a), choose(adds, other, b))
    for i in range(count):
        one, other = uint64(batch.first[i]), uint64(batch.second[i])
        chance = fraction(batch.bits[2 * i + 1])
        if is_addition(batch, i):
            if batch.is_fair[i] and try_adding(graph, gains, one, other, m, chance):
                if 2 * m == graph.ends.size:
                    return OUT_OF_ROOM
                places[2 * (used + i)], places[2 * (used + i) + 1] = one, other
                join(graph.joined, one, other)
                degree[one] += 1
                degree[other] += 1
                m, accepted = m + 1, accepted + 1
        elif m > 0:
            place = first_filled(places, one, other)
            if not (batch.is_fair[i] & is_filled(places, place)):
                place = draw_filled_place(places, used + i, stream, done + i, n)
            a, b = places[place + place], places[place + place + uint64(1)]
            if try_removing(graph, gains, a, b, m, chance):
                places[place + place] = b
                part(graph.joined, a, b)
                degree[a] -= 1
                degree[b] -= 1
                m, accepted = m - 1, accepted + 1
    graph.edge_count[0] = m
    return accepted


@step
def close_holes(places: Array, used: int) -> None:
    kept = uint64(0)
    for place in range(used):
        a, b = places[2 * place], places[2 * place + 1]
        places[kept], places[kept + uint64(1)] = a, b
        kept += uint64(2 * (a != b))


@routine
def toggle_sweep(graph: Graph, gains: Gains, stream: Stream, work: Scratch) -> int:
    n, before, done, accepted = graph.degree.size, np.int64(graph.edge_count[0]), 0, 0
    for end in range(2 * before):
        work.places[end] = graph.ends[end]
    while done < n:
        used = np.int64(graph.edge_count[0])
        last = min(n, done + max(SHORTEST_SEGMENT, used))
        while done < last:
            count = min(BATCH, last - done)
            moves = play_batch(graph, gains, stream, work, done, count, used)
            if moves == OUT_OF_ROOM:
                return OUT_OF_ROOM
            done, used, accepted = done + count, used + count, accepted + moves
        close_holes(work.places, used)
    after = np.int64(graph.edge_count[0])
    for end in range(2 * after):
        graph.ends[end] = work.places[end]
    for end in range(2 * after, 2 * before):
        graph.ends[end] = 0
    return accepted


@kernel
def chain(chains: GraphChains, begin: int, end: int, work: Any, stop: Array) -> None:
    run_chains(toggle_sweep, chains, begin, end, work, stop)
