"""A uniformly drawn tree with given degrees, or a uniformly drawn free tree.

Like a Prüfer code, the code has n - 2 entries and holds a node of degree q just q - 1 times.
It is decoded by the line-breaking bijection of Foata and Fuchs, which needs no serial search:
read from node 0, each entry hangs from the one before it if it is new, and otherwise the
lowest unused leaf hangs there in its place.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, kernel, routine
from gpuages.backends.cpu.streams import SPARE, draw_below, open_stream
from gpuages.backends.protocol import Size
from gpuages.core.arrays import index_type
from gpuages.core.streams import FREE_CODE, SHUFFLE
from gpuages.core.types import Array

# Copies of a node that are written without asking how many it needs.
EAGER = 8


class Scratch(NamedTuple):
    draws: Array
    code: Array
    leaves: Array
    seen: Array


def scratch(size: Size) -> Scratch:
    n = size.n
    index = index_type(n)
    draws = np.empty(n + n % 2 + SPARE, np.uint32)
    return Scratch(draws, np.empty(n + EAGER, index), np.empty(n + 1, index), np.empty(n, np.uint8))


@routine
def write_code(degree: Array, code: Array) -> None:
    position = uint64(0)
    for v in range(degree.size):
        copies = uint64(degree[v]) - uint64(1)
        for i in range(EAGER):
            code[position + uint64(i)] = v
        if copies > EAGER:
            for i in range(copies):
                code[position + uint64(i)] = v
        position += copies


@routine
def decode(parent: Array, degree: Array, work: Scratch) -> None:
    n, code, leaves, seen = parent.size, work.code, work.leaves, work.seen
    for v in range(n):
        seen[v] = v == 0
    count = uint64(0)
    for v in range(1, n):
        leaves[count] = v
        count += uint64(degree[uint64(v)] == 1)
    code[n - 2] = 0
    parent[0] = 0
    previous, used = uint64(0), uint64(0)
    for i in range(n - 1):
        entry = uint64(code[i])
        repeated = seen[entry]
        seen[entry] = 1
        parent[choose(repeated != 0, uint64(leaves[used]), entry)] = previous
        used += uint64(repeated)
        previous = entry


@kernel
def assemble(
    parents: Array, degrees: Array, seed: uint64, first_tree: int, free: bool, work: Scratch
) -> None:
    """Needs n >= 3. The degrees are given, unless the tree is free."""
    n, draws, code = parents.shape[1], work.draws, work.code
    zero, one = np.int64(0), np.int64(1)
    for tree in range(len(parents)):
        degree = degrees[tree]
        if free:
            stream = open_stream(seed, FREE_CODE, first_tree + tree, 0)
            draw_below(stream, zero, n - 2, n, zero, draws)
            for v in range(n):
                degree[v] = 1
            for i in range(n - 2):
                code[i] = draws[i]
                degree[draws[i]] += 1
        else:
            stream = open_stream(seed, SHUFFLE, first_tree + tree, 0)
            draw_below(stream, zero, n - 2, one, one, draws)
            write_code(degree, code)
            for i in range(n - 2):
                code[i], code[draws[i]] = code[draws[i]], code[i]
        decode(parents[tree], degree, work)
