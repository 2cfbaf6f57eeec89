"""The backend protocol on CuPy arrays: one tree per block, in short launches."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy import uint32, uint64

from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda.device import Device
from gpuages.backends.cuda.footprint import footprint
from gpuages.backends.cuda.source import BRANCH_THREADS, THREADS
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.protocol import ChainKernels
from gpuages.core import arrays
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import DeviceError
from gpuages.core.resources import free_memory
from gpuages.core.types import Array, DeviceArray
from gpuages.model.partition import SplitTables

# Far below a display's watchdog, and short enough for Ctrl-C.
LAUNCH_SECONDS = 0.2
FIRST_LAUNCH_STEPS = 2**12
# rounds.cuh has room for 2^24 rounds.
MOST_LAUNCH_STEPS = 2**22
# Two copies of the trees, the largest scratch, and the widest histogram, at 32-bit indices.
BYTES_PER_NODE = 72
BLOCKS_PER_MULTIPROCESSOR = 32
MOST_BATCH_NODES = 2**27


class CudaBackend:
    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.device = device
        self._pace: dict[tuple[str, int, int], int] = {}

    def _fitting(self, n: int) -> int:
        return int(0.8 * self.device.free_memory()) // (BYTES_PER_NODE * n + 1024)

    def require_room(self, trees: int, n: int) -> None:
        if trees > (fitting := self._fitting(n)):
            raise DeviceError(
                f"GPU {self.device.number} has room for {fitting:,} trees of {n:,} nodes, not "
                f"{trees:,}. Use the CPU, or `run`, which streams trees through in batches."
            )

    def batch_size(self, n: int) -> int:
        busy = self.device.multiprocessors * BLOCKS_PER_MULTIPROCESSOR
        # Histograms and checkpoints pass through the host.
        nodes = min(MOST_BATCH_NODES, free_memory() // 128)
        return max(1, min(self._fitting(n), busy, nodes // n))

    def upload(self, array: DeviceArray) -> DeviceArray:
        return self.device.upload(array)

    def _blank(self, trees: int, n: int) -> Trees:
        return Trees(*(self.device.empty((trees, n), index_type(n)) for _ in range(2)))

    @staticmethod
    def block_size(kernel: str, n: int) -> int:
        if kernel == "leaf_chain":
            # A round retires about 0.8 sqrt(n) proposals; threads beyond those only redo theirs.
            return 32 if n < 2048 else 64 if n < 8192 else THREADS
        return BRANCH_THREADS if kernel == "branch_chain" else THREADS

    def _launcher(self, kernel: str, trees: Trees) -> Callable[..., None]:
        """Bind a kernel to a batch, and to scratch memory that lasts over its launches."""
        count, n = trees.parent.shape
        needs = footprint(kernel, n, self.device.shared_limit)
        scratch = self.device.empty((count, max(1, needs.scratch)), np.uint8)
        threads = self.block_size(kernel, n)

        def launch(*arguments: Any) -> None:
            everything = (*trees, uint32(n), *arguments, scratch, uint64(needs.scratch))
            variant = n > arrays.NARROW_NODES, needs.shared_tier
            self.device.launch(kernel, variant, count, threads, needs.shared, everything)

        return launch

    def _stretches(
        self, job: tuple[str, int, int], begin: int, end: int
    ) -> Iterator[tuple[int, int]]:
        """Cut a range of steps into launches, by timing the caller's work on each."""
        while begin < end:
            steps = min(self._pace.get(job, FIRST_LAUNCH_STEPS), end - begin)
            started = time.perf_counter()
            yield begin, begin + steps
            fitting = int(steps * LAUNCH_SECONDS / (time.perf_counter() - started + 1e-9))
            previous = self._pace.get(job, FIRST_LAUNCH_STEPS)
            # The floor keeps a launch's fixed cost, one pass over the tree, from taking over.
            floor = max(FIRST_LAUNCH_STEPS, job[2] // 64)
            self._pace[job] = max(floor, min(fitting, 4 * previous, MOST_LAUNCH_STEPS))
            begin += steps

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        result, address = self._blank(trees, n), (uint64(seed), uint32(first_tree))
        if isinstance(rule, str):
            self._launcher("grow", result)(*address, uint32(rule == "preferential"))
            return result
        slots = layout.sum_slots(n)
        tables = self.upload(rule), self.device.zeros((trees, slots), np.float64), uint32(slots)
        fixed = (*result, uint32(n), *address, uint32(trees), *tables)
        variant, blocks = (n > arrays.NARROW_NODES, True), -(-trees // 32)
        for begin, end in self._stretches(("grow", trees, n), 0, n):
            arguments = (*fixed, uint32(begin), uint32(end))
            self.device.launch("grow_by_rule", variant, blocks, 32, 0, arguments)
        return result

    def sample(
        self, trees: int, n: int, tables: SplitTables | None, seed: int, first_tree: int
    ) -> Trees:
        result = self._blank(trees, n)
        if tables is not None:
            degree = CpuBackend().draw_degrees(trees, n, tables, seed, first_tree)
            result = Trees(result.parent, self.upload(degree))
        self._launcher("assemble", result)(uint64(seed), uint32(first_tree), uint32(tables is None))
        return result

    def sweep(
        self,
        trees: Trees,
        kernels: ChainKernels,
        gain: Array,
        seed: int,
        first_tree: int,
        schedule: Schedule,
    ) -> tuple[Array, Array]:
        count, n = trees.parent.shape
        surveys = schedule.times.size
        accepted = self.device.zeros((count,), uint64)
        tallies = self.device.zeros((count, surveys, layout.TALLIES), uint64)
        gains, times = self.upload(gain), self.upload(schedule.times.astype(uint64))
        move = kernels.cuda_file.removesuffix(".cu")
        launch = self._launcher(f"{move}_chain", trees)
        for begin, end in self._stretches((move, count, n), schedule.begin * n, schedule.end * n):
            taken = np.searchsorted(schedule.times, begin // n, side="right")
            stretch = uint64(begin), uint64(end), times, uint32(surveys), uint32(taken)
            launch(
                uint64(seed),
                uint32(first_tree),
                gains,
                *stretch,
                uint32(schedule.parts),
                accepted,
                tallies,
            )
        return to_host(accepted).view(np.int64), to_host(tallies).view(np.int64)

    def survey(self, trees: Trees, parts: int) -> Array:
        tallies = self.device.zeros((trees.parent.shape[0], layout.TALLIES), uint64)
        self._launcher("survey", trees)(uint32(parts), tallies)
        return to_host(tallies).view(np.int64)

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        counts = self.device.zeros((trees.parent.shape[0], width), uint64)
        self._launcher("histogram", trees)(uint32(kind), counts, uint32(width))
        return to_host(counts).view(np.int64)

    def digest(self, trees: Trees) -> Array:
        count, n = trees.parent.shape
        digests = self.device.zeros((count,), uint64)
        variant = n > arrays.NARROW_NODES, True
        self.device.launch("digest", variant, count, THREADS, 0, (trees.parent, uint32(n), digests))
        return to_host(digests)
