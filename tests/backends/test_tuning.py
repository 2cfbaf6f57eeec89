"""The choices of launch shape and of device, with a clock that the tests wind."""

import threading

import pytest

import gpuages
from gpuages.backends import tuning
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import launching, sizing
from gpuages.backends.tuning import Tuner
from gpuages.engine import driver, local

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


def test_a_slow_first_trial_does_not_decide():
    tuner, chosen = Tuner("abc", patience=3, trial_seconds=0.1), ""
    for _ in range(10):
        way = tuner.choose()
        compiling = 50 * (way not in chosen and way != "a")
        tuner.record(way, 1, {"a": 1, "b": 0.5, "c": 2}[way] + compiling)
        chosen += way
    assert chosen == "aaabbccbbb"


@pytest.mark.parametrize("fastest", [128, 64, 32])
@pytest.mark.slow
def test_the_fastest_block_is_kept_and_the_bits_stay(simulated_gpu, monkeypatch, fastest):
    forest, job = gpuages.sample(n=500, seed=1), {"model": "free", "sweeps": 16}
    monkeypatch.setattr(launching, "FIRST_LAUNCH_STEPS", 300)
    with simulated_gpu() as gpu:

        def clock():
            chains = [each for each in gpu.launches if each.kernel == "branch_chain"]
            return sum(1.0 if each.threads == fastest else 3.0 for each in chains)

        monkeypatch.setattr(tuning, "clock", clock)
        aged = gpuages.age(forest, **job, device="cuda").to("cpu")
        threads = [each.threads for each in gpu.launches if each.blocks == 1]
    assert set(threads) == {128, 64, 32} and set(threads[8:]) == {fastest}
    assert aged.fingerprint == gpuages.age(forest, **job).fingerprint


def test_small_jobs_never_touch_the_gpu(simulated_gpu):
    with simulated_gpu() as gpu:
        assert gpuages.grow(n=100, trees=10).device == "cpu"
        assert gpuages.run(n=100, trees=10, seed=1).attrs["device"] == "cpu"
        assert gpuages.scan(sizes=[16, 32], seed=1).attrs["device"] == "cpu"
        assert not gpu.contexts
        assert gpuages.grow(n=4096, trees=64).device == "cuda:0"


class NamedCuda(CpuBackend):
    name = "cuda"


@pytest.mark.parametrize("trees", [8, 100])
@pytest.mark.parametrize("faster", ["cpu", "cuda"])
def test_a_large_run_goes_on_with_the_faster_device(monkeypatch, faster, trees):
    places, real = [], local.advance

    def advance(backend, plan, task):
        places.append(backend.name)
        return real(backend, plan, task)

    monkeypatch.setattr(local, "advance", advance)
    monkeypatch.setattr(local, "automatic_gpu", lambda kernels: NamedCuda())
    monkeypatch.setattr(local, "WORTH_A_GPU", 0)
    monkeypatch.setattr(driver, "MOST_SLICE_SURVEYS", 1)
    monkeypatch.setattr(tuning, "clock", lambda: sum(1 if p == faster else 30 for p in places))
    job = {"n": 30, "trees": trees, "sweeps": 20, "every": 1, "check_equilibrium": False, "seed": 1}
    result = gpuages.run(**job)
    assert places[0] == ("cpu" if trees == 8 else "cuda") and places[4:] == [faster] * 16
    assert result.equals(gpuages.run(**job, device="cpu"))


def test_the_next_batch_is_under_way_while_the_gpu_works(simulated_gpu, monkeypatch):
    both, real = threading.Barrier(2), local.advance

    def advance(backend, plan, task):
        both.wait(timeout=60)
        return real(backend, plan, task)

    monkeypatch.setattr(local, "advance", advance)
    with simulated_gpu(multiprocessors=1):
        assert (
            gpuages.run(n=9, trees=2 * sizing.MOST_BLOCKS, sweeps=0, device="cuda").attrs["status"]
            == "finished"
        )
