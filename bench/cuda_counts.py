"""What can be counted of the CUDA kernels without a GPU. Nothing here is a timing.

Needs the `test` extra, gcc, and Linux on x86-64.
"""

import argparse
from collections.abc import Iterator
from unittest import mock

import numpy as np

import gpuages
from bench.timing import print_table
from gpuages.backends.cuda.catalogue import Shape, chain_kernel
from gpuages.backends.cuda.launching import MOST_LAUNCH_STEPS
from gpuages.backends.cuda.source import source
from gpuages.backends.protocol import Size
from gpuages.moves import MOVES
from tests.gpu import nvrtc
from tests.gpu.installation import simulated_gpu

TREES, SWEEPS, LINKS = 4, 2, 3
# Move, model, start, n, and the target for the critical path.
CASES = [
    ("branch", "exponential", "equilibrium", 64, None),
    ("branch", "exponential", "equilibrium", 1024, None),
    ("branch", "exponential", "equilibrium", 4096, 20),
    ("branch", "exponential", "equilibrium", 16384, 25),
    ("branch", "scale-free", "equilibrium", 16384, 15),
    ("branch", "power-law:4", "equilibrium", 16384, None),
    ("branch", "exponential", "path", 16384, None),
    ("branch", "free", "star", 16384, None),
    ("leaf", "exponential", "equilibrium", 64, None),
    ("leaf", "exponential", "equilibrium", 4096, None),
    ("leaf", "exponential", "equilibrium", 16384, 2.5),
    ("leaf", "power-law:4", "equilibrium", 16384, None),
    ("leaf", "exponential", "path", 16384, None),
    ("leaf", "free", "star", 16384, None),
    ("swap", "scale-free", "grown", 16384, 10),
    ("rewire", "scale-free", "grown", 16384, 10),
    ("toggle", "scale-free", "grown", 16384, 10),
]
# By architecture: KB of shared memory, threads and blocks on a multiprocessor, and KB reserved
# for each block. All have 65,536 registers.
GPUS = {
    "T4": (75, 64, 1024, 16, 0),
    "A100": (80, 164, 2048, 32, 1),
    "RTX 4090": (89, 100, 1536, 24, 1),
    "H100": (90, 228, 2048, 32, 1),
}


def starting_members(model: str, start: str, n: int) -> gpuages.Forest | gpuages.Graphs:
    if start == "grown":
        return gpuages.grow(model=model, links=LINKS, n=n, graphs=TREES, seed=1, device="cpu")
    if start == "equilibrium":
        return gpuages.sample(model=model, n=n, trees=TREES, seed=1, device="cpu")
    return gpuages.Forest(TREES * [np.arange(n) - 1 if start == "path" else np.zeros(n, int)])


def count_rows(only: str) -> Iterator[list[str]]:
    for move, model, start, n, target in CASES:
        if only not in (title := f"{move}, {model}, {start}, {n}"):
            continue
        trees, job = starting_members(model, start, n), {"model": model, "move": move, "seed": 1}
        proposals = SWEEPS * (int(trees.edge_count[0]) if move in ("swap", "rewire") else n)
        if start == "grown":
            job["links"] = LINKS
        # A simulation is slow, and would otherwise be given far shorter launches than a GPU.
        with (
            simulated_gpu() as driver,
            mock.patch("gpuages.backends.cuda.launching.FIRST_LAUNCH_STEPS", MOST_LAUNCH_STEPS),
        ):
            on_gpu = trees.to("cuda")
            driver.launches.clear()
            aged = gpuages.age(on_gpu, **job, sweeps=SWEEPS).to("cpu")
            # The device's self-test, with fewer blocks, comes first.
            chains = [each for each in driver.launches if "chain" in each.kernel]
            (launch,) = (each for each in chains if each.blocks == TREES)
        same = aged.fingerprint == gpuages.age(trees, **job, sweeps=SWEEPS).fingerprint
        each = {name: count / (TREES * proposals) for name, count in launch.counts.items()}
        yield [
            title,
            str(launch.threads),
            f"{each['critical_path']:.3g}",
            f"{target:g}" if target else "",
            f"{each['instructions']:.0f}",
            f"{each['global_accesses']:.1f}",
            f"{1 / each['barriers']:.1f}",
            "yes" if same else "NO",
        ]


def resident_blocks(shape: Shape, registers: int, limits: tuple[int, ...]) -> int:
    _, shared, most_threads, most_blocks, reserved = limits
    # Registers go to warps in units of 256, within each quarter of the file.
    warps = 4 * (16384 // (-(-registers * 32 // 256) * 256))
    taken = -(-shape.shared_bytes // 256) * 256 + 1024 * reserved
    by_threads = min(most_threads, 32 * warps) // shape.threads
    return min(most_blocks, by_threads, 1024 * shared // max(1, taken))


def occupancy_rows() -> Iterator[list[str]]:
    for name, move in MOVES.items():
        for n in (256, 4096, 16384):
            kernel, cells = chain_kernel(move.kernels), []
            for limits in GPUS.values():
                shape = kernel.shapes(Size(n, LINKS * n), 1024 * (limits[1] - limits[4]))[0]
                code = source(kernel.file, False, shape.shared_tier, shape.threads)
                registers = nvrtc.resources(code, limits[0])[kernel.name]["registers"]
                memory = f"{shape.shared_bytes / 1024:.0f} KB{'' if shape.shared_tier else '*'}"
                cells.append(f"{registers}, {memory}, {resident_blocks(shape, registers, limits)}")
            yield [name, str(n), str(shape.threads), *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="count only the rows whose name holds this text")
    only = parser.parse_args().only
    header = ["Move, model, start, n", "Threads", "Critical path", "Target", "All threads"]
    print_table([*header, "Global accesses", "Updates a barrier", "As the CPU"], count_rows(only))
    if not only:
        print("\nRegisters, shared memory (* the tree is in global memory), and resident blocks:")
        print_table(["Move", "n", "Threads", *GPUS], occupancy_rows())


if __name__ == "__main__":
    main()
