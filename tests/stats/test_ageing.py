import numpy as np
import pytest

import gpuages
from tests.shapes import WEIGHTS, all_trees, probabilities
from tests.support import SIGMAS, deviation
from tests.transitions import sweep_matrix


def test_relaxation_and_two_time_correlation_against_the_transition_matrix():
    weight, start = WEIGHTS["exponential"], [0, 0, 1, 2, 3, 4]
    matrix, law = sweep_matrix(6, "leaf", weight), probabilities(6, weight)
    x = gpuages.measure(gpuages.Forest(all_trees(6)))["diameter"].values
    states = [
        (all_trees(6) == start).all(axis=1) @ np.linalg.matrix_power(matrix, t) for t in range(4)
    ]
    result = gpuages.run(
        n=6, trees=40_000, start="path", move="leaf", sweeps=12, every=1, seed=1, device="cpu"
    )

    curve = [(state @ x - law @ x) / (5 - law @ x) for state in states]
    found = gpuages.relaxation(result)
    assert (
        deviation(found.time, found.error, np.interp(1, -np.log(curve), range(4))) < SIGMAS
        and found.error < 0.05
    )

    early, late = x - states[1] @ x, x - states[3] @ x
    exact = (
        (states[1] * early)
        @ matrix
        @ matrix
        @ late
        / np.sqrt((states[1] @ early**2) * (states[3] @ late**2))
    )
    table = gpuages.two_time_correlation(result, waiting=[0, 1])
    cell = table.sel(waiting=1, sweep=3)
    assert deviation(cell["correlation"], cell["error"], exact) < SIGMAS and cell["lag"] == 2
    assert table["correlation"].sel(waiting=0).isnull().all()


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
def test_relaxation_statuses_and_logarithmic_steps():
    job = {"n": 300, "trees": 100, "seed": 1, "device": "cpu"}
    short = gpuages.run(**job, move="leaf", sweeps=12, log_steps=3)
    assert short["sweep"].values.tolist() == [0, 1, 2, 5, 10, 12]
    assert gpuages.relaxation(short).status == "too_short"
    assert gpuages.relaxation(short, "leaf_fraction").status == "no_change"
    assert gpuages.relaxation(gpuages.run(**job, sweeps=40, every=20)).status == "too_thinned"
