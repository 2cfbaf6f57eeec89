"""The triad census and the rich-club curve. NumPy is imported late, as in the table."""

import functools
import itertools
import math
from typing import Any

from gpuages.core.types import Array

# The 16 classes of three nodes (Holland and Leinhardt, 1970), each with the arcs of one member. The
# digits count its mutual, one-way and empty pairs.
TRIADS = {
    "003": "",
    "012": "ab",
    "102": "ab ba",
    "021D": "ba bc",
    "021U": "ab cb",
    "021C": "ab bc",
    "111D": "ab ba cb",
    "111U": "ab ba bc",
    "030T": "ab bc ac",
    "030C": "ab bc ca",
    "201": "ab ba bc cb",
    "120D": "ba bc ac ca",
    "120U": "ab cb ac ca",
    "120C": "ab bc ac ca",
    "210": "ab bc cb ac ca",
    "300": "ab ba bc cb ac ca",
}
# A float holds whole numbers up to here. Empty triads pass it from 378,079 nodes on.
LARGEST_EXACT = 2**53


@functools.cache
def _classes() -> dict[tuple[int, ...], int]:
    """By the ways of the edges vu, vw and uw: 1 forth, 2 back, 3 both, or 0."""
    found = {}
    for number, arcs in enumerate(each.split() for each in TRIADS.values()):
        for v, u, w in itertools.permutations("abc"):
            pairs = v + u, v + w, u + w
            found[tuple((pair in arcs) + 2 * (pair[::-1] in arcs) for pair in pairs)] = number
    return found


def triads(backend: Any, batch: Any) -> Array:
    """Triangles, pairs of edges and edges are counted. Each is then taken out of those below it."""
    import numpy as np

    from gpuages.backends.directed import without_directions

    graphs, ways = without_directions(batch.arrays)
    triples, classes = backend.graphs.motifs(graphs, ways), _classes()
    census = np.zeros((len(batch), len(TRIADS)), np.int64)
    for way in (1, 2, 3):
        census[:, classes[way, 0, 0]] += (ways == way).sum(axis=1) * max(0, batch.n - 2)
    for pattern in itertools.product((1, 2, 3), (1, 2, 3), range(4)):
        edges = [place for place in range(3) if pattern[place]]
        # Inclusion and exclusion, over the parts of the pattern that keep one edge or more.
        for size in range(1, len(edges) + 1):
            for kept in itertools.combinations(edges, size):
                part = tuple(way * (place in kept) for place, way in enumerate(pattern))
                census[:, classes[part]] += (-1) ** (len(edges) - size) * triples[:, *pattern]
    counts, total = census.astype(float), math.comb(batch.n, 3)
    counts[:, 0] = total - census.sum(axis=1) if total <= LARGEST_EXACT else np.nan
    return counts


def rich_club(backend: Any, batch: Any) -> Array:
    """For each k, the density of edges among the nodes of degree above k."""
    import numpy as np

    from gpuages.core.arrays import widened
    from gpuages.graphs.edges import edge_lists

    curves = []
    for edges in edge_lists(batch.as_type("undirected").arrays):
        degree = np.bincount(edges.ravel(), minlength=max(2, batch.n))
        width = int(np.partition(degree, -2)[-2])
        nodes, joined = (
            each.size - np.cumsum(np.bincount(each, minlength=width))[:width]
            for each in (degree, np.minimum(degree[edges[:, 0]], degree[edges[:, 1]]))
        )
        curves.append(2 * joined / (nodes * (nodes - 1)))
    width = max(1, *map(len, curves))
    return np.array([widened(each, width, np.nan) for each in curves])
