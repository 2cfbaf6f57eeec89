"""Integer histograms of single trees. The caller supplies zeroed rows that are wide enough."""

import numpy as np

from gpuages.backends import layout
from gpuages.backends.cpu.jit import is_set, kernel, step
from gpuages.backends.cpu.trees import distances, survey
from gpuages.core.types import Array


@step
def count_branch_sizes(peeled: survey.Scratch, n: int, counts: Array) -> None:
    survey.weigh(peeled, n)
    for i in range(n - 1):
        outer = np.int64(peeled.size[peeled.order[i]])
        counts[np.uint64(min(outer, n - outer))] += 1


@step
def count_crown(peeled: survey.Scratch, n: int, counts: Array) -> None:
    counts[0] = n
    for rounds in range(survey.find_spine(peeled, n)[0]):
        counts[rounds + 1] = n - peeled.layer_end[rounds]


@kernel
def histogram(
    parents: Array,
    degrees: Array,
    counts: Array,
    kind: int,
    work: tuple[survey.Scratch, distances.Scratch],
    stop: Array,
) -> None:
    n = parents.shape[1]
    for tree in range(len(parents)):
        if is_set(stop):
            return
        row, degree = counts[tree], degrees[tree]
        if kind == layout.DEGREES:
            for v in range(n):
                row[degree[v]] += 1
            continue
        layers = survey.peel(parents[tree], degree, work[0])
        if kind == layout.BRANCH_SIZES:
            count_branch_sizes(work[0], n, row)
        elif kind == layout.CROWN:
            count_crown(work[0], n, row)
        else:
            distances.count_distances(work[0], layers, n, work[1], row, stop)
