import math

import emcee
import numpy as np
import pytest
from scipy.signal import lfilter

import gpuages
from gpuages.stats.autocorrelation import LagSums
from tests.support import SIGMAS, deviation


def autoregressive(random, tau, chains, length):
    """Stationary, with unit variance and rho(t) = phi^t."""
    phi = tau / (1 + tau)
    noise = random.standard_normal((chains, length))
    noise[:, 1:] *= math.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], noise)


@pytest.mark.parametrize(
    ("modes", "chains", "length"),
    [
        ({0: 1}, 32, 256),
        ({5: 1}, 64, 1000),
        ({10: 1}, 1, 60_000),
        ({10: 1}, 5, 10_000),
        ({2: 0.5, 30: 0.5}, 32, 4000),
        ({1: 0.9, 40: 0.1}, 32, 8000),
    ],
)
@pytest.mark.slow
def test_one_sigma_bars_cover_the_truth_68_times_in_100(modes, chains, length):
    random, repeats = np.random.default_rng(1), 250
    truth = sum(tau * share for tau, share in modes.items())
    found = [
        gpuages.autocorrelation(
            sum(
                share**0.5 * autoregressive(random, tau, chains, length)
                for tau, share in modes.items()
            )
        )
        for _ in range(repeats)
    ]
    resolved = [each for each in found if each.resolved]
    assert len(resolved) > 0.9 * repeats
    allowed = 3 * math.sqrt(0.683 * 0.317 / len(resolved))
    assert abs(np.mean([abs(each.tau - truth) < each.error for each in resolved]) - 0.683) < allowed
    assert abs(np.mean([abs(each.mean) < each.mean_error for each in resolved]) - 0.683) < allowed


def test_agreement_with_emcee():
    series = autoregressive(np.random.default_rng(2), 12, 16, 100_000)
    found = gpuages.autocorrelation(series)
    assert abs(found.tau - (emcee.autocorr.integrated_time(series.T)[0] - 1) / 2) < found.error
    assert found.effective_samples == pytest.approx(series.size / (2 * found.tau + 1))
    assert found.mean_error == pytest.approx(
        math.sqrt(2 * found.tau + 1) * series.std(ddof=1) / series.size**0.5
    )


@pytest.mark.parametrize("chains", [1, 3, 40])
def test_lag_sums_against_direct_sums(chains):
    x = np.random.default_rng(3).standard_normal((chains, 301))
    for lag, found in enumerate(LagSums.of(x + 5, 5).table.sum(axis=1).T):
        early, late = x[:, : 301 - lag], x[:, lag:]
        assert found == pytest.approx(
            [early.size, (early * late).sum(), (early + late).sum()], abs=1e-9
        )


def test_thinned_series_give_tau_in_sweeps_whatever_their_offset():
    series = autoregressive(np.random.default_rng(4), 100, 32, 60_000)[:, ::10]
    found = gpuages.autocorrelation(1e9 + series, interval=10)
    assert deviation(found.tau, found.error, 100) < SIGMAS and found.error < 10


def test_doubtful_series_get_a_status_and_no_number():
    random = np.random.default_rng(5)
    spike = np.zeros(5000)
    spike[70:75] = 1
    cases = [
        ("constant", np.full((4, 500), 0.1), 1),
        ("too_short", [1.0], 1),
        ("too_short", [1.0, 2.0, 4.0], 1),
        ("too_short", random.standard_normal((500, 2)), 1),
        ("too_short", autoregressive(random, 100, 1, 2000), 1),
        ("too_short", autoregressive(random, 100, 200, 300), 1),
        # Chains that have not mixed: each about its own mean would look independent.
        ("too_short", random.standard_normal((32, 2000)) + random.standard_normal((32, 1)), 1),
        ("too_short", np.arange(5000.0), 1),
        ("too_short", spike, 1),
        ("too_thinned", autoregressive(random, 5, 32, 20_000)[:, ::50], 50),
        ("anticorrelated", autoregressive(random, -0.3, 4, 5000), 1),
        ("anticorrelated", np.arange(1000) % 2, 1),
    ]
    for status, series, interval in cases:
        found = gpuages.autocorrelation(series, interval=interval)
        assert (found.status, found.tau, found.error) == (status, None, None)
        assert math.isfinite(found.mean)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([], "shape"),
        ([1, math.nan], "nan at time 1"),
        ([[1, 2], [1]], "equally long"),
        ("abc", "numbers"),
    ],
)
def test_bad_series(series, message):
    with pytest.raises(gpuages.InputError, match=message):
        gpuages.autocorrelation(series)


def test_exponent_fits():
    n = 2.0 ** np.arange(4, 12)
    pure, bent = 0.1 * n**1.5, 0.1 * n**1.5 * np.exp(4 / n**0.5)
    found = gpuages.dynamic_exponent(n, np.where(n == 64, np.nan, pure), 0.01 * pure)
    assert (found.status, found.value, found.fit.dof) == ("power_law", pytest.approx(1.5), 5)
    assert found.effective[1] == pytest.approx((32, 128, 1.5, 0.01 * 2**0.5 / math.log(4)))
    found = gpuages.dynamic_exponent(n, bent, 0.01 * bent)
    assert found.status == "not_a_power_law" and found.corrected[0.5].values["z"] == pytest.approx(
        1.5
    )
    assert gpuages.dynamic_exponent(n, 10 / n, 0 * n + 0.01).status == "tau_near_zero"
    assert (
        gpuages.dynamic_exponent([8, 16], [1, math.nan], [0.1, math.nan]).status == "too_few_sizes"
    )
