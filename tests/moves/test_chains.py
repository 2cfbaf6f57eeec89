"""The chains against exact weights and reference values."""

import random

import numpy as np
import pytest

import gpuages
from tests.shapes import WEIGHTS, all_trees, frequencies, p_value, probabilities
from tests.support import REFERENCE, SIGMAS, SMALLEST_P, deviation, final
from tests.twins.trees.leaf import metropolis
from tests.twins.walks import neighbours_of, parents_of


@pytest.mark.parametrize("move", ["leaf", "branch"])
@pytest.mark.parametrize("model", WEIGHTS)
@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_chains_sample_every_labelled_tree_with_its_weight(move, model, n):
    # Free trees of 3 nodes accept every possible move, so this also shows that none is periodic.
    young = gpuages.grow(n=n, trees=30 * len(all_trees(n)) + 4000, seed=1, device="cpu")
    aged = gpuages.age(young, model=model, move=move, sweeps=25 if move == "branch" else 90)
    expected = probabilities(n, WEIGHTS[model])
    assert p_value(frequencies(aged.parent), expected) > SMALLEST_P
    assert p_value(frequencies(young.parent), expected) < SMALLEST_P


@pytest.mark.parametrize(("among_leaves", "passes"), [(False, True), (True, False)])
def test_picking_among_leaves_fails_that_test(among_leaves, passes):
    n, draw, finals = 5, random.Random(1), []
    for _ in range(30 * len(all_trees(n)) + 4000):
        tree = neighbours_of([0] * n)
        for _ in range(60 if among_leaves else 120):
            v = draw.choice([v for v in range(n) if len(tree[v]) == 1 or not among_leaves])
            if (target := draw.randrange(n)) != v and len(tree[v]) == 1:
                metropolis(tree, range(n), v, *tree[v], target, draw.random())
        finals.append(parents_of(tree))
    expected = probabilities(n, WEIGHTS["exponential"])
    assert (p_value(frequencies(np.array(finals)), expected) > SMALLEST_P) == passes


def label(case):
    return "-".join(str(case[key]) for key in ("start", "model", "n"))


def assert_reference(result, values):
    for name, expected in values.items():
        assert deviation(*final(result, name), *expected) < SIGMAS, name


@pytest.mark.parametrize("case", REFERENCE["independent"], ids=label)
def test_reference_values(case):
    options = {key: case[key] for key in ("start", "model", "n")}
    trees = min(200_000, 2**24 // case["n"])
    assert_reference(
        gpuages.run(**options, trees=trees, sweeps=0, seed=1, device="cpu"), case["values"]
    )


@pytest.mark.parametrize("case", REFERENCE["paper"], ids=label)
def test_the_papers_values_agree_except_for_aged_scale_free_trees(case):
    options, name = {key: case[key] for key in ("start", "model", "n")}, case["observable"]
    result = gpuages.run(**options, trees=600, sweeps=0, observe=name, seed=2, device="cpu")
    unrelaxed = (case["start"], case["model"]) == ("equilibrium", "scale-free")
    assert (deviation(*final(result, name), *case["value"]) > SIGMAS) == unrelaxed


@pytest.mark.parametrize(
    ("model", "n", "start", "move", "sweeps", "trees"),
    [
        ("exponential", 8, "path", "leaf", 100, 50_000),
        ("scale-free", 8, "star", "branch", 60, 20_000),
        ("exponential", 4096, "grown", "branch", 20, 200),
        ("free", 1024, "star", "branch", 25, 400),
        ("free", 1024, "path", "branch", 25, 400),
        ("scale-free", 1024, "equilibrium", "branch", 20, 600),
        ("scale-free", 1024, "equilibrium", "leaf", 200, 600),
        ("power-law:4", 64, "equilibrium", "branch", 30, 5000),
        ("power-law:4", 64, "equilibrium", "leaf", 200, 5000),
    ],
)
def test_chains_reach_equilibrium_and_stay_there(model, n, start, move, sweeps, trees):
    result = gpuages.run(
        model=model, n=n, start=start, move=move, sweeps=sweeps, trees=trees, seed=3, device="cpu"
    )
    (case,) = (
        case for case in REFERENCE["independent"] if label(case) == f"equilibrium-{model}-{n}"
    )
    assert_reference(result, case["values"])
    assert 0 < result.attrs["acceptance"] < 1
    assert result.attrs["equilibrium"] == (
        "not checked" if start == "equilibrium" else "consistent"
    )


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize("move", ["leaf", "branch"])
@pytest.mark.parametrize("start", ["grown", "equilibrium", "path", "star"])
@pytest.mark.parametrize("n", [1, 2, 3, 52_424, 52_430, 65_535, 65_536, 65_537])
@pytest.mark.slow
def test_extreme_sizes_stay_trees(n, start, move):
    """Branch sweeps change their index width at n + n / 4 = 2^16, and the trees at n = 2^16."""
    result = gpuages.run(
        model="free",
        n=n,
        trees=2,
        start=start,
        move=move,
        sweeps=2,
        seed=1,
        keep_trees=True,
        observe="diameter,max_degree,degrees,crown",
        check_equilibrium=False,
        device="cpu",
    )
    checked = gpuages.measure(gpuages.kept_trees(result), observe="diameter,max_degree")
    assert np.array_equal(checked["diameter"], result["diameter"][:, -1])
    assert np.array_equal(checked["max_degree"], result["max_degree"][:, -1])
    if start in ("path", "star"):
        assert (result["diameter"][:, 0] == (n - 1 if start == "path" else min(2, n - 1))).all()
    assert np.allclose(result["degrees_mean"].sum("degree"), 1)
