"""Graphs in which swaps mix most edges at once, and a small part only slowly."""

import itertools

import networkx as nx

from gpuages import Graphs


def core_on_hubs(leaves, core=None):
    """Two joined hubs with so many leaves each, and a core whose nodes all join both."""
    core = core or nx.disjoint_union_all(3 * [nx.complete_graph(3)])
    hubs = len(core), len(core) + 1
    edges = [*core.edges, hubs, *itertools.product(core, hubs)]
    return Graphs(edges + [(hubs[k % 2], hubs[1] + 1 + k) for k in range(2 * leaves)])


def near_threshold(layers):
    """Three triangles, under alternate layers of one lone node and one that joins all before it."""
    edges = list(nx.disjoint_union_all(3 * [nx.complete_graph(3)]).edges)
    return Graphs(edges + [(v, u) for v in range(10, 10 + 2 * layers, 2) for u in range(v)])


def dense_block(size, leaves):
    """A clique that lacks three triangles, with leaves on all its other nodes."""
    block = nx.complement(
        nx.disjoint_union_all([*3 * [nx.complete_graph(3)], nx.empty_graph(size - 9)])
    )
    return Graphs([*block.edges, *((9 + k % (size - 9), size + k) for k in range(leaves))])
