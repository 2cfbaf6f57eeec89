"""Exact distances in trees that are nearly paths, where the kernels would take n^2 steps.

The tree is split at its centroid into two parts. Pairs across the split come from one
convolution of the parts' depth profiles, and the parts are treated likewise until they are small.
"""

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import Backend
from gpuages.core.arrays import index_type, to_host
from gpuages.core.types import Array
from gpuages.trees.rooting import breadth_first, degrees_of

SMALL = 4096


def is_path_like(diameter: Array, n: int) -> Array:
    """Far longer than any equilibrium tree, whose diameter is a few times sqrt(n)."""
    return (diameter > SMALL) & (diameter**2 > 256 * n)


def _exact_convolution(left: Array, right: Array) -> Array:
    from scipy.signal import fftconvolve

    # Each profile sums to at most 2^24. With 8 bits of one at a time, rounding stays below 0.01.
    total = np.zeros(left.size + right.size - 1, np.int64)
    for shift in range(0, int(left.max()).bit_length(), 8):
        total += np.rint(fftconvolve(left >> shift & 255, right)).astype(np.int64) << shift
    return total


def _ordered(parent: Array, root: int) -> Array:
    """The same tree, renumbered breadth-first from the root."""
    order, above = breadth_first(parent.size, np.arange(1, parent.size), parent[1:], root)
    above[root] = root
    number = np.empty_like(order)
    number[order] = np.arange(order.size)
    return number[above[order]]


def _centroid(parent: Array) -> int:
    """Of a tree whose nodes come after their parents."""
    size, above = [1] * parent.size, parent.tolist()
    for v in range(parent.size - 1, 0, -1):
        if 2 * size[v] > parent.size:
            return v
        size[above[v]] += size[v]
    return 0


def _depth_and_top_child(parent: Array) -> tuple[Array, Array]:
    """Each node's depth, and the child of the root that it lies under."""
    top_child = np.where(parent == 0, np.arange(parent.size), parent)
    below = (parent != 0).astype(np.int64)
    while (further := below[top_child]).any():
        below, top_child = below + further, top_child[top_child]
    return below + (top_child != 0), top_child


def _add_distances(backend: Backend, parent: Array, counts: Array) -> None:
    n = parent.size
    if n <= SMALL:
        arrays = (array.astype(index_type(n)) for array in (parent[None], degrees_of(parent[None])))
        width = min(n, counts.size)
        counts[:width] += backend.trees.histogram(
            Trees(*map(backend.upload, arrays)), layout.DISTANCES, width
        )[0]
        return
    parent = _ordered(parent, _centroid(parent))
    depth, top_child = _depth_and_top_child(parent)
    sizes = np.bincount(top_child[1:])
    largest_first = np.argsort(-sizes)
    enough = np.searchsorted(np.cumsum(sizes[largest_first]), n / 3) + 1
    in_first = np.isin(top_child, largest_first[:enough])
    profiles = []
    for inside in (in_first, ~in_first):
        inside[0] = False
        profiles.append(np.bincount(depth[inside]))
        inside[0] = True
        _add_distances(backend, (np.cumsum(inside) - 1)[parent[inside]], counts)
    across = _exact_convolution(*profiles)
    counts[: across.size] += 2 * across


def distances_by_splitting(backend: Backend, parent: Array, width: int) -> Array:
    """The counts of ordered pairs at each distance, for one tree rooted at node 0."""
    counts = np.zeros(width, np.int64)
    _add_distances(backend, _ordered(parent, 0), counts)
    counts[0] = parent.size
    return counts


def count_distances(backend: Backend, trees: Trees, width: int, diameters: Array) -> Array:
    """The counts of each tree: by splitting where it is nearly a path, else by the kernel."""
    count, n = trees.parent.shape
    if not (long := is_path_like(diameters, n)).any():
        return backend.trees.histogram(trees, layout.DISTANCES, width)
    parent, degree = map(to_host, trees)
    counts = np.empty((count, width), np.int64)
    for tree in np.flatnonzero(long):
        counts[tree] = distances_by_splitting(backend, parent[tree], width)
    if not long.all():
        others = Trees(backend.upload(parent[~long]), backend.upload(degree[~long]))
        counts[~long] = backend.trees.histogram(others, layout.DISTANCES, width)
    return counts
