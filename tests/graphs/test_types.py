"""Directed and two-mode graphs: their swaps, their conversions, and every verb."""

import itertools
import random
from collections import Counter

import igraph
import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import gpuages
from gpuages import GpuagesWarning, Graphs, InputError
from gpuages.graphs.stuck import is_forced
from tests.support import REFERENCE, SIGMAS, SMALLEST_P, final
from tests.twins.graphs.directed_swap import swapped


def arcs_of(graphs, row=0):
    return list(map(tuple, graphs.edges(row).tolist()))


def random_arcs(n, share, seed, two_mode=False):
    chosen = (np.random.default_rng(seed).random((n, n)) < share) & ~np.eye(n, dtype=bool)
    if two_mode:
        chosen[n // 2 :], chosen[:, : n // 2] = False, False
    return list(map(tuple, np.argwhere(chosen).tolist()))


def typed(arcs, n, graph_type):
    modes = [int(v >= n // 2) for v in range(n)] if graph_type == "two-mode" else None
    return Graphs(arcs, n=n, graph_type=graph_type, modes=modes)


def with_the_same_degrees(arcs, n):
    """By enumeration, with no swap."""
    sent, taken = Counter(a for a, _ in arcs), Counter(b for _, b in arcs)
    choices = [itertools.combinations([b for b in taken if b != a], sent[a]) for a in sent]
    return [
        frozenset((a, b) for a, own in zip(sent, heads, strict=True) for b in own)
        for heads in itertools.product(*choices)
        if Counter(itertools.chain(*heads)) == taken
    ]


@pytest.mark.parametrize("case", REFERENCE["null_models"], ids=lambda case: str(case["graphs"]))
def test_the_null_model_is_uniform_and_has_the_exact_means(case):
    start = Graphs(case["start"], graph_type=case["graph_type"])
    graphs = with_the_same_degrees(arcs_of(start), start.n)
    assert len(graphs) == case["graphs"]
    steps = Counter(
        (each, frozenset(swapped(sorted(each), *drawn)))
        for each in graphs
        for drawn in itertools.product(range(len(each)), repeat=2)
    )
    assert all(steps[after, before] == count for (before, after), count in steps.items())
    result = gpuages.run(
        start=start, graphs=20_000, sweeps=40, observe=list(case["values"]), seed=1, keep_trees=True
    )
    for name, exact in case["values"].items():
        mean, error = final(result, name)
        assert abs(mean - exact) <= SIGMAS * error + 1e-8
    kept = gpuages.kept_trees(result)
    found = Counter(frozenset(arcs_of(kept, row)) for row in range(5000))
    assert set(found) == set(graphs) and stats.chisquare(list(found.values())).pvalue > SMALLEST_P


@given(st.integers(3, 5), st.floats(0.2, 0.9), st.integers(0, 10**6), st.booleans())
def test_forced_arcs_are_those_that_every_graph_has(n, share, seed, two_mode):
    n += 3 * two_mode
    if arcs := random_arcs(n, share, seed, two_mode):
        always = frozenset.intersection(*with_the_same_degrees(arcs, n))
        found = is_forced(np.array(arcs), n, "two-mode" if two_mode else "directed")
        assert found.tolist() == [arc in always for arc in arcs]


def test_the_triads_of_a_null_model_match_igraph():
    start = typed(random_arcs(25, 0.15, 2), 25, "directed")
    found = gpuages.compare(start, model="same-degrees", observe="triads", graphs=1500, seed=1)
    theirs, counts = start.to_igraph(), []
    igraph.set_random_number_generator(random.Random(1))
    for _ in range(1500):
        theirs.rewire(400)
        counts.append(tuple(theirs.triad_census()))
    igraph.set_random_number_generator(random)
    error = np.hypot(np.std(counts, axis=0), found["triads_ensemble_std"][0]) / 1500**0.5
    assert (abs(found["triads_ensemble_mean"][0] - np.mean(counts, axis=0)) <= SIGMAS * error).all()
    assert found.attrs["mixing"] == "consistent" and found.attrs["graph_type"] == "directed"


@pytest.mark.parametrize("graph_type", ["directed", "two-mode"])
def test_conversions_and_files_keep_the_type(graph_type, tmp_path):
    graphs = typed(
        [
            arc
            for arc in random_arcs(14, 0.3, 4, graph_type == "two-mode")
            if not {3, 12} & set(arc)
        ],
        14,
        graph_type,
    )
    for library in ("networkx", "igraph", "scipy"):
        foreign = getattr(graphs, f"to_{library}")()
        again = getattr(Graphs, f"from_{library}")(foreign, graph_type=graph_type)
        assert (again.fingerprint, again.modes) == (graphs.fingerprint, graphs.modes)
    for name in ("net.csv", "net.graphml"):
        gpuages.write_trees(graphs, tmp_path / name)
        read = gpuages.read_graphs(tmp_path / name, graph_type=graph_type)
        number = list(map(int, read.names))
        assert {(number[a], number[b]) for a, b in arcs_of(read)} == set(arcs_of(graphs))
        assert read.modes == tuple(graphs.modes[v] for v in number if graphs.modes)


@pytest.mark.parametrize("graph_type", ["directed", "two-mode"])
def test_a_run_resumes_merges_and_keeps_its_type(graph_type, tmp_path):
    start = typed(random_arcs(16, 0.4, 4, graph_type == "two-mode"), 16, graph_type)
    vectors = ["rich_club", "triads"] if graph_type == "directed" else ["rich_club"]
    job = {"start": start, "observe": ["overlap", *vectors, "squares"], "seed": 1}
    job |= {"keep_trees": True, "check_equilibrium": False}
    whole = gpuages.run(**job, graphs=9, sweeps=8)
    parts = [tmp_path / f"{first}.nc" for first in (0, 4)]
    for path, first, count in zip(parts, (0, 4), (4, 5), strict=True):
        gpuages.run(**job, graphs=count, sweeps=8, first_tree=first, out=path)
    gpuages.run(**job, graphs=3, sweeps=5, out=tmp_path / "short.nc")
    for other in (gpuages.merge(parts), gpuages.resume(tmp_path / "short.nc", trees=9, sweeps=8)):
        assert other.attrs["fingerprint"] == whole.attrs["fingerprint"]
        for name in vectors:
            assert other[name].equals(whole[name])
        kept = gpuages.kept_trees(other)
        assert (kept.graph_type, kept.modes) == (graph_type, start.modes)
        assert kept.fingerprint == whole.attrs["fingerprint"]


@pytest.mark.parametrize(
    ("graphs", "graph_type"),
    [
        (lambda: Graphs.from_networkx(networkx.davis_southern_women_graph()), "two-mode"),
        (lambda: Graphs.from_networkx(networkx.grid_2d_graph(5, 5)), "two-mode"),
        (lambda: Graphs.from_networkx(networkx.DiGraph(random_arcs(20, 0.1, 1))), "directed"),
        (
            lambda: Graphs.from_igraph(igraph.Graph(random_arcs(20, 0.1, 1), directed=True)),
            "directed",
        ),
        (lambda: Graphs.from_scipy(sparse.random(20, 20, 0.1, random_state=1)), "directed"),
    ],
)
def test_taking_another_type_as_undirected_draws_a_warning(graphs, graph_type):
    quick = {"observe": "triangles", "graphs": 8, "seed": 1}
    for verb in (
        lambda **named: gpuages.age(graphs(), sweeps=2, **named),
        lambda **named: gpuages.run(start=graphs(), **quick, check_equilibrium=False, **named),
        lambda **named: gpuages.compare(graphs(), model="same-degrees", **quick, **named),
        lambda **named: gpuages.randomise(graphs(), seed=1, **named),
    ):
        with pytest.warns(GpuagesWarning, match=f"--graph-type {graph_type}"):
            verb()
        verb(graph_type="undirected")
        verb(graph_type=graph_type)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"move": "rewire", "model": "free"}, "by swap alone"),
        ({"move": "trade"}, "by swap alone"),
        ({"model": "scale-free"}, "weighs the degrees of undirected"),
        ({"start": "grown", "links": 2, "graph_type": "directed"}, "your own networks"),
        ({"observe": "triads", "graph_type": "undirected"}, "needs directed graphs"),
        ({"graph_type": "two-mode"}, "no two modes"),
        ({"start": Graphs([(0, 1), (0, 2), (1, 2)], graph_type="directed")}, "No swap can change"),
    ],
)
def test_what_does_not_apply_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        gpuages.run(**{"start": typed(random_arcs(9, 0.5, 1), 9, "directed")} | options)


