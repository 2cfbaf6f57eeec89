"""No tail is called complete while another phase has the weight that was asked for."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

import gpuages
from gpuages import GpuagesWarning, InputError
from gpuages.backends import layout, tuning
from gpuages.jobs.tails import dataset, starts
from gpuages.jobs.tails.search import Search
from gpuages.jobs.tails.witnesses import Witness, checked
from gpuages.model.dense_phase import dense_phase
from gpuages.observables.table import OBSERVABLES
from gpuages.stats.tail_law import TailLaw
from tests.support import SIGMAS, deviation

JOB = {"n": 100, "observe": "max_degree", "side": "upper", "seed": 1}


def condensing(strength):
    return gpuages.Model.from_weights(lambda q: strength * q * q, log=True)


def test_a_phase_that_samples_show():
    model = condensing(0.0472)
    with pytest.warns(
        GpuagesWarning, match=r"another phase.*to 99 a probability of about 0\.1[56]"
    ):
        found = gpuages.tails(**JOB, model=model, down_to=1e-4)
    assert found.attrs["upper_status"] == "unresolved"
    share = (gpuages.sample(model=model, n=100, trees=10**5, seed=1).degree.max(axis=1) == 5).mean()
    five = found.sel(value=5)
    assert (
        deviation(five["log10_probability"], five["log10_error"], math.log10(share), 0.002) < SIGMAS
    )


def test_a_phase_that_no_sample_shows():
    with pytest.warns(GpuagesWarning, match=r"to 99 a probability of about 3\.[1-3]e-06"):
        found = gpuages.tails(**JOB, model=condensing(0.046), down_to=1e-8)
    assert found.attrs["upper_status"] == "unresolved"
    above_it = gpuages.tails(**JOB, model=condensing(0.046), down_to=1e-4)
    assert above_it.attrs["upper_status"] == "complete"


def test_a_phase_that_is_no_star():
    """Hubs of degree 40 to 50 are favoured, and no degree is higher."""
    model = gpuages.Model.from_weights(
        {q: 0.07 * q * q - 4 * (q > 9) for q in range(1, 51)}, log=True
    )
    hubs = gpuages.theory.degree_law(model, n=60)[30:].sum() * 60
    assert 1e-12 < hubs < 1e-4
    with pytest.warns(GpuagesWarning, match="another phase"):
        gpuages.tails(**JOB | {"n": 60}, model=model, down_to=hubs / 30)


@pytest.mark.parametrize("model", ["free", "offspring:geometric"])
def test_the_closed_forms_of_the_star_and_the_path(model):
    ensemble = gpuages.model.ensemble.ensemble_of(gpuages.Model.named(model), 6)
    shares = np.exp([ensemble.log_share_of_star, ensemble.log_share_of_path])
    assert shares == pytest.approx([6 / 1296, 360 / 1296] if model == "free" else [1 / 42] * 2)
    assert ensemble.nodes_by_degree.sum() == pytest.approx(6)


def law_of(shares, resolved=None):
    logs = np.log(shares)
    noise = 0.002 * np.resize([1, -1], 32)[:, None]
    is_resolved = np.ones(logs.size, bool) if resolved is None else np.array(resolved, bool)
    return TailLaw(np.arange(logs.size), logs, logs + noise, np.full(logs.size, 99), is_resolved)


def test_samples_that_contradict_the_chains_cut_the_law_short():
    samples = [Witness(1.0, np.repeat([0, 1, 2], [7000, 2000, 1000]), True)]
    assert checked(law_of([0.7, 0.2, 0.1]), 1, 0, 1e-3, samples).law.is_resolved.all()
    wrong = checked(law_of([0.7, 0.29, 0.01]), 1, 0, 1e-3, samples)
    assert wrong.law.is_resolved.tolist() == [True, False, False]


METASTABLE = {"model": "exponential", "n": 100, "fugacity": 0.005, "seed": 1}


def test_metastable_graphs():
    with pytest.warns(GpuagesWarning, match="metastable"):
        found = gpuages.tails(**METASTABLE, observe="edges", side="upper", down_to=1e-2)
    assert found.attrs["upper_status"] == "unresolved"
    with pytest.warns(GpuagesWarning, match="metastable"):
        run = gpuages.run(**METASTABLE, move="toggle", graphs=40, sweeps=200, observe="edges")
    assert run.attrs["equilibrium"] == "not reached"


def test_the_weight_of_the_dense_phase():
    exponential, free = map(gpuages.Model.named, ("exponential", "free"))
    complete = 100 * math.lgamma(100) + 4950 * math.log(0.005 / 4)
    assert complete < dense_phase(exponential, 1, 100, 0.005, 99).log_odds < 1.2 * complete
    assert dense_phase(exponential, 1, 100, 0.002, 99).log_odds < -100
    assert [dense_phase(free, 1, 100, z, 99) for z in (0.01, 1, 30)] == [None] * 3


def test_bins_allow_for_rounding():
    def noisy(batch):
        return np.nextafter(batch.degree.max(axis=1), 0) / 10

    job = {"model": "free", "n": 12, "side": "upper", "down_to": 1e-3, "seed": 1}
    with pytest.raises(InputError, match="--bin"):
        gpuages.tails(**job, observe=noisy)
    binned = gpuages.tails(**job, observe=noisy, bin=0.1)
    whole = gpuages.tails(**job, observe="max_degree")
    assert binned["value"].values.tolist() == [value / 10 for value in whole["value"].values]
    assert np.array_equal(binned["log10_probability"], whole["log10_probability"])


def test_bins_of_the_mean_distance(cli, tmp_path):
    job = "--model", "free", "-n", 12, "--observe", "mean_distance", "--side", "upper", "--seed", 1
    assert cli("tails", *job, "--bin", 0.25, "--down-to", 0.01, "--out", tmp_path / "t.nc")[0] == 0
    found = gpuages.resume(tmp_path / "t.nc", precision=0.05).sel(value=3.25)
    values = gpuages.measure(gpuages.sample(model="free", n=12, trees=10**5, seed=1)).mean_distance
    expected = math.log10(((values >= 3.25) & (values < 3.5)).mean())
    assert deviation(found["log10_probability"], found["log10_error"], expected, 0.003) < SIGMAS


def test_a_whole_scalar_that_is_not_linear(monkeypatch):
    def radius(columns, n):
        return columns[layout.PRUNING_STEPS] + columns[layout.SPINE] // 2

    diameter = OBSERVABLES["trees"]["diameter"]
    scalar = replace(diameter, name="radius", from_survey=radius, is_linear=False)
    monkeypatch.setitem(OBSERVABLES["trees"], "radius", scalar)
    found = gpuages.tails(model="free", n=12, observe="radius", side="upper", seed=1).sel(value=6)
    path = math.log10(math.factorial(12) / 2 / 12**10)
    assert deviation(found["log10_probability"], found["log10_error"], path) < SIGMAS


def test_the_time_limit_counts_the_starts_and_not_the_compiler(monkeypatch, tmp_path):
    job, real = {"model": "free", "n": 12, "down_to": 0.01, "seed": 1}, starts.final_members
    now, whole = [0.0], gpuages.tails(**job)

    def slow_starts(*arguments):
        now[0] += 100
        return real(*arguments)

    def compiling(*arguments):
        with tuning.set_ups.one():
            now[0] += 100
        return real(*arguments)

    monkeypatch.setattr(time, "monotonic", lambda real=time.monotonic: real() + now[0])
    monkeypatch.setattr(starts, "final_members", slow_starts)
    with pytest.warns(GpuagesWarning, match="before the chains' starts"):
        cut = gpuages.tails(**job, time_limit=50, out=tmp_path / "cut.nc")
    assert cut.sizes["value"] == 0 and gpuages.summarise(cut)["seconds"] > 100
    monkeypatch.setattr(starts, "final_members", compiling)
    assert gpuages.tails(**job, time_limit=50).equals(whole)
    assert gpuages.resume(tmp_path / "cut.nc", time_limit=150).equals(whole)


@pytest.mark.parametrize(("sign", "share"), [(1, 0.3), (-1, 0.9)])
def test_p_includes_the_observed_value(sign, share):
    found = dataset._p_value(law_of([0.7, 0.2, 0.1]), sign, 1)
    assert found["log10_p_value"] == pytest.approx(math.log10(share))


def test_p_is_only_a_bound_if_much_of_it_is_unresolved():
    assert "log10_p_value" in dataset._p_value(law_of([0.799, 0.2, 0.001], [1, 1, 0]), 1, 1)
    doubtful = dataset._p_value(law_of([0.7, 0.2, 0.1], [1, 1, 0]), 1, 1)
    assert list(doubtful) == ["log10_p_value_bound"]


@pytest.mark.parametrize(("side", "kept"), [("upper", [0, 1, 2]), ("lower", [2, 3, 4])])
def test_an_earlier_stage_stands_only_as_far_as_later_counts_agree(side, kept):
    earlier, values = law_of([0.01, 0.1, 0.78, 0.1, 0.01]), np.arange(5)
    search = Search(side, 1e-9, 0, {}, values, [], centre=2)
    later = earlier.log_probability + np.array([0, 2, 0, 2, 0])
    assert values[search._as_far_as_confirmed(earlier, values, later).is_resolved].tolist() == kept


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
def test_a_tail_is_given_up_at_the_same_step_however_fast_the_machine(monkeypatch):
    """The legs of a round are as long as the clock allows."""
    monkeypatch.setattr("gpuages.jobs.tails.search.LEAST_STEPS", 2**13)
    monkeypatch.setattr("gpuages.jobs.tails.search.STALLED_SHARE", 1)
    job = {"n": 16, "model": "free", "side": "lower", "seed": 1}
    in_long_legs = gpuages.tails(**job)
    monkeypatch.setattr("gpuages.jobs.tails.job.FIRST_LEG_STEPS", 100)
    monkeypatch.setattr("gpuages.jobs.tails.job.MOST_GROWTH", 1)
    assert gpuages.tails(**job).equals(in_long_legs)
