"""In equilibrium, as many chains go from one tree to another as go back.

A sweep repeats one update, so it has detailed balance if that update has.
"""

import numpy as np
import pytest
from scipy.stats import chi2

import gpuages
from tests.shapes import WEIGHTS, all_trees, p_value, probabilities
from tests.support import SMALLEST_P
from tests.transitions import sweep_matrix

N, CHAINS = 5, 600_000


def numbers(parents):
    digits, number = N ** np.arange(N), np.zeros(N**N, int)
    number[all_trees(N) @ digits] = np.arange(len(all_trees(N)))
    return number[parents.astype(int) @ digits]


def flows(before, after):
    trees = len(all_trees(N))
    pairs = numbers(before) * trees + numbers(after)
    return np.bincount(pairs, minlength=trees**2).reshape(trees, trees)


def symmetry(counts):
    """Bowker's test, on the pairs of trees between which enough chains went."""
    used = np.triu(counts + counts.T >= 10, 1)
    return chi2.sf(((counts - counts.T)[used] ** 2 / (counts + counts.T)[used]).sum(), used.sum())


@pytest.mark.parametrize("move", ["leaf", "branch"])
@pytest.mark.parametrize("model", WEIGHTS)
def test_flows_are_symmetric_and_follow_the_stated_rule(move, model):
    exact = probabilities(N, WEIGHTS[model])[:, None] * sweep_matrix(N, move, WEIGHTS[model])
    np.testing.assert_allclose(exact, exact.T, atol=1e-15)
    before = gpuages.sample(model=model, n=N, trees=CHAINS, seed=1, device="cpu")
    counts = flows(before.parent, gpuages.age(before, model=model, move=move, sweeps=1).parent)
    assert symmetry(counts) > SMALLEST_P
    assert p_value(counts.ravel(), exact.ravel()) > SMALLEST_P


@pytest.mark.slow
def test_a_chain_with_the_right_frequencies_can_fail():
    """Renumbering the nodes in a cycle keeps every weight, and is not reversible."""
    before = gpuages.sample(model="free", n=N, trees=CHAINS // 10, seed=1, device="cpu")
    aged = gpuages.age(before, model="free", move="leaf", sweeps=1)
    renumbered = gpuages.Forest(np.roll((aged.parent + 1) % N, 1, axis=1))
    counts = flows(before.parent, renumbered.parent)
    assert p_value(counts.sum(axis=0), probabilities(N, WEIGHTS["free"])) > SMALLEST_P
    assert symmetry(counts) < SMALLEST_P
