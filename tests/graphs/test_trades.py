"""Trades sample the ensemble of rewiring, and put equilibrium within reach."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import gpuages
from gpuages import GpuagesWarning, Graphs, InputError
from gpuages.backends.trade_tables import trade_logs
from tests.graphs.enumeration import all_graphs, degrees, pair, weight
from tests.graphs.test_ensembles import p_value
from tests.support import REFERENCE, SIGMAS, SMALLEST_P, deviation, final
from tests.twins.graphs.trade import share_weights

# The weights, and a start. Nodes with no edge, forbidden degrees, a dense graph, and a hub.
CASES = [
    ([3, 1, 2, 6, 5], [(0, 1), (1, 2), (0, 2)]),
    ([0, 1, 2, 7, 0], [(0, 1), (1, 2), (2, 3), (3, 4)]),
    ([1, 0, 3, 0, 20], [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)]),
    ([1, 1, 2, 1, 3], list(itertools.combinations(range(5), 2))[:8]),
    ([1, 1, 1, 9, 300], [(0, 1), (0, 2), (0, 3), (0, 4)]),
]


def steps_from(graph, n, w, pays=True):
    """The exact chance of each outcome of one trade. A wrong chain leaves out the factor q + 1."""
    q, found = degrees(graph, n), defaultdict(Fraction)
    for a, b in itertools.product(range(n), repeat=2):
        chance = Fraction((q[a] + 1) * (q[b] + 1), (2 * len(graph) + n) ** 2)
        pool = [
            v
            for v in range(n)
            if v not in (a, b) and (pair(a, v) in graph) != (pair(b, v) in graph)
        ]
        rest = graph - {pair(end, v) for end in (a, b) for v in pool}
        outcomes = [
            rest | set(map(pair, owners, pool))
            for owners in itertools.product((a, b), repeat=len(pool))
        ]
        weights = [
            math.prod((degrees(g, n)[v] * pays + 1) * w[degrees(g, n)[v]] for v in (a, b))
            for g in outcomes
        ]
        for outcome, own in zip(outcomes, weights, strict=True):
            found[outcome] += chance * own / sum(weights)
    return found


@pytest.mark.parametrize(("w", "start"), CASES)
def test_detailed_balance_holds_exactly_and_the_kernel_follows_it(w, start):
    graphs = [each for each in all_graphs(5, len(start)) if weight(each, 5, w)]
    law = [weight(each, 5, w) for each in graphs]
    job = set(start), 5, {"move": "trade", "weights": w}
    for pays in (True, False):
        rows = [steps_from(each, 5, w, pays) for each in graphs]
        flows = np.array(
            [[own * row[other] for other in graphs] for own, row in zip(law, rows, strict=True)]
        )
        # If all graphs weigh the same, the factor cancels.
        assert (flows == flows.T).all() == (pays or len(set(law)) == 1)
        if pays:
            sweep = np.linalg.matrix_power(flows.astype(float) / np.array(law)[:, None], 5)
            row = sweep[graphs.index(frozenset(start))]
            assert p_value(*job, 1, graphs, row, 50_000) > SMALLEST_P
    assert p_value(*job, 30, graphs, np.array(law, float), 50_000) > SMALLEST_P


@pytest.mark.parametrize(("kept", "k"), [(0, 7), (3, 40), (1, 3000)])
def test_the_integer_weights_are_right_where_binomials_overflow(kept, k):
    def h(q):
        return Fraction((q + 1) * math.factorial(q), q * (q + 1) * (q + 2)) if q >= 1 else 0

    exact = [math.comb(k, j) * h(kept + j) * h(kept + k - j) for j in range(0, k + 1, 1 + k // 100)]
    found = share_weights(trade_logs(gpuages.Model.named("scale-free"), 1, 4000), kept, k)[
        :: 1 + k // 100
    ]
    assert np.array(found) / max(found) == pytest.approx(
        [float(x / max(exact)) for x in exact], rel=1e-7, abs=1e-10
    )


def test_pools_of_thousands_are_shared_binomially():
    hub = Graphs([(0, v) for v in range(1, 3000)])
    result = gpuages.run(
        start=hub,
        move="trade",
        model="free",
        graphs=300,
        sweeps=12,
        seed=1,
        check_equilibrium=False,
        observe="leaf_fraction",
    )
    assert (
        deviation(
            *final(result, "leaf_fraction"), stats.hypergeom.pmf(1, math.comb(3000, 2), 2999, 2999)
        )
        < SIGMAS
    )


def test_the_enumerated_reference():
    (entry,) = (each for each in REFERENCE["graphs"] if each["move"] == "rewire")
    job = {
        "start": Graphs(entry["start"]),
        "weights": entry["weights"],
        "observe": list(entry["values"]),
    }
    result = gpuages.run(**job, move="trade", graphs=20_000, sweeps=20, seed=1)
    for name in entry["values"].keys() - {"edges"}:
        assert deviation(*final(result, name), *entry["values"][name]) < SIGMAS


def test_graphs_in_equilibrium_have_the_hubs_of_the_reference():
    (entry,) = REFERENCE["graph_hubs"]
    job = {key: entry[key] for key in ("model", "links", "n")} | {
        "seed": 1,
        "observe": "max_degree",
    }
    result = gpuages.run(**job, start="equilibrium", graphs=500)
    assert deviation(*final(result, "max_degree"), *entry["max_degree"]) < SIGMAS
    assert "a chain's result, and no exact samples" in result.attrs["start_note"]


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize("move", ["swap", "trade", "toggle"])
def test_a_start_in_equilibrium_is_the_same_in_parts_and_goes_on(move, tmp_path):
    job = {
        "links": 2,
        "n": 30,
        "start": "equilibrium",
        "move": move,
        "observe": "triangles,overlap",
    }
    job |= {"seed": 1, "keep_trees": True, "every": 1}
    paths = [tmp_path / f"{first}.nc" for first in (0, 5)]
    for first, path in zip((0, 5), paths, strict=True):
        gpuages.run(**job, graphs=5, first_tree=first, sweeps=1, out=path)
    young = gpuages.kept_trees(gpuages.merge(paths, out=tmp_path / "whole.nc"))
    longer = gpuages.resume(tmp_path / "whole.nc", sweeps=3)
    assert longer.identical(gpuages.run(**job, graphs=10, sweeps=3))
    more = {"mean_degree": 4} if move == "toggle" else {}
    aged = gpuages.age(young, model="exponential", links=2, move=move, sweeps=2, **more)
    assert aged.fingerprint == longer.attrs["fingerprint"]


def test_equilibrium_under_toggles_is_g_n_p():
    result = gpuages.run(
        model="free", move="toggle", fugacity=0.25, n=40, start="equilibrium", seed=1
    )
    assert deviation(*final(result, "edges"), 780 * 0.2) < SIGMAS
    assert deviation(result["edges"].var(ddof=1) / (780 * 0.16), math.sqrt(2 / 999), 1) < SIGMAS


def test_hubs_that_rewiring_has_not_worn_down_are_noticed():
    job = {"model": "scale-free", "links": 2, "n": 512, "move": "rewire", "graphs": 200, "seed": 3}
    with pytest.warns(GpuagesWarning, match="sweeps of trades"):
        result = gpuages.run(**job, sweeps=200, observe="max_degree")
    assert result.attrs["equilibrium"] == "not reached"
    assert (
        deviation(
            result["max_degree_equilibrium"], result["max_degree_equilibrium_error"], 35.5, 0.2
        )
        < SIGMAS
    )
    assert gpuages.run(**job | {"n": 64}, sweeps=400).attrs["equilibrium"] == "consistent"


def test_a_reference_that_would_take_too_long_gives_no_confident_verdict(monkeypatch):
    monkeypatch.setattr("gpuages.verdicts.graphs.FREE_ENDS", 0)
    result = gpuages.run(model="free", links=2, n=30, move="rewire", graphs=32, seed=1)
    assert (
        result.attrs["equilibrium"] == "not checked"
        and "slower change" in result.attrs["equilibrium_note"]
    )


def test_a_network_is_compared_with_a_model_by_trades():
    found = gpuages.compare(Graphs.from_networkx(nx.karate_club_graph()), model="free", seed=1)
    row = found.sel(observable="triangles")
    expected = math.comb(34, 3) * math.perm(78, 3) / math.perm(561, 3)
    assert found.attrs["move"] == "trade"
    assert (
        deviation(row["ensemble_mean"].item(), row["ensemble_std"].item() / 1000**0.5, expected)
        < SIGMAS
    )


def test_degrees_that_trades_might_not_reach_are_refused():
    ring = Graphs.from_networkx(nx.cycle_graph(9))
    with pytest.raises(InputError, match="not evenly spaced"):
        gpuages.age(ring, move="trade", weights={1: 1, 2: 1, 5: 1}, sweeps=1)
    with pytest.raises(InputError, match=r"degree 2, .* in steps of 2"):
        gpuages.age(ring, move="trade", weights={1: 1, 3: 1}, sweeps=1)


def test_an_equilibrium_start_on_a_gpu_passes_its_own_checks_and_equals_the_cpus(simulated_gpu):
    job = {"model": "scale-free", "links": 2, "n": 12, "graphs": 2, "start": "equilibrium"}
    job |= {"observe": "max_degree", "seed": 1}
    with simulated_gpu():
        found = gpuages.run(**job, device="cuda")
    assert found.identical(gpuages.run(**job, device="cpu").assign_attrs(device="cuda"))
