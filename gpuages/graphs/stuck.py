"""Edges of a start that chains of swaps leave in place: forced by the degrees, or only slow.

Take two edges ab and cd whose swap is possible. Swapping them maps the graphs that have ab and cd
but neither ad nor cb one to one onto those for which the opposite holds. So in equilibrium the two
patterns are equally likely, however large the rest of the graph is. The same holds for the two ways
round a cycle of three arcs.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array
from gpuages.graphs.edges import DIRECTED, UNDIRECTED, keys_of

# Pairs are looked for among so many lasting edges of low degrees, as many of high degrees, and as
# many of the others.
MOST_EDGES = 400
# So many pairs are followed through the chains, and so many of those are tested.
MOST_FOLLOWED, MOST_TESTED = 2000, 4
# An edge lasts if this share of the chains still have it.
LASTING = 0.7


class Pattern(NamedTuple):
    """The keys of the edges that a swap takes away, and of those that it makes."""

    before: Array
    after: Array


def holds(graph: Array, keys: Array) -> Array:
    """`graph` is its sorted keys."""
    return np.asarray(graph[np.searchsorted(graph, keys) % graph.size] == keys)


def _is_forced_arc(arcs: Array, n: int, avoids_loops: bool) -> Array:
    """An arc is forced if some k tails send all that the heads can take, and its head takes all.

    Those are the tight cases of the inequalities of Gale and Ryser, or without loops those of
    Fulkerson. A node takes at most k arcs from them, or k - 1 if it is one of them.
    """
    (tails, heads), forced = arcs.T, np.zeros(len(arcs), bool)
    sent, taken = np.bincount(tails, minlength=n), np.bincount(heads, minlength=n)
    sizes = np.arange(1, min(n, taken.max() + 1) + 1)
    full = n - np.searchsorted(np.sort(taken), sizes)
    slack = np.cumsum(full) - np.cumsum(np.sort(sent)[::-1])[: sizes.size]
    for k in sizes[slack <= np.minimum(sizes, full) * avoids_loops]:
        score = sent + (taken >= k) * avoids_loops
        top = np.partition(score, n - k)[n - k :]
        if top.sum() == np.minimum(taken, k).sum():
            least, takes_all = top.min(), taken[heads] >= k
            if avoids_loops:
                has_room = (np.maximum(score[tails], score[heads]) > least) | (
                    (top == least).sum() > 1
                )
                takes_all |= (taken[heads] == k - 1) & (score[heads] >= least) & has_room
            forced |= (score[tails] >= least) & takes_all
    return forced


def is_forced(edges: Array, n: int, graph_type: str = UNDIRECTED) -> Array:
    """Whether each edge is in every graph with these degrees.

    That is so where an inequality of Erdős and Gallai holds with no slack, or for edges among its
    k largest degrees with a slack of 1 (Barrus, Adjacency relationships forced by a degree
    sequence, 2018).
    """
    if graph_type != UNDIRECTED:
        return _is_forced_arc(edges, n, graph_type == DIRECTED)
    degree = np.bincount(edges.ravel(), minlength=n)
    order = np.argsort(-degree, kind="stable")
    rank, ordered = np.argsort(order), degree[order]
    k = np.arange(1, 2 + np.count_nonzero(ordered[1:] >= np.arange(1, n)))
    sums = np.r_[0, np.cumsum(ordered)]
    reaching = np.maximum(k, np.searchsorted(-ordered, -k, side="right"))
    slack = k * (k - 1) + k * (reaching - k) + sums[-1] - sums[reaching] - sums[k]
    upper, lower = rank[edges].min(axis=1), rank[edges].max(axis=1)
    tight = np.r_[k[slack == 0], n + 1]
    first_tight = tight[np.searchsorted(tight, upper, side="right")]
    return np.asarray((lower < k[slack <= 1].max(initial=0)) | (first_tight <= ordered[lower]))


def balance(pattern: Pattern, graph: Array) -> Array:
    """1 where the graph has the pattern from before the swap, -1 for that after it, and else 0."""
    before, after = holds(graph, pattern.before), holds(graph, pattern.after)
    unswapped, swapped = (before & ~after).all(axis=-1), (after & ~before).all(axis=-1)
    return np.asarray(unswapped.astype(int) - swapped)


def _counts(free: Array, graphs: Sequence[Array], n: int, directed: bool) -> Array:
    """How many of the graphs have each of these edges."""
    keys = keys_of(free, n, directed)
    return np.asarray(sum(holds(graph, keys).astype(int) for graph in graphs))


def _swaps_of_lasting_edges(
    free: Array, start: Array, graphs: Sequence[Array], n: int, directed: bool
) -> Pattern:
    counts = _counts(free, graphs, n, directed)
    rows = np.flatnonzero(counts >= LASTING * len(graphs))
    degree = np.bincount(start.ravel(), minlength=n)
    rows = rows[np.argsort(degree[free[rows]].prod(axis=1), kind="stable")]
    low, rest = rows[:MOST_EDGES], rows[MOST_EDGES:]
    middle, high = rest[:-MOST_EDGES], rest[-MOST_EDGES:]
    rows = np.r_[low, middle[:: 1 + middle.size // MOST_EDGES], high]
    one, other = (
        np.tile(rows[each], 1 if directed else 2) for each in np.triu_indices(rows.size, 1)
    )
    (a, b), second = free[one].T, free[other]
    if not directed:
        second[len(second) // 2 :] = second[len(second) // 2 :, ::-1]
    c, d = second.T
    before, after = (
        keys_of(np.transpose(each, (2, 0, 1)), n, directed)
        for each in ([[a, b], [c, d]], [[a, d], [c, b]])
    )
    possible = np.flatnonzero(
        (a != d) & (c != b) & ~holds(np.sort(keys_of(start, n, directed)), after).any(axis=1)
    )
    scores = counts[one[possible]] + counts[other[possible]]
    followed = possible[np.argsort(-scores, kind="stable")[:MOST_FOLLOWED]]
    return Pattern(before[followed], after[followed])


def lasting_swaps(
    free: Array, start: Array, graphs: Sequence[Array], n: int, directed: bool = False
) -> Pattern:
    """The swaps among the start's unforced edges that these aged graphs have made least."""
    pattern = _swaps_of_lasting_edges(free, start, graphs, n, directed)
    unswapped = np.sum([balance(pattern, graph) for graph in graphs], axis=0)
    best = np.argsort(-unswapped, kind="stable")[:MOST_TESTED]
    best = best[unswapped[best] > 0]
    return Pattern(pattern.before[best], pattern.after[best])


