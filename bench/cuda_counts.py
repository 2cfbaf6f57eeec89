"""What can be counted of the CUDA kernels without a GPU. Nothing here is a timing.

Needs g++ and the `test` extra.
"""

import contextlib
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from unittest import mock

import gpuages
from bench.timing import print_table
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.footprint import footprint
from gpuages.backends.cuda.source import source
from gpuages.backends.selection import forget_devices
from tests.harness import nvrtc
from tests.harness.fake_cupy import FakeCupy

SIZES = (256, 4096, 16384)
UPDATES = 2**16
LEAF_TARGET, PATH_TARGET = 16, 0.1
BARRIERS_PER_LEAF_ROUND = 3
# By architecture: KB of shared memory, threads and blocks on a multiprocessor, and KB reserved
# for each block. All have 65,536 registers.
GPUS = {
    "T4": (75, 64, 1024, 16, 0),
    "A100": (80, 164, 2048, 32, 1),
    "RTX 4090": (89, 100, 1536, 24, 1),
    "H100": (90, 228, 2048, 32, 1),
}


def count(cupy: FakeCupy, work: Callable[[], None]) -> Counter:
    cupy.counts.clear()
    work()
    return cupy.counts.copy()


def harness_rows(cupy: FakeCupy) -> Iterator[list[str]]:
    for kernel in ("leaf_chain", "branch_chain", "survey", "grow"):
        for n in SIZES:
            trees = max(1, UPDATES // (4 * n))
            forest = gpuages.sample(model="exponential", n=n, trees=trees, seed=1, device="cpu").to(
                "cuda"
            )
            units = UPDATES if kernel.endswith("chain") else n * trees

            def work(kernel: str = kernel, forest: gpuages.Forest = forest) -> None:
                if kernel == "survey":
                    gpuages.measure(forest)
                elif kernel == "grow":
                    gpuages.grow(
                        model="scale-free", n=forest.n, trees=forest.trees, seed=1, device="cuda"
                    )
                else:
                    gpuages.age(forest, model="exponential", move=kernel.split("_")[0], sweeps=4)

            block = count(cupy, work)
            with mock.patch.object(CudaBackend, "block_size", return_value=1):
                alone = count(cupy, work)
            rounds = block["barriers"] / (BARRIERS_PER_LEAF_ROUND if kernel == "leaf_chain" else 1)
            redone = f"{1 - units / block['attempts']:.0%}" if block["attempts"] else "–"
            path = [block["loads"] / units, alone["loads"] / units, block["loads"] / alone["loads"]]
            yield [
                f"`{kernel}`",
                str(n),
                f"{units / rounds:.1f}",
                redone,
                *(f"{x:.3g}" for x in path),
            ]


def compiler_rows() -> Iterator[list[str]]:
    compiled = {
        (gpu, tier): nvrtc.resources(source(False, tier), limits[0])
        for gpu, limits in GPUS.items()
        for tier in (False, True)
    }
    for kernel in ("leaf_chain", "branch_chain", "survey", "grow", "assemble", "histogram"):
        for n in SIZES:
            cells, threads = [], CudaBackend.block_size(kernel, n)
            for gpu, (_, shared, most_threads, most_blocks, reserved) in GPUS.items():
                needs = footprint(kernel, n, 1024 * (shared - reserved))
                registers = compiled[gpu, needs.shared_tier][kernel]["registers"]
                # Registers go to warps in units of 256, within each quarter of the file.
                warps = 4 * (16384 // (-(-registers * 32 // 256) * 256))
                taken = -(-needs.shared // 256) * 256 + 1024 * reserved
                blocks = min(
                    most_blocks,
                    most_threads // threads,
                    warps * 32 // threads,
                    1024 * shared // max(1, taken),
                )
                cells.append(
                    f"{registers}, {needs.shared / 1024:.0f} "
                    f"KB{'' if needs.shared_tier else '*'}, {blocks}"
                )
            yield [f"`{kernel}`", str(n), str(threads), *cells]


def main() -> None:
    # Imported now, since what is first imported under the patch below would be forgotten.
    gpuages.measure(gpuages.grow(n=2, device="cpu"))
    print(
        "Registers a thread, shared memory a block (* the tree is in global memory), blocks an SM:"
    )
    print_table(["Kernel", "n", "Threads", *GPUS], compiler_rows())
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(FakeCupy(folder, "counting", shared_limit=163 * 1024)) as cupy,
        mock.patch.dict(sys.modules, cupy=cupy),
        # The harness is slow, and would otherwise be given far shorter launches than a GPU.
        mock.patch("gpuages.backends.cuda.backend.FIRST_LAUNCH_STEPS", UPDATES),
    ):
        forget_devices()
        header = [
            "Kernel",
            "n",
            "Retired a round",
            "Redone",
            "Critical loads",
            "With one thread",
            "Ratio",
        ]
        print_table(header, harness_rows(cupy))
    print(
        f"\nTargets: {LEAF_TARGET} leaf proposals a round at n >= 4096, and a branch ratio of "
        f"{PATH_TARGET}."
    )


if __name__ == "__main__":
    main()