def test_a_nearly_complete_directed_graph_mixes_through_its_complement():
    missing = {(0, 1), (2, 3), (4, 5), (6, 7)}
    start = typed(
        [p for p in itertools.permutations(range(30), 2) if p not in missing], 30, "directed"
    )
    samples = list(gpuages.randomise(start, graphs=400, seed=1))
    assert all((each.in_degree == start.in_degree).all() for each in samples)
    assert len({each.fingerprint for each in samples}) == 24


def test_a_slow_part_of_a_directed_graph_is_noticed():
    """Three cycles hang on two hubs, whose many leaves take nearly all proposals."""
    core = [(2 + 3 * c + i, 2 + 3 * c + (i + 1) % 3) for c in range(3) for i in range(3)]
    arcs = [(0, 1), (1, 0), *core, *((hub, v) for hub in (0, 1) for v in range(2, 11))]
    start = Graphs([*arcs, *((v % 2, v) for v in range(11, 2000))], graph_type="directed")
    with pytest.warns(GpuagesWarning, match="have not mixed"):
        gpuages.compare(start, model="same-degrees", observe="triads", graphs=32, sweeps=8, seed=1)


def test_two_modes_whose_columns_are_mixed_are_not_split_in_silence(tmp_path):
    grid = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(5, 5))
    networkx.write_edgelist(grid, path := tmp_path / "grid.txt", data=False)
    with pytest.warns(GpuagesWarning, match="each mode in a column of its own"):
        gpuages.age(gpuages.read_graphs(path), sweeps=1)
    notes = gpuages.read_graphs(path, graph_type="two-mode").reading["notes"]
    assert notes == ["names in both modes, each taken as two nodes: 23"]
    assert sorted(Counter(gpuages.read_graphs(path).as_type("two-mode").modes).values()) == [12, 13]
