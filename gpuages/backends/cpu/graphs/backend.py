"""The protocol for graphs on NumPy arrays."""

import importlib
from typing import Any

import numpy as np

from gpuages.backends import graph_layout as layout
from gpuages.backends.cpu.graphs import distances, growth, survey
from gpuages.backends.cpu.graphs.chain import GraphChains
from gpuages.backends.cpu.pool import share_out
from gpuages.backends.graph_layout import Gains, GraphArrays
from gpuages.backends.graph_surveys import add_distance_tallies, require_measurable
from gpuages.backends.layout import sum_slots
from gpuages.backends.protocol import ChainKernels
from gpuages.core import resources
from gpuages.core.arrays import index_type
from gpuages.core.types import Array

# Upper bounds on what one thread's kernels need beside the graphs.
SCRATCH_BYTES_PER_NODE, SCRATCH_BYTES_PER_EDGE = 220, 100
BATCH_EDGES_PER_THREAD = 2**21


def _rows(graphs: GraphArrays, rows: slice) -> GraphArrays:
    return GraphArrays(*(array[rows] for array in graphs))


def _sizes(graphs: GraphArrays) -> tuple[int, int, int]:
    """The graphs, their nodes, and their room for edges."""
    return *graphs.degree.shape, graphs.ends.shape[1] // 2


class CpuGraphBackend:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    def _threads(self, n: int, room: int) -> int:
        scratch = SCRATCH_BYTES_PER_NODE * n + SCRATCH_BYTES_PER_EDGE * room
        return resources.threads_that_fit(self.threads, scratch)

    def require_room(self, graphs: int, n: int, room: int) -> None:
        own = (n + 2 * room) * np.dtype(index_type(n)).itemsize
        resources.require_memory(
            graphs * own + SCRATCH_BYTES_PER_NODE * n + SCRATCH_BYTES_PER_EDGE * room,
            f"Holding {graphs:,} graphs of {n:,} nodes and up to {room:,} edges",
            "Ask for fewer or smaller graphs; `run` streams any number through in batches.",
        )

    def batch_size(self, n: int, room: int) -> int:
        return self._threads(n, room) * max(1, BATCH_EDGES_PER_THREAD // max(n + room, 64))

    def grow(
        self, graphs: int, n: int, links: int, room: int, rule: str | Array, seed: int, first: int
    ) -> tuple[GraphArrays, Array]:
        ends, degree = (
            np.zeros((graphs, 2 * room), index_type(n)),
            np.empty((graphs, n), index_type(n)),
        )
        stuck = np.zeros(graphs, np.uint32)

        def task(rows: slice, _: None, stop: Array) -> None:
            own, address = (ends[rows], degree[rows]), (np.uint64(seed), first + rows.start, links)
            if isinstance(rule, str):
                growth.grow(*own, *address, rule == "preferential", np.empty(n, np.uint32))
            else:
                growth.grow_by_rule(*own, stuck[rows], *address, rule, np.empty(sum_slots(n)), stop)

        share_out(graphs, 4 * room, self._threads(n, room), lambda: None, task)
        edge_count = np.full(graphs, layout.grown_edges(n, links), np.uint32)
        return GraphArrays(ends, edge_count, degree), stuck

    def sweep(
        self,
        graphs: GraphArrays,
        kernels: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        sweeps: range,
    ) -> Array:
        (count, n, room), move = _sizes(graphs), importlib.import_module(kernels.numba_module)
        accepted = np.zeros(count, np.int64)

        def task(rows: slice, work: Any, stop: Array) -> None:
            address = np.uint64(seed), kernels.purpose, first + rows.start
            own = _rows(graphs, rows)
            chains = GraphChains(
                own.ends, own.edge_count, own.degree, accepted[rows], gains, *address
            )
            move.chain(chains, sweeps.start, sweeps.stop, work, stop)

        cost = room * len(sweeps) * kernels.cost
        share_out(count, cost, self._threads(n, room), lambda: move.scratch(n, room), task)
        return accepted

    def survey(self, graphs: GraphArrays, parts: int, start: GraphArrays | None = None) -> Array:
        count, n, room = _sizes(graphs)
        require_measurable(n, parts)
        tallies = np.zeros((count, layout.TALLIES), np.int64)

        def task(rows: slice, work: survey.Scratch, stop: Array) -> None:
            survey.survey(
                _rows(graphs, rows), _rows(start or graphs, rows), tallies[rows], parts, work, stop
            )

        share_out(
            count,
            8 * (n + room),
            self._threads(n, room),
            lambda: survey.survey_scratch(n, room),
            task,
        )
        if parts & layout.DISTANCE_PART:
            add_distance_tallies(tallies, self.distances(graphs))
        return tallies

    def distances(self, graphs: GraphArrays) -> Array:
        count, n, room = _sizes(graphs)
        threads, groups = self._threads(n, room), -(-n // distances.SOURCES)
        # With few graphs, the threads share the sources of each.
        shares = min(groups, threads) if count < threads else 1
        counts = np.zeros((shares * count, n), np.int64)

        def task(jobs: slice, work: distances.Scratch, stop: Array) -> None:
            if shares == 1:
                distances.count_distances(_rows(graphs, jobs), counts[jobs], 0, 1, work, stop)
                return
            for job in range(jobs.start, jobs.stop):
                share, g = divmod(job, count)
                own, source = _rows(graphs, slice(g, g + 1)), share * distances.SOURCES
                distances.count_distances(own, counts[job : job + 1], source, shares, work, stop)

        cost = 16 * groups * (n + room)
        share_out(len(counts), cost, threads, lambda: distances.distances_scratch(n, room), task)
        return counts.reshape(shares, count, n).sum(axis=0)

    def digest(self, graphs: GraphArrays) -> Array:
        digests = np.empty(len(graphs.ends), np.uint64)
        survey.digest(graphs.ends, graphs.edge_count, digests)
        return digests
