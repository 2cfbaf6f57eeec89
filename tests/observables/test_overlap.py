"""The overlap, and the dynamic exponent that follows from it."""

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import gpuages
from gpuages import InputError
from tests.support import SIGMAS, deviation

MEMORY = {"start": "equilibrium", "move": "leaf", "observe": "overlap", "log_steps": 10}


def edge_set(forest, row):
    return set(map(frozenset, forest.edges(row).tolist()))


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@given(st.integers(2, 40), st.sampled_from(["leaf", "branch"]), st.integers(0, 99))
def test_it_is_the_share_of_starting_edges(n, move, seed):
    job = {"n": n, "trees": 3, "seed": seed}
    result = gpuages.run(
        **job, move=move, sweeps=3, every=1, observe="overlap", check_equilibrium=False
    )
    young = gpuages.grow(**job)
    for sweeps in range(4):
        old = gpuages.age(young, model="exponential", move=move, sweeps=sweeps)
        shares = [len(edge_set(young, i) & edge_set(old, i)) / (n - 1) for i in range(3)]
        assert result["overlap"].values[:, sweeps].tolist() == shares
        assert gpuages.overlap(young, old).tolist() == shares


def test_it_survives_an_extension_and_a_gpu(tmp_path, simulated_gpu):
    job = {"n": 50, "trees": 6, "start": "equilibrium", "observe": "overlap", "every": 2, "seed": 1}
    whole = gpuages.run(**job, sweeps=8, keep_trees=True)
    gpuages.run(**job, sweeps=4, keep_trees=True, out=tmp_path / "run.nc")
    with simulated_gpu():
        assert gpuages.resume(tmp_path / "run.nc", sweeps=8, device="cuda").equals(whole)


def test_only_a_run_has_it():
    with pytest.raises(InputError, match="only a run"):
        gpuages.measure(gpuages.grow(n=9), observe="overlap")
    with pytest.raises(InputError, match="only a run"):
        gpuages.scan(sizes=[8], observe="overlap")
    with pytest.raises(InputError, match="same nodes"):
        gpuages.overlap(gpuages.grow(n=9), gpuages.grow(n=8))


def synthetic(seed, bend=0.0):
    """Trees whose overlaps wander about t^-0.4, as a random walk in ln t."""
    times = np.unique(np.geomspace(1, 4000, 37).round())
    noise = 0.004 * np.random.default_rng(seed).normal(size=(24, times.size)).cumsum(axis=1)
    overlap = np.exp(-0.4 * np.log(times) + bend * np.log(times) ** 2 + noise)
    facts = {
        "kind": "run",
        "status": "finished",
        "move": "leaf",
        "start": "equilibrium",
        "n": 2**20,
    }
    return xarray.Dataset({"overlap": (("tree", "sweep"), overlap)}, {"sweep": times}, facts)


def test_the_errors_of_z_cover_and_a_drift_shows():
    found = [gpuages.overlap_exponent(synthetic(seed)) for seed in range(200)]
    pulls = np.array([(each.value - 1.25) / each.statistical_error for each in found])
    assert abs(pulls.mean()) < 0.3 and 0.85 < pulls.std() < 1.25
    assert sum(each.status == "drifting" for each in found) <= 6
    bent = gpuages.overlap_exponent(synthetic(1, bend=0.003))
    assert bent.status == "drifting" and bent.window_error > 5 * bent.statistical_error


def test_a_short_run_gives_no_exponent():
    result = gpuages.run(**MEMORY, n=200, trees=10, sweeps=50, seed=1)
    with pytest.raises(InputError, match="factor of 6"):
        gpuages.overlap_exponent(result)
    assert "overlap_exponent" not in gpuages.summarise(result)


@pytest.mark.slow
def test_the_decay_and_the_collapse_agree():
    result = gpuages.run(**MEMORY, n=2**15, trees=32, sweeps=1500, seed=7)
    decay = gpuages.summarise(result)["overlap_exponent"]
    assert deviation(decay["value"], decay["error"], 1.25) < SIGMAS and decay["error"] < 0.03
    study = gpuages.study(**MEMORY, sizes=[1024, 2048, 4096], trees=100, sweeps=4000, seed=7)
    collapse = gpuages.collapse_exponent(study)
    assert deviation(collapse.value, collapse.error, decay["value"], decay["error"]) < SIGMAS
