import math
import warnings
from fractions import Fraction

import numpy as np
import pytest

import gpuages
from gpuages import GpuagesWarning, InputError, Model, theory
from gpuages.model.partition import Law, convolve
from tests.shapes import all_trees, frequencies, p_value, probabilities
from tests.support import SIGMAS, SMALLEST_P


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 1, -0.5]}, "weight of degree 3 is -0.5"),
        ({"weights": lambda q: math.nan if q == 4 else 1}, "degree 4 is nan"),
        ({"degree_law": {1: 0.5, 2: math.inf}}, "degree 2 is inf"),
        ({"weights": {1: 1, 2: "x"}}, "degree 2 is 'x'"),
        ({"weights": {0: 1}}, "value for degree 0"),
        ({"weights": lambda q: math.gamma(q), "n": 300}, "degree 172 cannot be computed.*log=True"),
        ({"weights": [0, 1, 1]}, "degree 1 is 0"),
        ({"weights": [1]}, "No tree of 50 nodes"),
        (
            {"weights": {1: 1, 3: 1}, "n": 51, "start": "equilibrium"},
            r"\(1, 3\). The next size that works is 52",
        ),
        (
            {"weights": {1: 1, 2: 1, 4: 1}, "start": "path"},
            "weight of degree 3 is 0.*cross the gap",
        ),
        (
            {"weights": [1, 1, 1], "start": "star"},
            "degree 49, and the weights are 0 above degree 3",
        ),
        ({"weights": [1, 1, 1]}, "Starting tree 0 has a node of degree"),
        ({"weights": "w.csv"}, "read_table"),
        ({"model": "free", "weights": [1, 1]}, "only one"),
        ({"model": "power-law:x"}, "power-law:x"),
        ({"attachment": "linear:-1"}, "above -1"),
        ({"attachment": "power:1.5"}, "no limiting degree law"),
        ({"attachment": lambda q: q * math.log(q + 1)}, "no limiting degree law"),
        ({"attachment": [0, 1]}, "attraction of degree 1 is 0"),
        ({"attachment": [1, -1]}, "attraction of degree 2 is -1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        gpuages.run(**{"n": 50, "trees": 3, "seed": 1} | options)


def test_a_degree_law_whose_mean_is_not_2_is_pointed_out():
    with pytest.warns(GpuagesWarning, match="mean 1.7"):
        Model.from_degree_law([0.5, 0.3, 0.2])
    with warnings.catch_warnings(action="error"):
        for law in ([1, 2, 1], lambda q: 2.0**-q, lambda q: 4 / (q * (q + 1) * (q + 2))):
            Model.from_degree_law(law)


def test_four_ways_to_give_one_ensemble():
    models = [
        "scale-free",
        Model.from_weights(lambda q: Fraction(math.factorial(q - 1), q * (q + 1) * (q + 2))),
        Model.from_weights(
            lambda q: math.lgamma(q) - math.log(q * (q + 1) * (q + 2)) + 3 * q, log=True
        ),
        Model.from_attachment(lambda q: q),
    ]
    young = gpuages.grow(n=300, trees=3, seed=1)
    assert len({gpuages.age(young, model=model, sweeps=5).fingerprint for model in models}) == 1


@pytest.mark.parametrize("move", ["leaf", "branch"])
def test_a_cap_on_the_degree(move):
    paths = gpuages.Forest(np.tile(np.arange(6) - 1, (30_000, 1)))
    aged = gpuages.age(
        paths, weights=[1, 2, 9], move=move, sweeps=120 if move == "leaf" else 30, seed=1
    )
    assert (
        p_value(frequencies(aged.parent), probabilities(6, lambda q: [1, 2, 9, 0, 0][q - 1]))
        > SMALLEST_P
    )


@pytest.mark.parametrize(
    ("name", "kernel"),
    [
        ("uniform", lambda q: 1),
        ("preferential", lambda q: q),
        ("linear:-0.7", lambda q: q - 0.7),
        ("power:2", lambda q: q**2),
    ],
)
def test_growth_gives_each_history_its_probability(name, kernel):
    def chance(parent):
        degree, product = [1, 1], float(parent[1] == 0)
        for v, host in enumerate(parent[2:], 2):
            if host >= v:
                return 0.0
            product *= kernel(degree[host]) / sum(map(kernel, degree))
            degree[host] += 1
            degree.append(1)
        return product

    counts = frequencies(gpuages.grow(attachment=name, n=6, trees=100_000, seed=1).parent)
    assert p_value(counts, np.array([chance(parent) for parent in all_trees(6)])) > SMALLEST_P


@pytest.mark.parametrize(
    "kernel", ["linear:2", "power:0.5", "power:-1", [1, 2, 3], lambda q: q + 1 / q]
)
def test_growth_and_ageing_share_the_kernels_degree_law(kernel):
    model = Model.from_attachment(kernel)
    limit = theory.limit(model)
    assert (limit.alpha, limit.beta) == pytest.approx((1, 1), abs=1e-5)
    result = gpuages.run(
        model=model,
        n=20_000,
        trees=24,
        sweeps=2,
        observe="degrees",
        check_equilibrium=False,
        seed=1,
    )
    grown = result.sel(stage="initial", degree=[1, 2, 3])
    assert (
        abs(grown["degrees_mean"] - limit.degree_law(3)[1:]) < SIGMAS * grown["degrees_error"]
    ).all()
    assert theory.degree_law(model, n=20_000)[1:4] == pytest.approx(
        limit.degree_law(3)[1:], abs=1e-3
    )


def test_a_kernel_without_a_law_still_grows():
    result = gpuages.run(attachment="power:3", n=500, trees=20, sweeps=0, seed=1)
    assert result["max_degree_mean"].item() > 450


@pytest.mark.parametrize("power", [2.2, 3, 9])
def test_long_tails_are_convolved_to_many_digits(power):
    n, k = 150_000, np.arange(150_000)
    left, right = Law(0, (k + 1.0) ** -power), Law(0, (k + 3.0) ** -power * (k % 7 + 1))
    for other in (left, right):
        found = convolve(left, other, n - 1, 1e-300).values
        for total in (0, 9, 5000, 18_749, 18_750, 70_000, n - 1):
            exact = math.fsum(left.values[: total + 1] * other.values[total::-1])
            assert found[total] == pytest.approx(exact, rel=1e-11, abs=0)
