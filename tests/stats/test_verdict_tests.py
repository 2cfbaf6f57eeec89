"""The single tests behind the verdicts, each against its textbook value."""

import numpy as np
import pytest
from scipy import stats

from gpuages.stats import equilibrium, mixing
from gpuages.stats.standing import OF_A_ROW, standing


def p_values(findings):
    return [each.p_value for each in findings]


def test_the_level_shares_the_false_alarms_among_all_tests():
    assert equilibrium.level(4) == pytest.approx(0.005 / 20)
    sigmas = stats.norm.isf(0.005 / 40) + stats.norm.ppf(0.9)
    assert equilibrium.resolution(50, 50, 4) == pytest.approx(sigmas * (np.pi / 75) ** 0.5)


def test_a_mean_is_set_against_its_exact_value():
    values, samples = np.random.default_rng(1).normal(7, [[1], [0.5]], (2, 100))
    found = p_values(equilibrium.differences("x", values, samples, 7.1, np.random.RandomState(1)))
    assert found[0] == pytest.approx(
        2 * stats.norm.sf(abs(values.mean() - 7.1) / stats.sem(values))
    )
    plain = {"method": "asymptotic", "use_continuity": False}
    assert found[1] == pytest.approx(stats.mannwhitneyu(values, samples, **plain).pvalue)


@pytest.mark.parametrize(("value", "is_far"), [(4, True), (6, False), (24, False), (26, True)])
def test_one_member_far_outside_the_samples_is_enough(value, is_far):
    findings = equilibrium.differences(
        "x", np.array([value], float), np.linspace(10, 20, 200), None, np.random.RandomState(1)
    )
    assert (0 in p_values(findings)) == is_far


def test_memory_is_a_rank_correlation():
    initial, noise = np.random.default_rng(1).normal(size=(2, 101))
    found = equilibrium.memory("x", initial, initial / 4 + noise, np.random.RandomState(1))
    expected = stats.norm.sf(10 * stats.spearmanr(initial, initial / 4 + noise)[0])
    assert p_values(found) == pytest.approx([expected])


def test_a_lingering_overlap_is_a_one_sided_test_of_the_mean():
    excess, limit = np.random.default_rng(1).normal(0.002, 0.01, 60), np.linspace(0.1, 0.2, 60)
    expected = stats.norm.sf(excess.mean() / stats.sem(excess))
    assert p_values(equilibrium.lingering(limit + excess, limit)) == pytest.approx([expected])
    assert p_values(equilibrium.lingering(limit, limit)) == []


def test_a_drift_is_the_step_and_not_the_level():
    earlier, later = np.random.default_rng(1).normal(50, size=(2, 40))
    expected = stats.wilcoxon(later, earlier, method="approx").pvalue
    assert mixing.drift(earlier, later) == pytest.approx(expected)


def test_the_stated_correlation_is_noticed_nine_times_in_ten():
    random, correlation = np.random.default_rng(1), mixing.noticed_correlation(200, 0.001)
    pairs = random.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (400, 200))
    p = stats.pearsonr(pairs[..., 0], pairs[..., 1], axis=1, alternative="greater").pvalue
    assert stats.binomtest(int((p < 0.001).sum()), 400, 0.9).pvalue > 1e-3


def test_rare_values_that_coincide_once_are_no_slow_mode():
    series = np.zeros((32, 2))
    series[0] = 1
    found = mixing.persistence(series, 1, np.random.default_rng(1))
    assert found == (pytest.approx(1), pytest.approx(1 / 32, rel=0.1))


def test_a_z_score_counts_standard_deviations():
    found = dict(zip(OF_A_ROW, standing(np.array([1.0, 5.0] * 5), np.array([9.0])), strict=True))
    assert [found[key] for key in ("z_score", "ensemble_mean", "ensemble_std")] == [3, 3, 2]
