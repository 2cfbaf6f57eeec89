"""Graphs in memory: conversions, growth, and observables against networkx."""

import logging
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networkx.algorithms.threshold import is_threshold_graph

import gpuages
from gpuages import Graphs, InputError
from gpuages.graphs.edges import is_threshold

graphs = st.builds(
    nx.gnp_random_graph, st.integers(1, 30), st.floats(0, 1).map(lambda p: p**2), st.integers(0, 99)
)


def edge_set(graph):
    return set(map(frozenset, graph.edges))


@given(graphs)
def test_observables_match_networkx(graph):
    found = gpuages.measure(Graphs.from_networkx(graph), observe="all").isel(tree=0)
    n, degree = len(graph), np.array([q for _, q in graph.degree])
    lengths = [r for _, row in nx.all_pairs_shortest_path_length(graph) for r in row.values()]
    varies = len(set(degree[degree > 0])) > 1
    expected = {
        "edges": graph.number_of_edges(),
        "triangles": sum(nx.triangles(graph).values()) / 3,
        "clustering": nx.transitivity(graph),
        "assortativity": nx.degree_assortativity_coefficient(graph) if varies else np.nan,
        "largest_component": max(map(len, nx.connected_components(graph))) / n,
        "diameter": max(lengths),
        "mean_distance": np.mean(lengths),
        "max_degree": degree.max(),
        "degree_std": degree.std(),
        "leaf_fraction": np.mean(degree == 1),
        "degrees": np.bincount(degree) / n,
        "distances": np.bincount(lengths) / len(lengths),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, atol=1e-9, err_msg=name)


@given(st.integers(3, 60), st.integers(0, 99))
def test_assortativity_of_trees(n, seed):
    forest = gpuages.grow(n=n, seed=seed)
    found = gpuages.measure(forest, observe="assortativity")["assortativity"].item()
    assert found == pytest.approx(
        nx.degree_assortativity_coefficient(forest.to_networkx()), abs=1e-9
    )


def test_sums_of_a_huge_star_lose_no_digit():
    star = gpuages.Forest(np.zeros(2**22, int))
    for batch in (star, Graphs.from_forest(star)):
        assert gpuages.measure(batch, observe="assortativity")["assortativity"].item() == -1


@given(graphs)
def test_threshold_graphs_are_recognised(graph):
    assert is_threshold(np.array([q for _, q in graph.degree])) == is_threshold_graph(graph)


@given(graphs)
def test_conversions_round_trip(graph):
    named = nx.relabel_nodes(graph, lambda v: f"node {v}")
    batch = pickle.loads(pickle.dumps(Graphs.from_networkx(named)))
    assert nx.utils.graphs_equal(Graphs.from_igraph(batch.to_igraph()).to_networkx(), named)
    assert edge_set(Graphs.from_scipy(batch.to_scipy()).to_networkx()) == edge_set(graph)


def test_loops_and_repeats_are_dropped_with_a_note(caplog):
    with caplog.at_level(logging.WARNING, "gpuages"):
        assert Graphs([(0, 1), (1, 0), (2, 2), (1, 2), (1, 2)]).edges().tolist() == [[0, 1], [1, 2]]
    assert "loops dropped: 1; reciprocal arcs merged: 1; double edges dropped: 1" in caplog.text


@pytest.mark.parametrize("edges", [[(0, -1)], [(0, 9)], [(0, 1.5)], [(0, 1, 2)], "ab", 7])
def test_bad_edges_are_refused(edges):
    with pytest.raises(InputError, match="dge"):
        Graphs(edges, n=4)


def test_one_link_grows_the_same_trees():
    job = {"model": "scale-free", "n": 50, "trees": 4, "seed": 3}
    forest = gpuages.grow(**job)
    assert gpuages.grow(**job, links=1).fingerprint == forest.fingerprint
    grown = gpuages.kept_trees(gpuages.run(**job, move="swap", sweeps=0, keep_trees=True))
    assert grown.fingerprint == Graphs.from_forest(forest).fingerprint


@pytest.mark.parametrize(
    ("model", "law"), [("exponential", [1 / 3, 2 / 9]), ("scale-free", [1 / 2, 1 / 5])]
)
def test_growth_has_its_degree_law(model, law):
    counts = Counter(gpuages.grow(model=model, links=2, n=10**5, seed=1).degree[0].tolist())
    assert [counts[2] / 10**5, counts[3] / 10**5] == pytest.approx(law, abs=0.005)


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize("move", ["swap", "rewire", "toggle"])
def test_the_verbs_agree_with_a_run(move):
    job, ageing = {"links": 2, "model": "scale-free", "seed": 9}, {"move": move, "sweeps": 3}
    ageing |= {"mean_degree": 4} if move == "toggle" else {}
    young = gpuages.grow(**job, n=40, graphs=5)
    old = gpuages.age(gpuages.age(young, **job, **ageing), **job, **ageing)
    result = gpuages.run(**job, **ageing | {"sweeps": 6}, n=40, graphs=5)
    assert result.attrs["fingerprint"] == old.fingerprint != young.fingerprint
    shares = [
        len(edge_set(young.to_networkx(i)) & edge_set(old.to_networkx(i))) / 77 for i in range(5)
    ]
    assert (
        gpuages.overlap(young, old).tolist() == shares == result["overlap"][:, -1].values.tolist()
    )
