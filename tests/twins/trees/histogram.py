"""A histogram counts the degrees, the branch sizes, the crown or the distances of one tree."""

from collections import Counter

from gpuages.backends import layout
from tests.twins.trees.distances import distances
from tests.twins.trees.survey import crown, sides
from tests.twins.walks import neighbours_of


def histogram(parent, kind, width):
    if kind == layout.DEGREES:
        counts = Counter(map(len, neighbours_of(parent)))
    elif kind == layout.BRANCH_SIZES:
        counts = Counter(min(size, len(parent) - size) for size in sides(parent))
    elif kind == layout.CROWN:
        counts = Counter(dict(enumerate(crown(parent))))
    else:
        counts = Counter(distances(parent))
    return [counts[value] for value in range(width)]
