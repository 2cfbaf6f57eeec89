"""The memory that one block takes from its arenas (common.cuh), kernel by kernel."""

from typing import NamedTuple

import numpy as np

from gpuages.backends.cuda.source import BRANCH_THREADS, CLAIM_SLOTS, THREADS
from gpuages.core.arrays import index_type

VERDICT_BYTES = 32


class Footprint(NamedTuple):
    shared_tier: bool
    shared: int
    scratch: int


def _taken(sizes: list[int]) -> int:
    return sum((size + 15) // 16 * 16 + 16 for size in sizes)


def footprint(kernel: str, n: int, shared_limit: int) -> Footprint:
    """Put the hot arrays in shared memory if they fit within the limit."""
    indices = n * np.dtype(index_type(n)).itemsize
    rounds = [4 * min(n, CLAIM_SLOTS), 4]
    peel_hot, peel_cold = [2 * indices, indices], [4 * n, 4 * (n // 2 + 2)]
    control, hot, cold = {
        "grow": ([], [4 * n], []),
        "assemble": ([*rounds, 4 * THREADS], [indices, 4 * n], [indices]),
        "survey": ([4], peel_hot, peel_cold),
        "histogram": ([4, 4], peel_hot, peel_cold + 5 * [4 * n]),
        "leaf_chain": ([4, *rounds, 4], [], peel_hot + peel_cold),
        "branch_chain": (
            [4, VERDICT_BYTES * BRANCH_THREADS, BRANCH_THREADS + 1],
            [4 * n, n],
            peel_hot + peel_cold + 2 * [indices],
        ),
    }[kernel]
    tree_copy = 2 * [indices] if kernel.endswith("_chain") else []
    if (shared := _taken(control + hot + tree_copy)) <= shared_limit:
        return Footprint(True, shared, _taken(cold))
    return Footprint(False, _taken(control), _taken(hot + cold))
