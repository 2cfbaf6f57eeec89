"""Leaf reshuffling.

Proposal: a node v and a target b, both uniform over all n nodes; v must be a leaf other than b.
Acceptance: v leaves its neighbour a with probability min(1, g(q_b) / g(q_a - 1)), unless b = a.
Time: a sweep is n proposals, rejected ones included.
"""

from gpuages.backends.layout import CLAIM_SLOTS
from gpuages.backends.protocol import BlockArrays, ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, register


def _cuda_arrays(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[4 * min(n, CLAIM_SLOTS), 4, 4], copied=[index * n, index * n])


def _cuda_threads(n: int) -> tuple[int, ...]:
    """A round commits about 0.6 sqrt(n) proposals, and at most about 70."""
    return (32,) if n < 512 else (64, 128) if n < 8192 else (256, 128)


LEAF = register(
    Move(
        name="leaf",
        kind="trees",
        kernels=ChainKernels(
            purpose=streams.LEAF,
            cost=1,
            numba_module="gpuages.backends.cpu.leaf",
            cuda_file="leaf.cu",
            cuda_arrays=_cuda_arrays,
            cuda_threads=_cuda_threads,
        ),
        first_chain_length=256,
        work_exponent=2.5,
        has_paper_unit=True,
    )
)
