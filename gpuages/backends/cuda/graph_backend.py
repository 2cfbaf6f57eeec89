"""The protocol for graphs on CuPy arrays: one graph a block, in short launches."""

import functools
from typing import Any

import numpy as np
from numpy import uint32, uint64

from gpuages.backends import graph_layout as layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import kernels as cuda
from gpuages.backends.cuda.launching import Launcher, Stretch
from gpuages.backends.graph_layout import Gains, GraphArrays
from gpuages.backends.graph_surveys import add_distance_tallies, require_measurable
from gpuages.backends.layout import sum_slots
from gpuages.backends.protocol import ChainKernels
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import DeviceError
from gpuages.core.types import Array

# Two copies of the graphs and the largest scratch, at 32-bit indices.
BYTES_PER_NODE, BYTES_PER_EDGE = 250, 250
# A launch takes at least one sweep, or one survey. With more nodes and edges than this, that could
# outlast a display's watchdog, so the CPU takes such graphs.
LARGEST_SIZE = 2**22
# The edges that one block of a search visits in a launch.
SEARCH_VISITS = 2**25


def _sizes(graphs: GraphArrays) -> tuple[int, int, int]:
    """The graphs, their nodes, and their room for edges."""
    return *graphs.degree.shape, graphs.ends.shape[1] // 2


def _parameters(graphs: GraphArrays, rows: slice) -> tuple[Any, ...]:
    """GRAPH_PARAMETERS of graph.cuh."""
    return *(array[rows] for array in graphs), *map(uint32, _sizes(graphs)[1:])


def _on_host(graphs: GraphArrays) -> GraphArrays:
    return GraphArrays(*map(to_host, graphs))


class CudaGraphBackend:
    def __init__(self, launcher: Launcher) -> None:
        self.launcher, self.device = launcher, launcher.device

    def _fitting(self, n: int, room: int) -> int:
        return self.launcher.fitting(BYTES_PER_NODE * n + BYTES_PER_EDGE * room)

    def require_room(self, graphs: int, n: int, room: int) -> None:
        if graphs > (fitting := self._fitting(n, room)):
            raise DeviceError(
                f"GPU {self.device.number} has room for {fitting:,} graphs of this size, not "
                f"{graphs:,}. Use the CPU, or `run`, which streams graphs through in batches."
            )

    def batch_size(self, n: int, room: int) -> int:
        return self.launcher.batch_size(self._fitting(n, room), n + room)

    def grow(
        self, graphs: int, n: int, links: int, room: int, rule: str | Array, seed: int, first: int
    ) -> tuple[GraphArrays, Array]:
        counts = self.device.upload(np.full(graphs, layout.grown_edges(n, links), uint32))
        ends, degree = (self.device.zeros((graphs, size), index_type(n)) for size in (2 * room, n))
        result, stuck = GraphArrays(ends, counts, degree), self.device.zeros((graphs,), uint32)
        for rows in self.launcher.row_ranges(graphs, n + room):
            common = (
                *_parameters(result, rows),
                uint64(seed),
                uint32(first + rows.start),
                uint32(links),
            )
            if isinstance(rule, str):
                self.launcher.once(
                    cuda.GROW_GRAPHS, rows, n, *common, uint32(rule == "preferential")
                )
                continue
            sums = self.device.zeros((rows.stop - rows.start, sum_slots(n)), np.float64)
            fixed = (
                *common,
                self.device.upload(rule),
                sums,
                uint32((n - 1).bit_length()),
                stuck[rows],
            )
            self.launcher.over_nodes(cuda.GROW_GRAPHS_BY_RULE, rows, n, fixed)
        return result, to_host(stuck)

    def sweep(
        self,
        graphs: GraphArrays,
        kernels: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        sweeps: range,
    ) -> Array:
        count, n, room = _sizes(graphs)
        if n + room > LARGEST_SIZE:
            found = CpuBackend().graphs.sweep(
                here := _on_host(graphs), kernels, gains, seed, first, sweeps
            )
            for array, aged in zip(graphs, here, strict=True):
                self.device.overwrite(array, aged)
            return found
        accepted, full = self.device.zeros((count,), uint64), self.device.zeros((count,), uint32)
        tables, kernel = (
            [self.device.upload(each) for each in gains],
            cuda.graph_chain_kernel(kernels, n, room),
        )

        def arguments(rows: slice, stretch: Stretch) -> tuple[Any, ...]:
            return (
                *(*_parameters(graphs, rows), uint32(cuda.graph_slots(n, room))),
                *(uint64(seed), uint32(kernels.purpose), uint32(first + rows.start), *tables),
                *(uint64(stretch.begin), uint64(stretch.end), accepted[rows], full[rows]),
            )

        for rows in self.launcher.row_ranges(count, n + room):
            own = functools.partial(arguments, rows)
            self.launcher.in_stretches(kernel, rows, n, sweeps, 1, own, step_size=max(n, room))
        return np.where(to_host(full), layout.OUT_OF_ROOM, to_host(accepted).view(np.int64))

    def survey(self, graphs: GraphArrays, parts: int, start: GraphArrays | None = None) -> Array:
        count, n, room = _sizes(graphs)
        require_measurable(n, parts)
        if n + room > LARGEST_SIZE:
            return CpuBackend().graphs.survey(_on_host(graphs), parts, start and _on_host(start))
        found, first = self.device.zeros((count, layout.TALLIES), uint64), start or graphs
        for rows in self.launcher.row_ranges(count, n + room):
            own = *_parameters(graphs, rows), uint32(cuda.graph_slots(n, room))
            starts = first.ends[rows], first.edge_count[rows], uint32(_sizes(first)[2])
            self.launcher.once(
                cuda.graph_survey_kernel(n, room),
                rows,
                n,
                *own,
                *starts,
                uint32(parts),
                found[rows],
            )
        tallies = to_host(found).view(np.int64)
        if parts & layout.DISTANCE_PART:
            add_distance_tallies(tallies, self.distances(graphs))
        return tallies

    def distances(self, graphs: GraphArrays) -> Array:
        count, n, room = _sizes(graphs)
        counts = self.device.zeros((count, n), uint64)
        for rows in self.launcher.row_ranges(count, n + room):
            blocks = rows.stop - rows.start
            progress, bits = (
                self.device.zeros((blocks, 2), uint32),
                self.device.empty((blocks, 3 * n), uint64),
            )
            waves = -(-blocks // self.device.multiprocessors)
            steps = uint32(max(1, SEARCH_VISITS // (waves * (n + 2 * room + 1024))))
            while to_host(progress)[:, 0].min() < n:
                arguments = *_parameters(graphs, rows), counts[rows], progress, bits, steps
                self.launcher.once(cuda.COUNT_DISTANCES, rows, n, *arguments)
        return to_host(counts).view(np.int64)

    def digest(self, graphs: GraphArrays) -> Array:
        count, n, room = _sizes(graphs)
        digests = self.device.zeros((count,), uint64)
        for rows in self.launcher.row_ranges(count, n + room):
            self.launcher.once(
                cuda.DIGEST_GRAPHS, rows, n, *_parameters(graphs, rows), digests[rows]
            )
        return to_host(digests)
