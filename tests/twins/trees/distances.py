"""The distance between two nodes is the number of edges on the path that joins them."""

from tests.twins.walks import explore, neighbours_of


def distances(parent):
    """Of all ordered pairs."""
    neighbours = neighbours_of(parent)
    return [d for v in range(len(parent)) for _, d in explore(neighbours, v).values()]
