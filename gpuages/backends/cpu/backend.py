"""The backend protocol on NumPy arrays."""

import numpy as np

from gpuages import machine
from gpuages.backends import layout
from gpuages.backends.cpu import (
    assembly,
    branch,
    chain,
    digest,
    distances,
    growth,
    histogram,
    leaf,
    splitting,
    survey,
)
from gpuages.backends.cpu.pool import share_out
from gpuages.backends.layout import Array, Schedule, SplitTables, Trees

# An upper bound on what one thread's kernels need beside the trees.
SCRATCH_BYTES_PER_NODE = 110
BATCH_NODES_PER_THREAD = 2**21


def _blank(trees: int, n: int) -> Trees:
    return Trees(*(np.empty((trees, n), layout.index_type(n)) for _ in range(2)))


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or machine.usable_cores()

    def _threads(self, n: int) -> int:
        """Fewer threads for huge trees, rather than more scratch than the memory holds."""
        if n * SCRATCH_BYTES_PER_NODE * self.threads < 2**28:
            return self.threads
        fitting = machine.free_memory() // (2 * n * SCRATCH_BYTES_PER_NODE)
        return max(1, min(self.threads, fitting))

    def require_room(self, trees: int, n: int) -> None:
        tree_bytes = 2 * n * np.dtype(layout.index_type(n)).itemsize
        machine.require_memory(
            trees * tree_bytes + n * SCRATCH_BYTES_PER_NODE,
            f"Holding {trees:,} trees of {n:,} nodes",
            "Ask for fewer or smaller trees; `run` streams any number through in batches.",
        )

    def batch_size(self, n: int) -> int:
        return self._threads(n) * max(1, BATCH_NODES_PER_THREAD // max(n, 64))

    def upload(self, array: Array) -> Array:
        return np.array(layout.to_host(array), order="C")

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        parent, degree = result = _blank(trees, n)

        def task(rows: slice, draws: Array, stop: Array) -> None:
            common = parent[rows], degree[rows], np.uint64(seed), first_tree + rows.start
            if isinstance(rule, str):
                growth.grow(*common, rule == "preferential", draws)
            else:
                growth.grow_by_kernel(*common, rule, np.empty(layout.sum_slots(n)), draws, stop)

        share_out(trees, n, self._threads(n), growth.growth_scratch, task)
        return result

    def draw_degrees(
        self, trees: int, n: int, tables: SplitTables, seed: int, first_tree: int
    ) -> Array:
        degree = np.empty((trees, n), layout.index_type(n))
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

    def sample(
        self, trees: int, n: int, tables: SplitTables | None, seed: int, first_tree: int
    ) -> Trees:
        parent, degree = _blank(trees, n)
        if tables is not None:
            degree = self.draw_degrees(trees, n, tables, seed, first_tree)
        share_out(
            trees,
            n,
            self._threads(n),
            lambda: assembly.assembly_scratch(n),
            lambda rows, work, _: assembly.assemble(
                parent[rows],
                degree[rows],
                np.uint64(seed),
                first_tree + rows.start,
                tables is None,
                work,
            ),
        )
        return Trees(parent, degree)

    def sweep(
        self, trees: Trees, move: str, gain: Array, seed: int, first_tree: int, schedule: Schedule
    ) -> tuple[Array, Array]:
        count, n = trees.parent.shape
        accepted = np.zeros(count, np.int64)
        tallies = np.zeros((count, schedule.times.size, layout.TALLIES), np.int64)
        kernel = chain.leaf_chain if move == "leaf" else chain.branch_chain
        share_out(
            count,
            n * (schedule.end - schedule.begin) * (1 if move == "leaf" else 16),
            self._threads(n),
            lambda: (
                leaf.leaf_scratch() if move == "leaf" else branch.branch_scratch(n),
                survey.survey_scratch(n),
            ),
            lambda rows, work, stop: kernel(
                trees.parent[rows],
                trees.degree[rows],
                accepted[rows],
                tallies[rows],
                gain,
                np.uint64(seed),
                first_tree + rows.start,
                schedule,
                work,
                stop,
            ),
        )
        return accepted, tallies

    def survey(self, trees: Trees, parts: int) -> Array:
        count, n = trees.parent.shape
        tallies = np.zeros((count, layout.TALLIES), np.int64)
        share_out(
            count,
            n,
            self._threads(n),
            lambda: survey.survey_scratch(n),
            lambda rows, work, stop: survey.survey(
                trees.parent[rows], trees.degree[rows], tallies[rows], parts, work, stop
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
