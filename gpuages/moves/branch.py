"""Branch reshuffling.

Proposal: an edge, a coin and a target b, all uniform. The branch is the smaller side of the
edge, the coin settling a tie; b must lie on the other side.
Acceptance: the edge's end off the branch moves from a to b by the rule of the leaf move.
Time: a sweep is n proposals. An edge has its child's number at the start of a sweep as its name.
"""

from gpuages.backends.protocol import BlockArrays, ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, register


def _cuda_arrays(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[32 * 64, 65], hot=[4 * n, n], cold=2 * [index * n])


def _cuda_threads(n: int) -> tuple[int, ...]:
    return (64,)


BRANCH = register(
    Move(
        name="branch",
        kind="trees",
        kernels=ChainKernels(
            purpose=streams.BRANCH,
            cost=20,
            numba_module="gpuages.backends.cpu.branch",
            cuda_file="branch.cu",
            cuda_arrays=_cuda_arrays,
            cuda_threads=_cuda_threads,
        ),
    )
)
