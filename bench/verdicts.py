"""How often the check of equilibrium says "not reached", for runs whose true state is known."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import gpuages
from bench.timing import print_table
from tests.graphs.slow_parts import core_on_hubs, dense_block, near_threshold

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


# Graphs with a small slow part, whose null model has a known mean: that of the part alone.
SLOW = {
    "Three triangles on two hubs with 300 leaves each": core_on_hubs(300),
    "Three triangles under 12 layers of a threshold graph": near_threshold(12),
    "A clique of 20 that lacks three triangles, with 300 leaves": dense_block(20, 300),
}
# The 30,016 graphs on nine nodes of degree 2 have so many triangles on average.
CORE_TRIANGLES = 5880 / 30016
SAMPLES, SLOW_SEEDS = 200, 10


def slow_rows() -> Iterator[list[str]]:
    """A miss is a mean that is off by three of its errors, with no warning."""
    for title, graph in SLOW.items():
        change = (CORE_TRIANGLES - 3) * (-1 if "clique" in title else 1)
        exact = gpuages.measure(graph, observe="triangles")["triangles"].item() + change
        job = {"model": "same-degrees", "observe": "triangles", "graphs": SAMPLES}
        cells = []
        for sweeps in (8, 64, 512, None):
            found = [
                quietly(gpuages.compare, graph, **job, sweeps=sweeps, seed=seed)
                for seed in range(SLOW_SEEDS)
            ]
            alarm = [each.attrs["mixing"] != "consistent" for each in found]
            errors = (abs(each["ensemble_mean"] - exact) / each["ensemble_std"] for each in found)
            off = [not error.item() * SAMPLES**0.5 < 3 for error in errors]
            misses = sum(is_off and not said for is_off, said in zip(off, alarm, strict=True))
            cells.append(f"{sum(off)}, {sum(alarm)}, {misses}")
        yield [title, *cells]


def quietly(verb: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=gpuages.GpuagesWarning):
        return verb(*arguments, **options)


def alarms(seeds: int, options: dict[str, object]) -> int:
    runs = (
        quietly(gpuages.run, **options, observe="leaf_fraction", seed=seed) for seed in range(seeds)
    )
    return sum(run.attrs["equilibrium"] == "not reached" for run in runs)


def rows() -> Iterator[list[str]]:
    for title, is_relaxed, seeds, options in CASES:
        yield [title, "yes" if is_relaxed else "no", f"{alarms(seeds, options)} of {seeds}"]


if __name__ == "__main__":
    print_table(["Run", "In equilibrium", "Alarms"], rows())
    print(f"\nOf {SLOW_SEEDS} seeds: wrong means, warnings, and wrong means with no warning.")
    print_table(["Graph", "8 sweeps", "64", "512", "Chosen length"], slow_rows())
