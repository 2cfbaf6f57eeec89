"""The first choice of block, memory tier and claims, by the limits of real GPUs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuages.backends import layout
from gpuages.backends.cuda import catalogue, selftest
from gpuages.backends.cuda.device import Device, Variant
from gpuages.backends.protocol import Size
from gpuages.moves import MOVES
from tests.backends.test_compiling import every_kernel
from tests.gpu.models import A100, GPUS, KB

any_limits = st.sampled_from([limits for _, limits in GPUS.values()])


def first_shape(move, n, limits, members=10**6):
    kernel = catalogue.chain_kernel(MOVES[move].kernels)
    return kernel.shapes(Size(n, 3 * n * (MOVES[move].kind == "graphs")), limits, members)[0]


def test_a_device_reports_its_limits(simulated_gpu):
    with simulated_gpu():
        assert Device(0).limits == A100


@pytest.mark.parametrize(
    ("gpu", "threads", "registers", "shared", "blocks"),
    [
        ("V100", 64, 64, 32 * KB, 3),
        ("V100", 64, 64, 32 * KB + 16, 2),
        ("V100", 384, 89, 26 * KB, 1),
        ("V100", 32, 110, 2 * KB, 16),
        ("V100", 32, 32, 0, 32),
        ("V100", 256, 32, 0, 8),
        ("V100", 32, 32, 96 * KB + 16, 0),
        ("T4", 32, 32, 0, 16),
        ("A100", 32, 32, 41 * KB, 3),
        ("A100", 32, 32, 40 * KB, 4),
    ],
)
def test_resident_blocks(gpu, threads, registers, shared, blocks):
    assert GPUS[gpu][1].resident(threads, registers, shared) == blocks


@given(st.sampled_from(every_kernel()), st.integers(2, 2**20), st.floats(0, 40), any_limits)
def test_every_shape_fits(kernel, n, degree, limits):
    n = min(n, layout.SMALL_NODES) if kernel.file == catalogue.GROW_SMALL.file else n
    shapes = kernel.shapes(Size(n, int(degree * n)), limits)
    assert shapes and len(set(shapes)) == len(shapes)
    for shape in shapes:
        fitting = limits.resident(shape.threads, shape.registers, shape.shared_bytes)
        assert shape.resident == fitting > 0 and shape.shared_bytes % 16 == 0


@pytest.mark.parametrize("gpu", GPUS)
@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("n", [64, 256, 1000, 4096, 16384, 2**17])
def test_the_first_shape_keeps_a_multiprocessor_busy(gpu, move, n):
    shape = first_shape(move, n, GPUS[gpu][1])
    assert shape.resident * shape.threads >= 12 * 32


@pytest.mark.parametrize("gpu", sorted(GPUS.keys() - {"T4"}))
def test_members_of_a_common_size_fit_shared_memory(gpu):
    limits = GPUS[gpu][1]
    assert catalogue.SURVEY.shapes(Size(16384), limits)[0].shared_tier
    for move, n in (("leaf", 16384), ("branch", 16384), ("swap", 1000), ("rewire", 1000)):
        assert first_shape(move, n, limits).shared_tier


# Before Volta, a block has 48 KB.
@pytest.mark.parametrize(
    "limits", [*(each for _, each in GPUS.values()), A100._replace(shared_for_a_block=48 * KB)]
)
@pytest.mark.parametrize("n", [2**16, 2**16 + 1, 2**20 + 1, 2**24])
def test_a_large_tree_gets_an_outer_window_of_thousands(limits, n):
    for shape in catalogue.chain_kernel(MOVES["branch"].kernels).shapes(Size(n), limits):
        assert shape.resident and 8 * shape.threads - 300 < shape.pieces <= 32 * shape.threads
    assert first_shape("branch", n, limits).pieces > 3800


@pytest.mark.parametrize("gpu", GPUS)
def test_no_tree_gets_a_small_block_because_it_barely_fits_shared_memory(gpu):
    shapes = (first_shape("branch", n, GPUS[gpu][1]) for n in range(8000, 60_000, 200))
    assert min(shape.resident_threads for shape in shapes) == 192


@pytest.mark.parametrize("gpu", GPUS)
def test_the_self_test_of_every_variant_fits_too(gpu):
    """A small dense graph can take a block whose usual trial would not fit in shared memory."""
    limits = GPUS[gpu][1]
    for kernel in every_kernel():
        for shape in kernel.shapes(Size(300, 4000), limits, 1):
            variant = Variant(kernel.file, False, shape.shared_tier, shape.threads, shape.registers)
            n = selftest.trial_nodes(kernel, variant, limits)
            trial = kernel.shape(Size(n, 4 * n), shape.threads, shape.shared_tier, limits)
            assert n > shape.threads and trial.shared_bytes <= limits.shared_for_a_block


def test_small_members_take_one_warp_and_few_members_take_more():
    assert {first_shape(move, 32, A100).threads for move in MOVES} == {32}
    assert first_shape("branch", 1024, A100, 32).threads > first_shape("branch", 1024, A100).threads
