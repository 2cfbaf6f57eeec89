from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuages
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.stats.moments import Moments
from gpuages.trees import long_paths
from tests.shapes import SHAPES, any_tree, graph_of, shaped_tree


def by_networkx(graph):
    n, degrees = len(graph), [q for _, q in graph.degree]
    pruned, crown = graph.copy(), [1]
    while max(q for _, q in pruned.degree) > 2:
        pruned.remove_nodes_from([v for v, q in pruned.degree if q == 1])
        crown.append(len(pruned) / n)
    sides = [
        len(nx.node_connected_component(nx.restricted_view(graph, [], [edge]), edge[0]))
        for edge in graph.edges
    ]
    branches = [min(side, n - side) for side in sides]
    lengths = [d for _, row in nx.all_pairs_shortest_path_length(graph) for d in row.values()]
    leaves = [v for v, q in graph.degree if q == 1]
    return {
        "diameter": nx.diameter(graph),
        "pruning_steps": len(crown) - 1,
        "spine": len(pruned),
        "mean_distance": 2 * nx.wiener_index(graph) / n**2,
        "mean_branch_size": np.mean(branches),
        "leaf_fraction": len(leaves) / n,
        "max_degree": max(degrees),
        "degree_std": np.std(degrees),
        "leaves_per_neighbour": len(leaves) / len({next(iter(graph[v])) for v in leaves}),
        "degrees": np.array(nx.degree_histogram(graph)) / n,
        "distances": np.bincount(lengths) / n**2,
        "branch_sizes": np.bincount(branches, minlength=n // 2 + 1) / (n - 1),
        "crown": crown,
    }


@given(any_tree(2, 90))
def test_all_observables_against_networkx(parent):
    found = gpuages.measure(gpuages.Forest(parent), observe="all")
    for name, expected in by_networkx(graph_of(parent)).items():
        np.testing.assert_allclose(found[name].values[0], expected, rtol=1e-12, err_msg=name)


def test_a_single_node():
    found = gpuages.summarise(gpuages.measure(gpuages.Forest([-1])))["observables"]
    assert Counter(found.values()) == {0: 8, 1: 1} and found["spine"] == 1


@pytest.mark.parametrize("shape", SHAPES)
def test_splitting_at_centroids_agrees_with_the_kernel(shape, monkeypatch):
    forest = gpuages.Forest(shaped_tree(shape, 700, 1))
    expected = np.rint(gpuages.measure(forest, observe="distances")["distances"].values[0] * 700**2)
    monkeypatch.setattr(long_paths, "SMALL", 20)
    assert np.array_equal(
        long_paths.distances_by_splitting(CpuBackend(), forest.parent[0], expected.size), expected
    )


@pytest.mark.slow
def test_a_path_and_a_star_of_a_million_nodes():
    n = 10**6
    found = gpuages.measure(gpuages.Forest([np.arange(n) - 1, np.zeros(n, int)]), observe="all")
    path, star = np.rint(found["distances"].values * n**2)
    assert np.array_equal(path, np.r_[n, 2 * (n - np.arange(1, n))])
    assert np.array_equal(star, np.r_[n, 2 * (n - 1), (n - 1) * (n - 2), np.zeros(n - 3)])
    np.testing.assert_allclose(
        found["mean_distance"], [(n * n - 1) / (3 * n), 2 * (n - 1) ** 2 / n**2], rtol=1e-14
    )


def test_the_largest_size_does_not_overflow():
    n = 2**24
    path, star = (
        gpuages.run(n=n, trees=1, start=start, sweeps=0, device="cpu") for start in ("path", "star")
    )
    assert path["diameter"].item() == star["max_degree"].item() == n - 1
    assert path["mean_distance"].item() == pytest.approx((n * n - 1) / (3 * n), rel=1e-14)
    assert path["degree_std"].item() == pytest.approx(np.sqrt(2 / n - 4 / n**2), rel=1e-14)


@given(st.integers(2, 70), st.sampled_from([9, 2**24, 2**48]), st.integers(0, 99))
def test_moments_are_exact_for_the_largest_counts(trees, top, seed):
    # Nearly equal counts, whose variance floating point would lose.
    counts = top - np.random.default_rng(seed).integers(0, 9, (trees, 3))
    moments = Moments.of(counts[:1], np.arange(1), 20) + Moments.of(
        counts[1:], np.arange(1, trees), 20
    )
    mean, error, groups = moments.estimates(1, 3)
    np.testing.assert_allclose(mean, counts.mean(axis=0), rtol=1e-14)
    np.testing.assert_allclose(
        error, (counts - top).std(axis=0, ddof=1) / np.sqrt(trees), rtol=1e-12
    )
    np.testing.assert_allclose(groups[1], counts[1::20].mean(axis=0), rtol=1e-14)


def test_a_runs_errors_are_those_across_its_trees():
    job = {"n": 200, "trees": 70, "seed": 4, "device": "cpu"}
    streamed, held = (
        gpuages.run(**job, sweeps=0, observe="all"),
        gpuages.measure(gpuages.grow(**job), observe="all"),
    )
    for name in ("diameter", "degrees", "distances", "branch_sizes", "crown"):
        values = held[name].values
        for result in (streamed.isel(stage=1, sweep=0), held):
            np.testing.assert_allclose(result[f"{name}_mean"], values.mean(axis=0), atol=1e-14)
            np.testing.assert_allclose(
                result[f"{name}_error"], values.std(axis=0, ddof=1) / np.sqrt(70), atol=1e-14
            )
