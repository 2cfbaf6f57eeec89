"""How often the check of equilibrium says "not reached", for runs whose true state is known."""

import warnings
from collections.abc import Iterator

import gpuages
from bench.timing import print_table

TREES = {"n": 64, "trees": 200}
GRAPHS = {"model": "scale-free", "links": 2, "n": 100, "graphs": 32}
# What is run, whether it is in equilibrium, the seeds, and the options.
CASES = [
    ("200 exponential trees, n = 64, 40 branch sweeps", True, 400, TREES | {"sweeps": 40}),
    (
        "5 free trees, n = 16, 40 branch sweeps",
        True,
        400,
        {"model": "free", "n": 16, "trees": 5, "sweeps": 40},
    ),
    ("200 exponential trees, n = 64, 2 branch sweeps", False, 50, TREES | {"sweeps": 2}),
    ("The same, 30 leaf sweeps", False, 50, TREES | {"sweeps": 30, "move": "leaf"}),
    (
        "200 scale-free trees, n = 256, 100 branch sweeps",
        False,
        50,
        TREES | {"model": "scale-free", "n": 256, "sweeps": 100},
    ),
    ("Scale-free graphs, n = 100, K = 2, 20 swap sweeps", True, 400, GRAPHS | {"sweeps": 20}),
    ("The same, 2 swap sweeps", False, 50, GRAPHS | {"sweeps": 2}),
    ("The same, 5 sweeps of rewiring", False, 50, GRAPHS | {"sweeps": 5, "move": "rewire"}),
]


def alarms(seeds: int, options: dict[str, object]) -> int:
    with warnings.catch_warnings(action="ignore", category=gpuages.GpuagesWarning):
        runs = (gpuages.run(**options, observe="leaf_fraction", seed=seed) for seed in range(seeds))
        return sum(run.attrs["equilibrium"] == "not reached" for run in runs)


def rows() -> Iterator[list[str]]:
    for title, is_relaxed, seeds, options in CASES:
        yield [title, "yes" if is_relaxed else "no", f"{alarms(seeds, options)} of {seeds}"]


if __name__ == "__main__":
    print_table(["Run", "In equilibrium", "Alarms"], rows())
