"""The exact transition probabilities of the moves, stated without any of the kernels."""

import numpy as np

from tests.shapes import all_trees
from tests.twins.walks import explore, neighbours_of, parents_of


def sweep_matrix(n, move, weight):
    """The transition probabilities of one sweep, between all labelled trees."""
    trees = all_trees(n).tolist()
    number, step = {tuple(tree): i for i, tree in enumerate(trees)}, np.zeros((len(trees),) * 2)
    for i, parent in enumerate(trees):
        tree = neighbours_of(parent)
        for mover, source in ((v, other) for v in range(n) for other in tree[v]):
            side = explore(tree, mover, source)
            if move == "leaf":
                chance = (len(side) == 1) / n
            else:
                chance = (1 + np.sign(n - 2 * len(side))) / 2 / (n - 1)
            for target in set(range(n)) - set(side) - {source}:
                moved = [set(each) for each in tree]
                moved[mover] ^= {source, target}
                moved[source].remove(mover)
                moved[target].add(mover)
                ratio = np.prod(
                    [weight(len(moved[v])) / weight(len(tree[v])) for v in (source, target)]
                )
                step[i, number[tuple(parents_of(moved))]] += chance / n * min(1, ratio)
    return np.linalg.matrix_power(step + np.diag(1 - step.sum(axis=1)), n)
