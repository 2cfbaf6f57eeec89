"""The backend protocol on CuPy arrays: one tree a block, in short launches."""

import functools
from typing import Any

import numpy as np
from numpy import uint32, uint64

from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import kernels as cuda
from gpuages.backends.cuda.device import Device
from gpuages.backends.cuda.graph_backend import CudaGraphBackend
from gpuages.backends.cuda.launching import Launcher, Stretch
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.protocol import ChainKernels
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import DeviceError
from gpuages.core.types import Array, DeviceArray
from gpuages.model.partition import SplitTables

# Two copies of the trees, the largest scratch, and the widest histogram, at 32-bit indices.
BYTES_PER_NODE = 72
# A block takes a tree's layers, and a hub's children, one after another. With more than this
# many, one launch could outlast a display's watchdog, so the CPU takes such trees.
MOST_SERIAL_STEPS = 2**16


def _rows_of(trees: Trees, rows: slice) -> Trees:
    return Trees(trees.parent[rows], trees.degree[rows])


def _on_host(trees: Trees) -> Trees:
    return Trees(*map(to_host, trees))


class CudaBackend:
    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.device, self.launcher = device, Launcher(device)
        self.graphs = CudaGraphBackend(self.launcher)

    def _fitting(self, n: int) -> int:
        return self.launcher.fitting(BYTES_PER_NODE * n)

    def require_room(self, trees: int, n: int) -> None:
        if trees > (fitting := self._fitting(n)):
            raise DeviceError(
                f"GPU {self.device.number} has room for {fitting:,} trees of {n:,} nodes, not "
                f"{trees:,}. Use the CPU, or `run`, which streams trees through in batches."
            )

    def batch_size(self, n: int) -> int:
        return self.launcher.batch_size(self._fitting(n), n)

    def upload(self, array: DeviceArray) -> DeviceArray:
        return self.device.upload(array)

    def _blank(self, trees: int, n: int) -> Trees:
        return Trees(*(self.device.empty((trees, n), index_type(n)) for _ in range(2)))

    def _is_too_deep(self, trees: Trees) -> bool:
        count, n = trees.parent.shape
        if n <= 2 * MOST_SERIAL_STEPS:
            return False
        layers, most = self.device.zeros((count,), uint32), uint32(MOST_SERIAL_STEPS)
        for rows in self.launcher.row_ranges(count, n):
            arguments = *_rows_of(trees, rows), uint32(n), most, layers[rows]
            self.launcher.once(cuda.COUNT_LAYERS, rows, n, *arguments)
        return bool(to_host(layers).max() == most)

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        result = self._blank(trees, n)
        for rows in self.launcher.row_ranges(trees, n):
            common = (
                *_rows_of(result, rows),
                uint32(n),
                uint64(seed),
                uint32(first_tree + rows.start),
            )
            if isinstance(rule, str):
                self.launcher.once(cuda.GROW, rows, n, *common, uint32(rule == "preferential"))
            else:
                self._grow_by_rule(rows, n, rule, common)
        return result

    def _grow_by_rule(self, rows: slice, n: int, rule: Array, common: tuple[Any, ...]) -> None:
        sums = self.device.zeros((rows.stop - rows.start, layout.sum_slots(n)), np.float64)
        fixed = *common, self.upload(rule), sums, uint32((n - 1).bit_length())
        self.launcher.over_nodes(cuda.GROW_BY_RULE, rows, n, fixed)

    def _draw_degrees(
        self, degree: DeviceArray, rows: slice, tables: SplitTables, address: tuple[Any, Any]
    ) -> None:
        count, n = degree.shape
        before, entries = self.device.empty((count, n + 1), uint32), uint32((n - 2) // tables.span)
        rows_of_tables = (np.asarray(each, np.int64) for each in tables[1:4])
        uploaded = [self.upload(each) for each in (tables.values, *rows_of_tables)]
        for depth in range((n - 1).bit_length()):
            arguments = before, uint32(n), uint32(depth), entries, *address, *uploaded
            self.launcher.once(cuda.SPLIT_GROUPS, rows, n, *arguments)
        arguments = before, degree, uint32(n), uint32(tables.span)
        self.launcher.once(cuda.WRITE_DEGREES, rows, n, *arguments)

    def sample(
        self, trees: int, n: int, tables: SplitTables | None, seed: int, first_tree: int
    ) -> Trees:
        result = self._blank(trees, n)
        for rows in self.launcher.row_ranges(trees, n):
            own, address = _rows_of(result, rows), (uint64(seed), uint32(first_tree + rows.start))
            if tables is not None:
                self._draw_degrees(own.degree, rows, tables, address)
            is_free = uint32(tables is None)
            self.launcher.once(cuda.ASSEMBLE, rows, n, *own, uint32(n), *address, is_free)
        return result

    def sample_with_degrees(self, degree: Array, seed: int, first_tree: int) -> Trees:
        trees, n = degree.shape
        result = Trees(self.device.empty((trees, n), index_type(n)), self.upload(degree))
        for rows in self.launcher.row_ranges(trees, n):
            own, address = _rows_of(result, rows), (uint64(seed), uint32(first_tree + rows.start))
            self.launcher.once(cuda.ASSEMBLE, rows, n, *own, uint32(n), *address, uint32(False))
        return result

    def sweep(
        self,
        trees: Trees,
        kernels: ChainKernels,
        gain: Array,
        seed: int,
        first_tree: int,
        schedule: Schedule,
        start: Trees | None = None,
    ) -> tuple[Array, Array]:
        if self._is_too_deep(trees):
            here, first = _on_host(trees), start and _on_host(start)
            found = CpuBackend().sweep(here, kernels, gain, seed, first_tree, schedule, first)
            for array, aged in zip(trees, here, strict=True):
                self.device.overwrite(array, aged)
            return found
        count, n = trees.parent.shape
        surveys, kernel = schedule.times.size, cuda.chain_kernel(kernels)
        accepted = self.device.zeros((count,), uint64)
        tallies = self.device.zeros((count, surveys, layout.TALLIES), uint64)
        gains, times = self.upload(gain), self.upload(schedule.times.astype(uint64))

        def arguments(rows: slice, updates: Stretch) -> tuple[Any, ...]:
            taken = np.searchsorted(schedule.times, updates.begin // n, side="right")
            return (
                *(*_rows_of(trees, rows), (start or trees).parent[rows], uint32(n)),
                *(uint64(seed), uint32(kernels.purpose), uint32(first_tree + rows.start), gains),
                *(uint64(updates.begin), uint64(updates.end), uint32(updates.fresh)),
                *(times, uint32(surveys), uint32(taken), uint32(schedule.parts)),
                *(accepted[rows], tallies[rows]),
            )

        steps = range(schedule.begin * n, schedule.end * n)
        for rows in self.launcher.row_ranges(count, n):
            self.launcher.in_stretches(
                kernel, rows, n, steps, n, functools.partial(arguments, rows)
            )
        return to_host(accepted).view(np.int64), to_host(tallies).view(np.int64)

    def survey(self, trees: Trees, parts: int, start: Trees | None = None) -> Array:
        if parts & (layout.SHAPE_PART | layout.SIZE_PART) and self._is_too_deep(trees):
            return CpuBackend().survey(_on_host(trees), parts, start and _on_host(start))
        count, n = trees.parent.shape
        tallies = self.device.zeros((count, layout.TALLIES), uint64)
        for rows in self.launcher.row_ranges(count, n):
            given = *_rows_of(trees, rows), (start or trees).parent[rows]
            self.launcher.once(
                cuda.SURVEY, rows, n, *given, uint32(n), uint32(parts), tallies[rows]
            )
        return to_host(tallies).view(np.int64)

    def _has_huge_hub(self, trees: Trees) -> bool:
        if trees.parent.shape[1] <= MOST_SERIAL_STEPS:
            return False
        largest = self.survey(trees, layout.DEGREE_PART)[:, layout.MAX_DEGREE]
        return bool(largest.max() > MOST_SERIAL_STEPS)

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        too_deep = kind != layout.DEGREES and self._is_too_deep(trees)
        if too_deep or (kind == layout.DISTANCES and self._has_huge_hub(trees)):
            return CpuBackend().histogram(_on_host(trees), kind, width)
        count, n = trees.parent.shape
        counts = self.device.zeros((count, width), uint64)
        for rows in self.launcher.row_ranges(count, n):
            arguments = *_rows_of(trees, rows), uint32(n), uint32(kind), counts[rows], uint32(width)
            self.launcher.once(cuda.HISTOGRAM, rows, n, *arguments)
        return to_host(counts).view(np.int64)

    def digest(self, trees: Trees) -> Array:
        count, n = trees.parent.shape
        digests = self.device.zeros((count,), uint64)
        for rows in self.launcher.row_ranges(count, n):
            self.launcher.once(cuda.DIGEST, rows, n, trees.parent[rows], uint32(n), digests[rows])
        return to_host(digests)
