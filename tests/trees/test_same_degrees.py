"""Uniform trees with given degrees, and the null model that they make."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import gpuages
from tests.shapes import all_trees
from tests.support import SIGMAS, SMALLEST_P, deviation

DEGREES = [1, 3, 1, 2, 2, 1]


def all_with_degrees():
    forest = gpuages.Forest(all_trees(6))
    return gpuages.Forest(forest.parent[(forest.degree == DEGREES).all(axis=1)])


def test_every_tree_is_equally_likely(simulated_gpu):
    forest = gpuages.sample(degrees=DEGREES, trees=12_000, seed=1)
    counts = Counter(map(bytes, forest.parent))
    assert set(counts) == set(map(bytes, all_with_degrees().parent))
    assert stats.chisquare(list(counts.values())).pvalue > SMALLEST_P
    with simulated_gpu():
        found = gpuages.sample(degrees=DEGREES, trees=3, first_tree=5, seed=1, device="cuda")
        assert found.fingerprint == forest[5:8].fingerprint


def test_each_tree_is_set_beside_its_own_degrees():
    every, star = all_with_degrees(), np.zeros(6, int)
    exact = gpuages.measure(every)["mean_distance"].values
    found = gpuages.compare(
        gpuages.Forest([every.parent[0], star]),
        model="same-degrees",
        observe="mean_distance",
        seed=1,
    ).squeeze()
    assert deviation(found["ensemble_mean"][0], exact.std() / 1000**0.5, exact.mean()) < SIGMAS
    assert found["percentile"][1] == 50 and np.isnan(found["z_score"][1])


@pytest.mark.parametrize("degrees", [[0], [1, 1]])
def test_the_smallest_trees(degrees):
    assert gpuages.sample(degrees=degrees, trees=2).degree.tolist() == [degrees] * 2


@pytest.mark.parametrize(
    "options", [{"degrees": [2, 2, 2]}, {"degrees": [0, 2, 2]}, {"n": 7}, {"model": "free"}]
)
def test_impossible_requests(options):
    with pytest.raises(gpuages.InputError, match="degrees"):
        gpuages.sample(**{"degrees": DEGREES} | options)
