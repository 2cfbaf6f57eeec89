import warnings

import numpy as np
import pytest
from scipy import stats

import gpuages
from gpuages.stats import equilibrium


def test_unrelaxed_scale_free_trees_are_pointed_out():
    with pytest.warns(
        gpuages.GpuagesWarning, match="not in equilibrium.*max_degree|not in equilibrium.*diameter"
    ):
        result = gpuages.run(
            model="scale-free", n=4096, trees=200, sweeps=30, observe="spine", seed=1
        )
    assert result.attrs["equilibrium"] == "not reached"
    with pytest.warns(gpuages.GpuagesWarning):
        gpuages.run(n=2000, trees=1, start="path", move="leaf", sweeps=1, seed=1)


@pytest.mark.parametrize("model", ["exponential", "power-law:6"])
def test_equilibrium_trees_raise_no_alarm(model):
    with warnings.catch_warnings(action="error"):
        for seed in range(30):
            exact = gpuages.sample(model=model, n=5 + 3 * seed, trees=1 + seed % 3 * 40, seed=seed)
            result = gpuages.run(model=model, start=exact, trees=exact.trees, sweeps=1, seed=seed)
            assert result.attrs["equilibrium"] == "consistent"


@pytest.mark.slow
def test_memory_of_the_start_is_not_taken_for_equilibrium():
    with pytest.warns(gpuages.GpuagesWarning, match=r"max_degree has the correlation 0\.83"):
        result = gpuages.run(model="scale-free", n=4096, trees=200, sweeps=400, seed=1)
    assert result.attrs["equilibrium"] == "not reached"


def test_the_stated_resolution_covers_what_went_unseen():
    job = {"n": 256, "move": "leaf", "sweeps": 400, "observe": "diameter", "seed": 2}
    with pytest.warns(gpuages.GpuagesWarning, match="not in equilibrium"):
        many = gpuages.run(**job, trees=2000)
    shortfall = many["diameter_exact"].item() - many["diameter_mean"].values[-1]
    few = gpuages.summarise(gpuages.run(**job, trees=30))
    assert few["equilibrium"] == "consistent" and "for diameter" in few["equilibrium_note"]
    assert 0 < shortfall < few["observables"]["diameter"]["equilibrium"]["resolution"]


def test_a_wrong_spread_about_the_right_mean_is_seen():
    exact = gpuages.sample(n=200, trees=3000, seed=1)
    order = np.argsort(gpuages.measure(exact)["mean_distance"].values)
    typical = gpuages.Forest(exact.parent[order[900:2100]])
    with pytest.warns(gpuages.GpuagesWarning, match="has the spread"):
        gpuages.run(start=typical, trees=1200, move="leaf", sweeps=1, seed=2)


def failed(values, samples, exact=None):
    findings = equilibrium.differences("x", values, samples, exact, np.random.RandomState(1))
    return [each.text for each in findings if each.p_value < equilibrium.level(9)]


def test_shape_and_exact_mean():
    random = np.random.default_rng(1)
    normal = random.normal(size=(2, 4000))
    assert failed(*normal, 0.0) == []
    assert "x has another distribution" in failed(np.rint(normal[0] * 2) / 2, normal[1])
    assert failed(normal[0] + 0.1, normal[1, :200]) == []
    assert failed(normal[0] + 0.1, normal[1, :200], 0.0) != []


def test_the_resolution_is_noticed_nine_times_in_ten():
    random, shift = np.random.default_rng(2), equilibrium.resolution(300, 600, 9)
    noticed = sum(
        bool(failed(random.normal(shift, size=300), random.normal(size=600))) for _ in range(300)
    )
    assert stats.binomtest(noticed, 300, 0.9).pvalue > 1e-3


@pytest.mark.parametrize("members", [1, 3, 12, 150])
@pytest.mark.parametrize("law", [stats.pareto(2.2), stats.poisson(0.05), stats.binom(2, 0.1)])
def test_heavy_tails_and_rare_values_raise_no_alarm(members, law):
    random = np.random.default_rng(3)
    draws = law.rvs((150, members + 200), random_state=random).astype(float)
    assert sum(bool(failed(row[:members], row[members:], law.mean())) for row in draws) <= 2


@pytest.mark.parametrize(("members", "samples"), [(3, 200), (30, 30), (40, 200), (150, 300)])
def test_the_rank_tests_are_scipys(members, samples):
    random = np.random.default_rng(1)
    for _ in range(20):
        shift, spread = random.uniform(0, 4 / members**0.5), np.exp(random.normal() / 3)
        pooled = np.r_[random.normal(shift, spread, members), random.normal(size=samples)]
        ours, theirs = np.split(pooled.argsort().argsort(), [members])
        location, spread, shape = equilibrium.rank_tests(pooled.argsort() < members)
        plain = {"method": "asymptotic", "use_continuity": False}
        assert location == pytest.approx(
            stats.mannwhitneyu(ours, theirs, **plain).pvalue, abs=1e-12
        )
        if samples >= 55:
            assert spread == pytest.approx(stats.ansari(ours, theirs).pvalue, abs=1e-12)
        exact = stats.ks_2samp(ours, theirs, method="exact").pvalue
        assert shape == pytest.approx(exact, abs=1e-12) if members < 100 else shape >= exact
