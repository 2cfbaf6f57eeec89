"""Counts of equal surveys, by a hash table with linear probing, and the checksum of a batch."""

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import kernel, step, use_wide_vectors
from gpuages.backends.cpu.trees.digest import scrambled
from gpuages.backends.layout import FIRST_ENTRY, ROW_COUNT, ROW_POSITION
from gpuages.core.types import Array

# Odd, and near 2^64 over the golden ratio.
MIXER = uint64(0x9E3779B97F4A7C15)


@step
def hash_of(row: Array, columns: Array, cell: int) -> uint64:
    bits = uint64(cell) * MIXER
    for column in columns:
        bits = (bits + uint64(row[uint64(column)])) * MIXER
    return bits ^ bits >> uint64(32)


@step
def has_entries(row: Array, columns: Array, known: Array) -> bool:
    is_equal = True
    for i in range(columns.size):
        is_equal &= row[uint64(columns[i])] == known[FIRST_ENTRY + i]
    return is_equal


@kernel
def distinct_rows(
    surveys: Array, columns: Array, groups: Array, slots: Array, cells: Array, found: Array
) -> int:
    """Returns how many rows of `found` it has filled. There may be no `groups`.

    A slot holds 0, or one more than a row of `found`. `cells` has the time and group of each.
    """
    members, times = surveys.shape[:2]
    mask, filled = uint64(slots.size - 1), 0
    for member in range(members):
        group = np.int64(groups[member]) if groups.size else 0
        for time in range(times):
            row, cell = surveys[member, time], group * times + time
            slot = hash_of(row, columns, cell) & mask
            while slots[slot]:
                known = uint64(slots[slot] - 1)
                if cells[known] == cell and has_entries(row, columns, found[known]):
                    found[known, ROW_COUNT] += 1
                    break
                slot = (slot + uint64(1)) & mask
            else:
                cells[filled] = cell
                found[filled, ROW_POSITION], found[filled, ROW_COUNT] = member * times + time, 1
                for i in range(columns.size):
                    found[filled, FIRST_ENTRY + i] = row[columns[i]]
                filled += 1
                slots[slot] = filled
    return filled


@kernel
def checksum(digests: Array, first: int) -> uint64:
    use_wide_vectors()
    total = uint64(0)
    for i in range(digests.size):
        total += scrambled(scrambled(uint64(first + i)) + digests[i])
    return total
