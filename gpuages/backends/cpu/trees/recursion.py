"""The kernel of some recursions, compiled from the statements of recursions/translation.py.

It is a C function, so that the kernels of chains can call it without being compiled again.

A queue holds the nodes whose children have all been visited. Small trees go through it together,
as one forest, so that the processor need not wait for each node's parent.
"""

import functools
import hashlib
import textwrap
import threading
from typing import Any, NamedTuple

import numpy as np
from numba import types

from gpuages.backends import layout
from gpuages.backends.cpu.jit import c_function, call_address, step
from gpuages.backends.cpu.pool import ROW_PADDING
from gpuages.backends.cpu.trees import arithmetic, survey
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import Rooting, Size
from gpuages.core.arrays import index_type
from gpuages.core.types import Array
from gpuages.recursions.translation import Program, for_numba

# About so many nodes go together.
NODES_AT_ONCE = 1024

# The statements stand twice: for the other nodes, and for the roots.
SOURCE = """
def {name}(
    parents, degrees, roots, trees, n, at_once, results, width, up, unheard, queue, bases, rows
):
    for first in range(0, trees, at_once):
        count, offset = min(at_once, trees - first), first * n
        for cell in range(count * n * CELLS):
            rows[cell] = 0
        tail = begin_forest(parents, degrees, roots, first, count, n, up, unheard, queue, bases)
        is_root = result = int64(0)
        for head in range(count * (n - 1)):
            node = int64(queue[head])
            parent, degree = int64(up[node]), int64(degrees[offset + node])
            children, own, above = degree - 1, node * CELLS, parent * CELLS
{statements}
            left = unheard[parent]
            unheard[parent], queue[tail] = left - 1, parent
            tail += int64(left == 2)
        is_root = int64(1)
        for tree in range(count):
            node, result = tree * n + roots[first + tree], (first + tree) * width
            children = degree = int64(degrees[offset + node])
            own = above = node * CELLS
{statements}
    return int64(0)
"""


@step
def begin_forest(
    parents: Any,
    degrees: Any,
    roots: Any,
    first: int,
    count: int,
    n: int,
    up: Any,
    unheard: Any,
    queue: Any,
    bases: Any,
) -> int:
    """Fill in what `Recursions` describes. Returns the number of tips, which begin the queue."""
    offset, tips = first * n, 0
    for v in range(count * n):
        up[v] = parents[offset + v] + bases[v]
    for v in range(count * n):
        unheard[v] = degrees[offset + v]
    for tree in range(count):
        base = tree * n
        above = node = base + np.int64(roots[first + tree])
        # Counting down from 0, the root never enters the queue.
        unheard[node] = 0
        while above != base:
            following = np.int64(up[node])
            up[node] = above
            above, node = node, following
    for v in range(count * n):
        queue[tips] = v
        tips += np.int64(unheard[v] == 1)
    return tips


_compiling = threading.Lock()


@functools.cache
def _compiled(statements: str, cells: int, is_narrow: bool) -> Any:
    """Kept for good, since kernels know it only by its address."""
    key = f"{statements} {cells} {is_narrow}"
    name = f"recursion_{hashlib.sha256(key.encode()).hexdigest()[:24]}"
    source = SOURCE.format(name=name, statements=textwrap.indent(statements, 12 * " "))
    names = vars(arithmetic) | globals() | {"CELLS": cells}
    # numba's cache needs the name of a file that exists.
    exec(compile(source, __file__, "exec"), names)
    indices = types.CPointer(types.uint16 if is_narrow else types.uint32)
    words, longs, whole = types.CPointer(types.uint32), types.CPointer(types.int64), types.int64
    signature = whole(
        indices, indices, words, whole, whole, whole, longs, whole, *4 * [indices], longs
    )
    return c_function(names[name], signature)


def compiled(program: Program, n: int) -> Any:
    translated = for_numba(program)
    with _compiling:
        return _compiled(
            "\n".join(translated.statements), translated.cells, index_type(n) is np.uint16
        )


class Recursions(NamedTuple):
    """One thread's means to work out the recursions of a program."""

    # Of their function; 0 if there are none.
    address: int
    from_centre: bool
    # The trees that the arrays have room for.
    at_once: int
    # By node of the forest: its parent, its neighbours that it has not heard from, the queue, and
    # the first node of its tree.
    by_node: Array
    rows: Array
    # These have one entry: the root of the tree at hand, and the code of a fault.
    root: Array
    fault: Array


def scratch_bytes(rooting: Rooting, n: int) -> int:
    return n * (24 + 8 * for_numba(rooting.program).cells) if rooting.program else 0


def scratch(rooting: Rooting, size: Size) -> Recursions:
    n, address, nodes, cells = size.n, 0, 0, 0
    at_once = max(1, NODES_AT_ONCE // n)
    if rooting.program:
        address = compiled(rooting.program, n).address
        nodes, cells = at_once * n, for_numba(rooting.program).cells
    parts = np.empty((4, nodes + ROW_PADDING), index_type(n))
    parts[-1, :nodes] = np.arange(0, nodes, n).repeat(n)
    arrays = parts, np.empty(nodes * cells, np.int64)
    single = np.zeros(1, np.uint32), np.zeros(1, np.int64)
    return Recursions(address, rooting.from_centre, at_once, *arrays, *single)


def require_no_fault(program: Program, work: Recursions) -> None:
    if work.fault[0]:
        raise for_numba(program).error(int(work.fault[0]))


@step
def recurse_tree(
    parent: Array,
    degree: Array,
    root: int,
    work: Recursions,
    peeled: survey.Scratch,
    tallies: Array,
) -> None:
    work.root[0] = survey.centre_of(parent, degree, peeled) if work.from_centre else root
    trees = (
        parent.ctypes.data,
        degree.ctypes.data,
        work.root.ctypes.data,
        1,
        parent.size,
        work.at_once,
    )
    results = tallies[layout.TALLIES :].ctypes.data, tallies.size
    first, apart = np.int64(work.by_node.ctypes.data), work.by_node.strides[0]
    by_node = first, first + apart, first + 2 * apart, first + 3 * apart
    fault = call_address(work.address, (*trees, *results, *by_node, work.rows.ctypes.data))
    if work.fault[0] == 0:
        work.fault[0] = fault


def recurse(trees: Trees, roots: Array, tallies: Array, program: Program, work: Recursions) -> None:
    """Fill the columns of a survey from TALLIES on."""
    n, function = trees.size.n, compiled(program, trees.size.n).ctypes
    arguments = (
        *(*trees, roots, len(roots), n, work.at_once),
        *(tallies[:, layout.TALLIES :], tallies.shape[1], *work.by_node, work.rows),
    )
    typed = zip(arguments, function.argtypes, strict=True)
    work.fault[0] = function(*(x if isinstance(x, int) else x.ctypes.data_as(t) for x, t in typed))
    require_no_fault(program, work)
