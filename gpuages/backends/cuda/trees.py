"""The protocol for trees on CuPy arrays: one tree a block, or a thread if it is small."""

import copy
import functools
from typing import Any

import numpy as np
from numpy import uint32, uint64

from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import catalogue
from gpuages.backends.cuda.launching import Stretch
from gpuages.backends.cuda.sizing import CudaKernels, on_host
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import (
    ChainKernels,
    Gains,
    Rooting,
    Schedule,
    Size,
    TreeKernels,
    rows_of,
)
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import SelfTestError
from gpuages.core.types import Array, DeviceArray
from gpuages.model.partition import SplitTables
from gpuages.recursions.translation import for_cuda

# A block takes a tree's layers, and a hub's children, one after another. With more than this
# many, one launch could outlast a display's watchdog, so the CPU takes such trees.
MOST_SERIAL_STEPS = 2**16
# One launch peels a whole tree, which takes about 2 s for 2^24 nodes. On a GPU with a watchdog, the
# CPU takes trees of more than these.
MOST_NODES_UNDER_A_WATCHDOG = 2**21
# Up to so many nodes, a thread makes or prunes a whole tree.
SMALL_NODES = layout.SMALL_NODES
# So many depths of the exact sampler have fewer groups than a warp has threads.
TOP_DEPTHS = 5
# The rows of recursions take at most this share of the free memory at once.
SHARE_FOR_ROWS = 0.25
# For the chains of one launch. An outer window's arrays can outweigh its tree.
MOST_SCRATCH_BYTES = 2**31
# Stands for an array that is not there.
NULL = uint64(0)


def _parameters(trees: Trees, rows: slice) -> tuple[Any, ...]:
    return *rows_of(trees, rows), uint32(trees.size.n)


