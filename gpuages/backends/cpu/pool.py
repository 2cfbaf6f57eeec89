"""Threads that share out a batch, and stop soon after Ctrl-C; and the memory that they take.

The threads live for one call, so there is nothing for a fork to inherit, and they are daemons,
so that an interrupted compilation does not hold up the exit.
"""

import ctypes
import functools
import os
import platform
import threading
from collections import Counter
from collections.abc import Callable
from types import CodeType
from typing import ClassVar, TypeVar

import numpy as np

from gpuages.backends.protocol import Size
from gpuages.core import resources
from gpuages.core.arrays import index_type
from gpuages.core.types import Array

Work = TypeVar("Work")

# Below this many node visits, a second thread costs more than it saves.
WORTH_A_THREAD = 2**17
# The nodes and edges in one thread's part of a batch.
BATCH_SIZE_PER_THREAD = 2**21
# A small task runs in the caller's thread, once it has had so many calls.
CALLS_TO_COMPILE = 64
KEPT_BLOCK_BYTES = 31 * 2**20
# Entries between the rows of a scratch table, so that they do not compete for places in the cache.
ROW_PADDING = 416
# From glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3

_calls: Counter[CodeType] = Counter()


@functools.cache
def _have_freed_memory_kept() -> None:
    """glibc gives a batch's memory back to the system, and taking it anew can double a run's time.

    It keeps up to twice the largest block that was freed, if that is below 32 MB: see
    M_MMAP_THRESHOLD in mallopt(3). This block is never touched, so it costs nothing.
    MALLOC_TRIM_THRESHOLD_, which Dask sets for its workers, switches that rule off. The same
    thresholds are then set outright.
    """
    np.empty(KEPT_BLOCK_BYTES, np.uint8)
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, KEPT_BLOCK_BYTES)
        mallopt(M_TRIM_THRESHOLD, 2 * KEPT_BLOCK_BYTES)


def _is_compiled(task: Callable[..., object]) -> bool:
    """Counts a call. A task that has been called this often has most likely no more to compile."""
    _calls[task.__code__] += 1
    return _calls[task.__code__] > CALLS_TO_COMPILE


def share_out(
    trees: int,
    cost: int,
    threads: int,
    make_scratch: Callable[[], Work],
    task: Callable[[slice, Work, Array], object],
) -> None:
    """Call `task(rows, scratch, stop)` on slices that cover all trees; `cost` is one tree's."""
    threads = max(1, min(threads, trees, trees * cost // WORTH_A_THREAD))
    stop = np.zeros(1, np.uint8)
    if trees * cost < WORTH_A_THREAD and _is_compiled(task):
        task(slice(0, trees), make_scratch(), stop)
        return
    failures: list[BaseException] = []
    lock = threading.Lock()
    taken = 0

    def next_rows() -> slice:
        # Slices shrink toward the end, so that the threads finish together.
        nonlocal taken
        with lock:
            begin, left = taken, trees - taken
            taken += left if threads == 1 else -(-left // (2 * threads))
            return slice(begin, taken)

    def serve() -> None:
        try:
            scratch = make_scratch()
            while not stop[0] and (rows := next_rows()).start < trees:
                task(rows, scratch, stop)
        except BaseException as failure:
            failures.append(failure)
            stop[0] = 1

    crew = [threading.Thread(target=serve, daemon=True) for _ in range(threads)]
    try:
        try:
            for thread in crew:
                thread.start()
        except RuntimeError:
            # Under a cap on memory or on processes, no more threads can start.
            serve()
        for thread in crew:
            while thread.is_alive():
                thread.join(0.2)
    finally:
        stop[0] = 1
    if failures:
        raise failures[0]


class CpuKernels:
    """What the kernels of every kind share."""

    kind: ClassVar[str]
    # The indices of a member for each of its nodes. An edge takes two.
    indices_per_node: ClassVar[int]
    # Upper bounds on the bytes that one thread's kernels need beside the members.
    scratch_per_node: ClassVar[int]
    scratch_per_edge: ClassVar[int] = 100

    def __init__(self, threads: int) -> None:
        self.threads = threads
        _have_freed_memory_kept()

    def _scratch_bytes(self, size: Size) -> int:
        return self.scratch_per_node * size.n + self.scratch_per_edge * size.room

    def threads_for(self, size: Size) -> int:
        return resources.threads_that_fit(self.threads, self._scratch_bytes(size))

    def require_room(self, count: int, size: Size) -> None:
        indices = self.indices_per_node * size.n + 2 * size.room
        edges = f" and up to {size.room:,} edges" if size.room else ""
        resources.require_memory(
            count * indices * np.dtype(index_type(size.n)).itemsize + self._scratch_bytes(size),
            f"Holding {count:,} {self.kind} of {size.n:,} nodes{edges}",
            f"Ask for fewer or smaller {self.kind}; `run` streams any number through in batches.",
        )

    def batch_size(self, size: Size, wanted: int = 0) -> int:
        return self.threads_for(size) * max(1, BATCH_SIZE_PER_THREAD // max(size.total, 64))

    def share_out(
        self,
        count: int,
        size: Size,
        visits: int,
        task: Callable[[slice, Work, Array], object],
        make_scratch: Callable[[Size], Work],
    ) -> None:
        """`visits` is the work for each node and edge of a member."""
        share_out(
            count, visits * size.total, self.threads_for(size), lambda: make_scratch(size), task
        )


def no_scratch(size: Size) -> None:
    return None
