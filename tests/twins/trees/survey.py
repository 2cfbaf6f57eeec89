"""A survey counts the integers from which a tree's scalars follow.

They come from pruning all leaves until a path is left, from the sides of each edge, and from
the degrees.
"""

from gpuages.backends import layout
from tests.twins.walks import explore, neighbours_of


def crown(parent):
    """The nodes left after each round of pruning, down to the spine."""
    neighbours, left = neighbours_of(parent), set(range(len(parent)))
    sizes = [len(left)]
    while any(len(neighbours[v] & left) > 2 for v in left):
        left = {v for v in left if len(neighbours[v] & left) > 1}
        sizes.append(len(left))
    return sizes


def sides(parent):
    """For each edge, the nodes on its child's side."""
    size = [1] * len(parent)
    for v in list(explore(neighbours_of(parent), 0))[:0:-1]:
        size[parent[v]] += size[v]
    return size[1:]


def survey(parent, start=None):
    n, neighbours, tallies = len(parent), neighbours_of(parent), [0] * layout.TALLIES
    degrees, pruned, outer = [len(each) for each in neighbours], crown(parent), sides(parent)
    pairs = [divmod(size * (n - size), 2**layout.SUM_SPLIT) for size in outer]
    tallies[layout.PRUNING_STEPS], tallies[layout.SPINE] = len(pruned) - 1, pruned[-1]
    tallies[layout.WIENER_HIGH] = sum(high for high, _ in pairs)
    tallies[layout.WIENER_LOW] = sum(low for _, low in pairs)
    tallies[layout.BRANCH_SUM] = sum(min(size, n - size) for size in outer)
    tallies[layout.LEAVES], tallies[layout.MAX_DEGREE] = degrees.count(1), max(degrees)
    tallies[layout.DEGREE_SQUARES] = sum(q * q for q in degrees)
    tallies[layout.LEAF_NEIGHBOURS] = sum(any(degrees[v] == 1 for v in each) for each in neighbours)
    tallies[layout.STARTING_EDGES] = sum((start or parent)[v] in neighbours[v] for v in range(1, n))
    return tallies