def _cycles_of_lasting_arcs(free: Array, start: Array, graphs: Sequence[Array], n: int) -> Pattern:
    """All cycles of three that can be reversed, and whose arcs last one way round or the other."""
    counts = _counts(free, graphs, n, True) + _counts(free[:, ::-1], graphs, n, True)
    is_one_way = ~holds(np.sort(keys_of(start, n, True)), keys_of(free[:, ::-1], n, True))
    arcs = free[is_one_way & (counts >= LASTING * len(graphs))].tolist()
    heads, tails = defaultdict(set), defaultdict(set)
    for a, b in arcs:
        heads[a].add(b)
        tails[b].add(a)
    triples = [(a, b, c) for a, b in arcs if a < b for c in heads[b] & tails[a] if a < c]
    nodes = np.array(triples, np.int64).reshape(-1, 3)
    cycles = np.stack([nodes, np.roll(nodes, -1, axis=1)], axis=2)
    return Pattern(keys_of(cycles, n, True), keys_of(cycles[..., ::-1], n, True))


def slow_patterns(
    free: Array, start: Array, graphs: Sequence[Array], n: int, graph_type: str
) -> Array:
    """Pairs of nodes that share a swap or a cycle which most of these aged graphs still offer.

    Any other move on one of its edges would have destroyed it, so such a move must be rare.
    """
    directed = graph_type != UNDIRECTED
    patterns = [_swaps_of_lasting_edges(free, start, graphs, n, directed)]
    if graph_type == DIRECTED:
        patterns.append(_cycles_of_lasting_arcs(free, start, graphs, n))
    keys = []
    for pattern in patterns:
        offered = np.sum([balance(pattern, graph) != 0 for graph in graphs], axis=0)
        keys += [each[offered >= LASTING * len(graphs)].ravel() for each in pattern]
    return np.column_stack(np.divmod(np.concatenate(keys), n))
