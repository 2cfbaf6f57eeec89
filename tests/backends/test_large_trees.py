"""The kernels at sizes where they change their method."""

import numpy as np
import pytest

import gpuages
from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import catalogue, launching
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device
from gpuages.backends.protocol import Gains, Schedule, Size, mapped
from gpuages.core.arrays import to_host
from gpuages.model.ensemble import ensemble_of
from gpuages.moves import MOVES
from tests.backends.test_kernels import assert_trees, check_chain
from tests.gpu.models import GPUS
from tests.shapes import shaped_tree
from tests.twins.trees import chain, growth


@pytest.mark.parametrize("move", ["leaf", "branch"])
@pytest.mark.parametrize(("shape", "n"), [("path", 700), ("bushy", 513), ("stringy", 1000)])
def test_chain_with_nested_windows(move, shape, n):
    check_chain(CpuBackend(), move, shaped_tree(shape, n, 1), 7, 3, "exponential", 0)


@pytest.mark.parametrize("n", [2**16, 2**16 + 1])
@pytest.mark.slow
def test_numba_at_the_16_bit_boundary(n):
    backend, gain = CpuBackend(), np.arange(n + 1.0)
    # At this size about one draw in 10^5 falls in the remainder and is repeated.
    parent = growth.grow(n, "preferential", 3, 0)
    trees = backend.trees.grow(1, Size(n), "preferential", 3, 0)
    assert_trees(trees, [parent])
    schedule = Schedule(0, 1, np.array([1]), layout.ALL_PARTS)
    start = mapped(backend.upload, trees)
    accepted, tallies = backend.trees.sweep(
        trees, MOVES["leaf"].kernels, Gains(gain), 3, 0, schedule, start
    )
    parent, moved, surveys = chain.chain(parent, "leaf", gain, 3, 0, schedule)
    assert_trees(trees, [parent])
    assert (accepted[0], tallies[0].tolist()) == (moved, surveys)


def assert_outer_windows_agree(simulated_gpu, gpu, trees, schedule):
    n = trees.size.n
    job = (
        MOVES["branch"].kernels,
        Gains(ensemble_of(gpuages.Model.named("exponential"), n).gain),
        2,
        0,
    )
    with simulated_gpu() as driver:
        device = Device(0)
        device.limits = GPUS[gpu][1]
        backend = CudaBackend(device)
        on_gpu = mapped(backend.upload, trees)
        found = [*backend.trees.sweep(on_gpu, *job, schedule), *map(to_host, on_gpu)]
        assert "branch_chain" in {launch.kernel for launch in driver.launches}
    assert not catalogue.chain_kernel(job[0]).shapes(Size(n), device.limits)[0].shared_tier
    expected = [*CpuBackend().trees.sweep(trees, *job, schedule), *trees]
    assert all(map(np.array_equal, found, expected))


def test_outer_windows_on_a_t4_at_the_size_of_the_paper(simulated_gpu):
    trees = gpuages.sample(n=16384, trees=1, seed=1, device="cpu").arrays
    schedule = Schedule(0, 1, np.array([1]), layout.ALL_PARTS & ~layout.OVERLAP_PART)
    assert_outer_windows_agree(simulated_gpu, "T4", trees, schedule)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["path", "star", "bushy", "stringy"])
@pytest.mark.parametrize(("gpu", "n"), [("T4", 30_000), ("A100", 70_000)])
def test_outer_windows_from_any_start(simulated_gpu, shape, gpu, n):
    trees = gpuages.Forest(shaped_tree(shape, n, 1)).arrays
    schedule = Schedule.without_surveys(0, 1)
    assert_outer_windows_agree(simulated_gpu, gpu, trees, schedule)


@pytest.mark.slow
def test_the_largest_outer_window_with_sizes_and_pieces_beyond_32_bits(simulated_gpu, monkeypatch):
    monkeypatch.setattr(launching, "FIRST_LAUNCH_STEPS", 2**15)
    trees = gpuages.sample(n=2**19 + 1, trees=1, seed=1, device="cpu").arrays
    schedule = Schedule.part_of(0, 20_000)
    assert_outer_windows_agree(simulated_gpu, "A100", trees, schedule)
