"""Leaf reshuffling.

Proposal: a node v and a target b, both uniform over all n nodes; v must be a leaf other than b.
Acceptance: v leaves its neighbour a with probability min(1, g(q_b) / g(q_a - 1)), unless b = a.
Time: a sweep is n proposals, rejected ones included.
"""

from gpuages.backends.layout import CLAIM_SLOTS
from gpuages.backends.protocol import BlockArrays, Size
from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register


def _cuda_arrays(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(
        control={"claims": 4 * min(size.n, CLAIM_SLOTS), "obstacle": 4, "root_neighbour": 4},
        copied={"parent": index * size.n, "degree": index * size.n},
    )


def _cuda_threads(n: int) -> tuple[int, ...]:
    """A round commits about 0.6 sqrt(n) proposals, and at most about 70."""
    return (32,) if n < 512 else (64, 128) if n < 8192 else (256, 128)


_KERNELS = built_in(
    "trees", "leaf", streams.LEAF, cost=1, cuda_arrays=_cuda_arrays, cuda_threads=_cuda_threads
)
LEAF = register(
    Move("leaf", _KERNELS, first_chain_length=256, work_exponent=2.5, has_paper_unit=True)
)
