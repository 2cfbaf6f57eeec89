"""Graphs beside igraph and NetworKit, from one run, on one core, through the public API.

Needs networkit, which no extra installs.
"""

import functools
import itertools
import tracemalloc
from collections.abc import Iterable, Iterator

import igraph
import networkit
import numpy as np

import gpuages
from bench.timing import Timing, alternate, describe_machine, per_unit, print_table

N, LINKS, SWEEPS, REPEATS = 16384, 3, 10, 5
# In sweeps of rewiring.
LAG = 100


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


def typed_swaps(graph_type: str) -> Timing:
    """The same edges as in `ageing`. For two modes, an edge's ends go to different halves."""
    grown = gpuages.grow(model="scale-free", links=LINKS, n=N, graphs=8, seed=1, device="cpu")
    lists = [grown.edges(row) for row in range(len(grown))]
    if graph_type == "two-mode":
        lists = [np.unique(edges // 2 + [0, N // 2], axis=0) for edges in lists]
    graphs = gpuages.Graphs(lists, n=N, graph_type=graph_type)
    work = functools.partial(gpuages.age, graphs, sweeps=SWEEPS, seed=1, threads=1)
    return per_unit(work, SWEEPS * int(graphs.edge_count.sum()))


def motif_rows(graph: gpuages.Graphs) -> Iterator[list[str]]:
    directed = gpuages.age(gpuages.Graphs(graph.edges(), graph_type="directed"), sweeps=5, seed=1)
    theirs = directed.to_igraph()
    for name, other, work in (
        ("triads", "`triad_census`", theirs.triad_census),
        ("reciprocity", "`reciprocity`", theirs.reciprocity),
    ):
        ours = functools.partial(gpuages.measure, directed, observe=name, threads=1)
        yield row(
            f"`{name}`, a node",
            f"igraph {other}",
            *alternate([per_unit(ours, N), per_unit(work, N)], 3),
            1,
        )
    small = gpuages.grow(model="scale-free", links=LINKS, n=1024, graphs=32, seed=1, device="cpu")
    ours = functools.partial(gpuages.measure, small, observe="squares", threads=1)
    pair = (
        per_unit(ours, 32 * 1024),
        per_unit(functools.partial(small.to_igraph().motifs_randesu, 4), 1024),
    )
    yield row("`squares`, a node, n = 1024", "igraph `motifs_randesu`", *alternate(pair, 3), 1)


def trade_rows() -> Iterator[list[str]]:
    """From equilibrium. An independent value takes 2τ + 1 sweeps."""
    job = {"model": "scale-free", "links": LINKS, "seed": 1, "device": "cpu"}
    start = gpuages.kept_trees(
        gpuages.run(**job, n=N, graphs=16, start="equilibrium", observe="edges", keep_trees=True)
    )
    ages = {
        move: functools.partial(gpuages.age, start, **job, move=move, sweeps=2, threads=1)
        for move in ("trade", "rewire", "swap")
    }
    trade, rewire, swap = alternate(
        [per_unit(each, 2 * len(start)) for each in ages.values()], REPEATS
    )
    # A trade draws two nodes in proportion to q + 1, and touches all their ends.
    degree = start.degree.astype(float)
    ends = 2 * N * (degree * (degree + 1)).sum() / (degree + 1).sum()
    yield row(
        "`trade`, an end that it touches", "our `swap`", trade / ends, swap / start.edge_count[0], 1
    )
    chains = {
        "start": start,
        "graphs": len(start),
        "observe": "max_degree",
        "every": 1,
        "check_equilibrium": False,
    }
    series = gpuages.run(**job, **chains, move="trade", sweeps=100)["max_degree"].values
    found = gpuages.autocorrelation(series)
    # Rewiring is too slow to resolve its τ here. The correlation at the lag L gives a lower bound:
    # a reversible chain has ρ(t) ≥ ρ(L)^(t/L) beyond L, and ρ(t) ≥ ρ(L) before it.
    slow = gpuages.run(**job, **chains | {"every": LAG}, move="rewire", sweeps=8 * LAG)[
        "max_degree"
    ].values
    rho = 1 - (np.diff(slow) ** 2).mean() / (2 * series.var())
    tau = LAG * rho * (1 - 1 / np.log(rho))
    print(
        f"τ of max_degree: {found.tau:.2f} ± {found.error:.2f} under trades, at least {tau:.0f} "
        "under rewire"
    )
    times = (2 * max(0, found.tau) + 1) * trade, (2 * tau + 1) * rewire
    yield row("`trade`, an independent `max_degree`", "our `rewire`, at least", *times, 50)


def curveball_row(graph: gpuages.Graphs, kit: networkit.Graph) -> list[str]:
    """A sample counts as independent once it has kept under 1% more of the edges than by chance."""
    start = set(map(frozenset, graph.edges().tolist()))

    def ours(sweeps: int) -> gpuages.Graphs:
        return gpuages.age(graph, move="swap", sweeps=sweeps, seed=2, threads=1)

    def theirs(rounds: int) -> networkit.Graph:
        # Its shuffle of nodes with equal degrees would lower the overlap, and change no shape.
        return networkit.randomization.GlobalCurveball(kit, rounds, False, False).run().getGraph()

    def kept(edges: Iterable[Iterable[int]]) -> float:
        return len(start & set(map(frozenset, edges))) / len(start)

    most = kept(ours(100).edges().tolist()) + 0.01
    sweeps = next(k for k in itertools.count(1) if kept(ours(k).edges().tolist()) < most)
    rounds = next(k for k in itertools.count(1) if kept(theirs(k).iterEdges()) < most)
    pair = per_unit(lambda: ours(sweeps), len(start)), per_unit(lambda: theirs(rounds), len(start))
    work = f"An independent sample, an edge: {sweeps} sweeps of `swap`"
    return row(work, f"NetworKit `GlobalCurveball`, {rounds} rounds", *alternate(pair, REPEATS), 1)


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
        "directed": typed_swaps("directed"),
        "two-mode": typed_swaps("two-mode"),
        "hubs": ageing("swap", attachment="power:1.5"),
    }
    found = dict(zip(timings, alternate(list(timings.values()), REPEATS), strict=True))
    for other in ("igraph `rewire`", "NetworKit `EdgeSwitching`"):
        yield row("`swap`", other, found["swap"], found[other], 10)
    yield curveball_row(graph, kit)
    for move in ("rewire", "toggle"):
        yield row(f"`{move}`", "our `swap`", found[move], found["swap"], 1)
    yield row(
        "`swap`, with hubs of degree about n", "our `swap`", found["hubs"], found["swap"], None
    )
    for graph_type in ("directed", "two-mode"):
        yield row(
            f"`swap`, {graph_type}",
            "our `swap`",
            found[graph_type],
            found["swap"],
            round(1 / 1.3, 2),
        )
    yield from trade_rows()
    yield from motif_rows(graph)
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
