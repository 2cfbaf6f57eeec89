"""The backend protocol on NumPy arrays."""

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.backends import layout
from gpuages.backends.cpu import (
    assembly,
    digest,
    distances,
    growth,
    histogram,
    splitting,
    survey,
)
from gpuages.backends.cpu.chain import Chains
from gpuages.backends.cpu.pool import share_out
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.protocol import ChainKernels
from gpuages.core import resources
from gpuages.core.arrays import index_type, to_host
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables

if TYPE_CHECKING:
    from gpuages.backends.cpu.graphs.backend import CpuGraphBackend

# An upper bound on what one thread's kernels need beside the trees.
SCRATCH_BYTES_PER_NODE = 110
BATCH_NODES_PER_THREAD = 2**21


def _blank(trees: int, n: int) -> Trees:
    return Trees(*(np.empty((trees, n), index_type(n)) for _ in range(2)))


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or resources.usable_cores()

    @property
    def graphs(self) -> "CpuGraphBackend":
        from gpuages.backends.cpu.graphs.backend import CpuGraphBackend

        return CpuGraphBackend(self.threads)

    def _threads(self, n: int) -> int:
        return resources.threads_that_fit(self.threads, n * SCRATCH_BYTES_PER_NODE)

    def require_room(self, trees: int, n: int) -> None:
        tree_bytes = 2 * n * np.dtype(index_type(n)).itemsize
        resources.require_memory(
            trees * tree_bytes + n * SCRATCH_BYTES_PER_NODE,
            f"Holding {trees:,} trees of {n:,} nodes",
            "Ask for fewer or smaller trees; `run` streams any number through in batches.",
        )

    def batch_size(self, n: int) -> int:
        return self._threads(n) * max(1, BATCH_NODES_PER_THREAD // max(n, 64))

    def upload(self, array: Array) -> Array:
        return np.array(to_host(array), order="C")

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        parent, degree = result = _blank(trees, n)

        def task(rows: slice, draws: Array, stop: Array) -> None:
            common = parent[rows], degree[rows], np.uint64(seed), first_tree + rows.start
            if isinstance(rule, str):
                growth.grow(*common, rule == "preferential", draws)
            else:
                growth.grow_by_rule(*common, rule, np.empty(layout.sum_slots(n)), draws, stop)

        share_out(trees, n, self._threads(n), growth.growth_scratch, task)
        return result

    def _draw_degrees(
        self, trees: int, n: int, tables: SplitTables, seed: int, first_tree: int
    ) -> Array:
        degree = np.empty((trees, n), index_type(n))
        share_out(
            trees,
            8 * n,
            self._threads(n),
            lambda: splitting.splitting_scratch(n),
            lambda rows, work, stop: splitting.draw_degrees(
                degree[rows], tables, np.uint64(seed), first_tree + rows.start, work, stop
            ),
        )
        return degree

    def _assemble(self, degree: Array, is_free: bool, seed: int, first_tree: int) -> Trees:
        (trees, n), parent = degree.shape, np.empty_like(degree)

        def task(rows: slice, work: assembly.Scratch, _: Array) -> None:
            address = np.uint64(seed), first_tree + rows.start
            assembly.assemble(parent[rows], degree[rows], *address, is_free, work)

        share_out(trees, n, self._threads(n), lambda: assembly.assembly_scratch(n), task)
        return Trees(parent, degree)

    def sample(
        self, trees: int, n: int, tables: SplitTables | None, seed: int, first_tree: int
    ) -> Trees:
        if tables is None:
            return self._assemble(np.empty((trees, n), index_type(n)), True, seed, first_tree)
        degree = self._draw_degrees(trees, n, tables, seed, first_tree)
        return self._assemble(degree, False, seed, first_tree)

    def sample_with_degrees(self, degree: Array, seed: int, first_tree: int) -> Trees:
        return self._assemble(self.upload(degree), False, seed, first_tree)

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
        count, n = trees.parent.shape
        accepted = np.zeros(count, np.int64)
        tallies = np.zeros((count, schedule.times.size, layout.TALLIES), np.int64)
        move = importlib.import_module(kernels.numba_module)

        def task(rows: slice, work: Any, stop: Array) -> None:
            own = (
                trees.parent[rows],
                trees.degree[rows],
                (start or trees).parent[rows],
                accepted[rows],
                tallies[rows],
            )
            chains = Chains(*own, gain, np.uint64(seed), kernels.purpose, first_tree + rows.start)
            move.chain(chains, schedule, work, stop)

        cost = n * (schedule.end - schedule.begin) * kernels.cost
        share_out(
            count, cost, self._threads(n), lambda: (move.scratch(n), survey.survey_scratch(n)), task
        )
        return accepted, tallies

    def survey(self, trees: Trees, parts: int, start: Trees | None = None) -> Array:
        count, n = trees.parent.shape
        tallies = np.zeros((count, layout.TALLIES), np.int64)
        share_out(
            count,
            n,
            self._threads(n),
            lambda: survey.survey_scratch(n),
            lambda rows, work, stop: survey.survey(
                trees.parent[rows],
                trees.degree[rows],
                (start or trees).parent[rows],
                tallies[rows],
                parts,
                work,
                stop,
            ),
        )
        return tallies

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        count, n = trees.parent.shape
        counts = np.zeros((count, width), np.int64)
        share_out(
            count,
            4 * n,
            self._threads(n),
            lambda: (survey.survey_scratch(n), distances.distances_scratch(n)),
            lambda rows, work, stop: histogram.histogram(
                trees.parent[rows], trees.degree[rows], counts[rows], kind, work, stop
            ),
        )
        return counts

    def digest(self, trees: Trees) -> Array:
        count, n = trees.parent.shape
        digests = np.empty(count, np.uint64)
        share_out(
            count,
            n // 4,
            self.threads,
            lambda: None,
            lambda rows, _, __: digest.digest(trees.parent[rows], digests[rows]),
        )
        return digests
