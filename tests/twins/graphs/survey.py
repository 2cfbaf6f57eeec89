"""A graph's survey counts its degrees, triangles, components, distances and starting edges."""

import itertools
import math
from collections import Counter

from gpuages.backends import graph_layout as layout
from gpuages.backends.layout import SUM_SPLIT
from tests.twins.trees.digest import scrambled
from tests.twins.walks import explore


def neighbours_in(n, edges):
    neighbours = [set() for _ in range(n)]
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return neighbours


def distances(n, edges):
    """The ordered pairs at each distance."""
    neighbours = neighbours_in(n, edges)
    counts = Counter(d for v in range(n) for _, d in explore(neighbours, v).values())
    return [counts[distance] for distance in range(n)]


def survey(n, edges, start):
    neighbours, counts, unit = neighbours_in(n, edges), distances(n, edges), 2**SUM_SPLIT
    degree = [len(each) for each in neighbours]
    products = [degree[a] * degree[b] for a, b in edges]
    found = {
        layout.EDGES: len(edges),
        layout.LEAVES: degree.count(1),
        layout.MAX_DEGREE: max(degree),
        layout.MIN_DEGREE: min(degree),
        layout.DEGREE_SQUARES: sum(q * q for q in degree),
        layout.CUBES_LOW: sum(q * (q * q % unit) for q in degree),
        layout.CUBES_HIGH: sum(q * (q * q // unit) for q in degree),
        layout.PRODUCTS_LOW: sum(product % unit for product in products),
        layout.PRODUCTS_HIGH: sum(product // unit for product in products),
        layout.TRIANGLES: sum(len(neighbours[a] & neighbours[b]) for a, b in edges) // 3,
        layout.LARGEST_COMPONENT: max(len(explore(neighbours, v)) for v in range(n)),
        layout.STARTING_EDGES_PRESENT: sum(b in neighbours[a] for a, b in start),
        layout.STARTING_EDGES: len(start),
        layout.DIAMETER: max(distance for distance in range(n) if counts[distance]),
        layout.JOINED_PAIRS: sum(counts),
        layout.DISTANCE_SUM: sum(distance * counts[distance] for distance in range(n)),
    }
    found[layout.MUTUAL_PAIRS], found[layout.SQUARES] = 0, count_squares(n, edges)
    return [found[column] for column in range(layout.TALLIES)]


def digest(edges):
    return sum(scrambled(max(edge) << 32 | min(edge)) for edge in edges) % 2**64


def count_squares(n, edges):
    """Each square has two pairs of opposite corners, with two neighbours in common."""
    neighbours = [set() for _ in range(n)]
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    common = Counter(
        pair for each in neighbours for pair in itertools.combinations(sorted(each), 2)
    )
    return sum(math.comb(count, 2) for count in common.values()) // 2
