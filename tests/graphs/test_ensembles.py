"""The three moves sample the ensembles that they claim to."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import gpuages
from tests.graphs.enumeration import all_graphs, degrees, step_matrix, weight
from tests.support import REFERENCE, SIGMAS, SMALLEST_P, deviation, final

W, FUGACITY = [1, 2, 1.5, 6, 9, 30], 0.3
START = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4)]


def ensemble(move, n):
    """A start, the options, u(m), and every graph that the chain can reach."""
    start = frozenset(edge for edge in START if max(edge) < n and (n == 6 or edge != (0, 2)))
    graphs = all_graphs(n, None if move == "toggle" else len(start))
    if move == "swap":
        graphs = [each for each in graphs if degrees(each, n) == degrees(start, n)]
    options = {"move": move, "weights": W} | ({"fugacity": FUGACITY} if move == "toggle" else {})
    return start, options, lambda m: FUGACITY**m, graphs


def p_value(start, n, options, sweeps, graphs, law, count):
    job = {"start": gpuages.Graphs(sorted(start), n=n), "sweeps": sweeps, "observe": "edges"}
    result = gpuages.run(
        **job, **options, graphs=count, seed=5, keep_trees=True, check_equilibrium=False
    )
    ends = np.sort(result["ends"].values.reshape(count, -1, 2)).astype(int)
    codes = ((1 << n * ends[..., 0] + ends[..., 1]) * (ends[..., 1] > 0)).sum(axis=1)
    found = Counter(codes.tolist())
    seen = np.array([found[sum(1 << n * a + b for a, b in graph)] for graph in graphs])
    assert seen.sum() == count
    expected, rare = count * law / law.sum(), count * law / law.sum() < 5
    if expected[rare].sum() > 0:
        seen, expected = (np.r_[x[~rare], x[rare].sum()] for x in (seen, expected))
    else:
        assert not seen[rare].any()
        seen, expected = seen[~rare], expected[~rare]
    return stats.chisquare(seen, expected).pvalue


@pytest.mark.parametrize(("move", "n"), [("swap", 6), ("rewire", 5), ("toggle", 4)])
def test_a_sweep_is_that_of_a_chain_in_detailed_balance(move, n):
    start, options, u, graphs = ensemble(move, n)
    law = np.array([weight(graph, n, W, u) for graph in graphs])
    for wrong in (False, True):
        step = step_matrix(move, graphs, n, W, u, wrong)
        flow = law[:, None] * step
        assert np.allclose(flow, flow.T, rtol=1e-12, atol=0) != wrong
        sweep = np.linalg.matrix_power(step, n if move == "toggle" else len(start))
        row = sweep[graphs.index(start)]
        assert (p_value(start, n, options, 1, graphs, row, 50_000) > SMALLEST_P) != wrong


@pytest.mark.parametrize(
    ("move", "n"), [("swap", 6), ("rewire", 4), ("rewire", 6), ("toggle", 3), ("toggle", 6)]
)
def test_every_graph_has_its_frequency(move, n):
    start, options, u, graphs = ensemble(move, n)
    law = np.array([weight(graph, n, W, u) for graph in graphs])
    assert p_value(start, n, options, 60, graphs, law, 200_000) > SMALLEST_P


@pytest.mark.parametrize(("move", "n"), [("swap", 6), ("rewire", 5), ("toggle", 4)])
@pytest.mark.slow
def test_the_frequencies_of_a_chain_that_draws_again_are_told_apart(move, n):
    start, options, u, graphs = ensemble(move, n)
    step = step_matrix(move, graphs, n, W, u, wrong=True)
    law = np.linalg.matrix_power((step + np.eye(len(step))) / 2, 2**12)[0]
    assert p_value(start, n, options, 60, graphs, law, 200_000) < 1e-12


def test_the_default_weight_of_the_edge_count():
    n, graphs = 4, all_graphs(4)
    options = {"move": "toggle", "model": "free", "mean_degree": 1.5}

    def u(m):
        return 1.5 ** (2 * m) / math.prod(range(1, 2 * m, 2))

    law = np.array([weight(graph, n, [1] * n, u) for graph in graphs])
    assert p_value({(0, 1)}, n, options, 60, graphs, law, 50_000) > SMALLEST_P


@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("exponential", lambda q: (2 / 3) ** q),
        ("scale-free", lambda q: 1 / (q * (q + 1) * (q + 2))),
    ],
)
def test_named_models_start_at_the_links(model, law):
    n, w = 5, [0, 0, *(math.factorial(q) * law(q) for q in range(2, 5))]
    graphs, start = all_graphs(n), {(0, 1), (1, 2), (2, 3), (3, 4), (0, 4)}

    def u(m):
        return 1 / math.prod(range(1, 2 * m, 2))

    weights = np.array([weight(graph, n, w, u) for graph in graphs])
    options = {"move": "toggle", "model": model, "links": 2, "mean_degree": 4}
    assert p_value(start, n, options, 300, graphs, weights, 30_000) > SMALLEST_P


@pytest.mark.parametrize("entry", REFERENCE["graphs"], ids=lambda entry: entry["move"])
def test_reference_values(entry):
    is_named = isinstance(entry["start"], str)
    start = gpuages.Graphs.from_networkx(nx.karate_club_graph()) if is_named else None
    result = gpuages.run(
        start=start or gpuages.Graphs(entry["start"]),
        **{key: entry[key] for key in ("move", "weights", "fugacity") if key in entry},
        graphs=20_000,
        sweeps=100,
        observe=list(entry["values"]),
        seed=2,
    )
    assert result.attrs["equilibrium"] == "consistent"
    for name, expected in entry["values"].items():
        mean, error = final(result, name)
        assert mean == expected[0] if error == 0 else deviation(mean, error, *expected) < SIGMAS


def test_free_rewiring_gives_g_n_m():
    n, m, pairs = 40, 77, 780
    job = {"model": "free", "links": 2, "n": n, "observe": "triangles,degrees", "seed": 3}
    result = gpuages.run(**job, move="rewire", graphs=5000, sweeps=20)
    assert (
        deviation(
            *final(result, "triangles"), math.comb(n, 3) * math.perm(m, 3) / math.perm(pairs, 3)
        )
        < SIGMAS
    )
    for q, mean, error in zip(range(10), *final(result, "degrees"), strict=False):
        assert deviation(mean, error, stats.hypergeom.pmf(q, pairs, n - 1, m)) < SIGMAS


@pytest.mark.parametrize(("n", "z"), [(30, 0.1), (200, 0.25)])
@pytest.mark.slow
def test_free_toggling_gives_g_n_p(n, z):
    job = {"model": "free", "move": "toggle", "observe": "edges,triangles", "seed": 4}
    result = gpuages.run(**job, n=n, fugacity=z, graphs=400, sweeps=3 * n)
    p, pairs = z / (1 + z), math.comb(n, 2)
    assert deviation(*final(result, "edges"), p * pairs) < SIGMAS
    assert deviation(*final(result, "triangles"), p**3 * math.comb(n, 3)) < SIGMAS
    spread = result["edges"].values[:, -1].var(ddof=1) / (pairs * p * (1 - p))
    assert deviation(spread, math.sqrt(2 / 399), 1) < SIGMAS


@pytest.mark.slow
def test_the_default_toggle_holds_the_mean_degree():
    job = {"model": "exponential", "links": 2, "n": 2000, "move": "toggle", "observe": "edges"}
    for asked, mean in ((None, 4), (3, 3)):
        result = gpuages.run(**job, mean_degree=asked, graphs=8, sweeps=300, seed=1)
        assert final(result, "edges")[0] / 1000 == pytest.approx(mean, rel=0.03)


@pytest.mark.parametrize("move", ["swap", "rewire", "toggle"])
def test_a_crowded_table_of_edges_gives_the_same_chain(move, monkeypatch):
    job = {"model": "exponential", "links": 3, "seed": 1, "device": "cpu"}
    graphs = gpuages.grow(**job, n=1100, graphs=4)
    roomy = gpuages.age(graphs, **job, move=move, sweeps=20)
    # About 3300 edges then share 4096 slots, and a third of the buckets are full.
    monkeypatch.setattr("gpuages.backends.cpu.graphs.edge_set.SLOTS_PER_EDGE", 1)
    assert gpuages.age(graphs, **job, move=move, sweeps=20).fingerprint == roomy.fingerprint
