import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import gpuages
from gpuages import Forest, InputError
from tests.shapes import any_tree, graph_of


@given(any_tree())
def test_round_trips(parent):
    forest = Forest(parent)
    assert nx.utils.graphs_equal(forest.to_networkx(), graph_of(parent))
    for back in (
        Forest.from_networkx(forest.to_networkx()),
        Forest.from_networkx(nx.bfs_tree(graph_of(parent), len(parent) - 1)),
        Forest.from_igraph(forest.to_igraph()),
        Forest.from_scipy(forest.to_scipy()),
        Forest.from_scipy(sparse.triu(forest.to_scipy())),
        Forest.from_parents(forest.to_parents()),
    ):
        assert back.parent.tolist() == [parent] and np.array_equal(back.degree, forest.degree)


def test_any_root_and_any_names():
    assert Forest([[1, 2, -1], [2, 1, 1]]).parent.tolist() == [[0, 0, 1], [0, 2, 0]]
    graph = nx.Graph([("x", (1, 2)), ("x", 7)])
    forest = gpuages.age(Forest.from_networkx([graph, graph]), model="free", sweeps=0)
    assert nx.utils.graphs_equal(forest.to_networkx(1), graph)
    assert Forest.from_igraph(Forest([0, 0], names=["a", "b"]).to_igraph()).names == ("a", "b")


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ([0, 2, 3, 1], "nodes 1, 2, 3 form a cycle|nodes 3, 2, 1 form a cycle"),
        ([1, 0], "cycle"),
        ([[0, 0, 0], [0, 2, 1]], "Tree 1.*cycle"),
        ([-1, 0, -1, 2], "no path joins the nodes 0 and 2"),
        ([0, 5], "parent of node 1 is 5"),
        ([0, -2], "is -2"),
        ([0, 0.5], "whole numbers"),
        ([], "0 entries"),
        ([[0], [0, 0]], "one size"),
    ],
)
def test_bad_parent_arrays(parents, message):
    with pytest.raises(InputError, match=message):
        Forest(parents)


def test_graphs_that_are_no_trees():
    for graph, message in [
        (nx.cycle_graph("abc"), "cycle"),
        (nx.Graph([(0, 0)]), "itself"),
        (nx.empty_graph(2), "2 components"),
    ]:
        with pytest.raises(InputError, match=message):
            Forest.from_networkx(graph)


def test_forests_do_not_change():
    young = gpuages.grow(n=50, trees=3, seed=1, device="cpu")
    before = young.fingerprint
    assert gpuages.age(young, model="free", sweeps=1).fingerprint != before == young.fingerprint
    with pytest.raises(ValueError, match="read-only"):
        young.parent[0, 1] = 1
    with pytest.raises(InputError, match="Name the ensemble"):
        gpuages.age(young, sweeps=1)


def test_percentiles_tell_grown_trees_from_aged_ones():
    forest = Forest(
        [start(n=2000, seed=5).to_parents()[0] for start in (gpuages.grow, gpuages.sample)]
    )
    table = gpuages.compare(forest, model="exponential", observe="diameter", trees=300, seed=1)[
        "percentile"
    ]
    (young_as_grown, old_as_grown), (young_as_aged, old_as_aged) = table.sel(
        observable="diameter"
    ).values
    assert 0 < young_as_grown < 100 and 0 < old_as_aged < 100
    assert (old_as_grown, young_as_aged) == (100, 0)
    assert (gpuages.compare(Forest([0, 0, 0]), model="free", trees=9)["percentile"] == 50).all()
