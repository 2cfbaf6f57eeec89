"""The exact law of the diameter."""

import math

import numpy as np
import pytest

import gpuages
from gpuages import InputError, Model, theory
from tests.shapes import all_trees
from tests.support import REFERENCE, SIGMAS, deviation, final


def moments(law):
    d = np.arange(law.size)
    return law @ d, math.sqrt(law @ d**2 - (law @ d) ** 2)


def exponential_law(n):
    """In extended precision. With φ = 1 / (2 - y), each difference has a closed form."""
    j, turn = np.arange(4 * n + 1, dtype=np.longdouble), 2j * np.arccos(np.longdouble(-1))
    x, weight = np.exp((turn * j / 8 - 3) / n), np.exp(-turn * (j % 8) / 8)
    weight[[0, -1]] /= 2
    a, step, law = 0 * x, x / 2, np.zeros(n + 2, np.longdouble)
    for h in range(1, n // 2 + 1):
        u, b = step / (2 - a), a + step
        area = np.where(
            abs(u) > 0.02, -np.log(1 - u) - u, u * u * np.polyval(1 / np.arange(13, 1, -1), u)
        )
        step = x * u / (2 - b)
        law[2 * h : 2 * h + 2] = (weight * x * area).sum().real, (weight * step**2).sum().real / 2
        alive = abs(step) > 1e-17
        x, weight, a, step = x[alive], weight[alive], b[alive], step[alive]
    return (law[:n] / law.sum()).astype(float)


@pytest.mark.parametrize("n", [2, 3, 4, 6])
@pytest.mark.parametrize("w", [[1, 1, 1, 1, 1], [1, 0.01, 7, 2, 900], [2, 1, 0, 0, 5]])
def test_enumeration(n, w):
    forest = gpuages.Forest(all_trees(n) if n > 2 else [0, 0])
    weights = np.r_[0, w][forest.degree].prod(axis=1)
    diameters = gpuages.measure(forest, observe="diameter")["diameter"].values.astype(int)
    expected = np.bincount(diameters, weights, n) / weights.sum()
    assert theory.diameter_law(Model.from_weights(w), n=n) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("entry", [e for e in REFERENCE["exact_diameter"] if e["n"] <= 1024])
def test_reference_values(entry):
    mean, spread = moments(theory.diameter_law(entry["model"], n=entry["n"]))
    assert mean == pytest.approx(entry["mean"], abs=1e-6)
    assert spread == pytest.approx(entry.get("std", spread), abs=1e-5)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize(("n", "mean"), [(4096, 149.245395), (16384, 300.496790)])
def test_large_sizes_against_extended_precision(n, mean):
    """The reference's means at these sizes are too high by 0.000012 and 0.016."""
    law, expected = theory.diameter_law("exponential", n=n), exponential_law(n)
    assert moments(expected)[0] == pytest.approx(mean, abs=1e-6)
    assert moments(law) == pytest.approx(moments(expected), abs=1e-5)
    assert law == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("model", ["scale-free", "power-law:4", Model.from_weights({1: 1, 3: 1})])
def test_runs_show_it_and_exact_samples_agree(model):
    result = gpuages.run(
        model=model, n=500, trees=20_000, start="equilibrium", observe="diameter", seed=1
    )
    assert deviation(*final(result, "diameter"), result["diameter_exact"].item()) < SIGMAS


def test_it_is_refused_where_precision_ends():
    with pytest.raises(InputError, match="rounding"):
        theory.diameter_law("power-law:3.5", n=8192)
    with pytest.raises(InputError, match="65,536"):
        theory.diameter_law("free", n=10**5)
