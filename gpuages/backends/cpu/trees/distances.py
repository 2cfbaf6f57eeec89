"""The exact histogram of node-to-node distances, by long-path decomposition.

Seen from the centre, each node has a profile: the number of its descendants at each depth.
It shares that array with its tallest child. Every other child's profile is convolved with it,
which counts the pairs that meet at the node, and is then added in.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.jit import is_set, routine
from gpuages.backends.cpu.trees import survey
from gpuages.backends.protocol import Size
from gpuages.core.types import Array

NOBODY = 0xFFFFFFFF


class Scratch(NamedTuple):
    height: Array
    position: Array
    first_short: Array
    next_short: Array
    profile: Array


def scratch(size: Size) -> Scratch:
    n = size.n
    return Scratch(*np.empty((5, n), np.uint32))


@routine
def lay_out_paths(peeled: survey.Scratch, layers: int, n: int, work: Scratch) -> None:
    """Give each node its place among the profiles, and list its shorter children."""
    height, position, first_short, next_short, profile = work
    begin = 0
    for layer in range(layers):
        for i in range(begin, peeled.layer_end[layer]):
            height[peeled.order[uint64(i)]] = layer
        begin = peeled.layer_end[layer]
    for v in range(n):
        first_short[v], profile[v] = NOBODY, 0
    position[peeled.order[n - 1]], profile[0], free = 0, 1, uint64(layers)
    for i in range(n - 2, -1, -1):
        v = peeled.order[uint64(i)]
        above = survey.inward(peeled, v)
        place = uint64(position[above]) + uint64(1)
        # In this order the first child to arrive is a tallest one.
        if profile[place]:
            place = free
            free += uint64(height[v]) + uint64(1)
            next_short[v], first_short[above] = first_short[above], v
        position[v], profile[place] = place, 1


@routine
def count_distances(
    peeled: survey.Scratch, layers: int, n: int, work: Scratch, counts: Array, stop: Array
) -> None:
    lay_out_paths(peeled, layers, n, work)
    height, position, first_short, next_short, profile = work
    for i in range(peeled.layer_end[0], n):
        v = peeled.order[uint64(i)]
        own, depths = uint64(position[v]), uint64(height[v]) + uint64(1)
        for depth in range(uint64(1), depths):
            counts[depth] += profile[own + depth]
        child = first_short[v]
        while child != NOBODY:
            if is_set(stop):
                return
            other, reach = uint64(position[child]), uint64(height[child]) + uint64(1)
            for below in range(reach):
                nodes, shift = uint64(profile[other + below]), below + uint64(1)
                for depth in range(depths):
                    counts[shift + depth] += np.int64(nodes * uint64(profile[own + depth]))
            for below in range(reach):
                profile[own + below + uint64(1)] += profile[other + below]
            child = next_short[child]
    for distance in range(counts.size):
        counts[distance] *= 2
    counts[0] = n
