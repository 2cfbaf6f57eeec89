"""The memory equation of leaf moves: its solver, and trees that follow it."""

import json
import math

import numpy as np
import pytest
from scipy import integrate

import gpuages
from gpuages import theory
from gpuages.theory import overlap
from tests.support import REFERENCE, SIGMAS

A = 1 / (2 * theory.leaf_exponent())


def test_the_exponent_solves_its_equation():
    assert math.gamma(1 - A) ** 2 / math.gamma(1 - 2 * A) == pytest.approx(0.5, abs=1e-14)
    assert round(theory.leaf_exponent(), 7) == 1.2649803


def test_the_law_meets_the_reference():
    times, values = zip(*REFERENCE["free_overlap"].items(), strict=True)
    assert theory.overlap_law(list(map(int, times))) == pytest.approx(values, rel=1e-5)


@pytest.mark.parametrize("t", [0.3, 7, 500])
def test_it_solves_the_equation_in_its_first_form(t):
    def slope(u):
        return (theory.overlap_law(u + 2e-5) - theory.overlap_law(u)) / 2e-5

    memory = integrate.quad(lambda u: np.expm1(theory.overlap_law(t - u)) * slope(u), 0, t)[0]
    assert math.e * slope(t) + memory == pytest.approx(-theory.overlap_law(t), rel=2e-5)


def test_late_times_follow_the_series_in_t_to_the_minus_a():
    """Q = x + c x² + O(x³) for x in proportion to t^-a, and the equation fixes c."""
    g = [math.gamma(1 - k * A) for k in range(4)]
    c = (g[3] / 6 - g[1] ** 3) / (2 * g[1] * g[2] - g[3])
    times = 10.0 ** np.arange(9, 13)
    late = theory.overlap_law(times)
    amplitude = (late - c * late**2) * times**A
    assert np.ptp(amplitude) < 1e-6 * amplitude[0] < np.ptp(late * times**A)


def test_a_higher_order_changes_nothing(monkeypatch):
    times = np.geomspace(1e-3, 1e12, 200)
    usual = theory.overlap_law(times)
    monkeypatch.setattr(overlap, "ORDER", 16)
    monkeypatch.setattr(overlap, "_series", overlap._series.__wrapped__)
    assert theory.overlap_law(times) == pytest.approx(usual, rel=1e-7)


@pytest.mark.parametrize("t", [-1, 1.1e12, math.nan, "soon"])
def test_bad_times(t):
    with pytest.raises(gpuages.InputError, match="times must be"):
        theory.overlap_law(t)


@pytest.mark.parametrize("model", ["free", "exponential"])
def test_free_trees_follow_it_and_others_do_not(model):
    job = {"start": "equilibrium", "move": "leaf", "observe": "overlap", "log_steps": 2, "seed": 1}
    result = gpuages.run(**job, model=model, n=2**15, trees=40, sweeps=100).isel(
        sweep=slice(1, None)
    )
    scores = (result["overlap_mean"] - theory.overlap_law(result["sweep"])) / result[
        "overlap_error"
    ]
    assert (abs(scores).max() < SIGMAS) == ("overlap_limit" in result) == (model == "free")


def test_a_run_shows_the_limit(cli, tmp_path):
    job = "run --model free -n 64 --trees 20 --start equilibrium --move leaf --sweeps 10 --every 1"
    job = *job.split(), "--observe", "diameter,overlap", "--seed", 1
    assert "0.3819" in cli(*job, "--out", tmp_path / "run.nc")[1]
    limit = json.loads(cli(*job, "--json")[1])["observables"]["overlap"]["limit"]
    assert limit == theory.overlap_law(range(11)).tolist()
    ax = gpuages.plot.trajectory(gpuages.load(tmp_path / "run.nc"), "overlap")
    assert "infinite trees" in ax.get_legend_handles_labels()[1]


def test_the_corrections_account_for_the_slope_of_the_exact_law():
    job = {"start": "equilibrium", "move": "leaf", "observe": "overlap", "log_steps": 10}
    result = gpuages.run(**job, model="free", n=8, trees=16, sweeps=4096, seed=1)
    noise = 1 + 1e-6 * np.random.default_rng(1).standard_normal(result["overlap"].shape)
    result["overlap"][:] = result["overlap_limit"].values * noise
    found, exact = gpuages.overlap_exponent(result, last=4096), gpuages.theory.leaf_exponent()
    assert found.value == pytest.approx(1.292, abs=0.001)
    assert found.corrected[1]["value"] == pytest.approx(exact, abs=0.002)
    assert found.corrected[2]["value"] == pytest.approx(exact, abs=0.0002)
    assert [fit["first"] for fit in found.corrected.values()] == [100, 20]
