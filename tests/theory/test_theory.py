import math

import numpy as np
import pytest
from scipy.special import zeta

import gpuages
from gpuages import Model, theory
from gpuages.model.ensemble import ensemble_of
from gpuages.theory import finite
from tests.shapes import WEIGHTS, all_trees, graph_of, probabilities
from tests.support import REFERENCE, SIGMAS


@pytest.mark.parametrize(
    ("model", "alpha", "beta", "law", "variance"),
    [
        ("free", 1 / math.e, 1, lambda q: 1 / math.e / math.factorial(q - 1), 1),
        ("exponential", 1, 1 / 2, lambda q: 2**-q, 2),
        (Model.from_weights(math.factorial), 4 / 3, 1 / 3, lambda q: 4 * q * 3 ** -(q + 1), 1.5),
        ("scale-free", 4, 1, lambda q: 4 / (q * (q + 1) * (q + 2)), math.inf),
    ],
)
def test_the_papers_four_examples(model, alpha, beta, law, variance):
    found = theory.limit(model)
    assert (found.alpha, found.beta, found.variance) == pytest.approx(
        (alpha, beta, variance), rel=1e-9
    )
    assert found.degree_law(9)[1:] == pytest.approx([law(q) for q in range(1, 10)], rel=1e-9)
    assert not found.condensed


@pytest.mark.parametrize("gamma", [1.0, 2.2, 2.478, 2.48, 3, 4, 9])
def test_condensation(gamma):
    share = max(0, 2 - zeta(gamma - 1) / zeta(gamma)) if gamma > 2 else 0
    shifted = Model.from_weights(lambda q: math.lgamma(q) - gamma * math.log(q) + q, log=True)
    for model in (f"power-law:{gamma}", shifted):
        found = theory.limit(model)
        assert (found.condensed, found.hub_share) == (share > 0, pytest.approx(share, abs=1e-6))


def test_limits_that_do_not_follow_the_usual_form():
    assert theory.limit(Model.from_weights(lambda q: 2 * math.lgamma(q), log=True)).hub_share == 1
    with pytest.raises(gpuages.InputError, match="depends on their tail"):
        theory.limit(Model.from_weights(lambda q: math.lgamma(q) - 4 * math.sqrt(q), log=True))
    with pytest.raises(gpuages.InputError, match="only paths"):
        theory.limit(Model.from_weights([1, 1]))


@pytest.mark.parametrize("n", [2, 3, 16, 1000, 16384, 100_000])
def test_cayleys_formula(n):
    assert theory.log_partition_function("free", n=n) == pytest.approx(
        (n - 2) * math.log(n), rel=1e-12, abs=1e-12
    )


def test_the_papers_degree_law_at_16_nodes():
    expected = [math.comb(14, q - 1) * 15 ** (15 - q) / 16**14 for q in range(1, 16)]
    assert theory.degree_law("free", n=16)[1:] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    "weight", [*WEIGHTS.values(), lambda q: q % 2 * q, lambda q: math.factorial(q) ** 2]
)
def test_finite_laws_against_enumeration(weight):
    model, chance = Model.from_weights(weight), probabilities(6, weight)
    every = gpuages.measure(gpuages.Forest(all_trees(6)), observe="all")
    total = sum(math.prod(weight(q) for _, q in graph_of(parent).degree) for parent in all_trees(6))
    assert theory.log_partition_function(model, n=6) == pytest.approx(math.log(total))
    assert theory.degree_law(model, n=6) == pytest.approx(
        chance @ every["degrees"].values, abs=1e-12
    )
    assert theory.branch_size_law(model, n=6) == pytest.approx(
        chance @ every["branch_sizes"].values, abs=1e-12
    )


@pytest.mark.parametrize(
    "case", [c for c in REFERENCE["independent"] if c["start"] == "equilibrium"]
)
def test_exact_means_against_the_reference(case):
    for name, value in theory.exact_means(case["model"], n=case["n"]).items():
        expected, error = case["values"][name]
        # The enumerated values are given to nine places.
        assert abs(value - expected) < SIGMAS * error + 1e-9


@pytest.mark.parametrize("model", ["exponential", "scale-free", "power-law:4"])
def test_degree_laws_keep_their_sum_rules_at_large_n(model):
    n = 50_000
    law = theory.degree_law(model, n=n)
    assert (law.sum(), law @ np.arange(n)) == pytest.approx((1, 2 - 2 / n), rel=1e-9)


def test_the_two_routes_to_the_branch_law_agree():
    tables, sizes = ensemble_of(Model.named("scale-free"), 1500).partition, np.arange(1, 1500)
    np.testing.assert_allclose(
        finite._closing_by_fourier(tables, sizes),
        finite._closing_by_convolution(tables, sizes),
        rtol=1e-9,
    )


def test_the_distance_law_is_normalised():
    for a in (0, 0.008):
        assert theory.distance_law(np.arange(9000), n=16384, s=3, a=a).sum() == pytest.approx(
            1, abs=1e-4
        )


def test_fits_of_distributions_find_the_known_limits():
    job = {"n": 16384, "trees": 600, "sweeps": 0, "observe": "distances,branch_sizes", "seed": 1}
    aged, grown = gpuages.run(**job, start="equilibrium"), gpuages.run(**job)
    fit = theory.fit_distances(aged)
    assert abs(fit.values["s"] - 2) < SIGMAS * fit.errors["s"] < 0.4
    assert abs(fit.values["a"]) < SIGMAS * fit.errors["a"]
    for result, beta in ((aged, 1.5), (grown, 2)):
        fit = theory.fit_branch_exponent(result, lowest=200)
        assert abs(fit.values["beta"] - beta) < SIGMAS * fit.errors["beta"] < 0.1
    assert theory.fit_branch_exponent(grown, lowest=1).describes_data is False


@pytest.mark.parametrize(
    ("law", "shape"),
    [("log", lambda n: 2.3 * np.log(n) - 6.6), ("sqrt", lambda n: 2.3 * n**0.5 * (1 - 6.6 / n))],
)
def test_diameter_fits_have_honest_errors(law, shape):
    n, random = 2.0 ** np.arange(6, 14), np.random.default_rng(1)
    errors = np.full(n.size, 0.05)
    fits = [
        theory.fit_diameter(n, random.normal(shape(n), errors), errors, law=law) for _ in range(800)
    ]
    for name, truth in (("a", 2.3), ("b", -6.6)):
        pulls = np.array([(fit.values[name] - truth) / fit.errors[name] for fit in fits])
        assert abs(pulls.mean()) < SIGMAS / 800**0.5 and abs(pulls.std() - 1) < SIGMAS / 1600**0.5
    assert not theory.fit_diameter(n, n**0.7, errors, law=law).describes_data
