"""Exact distances in trees that are nearly paths, where the kernels would take n^2 steps.

The tree is split at its centroid into two parts. Pairs across the split come from one
convolution of the parts' depth profiles, and the parts are treated likewise until they are small.
"""

import numpy as np

from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.layout import Array, Trees
from gpuages.rooting import breadth_first, degrees_of

SMALL = 4096


def is_stringy(diameter: Array, n: int) -> Array:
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


def _depth_and_limb(parent: Array) -> tuple[Array, Array]:
    """Each node's depth, and the child of the root that it lies under."""
    limb = np.where(parent == 0, np.arange(parent.size), parent)
    below = (parent != 0).astype(np.int64)
    while (further := below[limb]).any():
        below, limb = below + further, limb[limb]
    return below + (limb != 0), limb


def _add_distances(parent: Array, counts: Array) -> None:
    n = parent.size
    if n <= SMALL:
        arrays = (
            array.astype(layout.index_type(n)) for array in (parent[None], degrees_of(parent[None]))
        )
        width = min(n, counts.size)
        counts[:width] += CpuBackend(1).histogram(Trees(*arrays), layout.DISTANCES, width)[0]
        return
    parent = _ordered(parent, _centroid(parent))
    depth, limb = _depth_and_limb(parent)
    sizes = np.bincount(limb[1:])
    largest_first = np.argsort(-sizes)
    enough = np.searchsorted(np.cumsum(sizes[largest_first]), n / 3) + 1
    in_first = np.isin(limb, largest_first[:enough])
    profiles = []
    for inside in (in_first, ~in_first):
        inside[0] = False
        profiles.append(np.bincount(depth[inside]))
        inside[0] = True
        _add_distances((np.cumsum(inside) - 1)[parent[inside]], counts)
    across = _exact_convolution(*profiles)
    counts[: across.size] += 2 * across


def stringy_distances(parent: Array, width: int) -> Array:
    """The counts of ordered pairs at each distance, for one tree rooted at node 0."""
    counts = np.zeros(width, np.int64)
    _add_distances(_ordered(parent, 0), counts)
    counts[0] = parent.size
    return counts