class CudaTrees(CudaKernels):
    kind, bytes_each = "trees", 72
    # The sampler's last tables, and their copies on the device.
    _tables: tuple[SplitTables, list[DeviceArray]] | None = None

    rooting = Rooting()

    def rooted(self, rooting: Rooting) -> "CudaTrees":
        other = copy.copy(self)
        other.rooting = rooting
        return other

    @property
    def _on_cpu(self) -> TreeKernels:
        return CpuBackend().trees.rooted(self.rooting)

    def _blank_surveys(self, *shape: int) -> DeviceArray:
        return self.device.zeros((*shape, layout.TALLIES + len(self.rooting.program)), np.int64)

    def _blank(self, count: int, n: int) -> Trees:
        return Trees(*(self.device.empty((count, n), index_type(n)) for _ in range(2)))

    def _is_too_deep(self, trees: Trees) -> bool:
        if trees.size.n <= 2 * MOST_SERIAL_STEPS:
            return False
        if trees.size.n > MOST_NODES_UNDER_A_WATCHDOG and self.device.has_watchdog:
            return True
        layers, most = self.device.zeros((len(trees.parent),), uint32), uint32(MOST_SERIAL_STEPS)
        for group in self.launcher.groups(trees):
            group.once(
                catalogue.COUNT_LAYERS, *_parameters(trees, group.rows), most, layers[group.rows]
            )
        return bool(to_host(layers).max() == most)

    def _has_huge_hub(self, trees: Trees) -> bool:
        if trees.size.n <= MOST_SERIAL_STEPS:
            return False
        largest = self.rooted(Rooting()).survey(trees, layout.DEGREE_PART)[:, layout.MAX_DEGREE]
        return bool(largest.max() > MOST_SERIAL_STEPS)

    def _is_too_slow(self, trees: Trees) -> bool:
        """For a survey. One thread adds the real terms of all children of a node."""
        adds_reals = self.rooting.program and for_cuda(self.rooting.program).adds_reals
        return self._is_too_deep(trees) or bool(adds_reals and self._has_huge_hub(trees))

    def grow(
        self, count: int, size: Size, rule: str | Array, seed: int, first: int, links: int = 1
    ) -> Trees:
        trees, levels = self._blank(count, size.n), uint32((size.n - 1).bit_length())
        for group in self.launcher.groups(trees, for_one_pass=isinstance(rule, str)):
            common = *_parameters(trees, group.rows), uint64(seed), uint32(first + group.rows.start)
            if isinstance(rule, str) and size.n <= SMALL_NODES:
                group.by_the_warp(catalogue.GROW_SMALL, *common, uint32(rule == "preferential"))
            elif isinstance(rule, str):
                group.once(catalogue.GROW, *common, uint32(rule == "preferential"))
            else:
                sums = self.device.zeros((group.blocks, layout.sum_slots(size.n)), np.float64)
                tables = self.device.upload(rule), sums, levels
                group.over(range(size.n), catalogue.GROW_BY_RULE, *common, *tables)
        return trees

    def _uploaded(self, tables: SplitTables, n: int) -> list[DeviceArray]:
        last = self._tables
        if last is None or last[0] is not tables:
            from gpuages.backends.cpu.trees.thresholds import thresholds_of

            known = thresholds_of(tables, n)
            laws = tables.values, *(np.asarray(each, np.int32) for each in tables[1:4])
            arrays = *laws, known.depths, known.lists, known.thresholds, known.shares
            self._tables = last = tables, list(map(self.device.upload, arrays))
        return last[1]

    def _draw_degrees(self, trees: Trees, tables: SplitTables, seed: int, first: int) -> None:
        n, uploaded = trees.size.n, self._uploaded(tables, trees.size.n)
        depths = (n - 1).bit_length()
        for group in self.launcher.groups(trees, for_one_pass=True):
            sizes = map(uint32, (n, tables.total(n), tables.span, tables.is_rooted))
            fixed = *sizes, uint64(seed), uint32(first + group.rows.start), *uploaded
            degree = trees.degree[group.rows]
            if n <= SMALL_NODES:
                group.by_the_warp(catalogue.SPLIT_SMALL, degree, *fixed, uint32(depths))
                continue
            # A thread can take n steps at one depth.
            tops, at_once = (TOP_DEPTHS, depths) if n <= MOST_SERIAL_STEPS else (1, 1)
            before, tops = self.device.empty((group.blocks, n + 1), uint32), min(tops, depths - 1)
            group.by_the_warp(catalogue.SPLIT_TOPS, before, *fixed, uint32(tops))
            for depth in range(tops, depths, at_once):
                span = uint32(depth), uint32(min(depths, depth + at_once))
                group.once(catalogue.SPLIT_GROUPS, before, degree, *fixed, *span)

    def _assemble(self, trees: Trees, is_free: bool, seed: int, first: int) -> Trees:
        for group in self.launcher.groups(trees, for_one_pass=True):
            address = uint64(seed), uint32(first + group.rows.start)
            given = *_parameters(trees, group.rows), *address, uint32(is_free)
            if trees.size.n <= SMALL_NODES:
                group.by_the_warp(catalogue.ASSEMBLE_SMALL, *given)
            else:
                group.once(catalogue.ASSEMBLE, *given)
        return trees

    def sample(
        self, count: int, n: int, tables: SplitTables | None, seed: int, first: int
    ) -> Trees:
        trees = self._blank(count, n)
        if tables is not None:
            self._draw_degrees(trees, tables, seed, first)
        return self._assemble(trees, tables is None, seed, first)

    def sample_surveyed(self, *arguments: object) -> None:
        """A block hangs all nodes at once, in no order that a survey could use."""

    def sample_with_degrees(self, degree: DeviceArray, seed: int, first: int) -> Trees:
        trees = Trees(self.device.empty(degree.shape, degree.dtype), self.device.upload(degree))
        return self._assemble(trees, False, seed, first)

    def _roots_with_extra_edge(self, count: int) -> DeviceArray | None:
        if not self.rooting.has_extra_edge:
            return None
        roots = self.rooting.roots
        return self.device.zeros((count,), uint32) if roots is None else self.device.upload(roots)

    def centres(self, trees: Trees) -> DeviceArray:
        if self._is_too_deep(trees):
            return self.device.upload(self._on_cpu.centres(on_host(trees)))
        found = self.device.empty((len(trees.parent),), uint32)
        for group in self.launcher.groups(trees, for_one_pass=True):
            group.once(catalogue.FIND_CENTRES, *_parameters(trees, group.rows), found[group.rows])
        return found

    def _recurse(self, trees: Trees, tallies: DeviceArray) -> None:
        """Fill the columns from TALLIES on. The rows need not follow each other in memory."""
        rooting, n = self.rooting, trees.size.n
        roots = None if rooting.roots is None else self.device.upload(rooting.roots)
        if rooting.from_centre:
            roots = self.centres(trees)
        kernel = catalogue.recursion_kernel(rooting.program, n <= SMALL_NODES)
        has_fault, width = self.device.zeros((1,), uint32), uint64(tallies.strides[0] // 8)
        bytes_each = n * (8 * for_cuda(rooting.program).cells + 12)
        fitting = max(1, int(SHARE_FOR_ROWS * self.device.free_memory()) // bytes_each)
        for group in self.launcher.groups(trees, for_one_pass=True, at_most=fitting):
            own_roots = NULL if roots is None else roots[group.rows]
            results = tallies[group.rows, layout.TALLIES :], width, has_fault
            launch = group.by_the_warp if n <= SMALL_NODES else group.once
            launch(kernel, *_parameters(trees, group.rows), own_roots, *results)
        if to_host(has_fault)[0]:
            self._on_cpu.survey(on_host(trees), 0)
            raise SelfTestError("The GPU met a fault in a recursion, and the CPU meets none.")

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
        if self._is_too_slow(trees):
            with self.changed_on_host(trees) as moved:
                return self._on_cpu.sweep(moved, move, gains, seed, first, schedule, on_host(start))
        (count, n), surveys = trees.parent.shape, schedule.times.size
        accepted = self.device.zeros((count,), np.int64)
        tallies = self._blank_surveys(count, surveys)
        roots = self._roots_with_extra_edge(count)
        gain, times = map(self.device.upload, (gains.degree, schedule.times.astype(uint64)))

        def arguments(rows: slice, updates: Stretch) -> tuple[Any, ...]:
            taken = np.searchsorted(schedule.times, updates.begin // n, side="right")
            return (
                *(*rows_of(trees, rows), (start or trees).parent[rows], uint32(n)),
                *(uint64(seed), uint32(move.purpose), uint32(first + rows.start), gain),
                NULL if roots is None else roots[rows],
                *(uint64(updates.begin), uint64(updates.end), uint32(updates.fresh)),
                *(times, uint32(surveys), uint32(taken), uint32(schedule.parts)),
                *(accepted[rows], tallies[rows], uint32(tallies.shape[2])),
            )

        def play(updates: range) -> None:
            for group in self.launcher.groups(trees, at_most=at_once) if updates else ():
                group.in_stretches(kernel, updates, n, functools.partial(arguments, group.rows))

        kernel, reached = catalogue.chain_kernel(move), schedule.begin
        at_once = self.launcher.blocks_within(MOST_SCRATCH_BYTES, kernel, trees.size, count)
        # Recursions have a kernel of their own, for which the chains stop.
        for column, time in enumerate(schedule.times.tolist() if self.rooting.program else ()):
            play(range(reached * n, time * n))
            self._recurse(trees, tallies[:, column])
            reached = time
        left_out = max(0, n - schedule.proposals)
        play(range(reached * n, schedule.end * n - left_out))
        if schedule.fetch:
            return to_host(accepted), to_host(tallies)
        return accepted, tallies

    def survey(
        self, trees: Trees, parts: int, start: Trees | None = None, fetch: bool = True
    ) -> DeviceArray:
        goes_by_layers = parts & (layout.SHAPE_PART | layout.SIZE_PART) or self.rooting.program
        if goes_by_layers and self._is_too_slow(trees):
            return self._on_cpu.survey(on_host(trees), parts, on_host(start))
        tallies = self._blank_surveys(len(trees.parent))
        width = uint64(tallies.shape[1])
        # Sizes need the general peeling, which gives the shape too.
        is_pruned = trees.size.n <= SMALL_NODES and not parts & layout.SIZE_PART
        pruned = parts & layout.SHAPE_PART if is_pruned else 0
        for group in self.launcher.groups(trees, for_one_pass=True):
            (parent, degree, n), found = _parameters(trees, group.rows), tallies[group.rows]
            if pruned:
                group.by_the_warp(catalogue.SURVEY_SMALL, parent, n, found, width)
            if parts != pruned:
                rest = (start or trees).parent[group.rows], uint32(parts ^ pruned)
                group.once(catalogue.SURVEY, parent, degree, n, *rest, found, width)
        if self.rooting.program:
            self._recurse(trees, tallies)
        return to_host(tallies) if fetch else tallies

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        too_deep = kind != layout.DEGREES and self._is_too_deep(trees)
        if too_deep or (kind == layout.DISTANCES and self._has_huge_hub(trees)):
            return CpuBackend().trees.histogram(on_host(trees), kind, width)
        counts = self.device.zeros((len(trees.parent), width), uint64)
        for group in self.launcher.groups(trees):
            wanted = uint32(kind), counts[group.rows], uint32(width)
            group.once(catalogue.HISTOGRAM, *_parameters(trees, group.rows), *wanted)
        return to_host(counts).view(np.int64)

    def digest(self, trees: Trees, fetch: bool = True) -> DeviceArray:
        digests, n = self.device.zeros((len(trees.parent),), uint64), uint32(trees.size.n)
        for group in self.launcher.groups(trees, for_one_pass=True):
            given = trees.parent[group.rows], n, digests[group.rows]
            if n <= SMALL_NODES:
                group.by_the_warp(catalogue.DIGEST_SMALL, *given)
            else:
                group.once(catalogue.DIGEST, *given)
        return to_host(digests) if fetch else digests
