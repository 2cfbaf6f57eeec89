"""Every kernel on members whose node numbers, degrees and sizes reach the end of 16 bits."""

import networkx as nx
import numpy as np
import pytest

import gpuages
from gpuages.backends import graph_layout, layout
from gpuages.backends.cuda import graphs, launching, selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device
from gpuages.backends.protocol import Size, mapped
from gpuages.moves import MOVES

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
N = 2**16
LAST = N - 1


def star(n, centre):
    return gpuages.Forest(np.full(n, centre))


def wheel(n):
    """Its hub is the last node, and the rim's edges can move."""
    rim = np.arange(n - 1)
    return gpuages.Graphs(np.r_[np.c_[rim, 0 * rim + n - 1], np.c_[rim, np.roll(rim, 1)]])


def assert_ages_alike(simulated_gpu, members, **job):
    job |= {"model": "free", "sweeps": 1, "seed": 817}
    with simulated_gpu():
        backend = CudaBackend(Device(0))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("gpuages.in_memory.grow_sample_age.open_backend", lambda *_: backend)
            found = gpuages.age(members, **job).to("cpu")
    assert found.fingerprint == gpuages.age(members, **job, device="cpu").fingerprint


@pytest.mark.slow
@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("n", [N, N + 1])
def test_chains_around_the_last_node(simulated_gpu, move, n):
    members = star(n, n - 1) if MOVES[move].kind == "trees" else wheel(n)
    if MOVES[move].kernels.is_serial:
        # A hub of so many edges would make a sweep quadratic.
        members = gpuages.Graphs([(n - 1, v) for v in range(n - 1500, n - 1)])
    assert_ages_alike(simulated_gpu, members, move=move)


@pytest.mark.slow
def test_measurements_around_the_last_node(simulated_gpu):
    def trial(backend):
        trees, hub = (mapped(backend.upload, each.arrays) for each in (star(N, LAST), wheel(N)))
        kinds = layout.DEGREES, layout.BRANCH_SIZES, layout.CROWN, layout.DISTANCES
        return [
            backend.trees.survey(trees, layout.ALL_PARTS),
            *(backend.trees.histogram(trees, kind, N) for kind in kinds),
            *backend.trees.sample_with_degrees(star(N, LAST).degree, 1, 0),
            backend.trees.digest(trees),
            backend.graphs.survey(hub, selftest.PARTS["graphs"]),
            backend.graphs.digest(hub),
        ]

    with simulated_gpu():
        assert selftest.agrees(trial, CudaBackend(Device(0)))


def test_products_of_degrees_beyond_32_bits(simulated_gpu):
    half = 2**16 + 9
    leaves = np.arange(2, 2 * half)
    hubs = gpuages.Graphs(np.r_[[[0, 1]], np.c_[leaves % 2, leaves]]).arrays
    with simulated_gpu():
        backend = CudaBackend(Device(0))
        found = backend.graphs.survey(mapped(backend.upload, hubs), graph_layout.DEGREE_PART)[0]
    high, low = int(found[graph_layout.PRODUCTS_HIGH]), int(found[graph_layout.PRODUCTS_LOW])
    assert (high << layout.SUM_SPLIT) + low == half**2 + len(leaves) * half


def longest_launch(driver, work):
    driver.launches.clear()
    work()
    return max(launch.counts["instructions"] for launch in driver.launches)


def test_launches_on_graphs_do_not_grow_with_the_work(simulated_gpu, monkeypatch):
    for name in ("FIRST_LAUNCH_STEPS", "MOST_LAUNCH_STEPS"):
        monkeypatch.setattr(launching, name, 2**14)
    with simulated_gpu() as driver:
        backend = CudaBackend(Device(0))

        def triangles(n):
            graph = gpuages.Graphs.from_networkx(nx.gnp_random_graph(n, 0.5, 1)).arrays
            state = mapped(backend.upload, graph)
            return longest_launch(
                driver, lambda: backend.graphs.survey(state, graph_layout.TRIANGLE_PART)
            )

        def growth(links):
            size = Size(200, 200 * links)
            return longest_launch(
                driver, lambda: backend.graphs.grow(1, size, "uniform", 1, 0, links)
            )

        # The whole work grows 27-fold and 9-fold. A launch may take one pass over the edges.
        assert triangles(240) < 9 * triangles(80) and growth(48) < 3 * growth(16)


def test_the_cpu_takes_graphs_that_one_pass_would_take_too_long_for(simulated_gpu, monkeypatch):
    monkeypatch.setattr(graphs, "LARGEST_SIZE", 100)
    moves = {name: move.kernels for name, move in MOVES.items() if move.kind == "graphs"}
    trials = selftest.trials(2, 60, moves)
    with simulated_gpu() as driver:
        backend = CudaBackend(Device(0))
        names = [name for name in trials if "graph" in name or "sweeps" in name]
        assert all(selftest.agrees(trials[name], backend) for name in names)
        assert not driver.launches
