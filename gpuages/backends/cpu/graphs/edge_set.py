"""Which pairs of nodes are joined: a hash table whose buckets are searched in one instruction.

A key lies in the first bucket from its home on that has room. Buckets are so rarely full that no
jump is hard to predict. A key holds two different nodes, so it is never 0, which marks
an empty slot. No operation depends on a node's degree.

For a small graph, the frame of the moves keeps a matrix of bits instead: a table of bytes, with a
bit for each key. Only `key_of`, `fetch`, `find`, `join` and `part` serve both.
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
# The matrix has rows of 2^ROW_BITS bits, and serves graphs of up to so many nodes.
ROW_BITS = 11
MATRIX_NODES = 2**ROW_BITS


def empty_edge_set(size: Size) -> Array:
    n, room = size
    slots = SLOTS_PER_EDGE << max(room - 1, BUCKET).bit_length()
    table = np.empty(slots + CACHE_LINE, np.uint32 if n <= arrays.NARROW_NODES else np.uint64)
    return table[-table.ctypes.data % CACHE_LINE // table.itemsize :][:slots]


def empty_pairs(size: Size) -> Array:
    """The matrix if the graph is small, and else the hash table."""
    return (
        np.empty(size.n << ROW_BITS >> 3, np.uint8)
        if size.n <= MATRIX_NODES
        else empty_edge_set(size)
    )


@step
def is_matrix(table: Array) -> bool:
    """This is known when a kernel is compiled."""
    return np.iinfo(table.dtype).bits == 8


@step
def key_of(table: Array, a: int, b: int, directed: bool) -> uint64:
    upper, lower = (a, b) if directed else (min(a, b), max(a, b))
    shift = ROW_BITS if is_matrix(table) else np.iinfo(table.dtype).bits // 2
    return uint64(upper) << uint64(shift) | uint64(lower)


@step
def bit_of(key: uint64) -> tuple[uint64, uint64]:
    """Its byte in the matrix, and its mask."""
    return key >> uint64(3), uint64(1) << (key & uint64(7))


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
    if not is_matrix(table):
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
def find(table: Array, key: uint64) -> tuple[bool, uint64]:
    """Whether the key is there, and its place."""
    if is_matrix(table):
        byte, mask = bit_of(key)
        return table[byte] & mask != 0, byte
    slot = slot_of(table, key)
    return table[slot] != 0, slot


@step
def join(table: Array, key: uint64, place: uint64) -> None:
    """Since `find` gave the place, other keys may have joined, but none may have parted."""
    if is_matrix(table):
        table[place] |= bit_of(key)[1]
    else:
        table[slot_of(table, key) if rarely(table[place] != 0) else place] = key


@step
def part(table: Array, key: uint64) -> None:
    if is_matrix(table):
        byte, mask = bit_of(key)
        table[byte] ^= mask
    else:
        put(table, slot_of(table, key), uint64(0))


@routine
def enter_edges(table: Array, ends: Array, edges: int, directed: bool) -> None:
    for slot in range(table.size):
        table[slot] = 0
    for e in range(uint64(edges)):
        key = key_of(table, ends[e + e], ends[e + e + uint64(1)], directed)
        join(table, key, find(table, key)[1])
