"""Prüfer codes, in linear time: remove the lowest leaf, write down its neighbour, and repeat."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.types import Array
from gpuages.trees.rooting import degrees_of, integer_rows, root_parents


def _encode(parent: list[int], degree: list[int]) -> list[int]:
    n = len(parent)
    neighbours = parent.copy()  # their sum, which names the last one
    for v in range(1, n):
        neighbours[parent[v]] += v
    code = []
    leaf = cursor = degree.index(1)
    for _ in range(n - 2):
        neighbour = neighbours[leaf]
        code.append(neighbour)
        neighbours[neighbour] -= leaf
        degree[neighbour] -= 1
        if degree[neighbour] == 1 and neighbour < cursor:
            leaf = neighbour
        else:
            leaf = cursor = degree.index(1, cursor + 1)
    return code


def _decode(code: list[int]) -> list[int]:
    n = len(code) + 2
    degree, parent = [1] * n, [n - 1] * n
    for v in code:
        degree[v] += 1
    leaf = cursor = degree.index(1)
    for neighbour in code:
        parent[leaf] = neighbour
        degree[neighbour] -= 1
        if degree[neighbour] == 1 and neighbour < cursor:
            leaf = neighbour
        else:
            leaf = cursor = degree.index(1, cursor + 1)
    # The tree is rooted at n - 1; turn the path from 0 round.
    above, node = 0, 0
    while above != n - 1:
        parent[node], above, node = above, node, parent[node]
    return parent


def _leading_shape(given: Any, rows: Array) -> tuple[int, ...]:
    """Nothing for a single sequence, and the number of rows for a table."""
    return (len(rows),) if len(given) and np.ndim(given[0]) else ()


def prufer_encode(parents: ArrayLike) -> Array:
    """Find the Prüfer code of trees with at least two nodes.

    Parameters
    ----------
    parents : array of int
        One parent array, or a table with one a row. Any node may be the root, marked by the parent
        -1 or by being its own parent.

    Returns
    -------
    numpy.ndarray
        The n - 2 entries of the code, or a row of them for each tree.

    Examples
    --------
    >>> gpuages.prufer_encode([-1, 0, 1, 2]).tolist()
    [1, 2]
    """
    rows = root_parents(integer_rows(parents, "parent array", 2, MAX_NODES))
    codes = [_encode(p.tolist(), q.tolist()) for p, q in zip(rows, degrees_of(rows), strict=True)]
    return np.array(codes, np.int64).reshape(*_leading_shape(parents, rows), rows.shape[1] - 2)


def prufer_decode(codes: ArrayLike) -> Array:
    """Find the trees that Prüfer codes stand for.

    Parameters
    ----------
    codes : array of int
        One Prüfer code of n - 2 node numbers, or a table with one a row.

    Returns
    -------
    numpy.ndarray
        The parent array, or a row for each code. Node 0 is the root and its own parent.

    Examples
    --------
    >>> gpuages.prufer_decode([1, 2]).tolist()
    [0, 0, 1, 2]
    """
    rows = integer_rows(codes, "Prüfer code", 0, MAX_NODES - 2)
    n = rows.shape[1] + 2
    if (bad := rows[(rows < 0) | (rows >= n)]).size:
        raise InputError(
            f"A Prüfer code of length {n - 2} holds nodes from 0 to {n - 1}, not {bad[0]}."
        )
    parents = [_decode(code) for code in rows.tolist()]
    return np.array(parents, np.int64).reshape(*_leading_shape(codes, rows), n)
