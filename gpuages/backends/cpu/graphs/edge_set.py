"""Which pairs of nodes are joined: a hash table with linear probing.

A key holds the lower node in its upper half, so it is never 0, which marks an empty slot. No
operation depends on a node's degree.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import prefetch, routine, step
from gpuages.backends.graph_layout import table_slots
from gpuages.core import arrays
from gpuages.core.types import Array


def empty_edge_set(n: int, room: int) -> Array:
    return np.empty(table_slots(room), np.uint32 if n <= arrays.NARROW_NODES else np.uint64)


@step
def key_of(table: Array, a: int, b: int) -> uint64:
    return uint64(min(a, b)) << uint64(np.iinfo(table.dtype).bits // 2) | uint64(max(a, b))


@step
def home_of(table: Array, key: uint64) -> uint64:
    return key * uint64(0x9E3779B97F4A7C15) >> uint64(32) & uint64(table.size - 1)


@step
def following(table: Array, slot: uint64) -> uint64:
    return slot + uint64(1) & uint64(table.size - 1)


@step
def fetch_pair(table: Array, a: int, b: int) -> None:
    prefetch(table, home_of(table, key_of(table, a, b)))


@step
def slot_of(table: Array, key: uint64) -> uint64:
    """The key's slot, or the empty one that it would take."""
    slot = home_of(table, key)
    while (table[slot] != key) & (table[slot] != 0):
        slot = following(table, slot)
    return slot


@step
def are_joined(table: Array, a: int, b: int) -> bool:
    return table[slot_of(table, key_of(table, a, b))] != 0


@step
def join(table: Array, a: int, b: int) -> None:
    key = key_of(table, a, b)
    table[slot_of(table, key)] = key


@step
def part(table: Array, a: int, b: int) -> None:
    """Later keys move back into the gap, unless that would put them before their home."""
    gap, mask = slot_of(table, key_of(table, a, b)), uint64(table.size - 1)
    slot = following(table, gap)
    while table[slot] != 0:
        if slot - home_of(table, uint64(table[slot])) & mask >= slot - gap & mask:
            table[gap], gap = table[slot], slot
        slot = following(table, slot)
    table[gap] = 0


@routine
def enter_edges(table: Array, ends: Array, edges: int) -> None:
    for slot in range(table.size):
        table[slot] = 0
    for e in range(uint64(edges)):
        join(table, ends[e + e], ends[e + e + uint64(1)])
