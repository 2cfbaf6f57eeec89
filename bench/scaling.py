"""The cost of an update, and the memory, from n = 2^6 to 2^20 on one core."""

import functools
import math
import tracemalloc

import numpy as np

import gpuages
from bench.timing import alternate, describe_machine, per_unit, print_table

SIZES = [2**octave for octave in range(6, 21, 2)]
# The most that ten times the size may multiply the cost of a branch update by.
TARGET = 2.5
# Title, model, start, move, sweeps.
CASES = [
    ("Branch, exponential", "exponential", "equilibrium", "branch", 4),
    ("Branch, `power-law:4`", "power-law:4", "equilibrium", "branch", 4),
    ("Branch, first sweep from a path", "exponential", "path", "branch", 1),
    ("Leaf, exponential", "exponential", "equilibrium", "leaf", 32),
]


def job(n: int, trees: int, model: str, start: str, move: str, sweeps: int) -> functools.partial:
    if start == "path":
        forest = gpuages.Forest(np.tile(np.arange(n) - 1, (trees, 1)))
    else:
        forest = gpuages.sample(model=model, n=n, trees=trees, seed=1, device="cpu")
    return functools.partial(
        gpuages.age, forest, model=model, move=move, sweeps=sweeps, seed=1, threads=1
    )


def peak_bytes(n: int) -> int:
    """Of one tree and one thread's scratch, during a branch sweep."""
    work = job(n, 1, *CASES[0][1:])
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print(describe_machine())
    timings = [
        per_unit(job(n, SIZES[-1] // n, *case[1:]), SIZES[-1] * case[-1])
        for n in SIZES
        for case in CASES
    ]
    costs = np.reshape(alternate(timings, 5), (len(SIZES), len(CASES)))
    rows = [
        [f"2^{n.bit_length() - 1}", *(f"{cost:.0f}" for cost in row), f"{peak_bytes(n) / 1e6:.3g}"]
        for n, row in zip(SIZES, costs, strict=True)
    ]
    # Neighbouring sizes are a factor 4 apart, so next neighbours span a decade and a little more.
    worst = (costs[2:] / costs[:-2]).max(axis=0) ** (1 / math.log10(16))
    rows.append(
        [f"Worst growth a decade (target {TARGET}×)", *(f"{factor:.2f}×" for factor in worst), ""]
    )
    print_table(["n", *(f"{case[0]}, ns" for case in CASES), "Memory, MB"], rows)


if __name__ == "__main__":
    main()
