"""All labelled graphs on a few nodes, and the exact steps of the moves between them."""

import itertools
import math
from collections import Counter

import numpy as np


def all_graphs(n, edges=None):
    pairs = list(itertools.combinations(range(n), 2))
    counts = range(len(pairs) + 1) if edges is None else [edges]
    return [frozenset(each) for m in counts for each in itertools.combinations(pairs, m)]


def degrees(graph, n):
    counts = Counter(itertools.chain(*graph))
    return tuple(counts[v] for v in range(n))


def weight(graph, n, w, u=lambda m: 1):
    return math.prod(w[q] for q in degrees(graph, n)) * u(len(graph))


def pair(a, b):
    return (min(a, b), max(a, b))


def proposals(move, graph, n):
    """Each proposal's chance, with the edges that it takes away and those that it adds."""
    m, nodes = len(graph), range(n)
    if move == "swap":
        for (a, b), edge in itertools.product(graph, graph):
            for c, d in (edge, edge[::-1]):
                yield 1 / (2 * m * m), [(a, b), edge], [pair(a, d), pair(c, b)]
    elif move == "rewire":
        for edge, stays, target in itertools.product(graph, (0, 1), nodes):
            yield 1 / (2 * m * n), [edge], [pair(edge[stays], target)]
    else:
        yield from ((1 / (2 * m), [edge], []) for edge in graph)
        yield from ((1 / (2 * n * n), [], [pair(a, b)]) for a in nodes for b in nodes)


def step_matrix(move, graphs, n, w, u, wrong=False):
    """Of one proposal. The wrong chain draws again whenever it would make a loop or a repeat."""
    number, step = {graph: i for i, graph in enumerate(graphs)}, np.zeros((len(graphs),) * 2)
    for i, graph in enumerate(graphs):
        valid = [
            (chance, graph.difference(old).union(new))
            for chance, old, new in proposals(move, graph, n)
            if all(a != b and (a, b) not in graph for a, b in new) and len(set(new)) == len(new)
        ]
        total = sum(chance for chance, _ in valid) if wrong else 1
        for chance, other in valid:
            ratio = weight(other, n, w, u) / weight(graph, n, w, u)
            if len(other) != len(graph):
                hastings = n * n / (2 * max(len(other), len(graph)))
                ratio *= hastings if len(other) > len(graph) else 1 / hastings
            step[i, number[other]] += chance / total * min(1, ratio)
    return step + np.diag(1 - step.sum(axis=1))
