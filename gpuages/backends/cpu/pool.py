"""Threads that share out a batch of trees, and stop soon after Ctrl-C.

The threads live for one call, so there is nothing for a fork to inherit, and they are daemons,
so that an interrupted compilation does not hold up the exit.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gpuages.core.types import Array

Work = TypeVar("Work")

# Below this many node visits, a second thread costs more than it saves.
WORTH_A_THREAD = 2**17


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
        for thread in crew:
            thread.start()
        for thread in crew:
            while thread.is_alive():
                thread.join(0.2)
    finally:
        stop[0] = 1
    if failures:
        raise failures[0]
