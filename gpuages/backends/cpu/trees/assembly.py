"""A uniformly drawn tree with given degrees, or a uniformly drawn free tree.

Like a Prüfer code, the code has n - 2 entries and holds a node of degree q just q - 1 times.
It is decoded by the line-breaking bijection of Foata and Fuchs, which needs no serial search:
read from node 0, each entry hangs from the one before it if it is new, and otherwise the
lowest unused leaf hangs there in its place.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import choose, kernel, routine, step
from gpuages.backends.cpu.streams import SPARE, draw_below, open_stream
from gpuages.backends.cpu.trees import decoded_shape
from gpuages.backends.protocol import Size
from gpuages.core.arrays import index_type
from gpuages.core.streams import FREE_CODE, SHUFFLE
from gpuages.core.types import Array


class Scratch(NamedTuple):
    draws: Array
    code: Array
    leaves: Array
    seen: Array
    of_shape: decoded_shape.Scratch


def scratch(size: Size) -> Scratch:
    n = size.n
    index = index_type(n)
    draws = np.empty(n + n % 2 + SPARE, np.uint32)
    code, leaves, seen = np.empty(n, index), np.empty(n + 1, index), np.empty(n, np.uint8)
    return Scratch(draws, code, leaves, seen, decoded_shape.scratch(size))


@routine
def mark_code(degree: Array, code: Array) -> None:
    """Of the code in rising order, write each node's first entry, and 0 for its others.

    That needs no loop over a node's entries. A leaf's mark is overwritten, or lies past the end.
    """
    n, position = degree.size, uint64(0)
    for i in range(n):
        code[i] = 0
    for v in range(n):
        code[position] = v
        position += uint64(degree[v]) - uint64(1)


@step
def node_after(node: uint64, mark: uint64) -> uint64:
    """The node of a marked code's entry, from that of the entry before."""
    return choose(mark != 0, mark, node)


@routine
def shuffle(code: Array, partners: Array, length: int) -> None:
    """Fisher and Yates's, of a marked code. No earlier swap reaches entry i and its mark."""
    node = uint64(0)
    for i in range(length):
        mark, partner = uint64(code[i]), partners[i]
        node = node_after(node, mark)
        code[i] = code[partner]
        code[partner] = node


@routine
def list_leaves(degree: Array, leaves: Array) -> uint64:
    """All but node 0, from `leaves[1]` on. Returns their number."""
    count = uint64(0)
    for v in range(1, degree.size):
        leaves[count + uint64(1)] = v
        count += uint64(degree[uint64(v)] == 1)
    return count


@routine
def decode(parent: Array, work: Scratch) -> None:
    n, code, leaves, seen = parent.size, work.code, work.leaves, work.seen
    for v in range(n):
        seen[v] = v == 0
    code[n - 2] = 0
    parent[0] = 0
    previous, next_leaf = uint64(0), uint64(1)
    for i in range(n - 1):
        entry = uint64(code[i])
        repeated = seen[entry]
        seen[entry] = 1
        parent[choose(repeated != 0, uint64(leaves[next_leaf]), entry)] = previous
        next_leaf += uint64(repeated)
        previous = entry


@kernel
def assemble(
    parents: Array,
    degrees: Array,
    seed: uint64,
    first_tree: int,
    free: bool,
    tallies: Array,
    work: Scratch,
) -> None:
    """Needs n >= 3. The degrees are given, unless the tree is free.

    If `tallies` has rows, they get the columns of SHAPE_PART.
    """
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
            mark_code(degree, code)
            shuffle(code, draws, n - 2)
        parent, leaves = parents[tree], list_leaves(degree, work.leaves)
        if len(tallies):
            decoded_shape.decode_backward(parent, degree, code, work.leaves, leaves, work.of_shape)
            decoded_shape.tally_shape(parent, work.of_shape, tallies[tree])
        else:
            decode(parent, work)
