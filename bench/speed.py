"""The hot paths beside serial.c and igraph, from one run, through the public API.

With --device cuda, our side is a whole GPU on a batch that fills it; the other stays one core.
"""

import argparse
import functools
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import igraph

import gpuages
from bench.timing import Baseline, Timing, alternate, describe_machine, per_unit, print_table

N = 16384
# Sweeps that bring the baseline's one grown tree close to equilibrium, where ours start.
BURN_IN = {"exponential": 10, "scale-free": 500}

Contest = tuple[str, str, float, Timing, Timing]


def ageing(
    model: str, move: str, n: int, trees: int, sweeps: int, device: str, threads: int = 1
) -> Timing:
    forest = gpuages.sample(model=model, n=n, trees=trees, seed=1, device=device)
    work = functools.partial(
        gpuages.age, forest, model=model, move=move, sweeps=sweeps, threads=threads
    )
    return per_unit(work, n * trees * sweeps)


def fastest_barabasi() -> tuple[str, Timing]:
    timings = {
        name: per_unit(
            lambda name=name: [
                igraph.Graph.Barabasi(N, 1, implementation=name, outpref=True) for _ in range(8)
            ],
            8 * N,
        )  # type: ignore[misc]
        for name in ("bag", "psumtree", "psumtree_multiple")
    }
    medians = dict(zip(timings, alternate(list(timings.values()), 3), strict=True))
    best = min(medians, key=medians.__getitem__)
    return best, timings[best]


def contests(device: str) -> Iterator[Contest]:
    baseline, scale = Baseline(), 1 if device == "cpu" else 128
    # igraph calls Python's generator by default, which would flatter us.
    igraph.set_random_number_generator(None)
    for model, target in (("exponential", 50), ("scale-free", 30)):
        theirs = baseline.timing("ns_per_update", "branch", model, N, BURN_IN[model], 40, 40)
        yield (
            f"Branch update, {model}",
            "`serial.c`",
            target,
            ageing(model, "branch", N, 16 * scale, 20, device),
            theirs,
        )
    for n in (256, 4096, N):
        sweeps = 2**24 // n
        theirs = baseline.timing("ns_per_update", "leaf", "exponential", n, 0, sweeps, sweeps)
        yield (
            f"Leaf update, n = {n}",
            "`serial.c`",
            5,
            ageing("exponential", "leaf", n, 16 * scale, sweeps // 4, device),
            theirs,
        )

    trees = 512 * min(scale, 8)
    forest = gpuages.sample(model="exponential", n=N, trees=trees, seed=1, device=device)

    def ours(verb: Callable[..., object], **options: object) -> Timing:
        return per_unit(functools.partial(verb, threads=1, **options), trees * N)

    theirs = baseline.timing("diameter_ns_per_node", "branch", "exponential", N, 10, 20, 1)
    yield (
        "Diameter",
        "`serial.c`",
        10,
        ours(gpuages.measure, forest=forest, observe=["diameter"]),
        theirs,
    )
    start = {"n": N, "trees": trees, "seed": 1, "device": device}
    name, theirs = fastest_barabasi()
    yield (
        "Preferential growth",
        f"igraph `Barabasi` ({name})",
        20,
        ours(gpuages.grow, model="scale-free", **start),
        theirs,
    )
    theirs = per_unit(
        lambda: [igraph.Graph.Tree_Game(N, method="prufer") for _ in range(32)], 32 * N
    )
    free = ours(gpuages.sample, model="free", **start)
    yield "Exact free tree", "igraph `Tree_Game` (Prüfer)", 10, free, theirs
    for model in ("exponential", "scale-free", "power-law:2.2", "power-law:4"):
        yield (
            f"Exact tree, {model}",
            "our free tree",
            0.1,
            ours(gpuages.sample, model=model, **start),
            free,
        )
    theirs = per_unit(functools.partial(forest.to_igraph().path_length_hist, directed=False), N)
    yield (
        "Distance histogram",
        "igraph `path_length_hist`",
        5000,
        ours(gpuages.measure, forest=forest, observe=["distances"]),
        theirs,
    )


@functools.cache
def _load(threads: int) -> Timing:
    return ageing("exponential", "branch", N, 32, 20, "cpu", threads)


def _one_process(_: int) -> float:
    return _load(1)()


def thread_rows(repeats: int) -> Iterator[list[str]]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def processes() -> float:
            return statistics.mean(pool.map(_one_process, range(2))) / 2

        processes()
        one, two, apart = alternate([_load(1), _load(2), processes], repeats)
    goal = min(1.8, one / apart)
    target = f"1.8×, or the {one / apart:.2f}× of two processes"
    yield [
        "Two threads",
        "one thread",
        f"{two:.1f}",
        f"{one:.1f}",
        f"{one / two:.2f}×",
        target,
        "yes" if one / two >= goal else "no",
    ]


def rows(device: str, repeats: int, only: str) -> Iterator[list[str]]:
    for work, beside, target, ours, theirs in contests(device):
        if only.lower() in work.lower():
            mine, other = alternate([ours, theirs], repeats)
            ratio = other / mine
            shown = f"{ratio:.0f}×" if ratio > 100 else f"{ratio:.3g}×"
            yield [
                work,
                beside,
                f"{mine:.3g}",
                f"{other:,.1f}",
                shown,
                f"{target:g}×",
                "yes" if ratio >= target else "no",
            ]
    if device == "cpu" and only.lower() in "two threads":
        yield from thread_rows(repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", default="", help="time only the rows whose name holds this text")
    options, started = parser.parse_args(), time.monotonic()
    try:
        gpuages.grow(n=2, device=options.device)
    except gpuages.DeviceError as reason:
        sys.exit(str(reason))
    print(f"{describe_machine()}; device {options.device}; igraph {igraph.__version__}")
    header = ["Work", "Beside", "Ours, ns", "Theirs, ns", "Ratio", "Target", "Met"]
    print_table(header, rows(options.device, options.repeats, options.only))
    print(
        f"\nTimes are for one update or one node. The run took {time.monotonic() - started:.0f} s."
    )


if __name__ == "__main__":
    main()
