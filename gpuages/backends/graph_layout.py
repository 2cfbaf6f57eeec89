"""What the two backends agree on for graphs: their arrays, and the integers of a survey."""

import math
from typing import NamedTuple

from gpuages.backends.protocol import Backend, Kernels, Size
from gpuages.core.types import DeviceArray

# Columns of a survey. CUBES is the sum of q^3, and PRODUCTS that of the two degrees at each edge.
# They can pass 2^64, so they are split as the Wiener index of trees is.
EDGES = 0
LEAVES = 1
MAX_DEGREE = 2
MIN_DEGREE = 3
DEGREE_SQUARES = 4
CUBES_LOW = 5
CUBES_HIGH = 6
PRODUCTS_LOW = 7
PRODUCTS_HIGH = 8
TRIANGLES = 9
LARGEST_COMPONENT = 10
STARTING_EDGES_PRESENT = 11
STARTING_EDGES = 12
# These three follow from the histogram of distances, over the ordered pairs that a path joins.
DIAMETER = 13
JOINED_PAIRS = 14
DISTANCE_SUM = 15
# The host counts these two. A directed graph is surveyed with its directions dropped, and then has
# so many edges that stand for two arcs.
SQUARES = 16
MUTUAL_PAIRS = 17
TALLIES = 18

# The parts of a survey, as bits. The edges are always counted.
DEGREE_PART = 1
TRIANGLE_PART = 2
COMPONENT_PART = 4
OVERLAP_PART = 8
DISTANCE_PART = 16
SQUARE_PART = 32
ALL_PARTS = 63

# The least number of toggles between two compactions of the list of edges.
SHORTEST_SEGMENT = 4
# The logarithms that trades use have so many bits after the point. This stands for that of 0.
LOG_BITS = 26
NO_WEIGHT = -(2**62)
# The likeliest outcome of a trade gets the weight 2^WEIGHT_BITS, so that 2^24 of them can be
# summed.
WEIGHT_BITS = 38
# 2^-x is a series in x ln 2, of so many terms, in units of 2^-31. It is right to 10^-8.
SERIES_TERMS, LN_2 = 10, round(2**31 * math.log(2))
# Where the number of edges changes, a graph has room for this many times what is expected.
ROOM_FACTOR = 3
# In place of a chain's accepted moves: it needed more room for edges than it has.
OUT_OF_ROOM = -1


class GraphArrays(NamedTuple):
    """Simple graphs on one device. The order of the edges is part of a chain's state."""

    # Of shape (graphs, 2 × room). Edge e joins the ends 2e and 2e + 1; unused ends are 0.
    ends: DeviceArray
    # Of shape (graphs,): how many edges each has.
    edge_count: DeviceArray
    degree: DeviceArray

    @property
    def size(self) -> Size:
        return Size(self.degree.shape[1], self.ends.shape[1] // 2)

    def kernels_on(self, backend: Backend) -> Kernels:
        return backend.graphs


class ArcArrays(GraphArrays):
    """Directed graphs. Arc e runs from its tail, the end 2e, to its head, the end 2e + 1.

    The arcs lie in the order of their tails, and `degree` counts those that leave a node.
    """

    def kernels_on(self, backend: Backend) -> Kernels:
        return backend.directed_graphs


def grown_edges(n: int, links: int) -> int:
    return links * (2 * n - links - 1) // 2
