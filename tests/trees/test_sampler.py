import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuages
from gpuages import Model, theory
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.model import partition
from gpuages.model.partition import can_total
from tests.shapes import WEIGHTS, all_trees, any_tree, frequencies, graph_of, p_value, probabilities
from tests.support import SIGMAS, SMALLEST_P

CASES = WEIGHTS | {
    "condensed": lambda q: math.factorial(q - 1) * q**-4.0,
    "capped": lambda q: q <= 3,
    "gapped": lambda q: {1: 1, 2: 1, 4: 30}.get(q, 0),
    "odd": lambda q: q % 2 * q,
    "paths": lambda q: q <= 2,
}


@pytest.mark.parametrize(
    ("name", "n"), [case for case in itertools.product(CASES, [4, 5, 6]) if case != ("odd", 5)]
)
def test_every_labelled_tree_has_its_weight(name, n):
    ensemble = {"model": name} if name in WEIGHTS else {"weights": CASES[name]}
    counts = frequencies(
        gpuages.sample(**ensemble, n=n, trees=100_000, seed=1, device="cpu").parent
    )
    expected = probabilities(n, CASES[name])
    assert p_value(counts, expected) > SMALLEST_P
    # The same test would notice a sampler that slightly favoured the root's being a leaf.
    skewed = expected * np.where((all_trees(n)[:, 1:] == 0).sum(axis=1) == 1, 1.25, 1)
    assert p_value(counts, skewed / skewed.sum()) < SMALLEST_P


@pytest.mark.parametrize(
    "model",
    [
        "free",
        "exponential",
        "scale-free",
        "power-law:2.2",
        "power-law:4",
        Model.from_weights({1: 1, 2: 1, 9: 500}),
    ],
    ids=str,
)
def test_large_trees_follow_the_exact_laws(model):
    n = 9001
    result = gpuages.run(
        model=model, n=n, trees=1000, start="equilibrium", observe="degrees,branch_sizes", seed=1
    )
    laws = {
        "degrees": theory.degree_law(model, n=n),
        "branch_sizes": theory.branch_size_law(model, n=n),
    }
    for name, law in laws.items():
        mean, error = (result[f"{name}_{part}"].values[0, :30] for part in ("mean", "error"))
        common = law[: mean.size] * n * 1000 > 100
        assert (np.abs(mean - law[: mean.size])[common] < SIGMAS * error[common]).all()
        assert not mean[law[: mean.size] == 0].any()


def test_the_hub_has_its_exact_degree_and_any_label():
    n, trees = 2000, 4000
    degree = gpuages.sample(model="power-law:4", n=n, trees=trees, seed=1).degree
    law = theory.degree_law("power-law:4", n=n)[n // 2 :]
    assert (
        p_value(np.bincount(degree.max(axis=1), minlength=n)[n // 2 :], law / law.sum())
        > SMALLEST_P
    )
    assert p_value(np.bincount(degree.argmax(axis=1) // 50), np.full(40, 1 / 40)) > SMALLEST_P


def test_convolution_keeps_a_power_law_tail_accurate():
    k = np.arange(20_000.0)
    law = partition.Law(0, np.exp(-(((k - 3000) / 400) ** 2)) + (k > 3000) * (k + 1) ** -6)
    found = partition.convolve(law, law, 30_000, 1e-45)
    expected = partition.trimmed(0, np.convolve(law.values, law.values), 30_000, 1e-45)
    np.testing.assert_allclose(found.padded(30_000), expected.padded(30_000), rtol=1e-9)


@given(st.sets(st.integers(1, 40), max_size=4), st.integers(0, 120))
def test_which_totals_are_possible(allowed, total):
    reachable = {0}
    for value in range(total + 1):
        if any(value - size in reachable for size in allowed):
            reachable.add(value)
    assert can_total(np.array(sorted(allowed), int), total) == (total in reachable)


@given(any_tree(2))
def test_prufer_codes_against_networkx(parent):
    code = gpuages.prufer_encode(parent)
    assert code.tolist() == nx.to_prufer_sequence(graph_of(parent))
    assert gpuages.prufer_decode(code).tolist() == parent


def test_prufer_codes_of_a_forest():
    codes = np.array(list(itertools.product(range(5), repeat=3)))
    forest = gpuages.Forest.from_prufer(codes)
    assert np.array_equal(forest.parent, all_trees(5)) and np.array_equal(forest.to_prufer(), codes)
    with pytest.raises(gpuages.InputError, match="from 0 to 3, not 4"):
        gpuages.prufer_decode([0, 4])


@pytest.mark.parametrize("n", [2**16, 100_001])
def test_tails_that_no_tree_can_reach_are_left_out_of_the_tables(n, monkeypatch):
    weights = theory.finite.checked_ensemble("scale-free", n).log_omega
    short = partition.Partition(weights, n)
    monkeypatch.setattr(partition, "LARGEST_WITH_WHOLE_TAILS", n)
    whole = partition.Partition(weights, n)
    assert short.split_tables.values.size < whole.split_tables.values.size
    assert short.probability == pytest.approx(whole.probability, rel=1e-11)
    trees = [
        CpuBackend().trees.sample(20, n, each.split_tables, 1, 0).parent for each in (short, whole)
    ]
    assert np.array_equal(*trees)
