import math
import warnings

import emcee
import numpy as np
import pytest
import xarray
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
        ("chains_disagree", random.normal(size=(32, 2000)) + random.normal(size=(32, 1)), 1),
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


def test_chains_that_disagree_get_a_status_of_their_own():
    random = np.random.default_rng(1)
    chains = autoregressive(random, 9, 4, 5000)
    one_stuck = autoregressive(random, 9, 32, 2000)
    one_stuck[5] = 0
    for series in (
        chains * [[0], [0], [0], [1]],
        chains * [[1], [1], [1], [3]],
        chains + np.array([[0], [0], [5], [5]]) * chains.std(),
        one_stuck,
        np.repeat([[1.0], [2.0]], 100, axis=1),
    ):
        found = gpuages.autocorrelation(series)
        assert (found.status, found.effective_samples) == ("chains_disagree", None)


@pytest.mark.parametrize("shape", [(2, 3000), (8, 600), (64, 300), (200, 100)])
@pytest.mark.parametrize("kind", ["normal", "heavy", "rare"])
def test_chains_that_agree_are_not_accused(shape, kind):
    random = np.random.default_rng(1)
    for tau in (0.1, 3, 30) * 10:
        series = autoregressive(random, tau, *shape)
        series /= series.std()
        series = {"normal": series, "heavy": np.exp(1.5 * series), "rare": series > 2.5}[kind]
        assert gpuages.autocorrelation(series).status != "chains_disagree"


@pytest.mark.parametrize("shape", [(32, 5000), (300, 300)])
def test_axes_are_read_by_name_and_a_transposed_array_is_warned_of(shape):
    chains = autoregressive(np.random.default_rng(1), 3, *shape)
    with warnings.catch_warnings(action="error"):
        expected = gpuages.autocorrelation(chains)
        for axes in (("step", "walker"), ("draw", "x"), ("x", "chain")):
            assert gpuages.autocorrelation(xarray.DataArray(chains.T, dims=axes)) == expected
    with pytest.warns(gpuages.GpuagesWarning, match="transpose it"):
        gpuages.autocorrelation(chains.T)


def test_sweeps_that_are_not_the_interval_apart_are_warned_of():
    values = xarray.DataArray(np.arange(200) % 7, {"sweep": 5 * np.arange(200)})
    with pytest.warns(gpuages.GpuagesWarning, match="5 sweeps apart"):
        gpuages.autocorrelation(values)


def test_a_slight_anticorrelation_still_gives_the_error_of_the_mean():
    noise = np.random.default_rng(1).normal(size=(32, 5001))
    found = gpuages.autocorrelation(noise[:, 1:] - 0.1 * noise[:, :-1])
    assert found.status == "anticorrelated"
    assert found.mean_error == pytest.approx(0.9 / math.sqrt(32 * 5000), rel=0.03)
