"""Graphs beside igraph and NetworKit, from one run, on one core, through the public API.

Needs networkit, which no extra installs.
"""

import functools
import tracemalloc
from collections.abc import Iterator

import igraph
import networkit

import gpuages
from bench.timing import Timing, alternate, describe_machine, per_unit, print_table

N, LINKS, SWEEPS, REPEATS = 16384, 3, 10, 5


def ageing(move: str, **growth: object) -> Timing:
    job = {"links": LINKS, "seed": 1, "device": "cpu", "threads": 1}
    graphs = gpuages.grow(**job, **growth or {"model": "scale-free"}, n=N, graphs=8)
    proposals = N if move == "toggle" else int(graphs.edge_count[0])
    # A toggle's sweep is shorter, so it takes more of them.
    sweeps = SWEEPS * int(graphs.edge_count[0]) // proposals
    work = functools.partial(
        gpuages.age, graphs, **job, model="scale-free", move=move, sweeps=sweeps
    )
    return per_unit(work, len(graphs) * sweeps * proposals)


def row(work: str, beside: str, ours: float, theirs: float, target: float | None) -> list[str]:
    met = (
        ["", ""] if target is None else [f"{target:g}×", "yes" if theirs / ours >= target else "no"]
    )
    return [work, beside, f"{ours:,.1f}", f"{theirs:,.1f}", f"{theirs / ours:.3g}×", *met]


def speed_rows() -> Iterator[list[str]]:
    graph = gpuages.grow(model="scale-free", links=LINKS, n=N, seed=1, device="cpu")
    edges, theirs = graph.edges().tolist(), graph.to_igraph()
    # igraph calls Python's generator by default, which would flatter us.
    igraph.set_random_number_generator(None)
    networkit.setNumberOfThreads(1)
    kit = networkit.Graph(N)
    for a, b in edges:
        kit.addEdge(a, b)
    switching = networkit.randomization.EdgeSwitching(kit, SWEEPS, False)
    proposals, rewired = SWEEPS * len(edges), theirs.copy()
    timings = {move: ageing(move) for move in ("swap", "rewire", "toggle")} | {
        "igraph `rewire`": per_unit(functools.partial(rewired.rewire, proposals), proposals),
        "NetworKit `EdgeSwitching`": per_unit(switching.run, proposals),
        "hubs": ageing("swap", attachment="power:1.5"),
    }
    found = dict(zip(timings, alternate(list(timings.values()), REPEATS), strict=True))
    for other in ("igraph `rewire`", "NetworKit `EdgeSwitching`"):
        yield row("`swap`", other, found["swap"], found[other], 10)
    for move in ("rewire", "toggle"):
        yield row(f"`{move}`", "our `swap`", found[move], found["swap"], 1)
    yield row(
        "`swap`, with hubs of degree about n", "our `swap`", found["hubs"], found["swap"], None
    )
    ours = functools.partial(gpuages.measure, graph, observe="distances", threads=1)
    pair = per_unit(ours, N), per_unit(functools.partial(theirs.path_length_hist, False), N)
    yield row("All distances, a node", "igraph `path_length_hist`", *alternate(pair, 1), 50)


def peak_bytes(n: int, move: str) -> int:
    """Of all arrays during one graph's growth, sweep and survey."""
    job = {"model": "scale-free", "links": LINKS, "graphs": 1, "sweeps": 1, "threads": 1, "seed": 1}
    work = functools.partial(
        gpuages.run,
        **job,
        observe="triangles,overlap",
        move=move,
        device="cpu",
        check_equilibrium=False,
    )
    work(n=min(n, 2**16 + 1))
    tracemalloc.start()
    work(n=n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def memory_rows() -> Iterator[list[str]]:
    for n in (10**5, 300_000, 10**6):
        yield [f"{n:,}", *(f"{peak_bytes(n, move) / 1e6:.0f}" for move in ("swap", "toggle"))]


if __name__ == "__main__":
    print(f"{describe_machine()}; igraph {igraph.__version__}, NetworKit {networkit.__version__}")
    print_table(
        ["Work", "Beside", "Ours, ns", "Theirs, ns", "Ratio", "Target", "Met"], speed_rows()
    )
    print_table(["n", "`swap`, MB", "`toggle`, MB"], memory_rows())
