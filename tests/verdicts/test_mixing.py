"""No confident answer comes from chains that have not mixed."""

import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gpuages
from gpuages import GpuagesWarning, Graphs, InputError
from gpuages.graphs import slow_parts, stuck
from gpuages.stats.mixing import drift, imbalance, persistence
from gpuages.verdicts import mixing
from tests.graphs.enumeration import all_graphs, degrees
from tests.graphs.slow_parts import core_on_hubs, dense_block, near_threshold
from tests.support import SIGMAS, deviation

# The 30,016 graphs of nine nodes of degree 2, by their triangles.
CORE_LAW = {0: 24_696, 1: 5040, 3: 280}
CORE_MEAN = sum(k * count for k, count in CORE_LAW.items()) / 30_016
CORE_STD = math.sqrt(sum(k * k * count for k, count in CORE_LAW.items()) / 30_016 - CORE_MEAN**2)


def assert_null_law(graph, mean, graphs):
    found = gpuages.compare(graph, model="same-degrees", observe="triangles", graphs=graphs, seed=1)
    error = CORE_STD / math.sqrt(graphs)
    assert found.attrs["mixing"] == "consistent"
    assert deviation(found["ensemble_mean"].item(), error, mean) < SIGMAS
    return found


@pytest.mark.parametrize(
    ("graph", "sign"), [(core_on_hubs(150), 1), (near_threshold(10), 1), (dense_block(20, 200), -1)]
)
def test_the_null_model_waits_for_a_slow_part(graph, sign):
    observed = gpuages.measure(graph)["triangles"].item()
    assert_null_law(graph, observed + sign * (CORE_MEAN - 3), 300)


@pytest.mark.slow
def test_the_null_model_of_a_core_among_4000_leaves():
    assert (round(27 + CORE_MEAN, 3), round(CORE_STD, 3)) == (27.196, 0.462)
    assert_null_law(core_on_hubs(2000), 27 + CORE_MEAN, 200)


@pytest.mark.parametrize("observe", ["triangles", "edges"])
def test_a_run_with_a_slow_part_is_not_called_consistent(observe):
    with pytest.warns(GpuagesWarning, match="not in equilibrium"):
        result = gpuages.run(
            start=core_on_hubs(2000), observe=observe, graphs=100, sweeps=10, seed=1
        )
    assert result.attrs["equilibrium"] == "not reached"


def test_a_part_that_never_moves_is_found_by_its_swaps():
    with pytest.warns(GpuagesWarning, match="two starting edges that can be swapped"):
        gpuages.run(
            start=core_on_hubs(4000, nx.Graph([(0, 1), (2, 3)])), graphs=32, sweeps=8, seed=1
        )


def test_a_length_that_is_too_short_is_used_and_warned_of(cli, tmp_path):
    gpuages.write_trees(core_on_hubs(2000), path := tmp_path / "net.csv")
    job = "--model", "same-degrees", "--observe", "triangles", "--graphs", 50, "--seed", 1
    status, out, err = cli("measure", path, *job, "--sweeps", 16, "--json")
    found = json.loads(out)["comparison"]
    assert status == 0 and (found["sweeps"], found["mixing"]) == (16, "not reached")
    assert found["mixing_warning"] in err
    with pytest.raises(InputError, match="sampled exactly"):
        gpuages.compare(gpuages.grow(n=9, seed=1), model="free", sweeps=5)


def test_chains_that_cannot_mix_in_the_longest_length_are_refused(monkeypatch):
    monkeypatch.setattr(mixing.mixed_samples, "__defaults__", (None, 32))
    monkeypatch.setattr(slow_parts, "LARGEST_SHARE", 0)
    with pytest.raises(InputError, match="have not mixed: by sweep 32"):
        gpuages.compare(core_on_hubs(2000), model="same-degrees", observe="triangles", seed=1)


def test_edges_that_never_move_are_mentioned_unless_they_are_forced():
    job = {"model": "same-degrees", "observe": "triangles", "graphs": 20, "seed": 1}
    hubs = gpuages.grow(n=400, links=2, attachment="power:1.6", seed=1)
    note = gpuages.compare(hubs, **job).attrs["mixing_note"]
    assert note.startswith("Use the graphs with care") and "no test chain has moved" in note
    note = gpuages.compare(core_on_hubs(20), **job).attrs["mixing_note"]
    assert note.startswith("The graphs can be used") and "no test chain has moved" not in note


def test_a_dense_graph_is_sampled_through_its_complement():
    missing = [(0, 1), (1, 2), (2, 0), (2, 3), (4, 5)]
    dense = nx.complete_graph(40)
    dense.remove_edges_from(missing)
    own = [g for g in all_graphs(6, 5) if degrees(g, 6) == degrees(missing, 6)]
    exact = [
        sum(nx.triangles(nx.complement(nx.compose(nx.empty_graph(40), nx.Graph(list(g))))).values())
        / 3
        for g in own
    ]

    def edges_of_node_2(graphs):
        return graphs.degree[:, 2]

    observe = ["triangles", edges_of_node_2]
    found = gpuages.compare(
        Graphs.from_networkx(dense), model="same-degrees", observe=observe, seed=1
    )
    mean, degree = found["ensemble_mean"].values[0]
    assert degree == 36 and found.attrs["sweeps"] <= 128
    assert deviation(mean, np.std(exact) / math.sqrt(1000), np.mean(exact)) < SIGMAS


