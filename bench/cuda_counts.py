"""What can be counted of the CUDA kernels without a GPU. Nothing here is a timing.

The counts do not predict the speed. They guard it: a row that passes its ceiling does work that
the kernel did not do when its cycles were simulated. Needs the `test` extra, gcc, and Linux on
x86-64.
"""

import argparse
import itertools
import operator
from collections.abc import Iterator
from unittest import mock

import numpy as np

import gpuages
from bench.timing import print_table
from gpuages.backends.cuda import catalogue
from gpuages.backends.cuda.launching import MOST_LAUNCH_STEPS
from gpuages.backends.protocol import Size
from gpuages.moves import MOVES
from tests.gpu.installation import simulated_gpu
from tests.gpu.models import GPUS

MEMBERS, SWEEPS, LINKS = 4, 2, 3
COUNTS = "instructions", "global_accesses"
# Move, model, start, n, and the ceilings of a proposal's instructions and global accesses.
CASES = [
    ("branch", "exponential", "equilibrium", 16384, 3500, 34),
    ("branch", "exponential", "path", 16384, 13000, 60),
    ("branch", "free", "star", 16384, 8600, 28),
    ("branch", "exponential", "equilibrium", 150_000, 2800, 92),
    ("branch", "exponential", "path", 100_000, 9000, 102),
    ("branch", "free", "star", 100_000, 9400, 85),
    ("branch", "exponential", "equilibrium", 2**18, 2700, 95),
    ("leaf", "exponential", "equilibrium", 16384, 380, 5),
    ("leaf", "free", "star", 16384, 11000, 102),
    ("swap", "scale-free", "grown", 1000, 710, 3),
    ("swap", "scale-free", "grown", 16384, 570, 33),
    ("rewire", "scale-free", "grown", 16384, 560, 26),
    ("toggle", "scale-free", "grown", 16384, 2000, 165),
]
# For exact trees: the models and sizes, and the ceiling of a node's double-precision operations.
SAMPLED = ("exponential", "scale-free", "power-law:4"), (32, 256, 2048, 16384)
SAMPLED_NODES, MOST_DOUBLES = 2**20, 2


def starting_members(model: str, start: str, n: int) -> gpuages.Forest | gpuages.Graphs:
    if start == "grown":
        return gpuages.grow(model=model, links=LINKS, n=n, graphs=MEMBERS, seed=1, device="cpu")
    if start == "equilibrium":
        return gpuages.sample(model=model, n=n, trees=MEMBERS, seed=1, device="cpu")
    return gpuages.Forest(MEMBERS * [np.arange(n) - 1 if start == "path" else np.zeros(n, int)])


def count_rows(only: str) -> Iterator[list[str]]:
    for move, model, start, n, *ceilings in CASES:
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
            (launch,) = (each for each in chains if each.blocks == MEMBERS)
        same = aged.fingerprint == gpuages.age(trees, **job, sweeps=SWEEPS).fingerprint
        counts = [launch.counts[name] / (MEMBERS * proposals) for name in COUNTS]
        is_met = same and all(map(operator.le, counts, ceilings))
        cells = (f"{count:.1f} ({most})" for count, most in zip(counts, ceilings, strict=True))
        yield [title, *cells, "yes" if is_met else "NO"]


def sampler_rows(only: str) -> Iterator[list[str]]:
    for model, n in itertools.product(*SAMPLED):
        if only not in (title := f"exact, {model}, {n}"):
            continue
        job = {"model": model, "n": n, "trees": SAMPLED_NODES // n, "seed": 1}
        with simulated_gpu() as driver:
            # The device's self-test comes with the first sample.
            gpuages.sample(**job, device="cuda")
            driver.launches.clear()
            trees = gpuages.sample(**job, device="cuda").to("cpu")
            doubles = driver.total()["doubles"] / SAMPLED_NODES
        same = trees.fingerprint == gpuages.sample(**job, device="cpu").fingerprint
        is_met = same and doubles <= MOST_DOUBLES
        yield [title, f"{doubles:.3f} ({MOST_DOUBLES})", "yes" if is_met else "NO"]


def shape_rows() -> Iterator[list[str]]:
    kernels = {
        name: catalogue.chain_kernel(MOVES[name].kernels) for name in ("leaf", "branch", "swap")
    }
    for name, kernel in (kernels | {"survey": catalogue.SURVEY}).items():
        for n in (256, 1000, 4096, 16384):
            size = Size(n, LINKS * n * (name == "swap"))
            shapes = (kernel.shapes(size, limits)[0] for _, limits in GPUS.values())
            cells = (
                f"{each.resident} × {each.threads}{'*' * (not each.shared_tier)}" for each in shapes
            )
            yield [f"{name}, {n}", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="count only the rows whose name holds this text")
    header = ["Move, model, start, n", "Instructions (ceiling)", "Global accesses (ceiling)"]
    only, verdict = parser.parse_args().only, "Met, and as the CPU"
    print_table([*header, verdict], count_rows(only))
    header = ["Exact tree, model, n", "Double precision a node (ceiling)"]
    print_table([*header, verdict], sampler_rows(only))
    print("\nThe first choice: resident blocks × threads (* the member is in global memory).")
    print_table(["Kernel, n", *GPUS], shape_rows())


if __name__ == "__main__":
    main()
