"""The kernels of directed and two-mode graphs, on every backend."""

import networkx
import numpy as np
import pytest

import gpuages
from gpuages.backends import graph_layout as layout
from gpuages.backends.protocol import Gains, Schedule, mapped
from gpuages.graphs.edges import edge_lists
from gpuages.moves.swap import DIRECTED_SWAP
from tests.graphs.test_types import arcs_of, random_arcs, typed
from tests.twins.graphs.directed_swap import directed_swap_sweep


@pytest.mark.parametrize("graph_type", ["directed", "two-mode"])
@pytest.mark.parametrize(("n", "share"), [(4, 0.6), (6, 0.4), (12, 0.4), (30, 0.2)])
def test_the_kernels_follow_the_twin(backend, graph_type, n, share):
    start = typed([random_arcs(n, share, 3, graph_type == "two-mode")] * 2, n, graph_type)
    state, schedule = mapped(backend.upload, start.arrays), Schedule(0, 6, np.zeros(0, int), 0)
    accepted, _ = backend.graphs.sweep(state, DIRECTED_SWAP, Gains(np.ones(1)), 5, 0, schedule)
    for row, edges in enumerate(edge_lists(state)):
        arcs, total = arcs_of(start, row), 0
        for sweep in range(6):
            arcs, moves = directed_swap_sweep(arcs, 5, row, sweep)
            total += moves
        assert (list(map(tuple, edges.tolist())), accepted[row]) == (arcs, total)


def test_directions_count_in_digests_edges_and_overlaps_only(backend):
    arcs = random_arcs(30, 0.2, 1)
    one, other = (typed(each, 30, "directed") for each in (arcs, [arc[::-1] for arc in arcs]))
    state, start = (mapped(backend.upload, each.arrays) for each in (one, other))
    kernels, plain = state.kernels_on(backend), one.as_type("undirected").arrays
    assert kernels.digest(state) != kernels.digest(start)
    expected = backend.graphs.survey(mapped(backend.upload, plain), layout.ALL_PARTS)
    mutual = round(networkx.reciprocity(one.to_networkx()) * len(arcs))
    expected[:, [layout.STARTING_EDGES, layout.STARTING_EDGES_PRESENT]] = len(arcs), mutual
    expected[:, layout.MUTUAL_PAIRS] = mutual // 2
    assert kernels.survey(state, layout.ALL_PARTS, start).tolist() == expected.tolist()
    assert gpuages.measure(one)["edges"] == len(arcs)
    assert one.in_degree.tolist() == other.out_degree.tolist()
    assert one.degree[0].tolist() == one.to_igraph().degree()


@pytest.mark.parametrize("graph_type", ["directed", "two-mode"])
@pytest.mark.slow
def test_a_run_on_a_gpu_passes_its_own_checks_and_equals_the_cpus(simulated_gpu, graph_type):
    start = typed(random_arcs(12, 0.4, 3, graph_type == "two-mode"), 12, graph_type)
    observe = "overlap,triangles,squares,rich_club,degrees" + ",triads" * (graph_type == "directed")
    job = {"start": start, "graphs": 3, "sweeps": 4, "every": 2, "observe": observe, "seed": 1}
    with simulated_gpu():
        found = gpuages.run(**job, check_equilibrium=False, device="cuda")
    expected = gpuages.run(**job, check_equilibrium=False, device="cpu")
    assert found.identical(expected.assign_attrs(device="cuda"))