def test_what_swaps_keep_has_its_own_value_in_equilibrium():
    result = gpuages.run(model="scale-free", links=3, n=200, graphs=100, sweeps=20, seed=1)
    assert result["max_degree_equilibrium"] == result["max_degree_mean"][-1]
    assert result["triangles_equilibrium"] != result["triangles_mean"][-1]


def test_forced_edges_are_those_of_every_graph_with_the_degrees():
    classes = {}
    for graph in all_graphs(6):
        if graph and list(degrees(graph, 6)) == sorted(degrees(graph, 6)):
            classes.setdefault(degrees(graph, 6), []).append(graph)
    for graphs in classes.values():
        edges, common = sorted(graphs[0]), frozenset.intersection(*graphs)
        assert stuck.is_forced(np.array(edges), 6).tolist() == [edge in common for edge in edges]


@given(st.lists(st.integers(-9, 9).filter(bool), min_size=10, max_size=60))
def test_drift_is_wilcoxons_test_in_both_directions(steps):
    steps, expected = np.array(steps, float), stats.wilcoxon(steps, method="approx").pvalue
    assert drift(0 * steps, steps) == drift(steps, 0 * steps) == pytest.approx(expected, abs=1e-12)


def test_imbalance_is_a_binomial_tail():
    signs = np.array([*9 * [1], -1, -1, 0])
    assert imbalance(signs) == pytest.approx(stats.binomtest(9, 11, alternative="greater").pvalue)


@pytest.mark.parametrize("starts", [1, 16])
@pytest.mark.parametrize("law", [stats.norm(), stats.poisson(0.06), stats.pareto(1.5)])
def test_persistence_raises_few_false_alarms_and_sees_a_slow_mode(law, starts):
    random, offsets = np.random.default_rng(1), np.arange(32)[:, None] % starts
    draws = law.rvs((400, 32, 4), random_state=random)
    alarms = sum(persistence(each + 10 * offsets, starts, random)[1] < 0.005 for each in draws)
    assert stats.binomtest(alarms, 400, 0.005, alternative="greater").pvalue > 1e-3
    frozen = np.repeat(np.r_[np.arange(1, 9), np.zeros(24)][:, None], 4, axis=1)
    assert persistence(frozen, starts, random) == (pytest.approx(1), pytest.approx(0, abs=1e-4))


def test_a_chain_that_runs_away_in_the_check_is_not_in_equilibrium():
    job = {"model": "exponential", "links": 2, "n": 128, "move": "toggle", "fugacity": 0.0022}
    with pytest.warns(GpuagesWarning, match="running away") as caught:
        result = gpuages.run(**job, graphs=32, sweeps=100, seed=1)
    assert result.attrs["equilibrium"] == "not reached"
    assert [str(each.message) for each in caught] == [result.attrs["equilibrium_warning"]]


@pytest.mark.parametrize(
    ("job", "reached"),
    [
        ({"model": "power-law:2.2", "links": 2, "n": 256, "mean_degree": 6}, 3.81),
        ({"model": "free", "n": 64, "mean_degree": 30}, 23.6),
    ],
)
def test_a_mean_degree_that_is_missed_is_shown_and_warned_of(job, reached, cli):
    flags = itertools.chain(
        *((f"--{key}".replace("_", "-").replace("--n", "-n"), job[key]) for key in job)
    )
    line = "run", *flags, "--move", "toggle", "--sweeps", 1000, "--graphs", 40, "--seed", 1
    _, out, err = cli(*line, "--no-check-equilibrium", "--json")
    found = json.loads(out)
    assert (
        deviation(found["mean_degree_reached"], found["mean_degree_reached_error"], reached, 0.02)
        < SIGMAS
    )
    assert found["mean_degree_warning"] in err
    out = cli(*line, "--no-check-equilibrium")[1]
    assert "limiting mean degree" in out and "The final graphs have the mean degree" in out


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
def test_every_verb_keeps_and_repeats_its_warnings(tmp_path):
    job = {"move": "toggle", "mean_degree": 12, "seed": 1, "observe": "edges", "overwrite": True}
    verbs = {
        gpuages.run: {"model": "free", "n": 20, "graphs": 40},
        gpuages.study: {"models": "free", "sizes": [20], "graphs": 40},
        gpuages.scan: {"model": "free", "sizes": [20], "precision": 0.3},
    }
    for verb, more in verbs.items():
        verb(**job, **more, out=tmp_path / "job.nc")
        with pytest.warns(GpuagesWarning, match="not 12"):
            gpuages.resume(tmp_path / "job.nc")
    with pytest.warns(GpuagesWarning, match="not 12"):
        gpuages.age(
            gpuages.grow(n=20, trees=40, seed=1),
            model="free",
            move="toggle",
            mean_degree=12,
            sweeps=200,
        )
    assert (
        "has the mean 1.5"
        in gpuages.run(degree_law=[2, 2, 1e-9], n=9, sweeps=0).attrs["model_note"]
    )
