"""The protocol for trees on NumPy arrays."""

import functools
import importlib
from types import ModuleType
from typing import Any

import numpy as np

from gpuages.backends import layout
from gpuages.backends.cpu.pool import CpuKernels, no_scratch
from gpuages.backends.cpu.trees import (
    assembly,
    digest,
    distances,
    growth,
    histogram,
    recursion,
    small,
    splitting,
    survey,
)
from gpuages.backends.cpu.trees.chain import Chains, Work
from gpuages.backends.cpu.trees.thresholds import thresholds_of
from gpuages.backends.cpu.walks import walks_of
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import (
    ChainKernels,
    Gains,
    LinearScalar,
    Rooting,
    Schedule,
    Size,
    Steps,
    rows_of,
)
from gpuages.core.arrays import index_type, to_host
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables

NO_TALLIES = np.zeros((0, layout.TALLIES), np.int64)


class CpuTrees(CpuKernels):
    kind, indices_per_node, scratch_per_node = "trees", 2, 110

    def __init__(self, threads: int, rooting: Rooting | None = None) -> None:
        super().__init__(threads)
        self.rooting = rooting or Rooting()

    def rooted(self, rooting: Rooting) -> "CpuTrees":
        return CpuTrees(self.threads, rooting)

    def _scratch_bytes(self, size: Size) -> int:
        return super()._scratch_bytes(size) + recursion.scratch_bytes(self.rooting, size.n)

    def _roots(self, count: int) -> Array:
        return np.zeros(count, np.uint32) if self.rooting.roots is None else self.rooting.roots

    def _blank_surveys(self, *shape: int) -> Array:
        return np.zeros((*shape, layout.TALLIES + len(self.rooting.program)), np.int64)

    def _chain_scratch(self, module: ModuleType, size: Size) -> Work:
        return module.scratch(size), survey.scratch(size), recursion.scratch(self.rooting, size)

    def grow(
        self, count: int, size: Size, rule: str | Array, seed: int, first: int, links: int = 1
    ) -> Trees:
        trees = Trees(*(np.empty((count, size.n), index_type(size.n)) for _ in range(2)))

        def task(rows: slice, draws: Array, stop: Array) -> None:
            common = *rows_of(trees, rows), np.uint64(seed), first + rows.start
            if isinstance(rule, str):
                growth.grow(*common, rule == "preferential", draws)
            else:
                growth.grow_by_rule(*common, rule, np.empty(layout.sum_slots(size.n)), draws, stop)

        self.share_out(count, size, 1, task, growth.scratch)
        return trees

    def _assemble(
        self, degree: Array, is_free: bool, seed: int, first: int, tallies: Array = NO_TALLIES
    ) -> Trees:
        trees = Trees(np.empty_like(degree), degree)
        is_small = trees.size.n <= small.MOST_NODES

        def task(rows: slice, work: Any, _: Array) -> None:
            given = *rows_of(trees, rows), np.uint64(seed), first + rows.start, is_free
            if is_small:
                small.assemble(*given, work)
            else:
                assembly.assemble(*given, tallies[rows], work)

        scratch = small.scratch if is_small else assembly.scratch
        self.share_out(len(degree), trees.size, 1, task, scratch)
        return trees

    def _drawn_degrees(
        self, count: int, n: int, tables: SplitTables | None, seed: int, first: int
    ) -> Array:
        """Those of free trees are left to their assembly."""
        degree = np.empty((count, n), index_type(n))
        if tables is None:
            return degree
        known = thresholds_of(tables, n)

        def task(rows: slice, work: Any, stop: Array) -> None:
            address = np.uint64(seed), first + rows.start
            splitting.draw_degrees(degree[rows], tables, known, *address, work, stop)

        self.share_out(count, Size(n), 8, task, splitting.scratch)
        return degree

    def sample(
        self, count: int, n: int, tables: SplitTables | None, seed: int, first: int
    ) -> Trees:
        degree = self._drawn_degrees(count, n, tables, seed, first)
        return self._assemble(degree, tables is None, seed, first)

    def sample_surveyed(
        self, count: int, n: int, tables: SplitTables | None, seed: int, first: int, parts: int
    ) -> tuple[Trees, Array] | None:
        # The decoder gives the shape, and the degrees need no peeling.
        if (parts & ~layout.DEGREE_PART) != layout.SHAPE_PART or n <= small.MOST_NODES:
            return None
        degree = self._drawn_degrees(count, n, tables, seed, first)
        tallies = self._blank_surveys(count)
        trees = self._assemble(degree, tables is None, seed, first, tallies)
        if parts & layout.DEGREE_PART:
            tallies += self.survey(trees, layout.DEGREE_PART)
        return trees, tallies

    def sample_with_degrees(self, degree: Array, seed: int, first: int) -> Trees:
        return self._assemble(np.array(to_host(degree), order="C"), False, seed, first)

    def sweep(
        self,
        trees: Trees,
        move: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        schedule: Schedule,
        start: Trees | None = None,
    ) -> tuple[Array, Array]:
        count, module = len(trees.parent), importlib.import_module(move.numba_module)
        accepted = np.zeros(count, np.int64)
        tallies = self._blank_surveys(count, schedule.times.size)
        by_tree = *trees, (start or trees).parent, accepted, tallies, self._roots(count)
        shared = int(self.rooting.has_extra_edge), gains.degree, np.uint64(seed), move.purpose

        def task(rows: slice, work: Any, stop: Array) -> None:
            chains = Chains._make([*(each[rows] for each in by_tree), *shared, first + rows.start])
            module.chain(chains, schedule, work, stop)
            recursion.require_no_fault(self.rooting.program, work[-1])

        visits = (schedule.end - schedule.begin) * move.cost
        scratch = functools.partial(self._chain_scratch, module)
        self.share_out(count, trees.size, visits, task, scratch)
        return accepted, tallies

    def walk(
        self,
        trees: Trees,
        move: ChainKernels,
        gains: Gains,
        seed: int,
        first: int,
        steps: Steps,
        scalar: LinearScalar,
    ) -> bool:
        module = importlib.import_module(move.numba_module)
        if not hasattr(module, "walk"):
            return False
        roots = self._roots(len(trees.parent))
        shared = int(self.rooting.has_extra_edge), gains.degree, np.uint64(seed), move.purpose

        def task(rows: slice, work: Any, stop: Array) -> None:
            own = *rows_of(trees, rows), trees.parent[rows], None, None, roots[rows]
            chains = Chains._make([*own, *shared, first + rows.start])
            module.walk(chains, walks_of(trees, rows, steps, scalar), work, stop)
            recursion.require_no_fault(self.rooting.program, work[-1])

        scratch = functools.partial(self._chain_scratch, module)
        self.share_out(len(trees.parent), trees.size, 4 * steps.lengths.size, task, scratch)
        return True

    def survey(
        self, trees: Trees, parts: int, start: Trees | None = None, fetch: bool = True
    ) -> Array:
        tallies = self._blank_surveys(len(trees.parent))

        def of_shapes(rows: slice, work: small.Scratch, _: Array) -> None:
            small.survey_shapes(trees.parent[rows], tallies[rows], work)

        def task(rows: slice, work: survey.Scratch, stop: Array) -> None:
            starts = (start or trees).parent[rows]
            survey.survey(*rows_of(trees, rows), starts, tallies[rows], parts, work, stop)

        # Sizes need the general peeling, which gives the shape too.
        needs_only_pruning = parts & (layout.SHAPE_PART | layout.SIZE_PART) == layout.SHAPE_PART
        if needs_only_pruning and trees.size.n <= small.MOST_NODES:
            self.share_out(len(tallies), trees.size, 1, of_shapes, small.scratch)
            parts &= ~layout.SHAPE_PART
        if parts:
            self.share_out(len(tallies), trees.size, 1, task, survey.scratch)
        if self.rooting.program:
            self._recurse(trees, tallies)
        return tallies

    def _recurse(self, trees: Trees, tallies: Array) -> None:
        rooting, count = self.rooting, len(tallies)
        roots = self.centres(trees) if rooting.from_centre else self._roots(count)

        def task(rows: slice, work: recursion.Recursions, _: Array) -> None:
            own = rows_of(trees, rows), roots[rows], tallies[rows]
            recursion.recurse(*own, rooting.program, work)

        scratch = functools.partial(recursion.scratch, rooting)
        self.share_out(count, trees.size, len(rooting.program), task, scratch)

    def centres(self, trees: Trees) -> Array:
        found = np.empty(len(trees.parent), np.uint32)

        def task(rows: slice, work: survey.Scratch, _: Array) -> None:
            survey.centres(*rows_of(trees, rows), found[rows], work)

        self.share_out(len(found), trees.size, 1, task, survey.scratch)
        return found

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        counts = np.zeros((len(trees.parent), width), np.int64)

        def task(rows: slice, work: Any, stop: Array) -> None:
            histogram.histogram(*rows_of(trees, rows), counts[rows], kind, work, stop)

        def scratch(size: Size) -> tuple[survey.Scratch, distances.Scratch]:
            return survey.scratch(size), distances.scratch(size)

        self.share_out(len(counts), trees.size, 4, task, scratch)
        return counts

    def digest(self, trees: Trees, fetch: bool = True) -> Array:
        digests = np.empty(len(trees.parent), np.uint64)

        def task(rows: slice, *_: object) -> None:
            digest.digest(trees.parent[rows], digests[rows])

        self.share_out(len(digests), trees.size, 1, task, no_scratch)
        return digests
