"""A GPU with little memory, or with a display's watchdog."""

import numpy as np
import pytest

import gpuages
from gpuages.backends.cuda import device, trees
from gpuages.core.errors import DeviceMemoryError
from gpuages.engine import slices

JOB = {"n": 16, "trees": 96, "move": "leaf", "sweeps": 12, "log_steps": 20, "seed": 1}
JOB |= {"keep_values": 0, "observe": "diameter"}


def test_the_surveys_of_one_launch_are_bounded(simulated_gpu, monkeypatch):
    whole, sizes, zeros = gpuages.run(**JOB, device="cpu"), [], device.Device.zeros

    def watched(self, shape, dtype):
        sizes.extend([shape[0] * shape[1]] if len(shape) == 3 else [])
        return zeros(self, shape, dtype)

    monkeypatch.setattr(slices, "MOST_SURVEYS_AT_ONCE", 300)
    monkeypatch.setattr(device.Device, "zeros", watched)
    with simulated_gpu():
        assert gpuages.run(**JOB, device="cuda").equals(whole)
    assert max(sizes) == 288


@pytest.mark.parametrize("keep_values", [0, None])
def test_a_batch_that_does_not_fit_is_halved(simulated_gpu, monkeypatch, keep_values):
    job, zeros = JOB | {"keep_values": keep_values, "check_equilibrium": False}, device.Device.zeros

    def scarce(self, shape, dtype):
        if len(shape) == 3 and shape[0] > most:
            raise DeviceMemoryError("out of memory")
        return zeros(self, shape, dtype)

    monkeypatch.setattr(device.Device, "zeros", scarce)
    with simulated_gpu():
        most = 20
        assert gpuages.run(**job, device="cuda").equals(gpuages.run(**job, device="cpu"))
        most = 0
        with pytest.raises(gpuages.DeviceError, match="out of memory"):
            gpuages.run(**job, device="cuda")


def test_the_scratch_memory_of_one_launch_is_bounded(simulated_gpu, monkeypatch):
    young, job = gpuages.grow(n=90, trees=20, seed=1, device="cpu"), {"model": "free", "sweeps": 1}
    monkeypatch.setattr(trees, "MOST_SCRATCH_BYTES", 10_000)
    with simulated_gpu(multiprocessors=3) as driver:
        aged = gpuages.age(young.to("cuda"), **job).to("cpu")
        assert max(each.blocks for each in driver.launches if "chain" in each.kernel) == 6
    assert aged.fingerprint == gpuages.age(young, **job).fingerprint


def test_an_upload_is_done_when_it_returns(simulated_gpu):
    with simulated_gpu() as driver:
        gpu, numbers = device.Device(0), np.arange(12).reshape(3, 4).T
        assert gpu.upload(numbers).get().tolist() == numbers.tolist()
        assert driver.late_uploads == 0


@pytest.mark.parametrize("has_watchdog", [False, True])
def test_huge_trees_are_not_peeled_under_a_watchdog(simulated_gpu, monkeypatch, has_watchdog):
    young, job = gpuages.grow(n=90, seed=1, device="cpu"), {"model": "free", "sweeps": 1}
    expected = gpuages.measure(gpuages.age(young, **job), observe="distances")
    with simulated_gpu(has_watchdog=has_watchdog) as driver:
        # The self-tests come first.
        gpuages.measure(gpuages.age(on_gpu := young.to("cuda"), **job), observe="distances")
        monkeypatch.setattr(trees, "MOST_SERIAL_STEPS", 40)
        monkeypatch.setattr(trees, "MOST_NODES_UNDER_A_WATCHDOG", 85)
        driver.launches.clear()
        assert gpuages.measure(gpuages.age(on_gpu, **job), observe="distances").equals(expected)
        long_ones = {each.kernel for each in driver.launches} & {"branch_chain", "histogram"}
    assert len(long_ones) == (0 if has_watchdog else 2)
