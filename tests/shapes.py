"""Trees for tests: arbitrary ones, and all of a size."""

import functools
import itertools
import math

import networkx as nx
import numpy as np
from hypothesis import strategies as st


def parents_from_graph(graph):
    above = dict(nx.bfs_predecessors(graph, 0))
    return [above.get(v, 0) for v in range(len(graph))]


def graph_of(parent):
    graph = nx.empty_graph(len(parent))
    graph.add_edges_from((v, int(parent[v])) for v in range(1, len(parent)))
    return graph


def shaped_tree(shape, n, seed):
    """A tree of the shape, with its nodes numbered at random."""
    random, v = np.random.default_rng(seed), np.arange(n)
    parent = {
        "path": v - 1,
        "star": 0 * v,
        "bushy": (random.random(n) * v).astype(int),
        "stringy": v - random.integers(1, 4, n),
        "comb": v - 1 - (v % 2 == 0),
        "spider": v - 3,
        "binary": (v - 1) // 2,
        "broom": np.minimum(v - 1, n // 2),
    }[shape].clip(0)
    return parents_from_graph(
        nx.relabel_nodes(graph_of(parent), dict(enumerate(random.permutation(n).tolist())))
    )


SHAPES = ["path", "star", "bushy", "stringy", "comb", "spider", "binary", "broom"]


def any_tree(smallest=1, largest=150):
    sizes = st.integers(smallest, 12) | st.integers(smallest, largest)
    return st.builds(shaped_tree, st.sampled_from(SHAPES), sizes, st.integers(0, 999))


@functools.cache
def all_trees(n):
    """Every labelled tree, by networkx's Prüfer decoding."""
    codes = itertools.product(range(n), repeat=n - 2)
    return np.array([parents_from_graph(nx.from_prufer_sequence(code)) for code in codes])


def probabilities(n, weight):
    weights = np.array(
        [np.prod([float(weight(q)) for _, q in graph_of(p).degree]) for p in all_trees(n)]
    )
    return weights / weights.sum()


def frequencies(parents):
    """How often each of all_trees occurs."""
    n = parents.shape[1]
    digits = n ** np.arange(n)
    counts = np.bincount(parents.astype(int) @ digits, minlength=n**n)[all_trees(n) @ digits]
    assert counts.sum() == len(parents), "some are not trees"
    return counts


def p_value(counts, expected):
    """Pearson's test; cells that expect fewer than 10 are pooled, and impossible ones fail it."""
    from scipy.stats import chisquare

    if counts[expected == 0].any():
        return 0.0
    expected = expected * counts.sum()
    rare = expected < 10
    cells = [
        np.r_[values[~rare], [values[rare].sum()] * bool(expected[rare].any())]
        for values in (counts, expected)
    ]
    return chisquare(*cells).pvalue


WEIGHTS = {
    "free": lambda q: 1,
    "exponential": lambda q: math.factorial(q - 1),
    "scale-free": lambda q: math.factorial(q - 1) / (q * (q + 1) * (q + 2)),
}
