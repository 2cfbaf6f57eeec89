"""What NVRTC and the assembler make of the kernels."""

import re

import pytest

from bench.cuda_counts import GPUS, resident_blocks
from gpuages.backends.cuda import catalogue
from gpuages.backends.cuda.source import kernel_folder, source
from gpuages.backends.protocol import Size
from gpuages.moves import every_chain
from gpuages.moves.table import MOVES
from tests.gpu import nvrtc

SIZES = [2**octave for octave in range(2, 18)] + [2**16 + 1, 7000]


def every_kernel():
    listed = [each for each in vars(catalogue).values() if isinstance(each, catalogue.Kernel)]
    return [*listed, *map(catalogue.chain_kernel, every_chain().values())]


def variants(sizes):
    return sorted(
        {
            (kernel.file, n > 2**16, shape.shared_tier, shape.threads)
            for kernel in every_kernel()
            for n in sizes
            for shape in kernel.shapes(Size(n, 3 * n), 163 * 1024)
        }
    )


def assert_lean(variant, architecture):
    for name, found in nvrtc.resources(source(*variant), architecture).items():
        assert not (found["spills"] or found["stack"] or found["static_shared"]), (name, variant)


@pytest.mark.parametrize("architecture", [70, 80])
@pytest.mark.slow
def test_each_kernel_compiles_without_spills(architecture):
    for kernel in every_kernel():
        shape = kernel.shapes(Size(16384, 3 * 16384), 163 * 1024)[0]
        assert_lean((kernel.file, False, shape.shared_tier, shape.threads), architecture)


@pytest.mark.slow
@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
def test_every_variant_compiles_without_spills(architecture):
    for variant in variants(SIZES):
        assert_lean(variant, architecture)


def test_a_spill_would_be_noticed():
    code = re.sub(
        r"__launch_bounds__.*", "__maxnreg__(24)", source("trees/branch.cu", False, True, 64)
    )
    assert nvrtc.resources(code, 80)["branch_chain"]["spills"] > 0


def test_every_source_file_is_compiled():
    used = set(re.findall(r'#line 1 "(.*)"', "".join(source(*each) for each in variants([9]))))
    files = kernel_folder().rglob("*.cu*")
    assert {path.relative_to(kernel_folder()).as_posix() for path in files} == used


@pytest.mark.parametrize("move", ["leaf", "branch"])
def test_large_trees_fit_shared_memory_and_fill_an_a100(move):
    kernel = catalogue.chain_kernel(MOVES[move].kernels)
    shape = kernel.shapes(Size(16384), 99 * 1024)[0]
    found = nvrtc.resources(source(kernel.file, False, True, shape.threads), 80)[kernel.name]
    blocks = resident_blocks(shape, found["registers"], GPUS["A100"])
    assert shape.shared_tier and blocks >= 2 and blocks * shape.threads >= 16 * 32
    assert kernel.shapes(Size(20), 99 * 1024)[0].threads == 32
