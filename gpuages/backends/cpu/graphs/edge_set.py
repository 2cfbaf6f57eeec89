"""Which pairs of nodes are joined: a hash table whose buckets are searched in one instruction.

A key lies in the first bucket from its home on that has room. Buckets are so rarely full that no
jump is hard to predict. A key holds two different nodes, so it is never 0, which marks
an empty slot. No operation depends on a node's degree.
"""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, never_inline, prefetch, rarely, routine, step
from gpuages.backends.cpu.lanes import lowest_bit, matches
from gpuages.backends.protocol import Size
from gpuages.core import arrays
from gpuages.core.types import Array

BUCKET = 8
SLOTS_PER_EDGE = 4
CACHE_LINE = 64


def empty_edge_set(size: Size) -> Array:
    n, room = size
    slots = SLOTS_PER_EDGE << max(room - 1, BUCKET).bit_length()
    table = np.empty(slots + CACHE_LINE, np.uint32 if n <= arrays.NARROW_NODES else np.uint64)
    return table[-table.ctypes.data % CACHE_LINE // table.itemsize :][:slots]


@step
def key_of(table: Array, a: int, b: int, directed: bool) -> uint64:
    upper, lower = (a, b) if directed else (min(a, b), max(a, b))
    return uint64(upper) << uint64(np.iinfo(table.dtype).bits // 2) | uint64(lower)


@step
def bucket_of(table: Array, slot: uint64) -> uint64:
    """Its first slot. The table wraps round."""
    return slot & uint64(table.size - BUCKET)


@step
def home_of(table: Array, key: uint64) -> uint64:
    return bucket_of(table, key * uint64(0x9E3779B97F4A7C15) >> uint64(32))


@step
def is_full(table: Array, bucket: uint64) -> bool:
    return matches(table, bucket, BUCKET, uint64(0)) == 0


@step
def fetch(table: Array, key: uint64) -> None:
    prefetch(table, home_of(table, key))


@step
def slot_of(table: Array, key: uint64) -> uint64:
    """The key's slot, or the empty one that it would take."""
    bucket = home_of(table, key)
    while True:
        found = matches(table, bucket, BUCKET, key)
        found = choose(found != 0, found, matches(table, bucket, BUCKET, uint64(0)))
        if not rarely(found == 0):
            return bucket + lowest_bit(found)
        bucket = bucket_of(table, bucket + uint64(BUCKET))


@routine
def close_gap(table: Array, bucket: uint64) -> None:
    """A full bucket has lost a key. Enter anew all keys that may have had to pass it."""
    never_inline()
    was_full = True
    while was_full:
        bucket = bucket_of(table, bucket + uint64(BUCKET))
        was_full = is_full(table, bucket)
        for slot in range(bucket, bucket + uint64(BUCKET)):
            key, table[slot] = uint64(table[slot]), 0
            table[slot_of(table, key)] = key


@step
def put(table: Array, slot: uint64, key: uint64) -> None:
    """Write a key, or 0 for none, to the slot that slot_of gave."""
    bucket = bucket_of(table, slot)
    was_full = is_full(table, bucket)
    table[slot] = key
    if rarely(was_full):
        close_gap(table, bucket)


@step
def holds(table: Array, key: uint64) -> bool:
    return table[slot_of(table, key)] != 0


@step
def join(table: Array, key: uint64) -> None:
    table[slot_of(table, key)] = key


@step
def part(table: Array, key: uint64) -> None:
    put(table, slot_of(table, key), uint64(0))


@routine
def enter_edges(table: Array, ends: Array, edges: int, directed: bool) -> None:
    for slot in range(table.size):
        table[slot] = 0
    for e in range(uint64(edges)):
        join(table, key_of(table, ends[e + e], ends[e + e + uint64(1)], directed))
