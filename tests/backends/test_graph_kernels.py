"""Every kernel for graphs on every backend against its Python twin, bit for bit."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gpuages import Model
from gpuages.backends import graph_layout as layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cpu.graphs import swap
from gpuages.backends.graph_layout import GraphArrays
from gpuages.backends.layout import DISTANCES
from gpuages.backends.protocol import Gains, Size
from gpuages.backends.trade_tables import trade_logs
from gpuages.core.arrays import index_type, to_host
from gpuages.model.graph_weights import resolve_graph_model
from gpuages.moves import MOVES
from tests.backends.test_kernels import few, first_trees, seeds
from tests.twins.graphs import growth, survey
from tests.twins.graphs.draws import degrees_of
from tests.twins.graphs.rewire import rewire_sweep
from tests.twins.graphs.swap import swap_sweep
from tests.twins.graphs.toggle import toggle_sweep
from tests.twins.graphs.trade import trade_sweep

SWEEPS = {"swap": swap_sweep, "rewire": rewire_sweep, "toggle": toggle_sweep, "trade": trade_sweep}


def random_graph(n, degree, seed):
    return n, list(nx.gnm_random_graph(n, int(n * degree / 2), seed).edges)


any_graph = st.builds(
    random_graph, st.integers(1, 9) | st.integers(1, 90), st.floats(0, 6), st.integers(0, 99)
)


def as_arrays(n, graphs, room):
    ends = np.zeros((len(graphs), 2 * room), index_type(n))
    for row, edges in zip(ends, graphs, strict=True):
        row[: 2 * len(edges)] = np.ravel(edges)
    degree = [[counts[v] for v in range(n)] for counts in map(degrees_of, graphs)]
    return GraphArrays(
        ends, np.array(list(map(len, graphs)), np.uint32), np.array(degree, ends.dtype)
    )


def upload(backend, n, graphs, room):
    return GraphArrays(*map(backend.upload, as_arrays(n, graphs, room)))


def assert_graphs(found, n, graphs):
    expected = as_arrays(n, graphs, found.ends.shape[1] // 2)
    assert [to_host(array).tolist() for array in found] == [array.tolist() for array in expected]


@few
@given(
    st.integers(0, 60),
    st.integers(2, 5),
    seeds,
    first_trees,
    st.sampled_from(["uniform", "preferential", 0.5, 3.0]),
)
@example(0, 2, 0, 0, "preferential")
@example(300, 2, 0, 0, "preferential")
def test_growth(backend, later, links, seed, first, rule):
    n = links + 1 + later
    rule = rule if isinstance(rule, str) else np.arange(n + 1.0) ** rule
    found, stuck = backend.graphs.grown(
        2, Size(n, layout.grown_edges(n, links) + 3), rule, seed, first, links
    )
    assert_graphs(found, n, [growth.grow(n, links, rule, seed, first + i) for i in range(2)])
    assert not stuck.any()


def test_growth_that_runs_out_of_hosts(backend):
    only_newcomers = np.array([0, 0, 1.0, *[0] * 8])
    assert backend.graphs.grown(1, Size(10, 17), only_newcomers, 1, 0, 2)[1].tolist() == [5]


@pytest.mark.parametrize("move", SWEEPS)
@few
@given(any_graph, seeds, first_trees, st.sampled_from([0, 10**12 - 2]), st.floats(0.2, 5))
@example(random_graph(300, 3, 1), 1, 0, 0, 1.0)
@example((40, list(nx.star_graph(38).edges)), 1, 0, 0, 1.0)
def test_chain(backend, move, graph, seed, first, begin, scale):
    n, edges = graph
    graphs, room = [edges, edges[1:]], len(edges) + 2 * n
    gains = Gains(np.sqrt(np.arange(1.0, n + 2)), scale * n / np.arange(1.0, room + 2) / 2)
    gains = gains._replace(
        logs=trade_logs(resolve_graph_model(n, weights=lambda q: 1 + q**scale), 1, n)
    )
    found, sweeps = upload(backend, n, graphs, room), range(begin, begin + 2)
    accepted, expected = (
        backend.graphs.play(found, MOVES[move].kernels, gains, seed, first, sweeps),
        [0, 0],
    )
    for i in range(2):
        for sweep in sweeps:
            graphs[i], moved = SWEEPS[move](n, graphs[i], gains, seed, first + i, sweep)
            expected[i] += moved
    assert_graphs(found, n, graphs)
    assert accepted.tolist() == expected


@pytest.mark.parametrize(
    ("graph", "weights"),
    [
        (nx.cycle_graph(30), {0: 1, 2: 1, 4: 9, 6: 99}),
        (nx.random_regular_graph(3, 20, 1), {3: 1}),
        (nx.gnp_random_graph(40, 0.9, 1), lambda q: 1),
        (nx.star_graph(150), Model.named("power-law:4")),
    ],
)
def test_trades_with_forbidden_degrees_dense_graphs_and_hubs(backend, graph, weights):
    n, edges = len(graph), list(graph.edges)
    model = weights if isinstance(weights, Model) else resolve_graph_model(n, weights=weights)
    gains, found = (
        Gains(np.ones(1), None, trade_logs(model, 1, n)),
        upload(backend, n, [edges], len(edges)),
    )
    accepted = backend.graphs.play(found, MOVES["trade"].kernels, gains, 1, 0, range(1))
    edges, expected = trade_sweep(n, edges, gains, 1, 0, 0)
    assert_graphs(found, n, [edges])
    assert accepted.tolist() == [expected] and expected > 0


def test_a_chain_is_compiled_once_whichever_tables_it_is_given():
    cpu, tables, compiled = CpuBackend(), (np.ones(4), np.ones(3), np.ones((2, 3), np.int64)), set()
    for gains in (Gains(tables[0]), Gains(*tables[:2]), Gains(*tables)):
        cpu.graphs.play(upload(cpu, 3, [[(0, 1)]], 2), MOVES["swap"].kernels, gains, 1, 0, range(1))
        compiled |= {signature[0].types[4] for signature in swap.chain.signatures}
    assert len(compiled) == 1


def test_a_chain_that_outgrows_its_room_says_so(backend):
    graphs, gains = upload(backend, 30, [[]], 20), Gains(np.ones(31), np.full(21, 1e9))
    accepted = backend.graphs.play(graphs, MOVES["toggle"].kernels, gains, 1, 0, range(9))
    assert accepted.tolist() == [layout.OUT_OF_ROOM]


@few
@given(any_graph, st.integers(0, 99))
@example((600, list(nx.barabasi_albert_graph(590, 2, 1).edges)), 0)
@example((70, list(nx.path_graph(70).edges)), 0)
def test_measurements(backend, graph, seed):
    n, edges = graph
    start = edges[::2] + random_graph(n, 1, seed)[1]
    graphs, starts = (
        upload(backend, n, [edges] * 2, len(edges) + 1),
        upload(backend, n, [start] * 2, len(start) + 1),
    )
    expected = survey.survey(n, edges, start)
    assert backend.graphs.survey(graphs, layout.ALL_PARTS, starts).tolist() == [expected] * 2
    assert (
        backend.graphs.histogram(graphs, DISTANCES, n).tolist() == [survey.distances(n, edges)] * 2
    )
    assert backend.graphs.digest(graphs).tolist() == [survey.digest(edges)] * 2
