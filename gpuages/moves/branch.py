"""Branch reshuffling.

Proposal: an edge, a coin and a target b, all uniform. The branch is the smaller side of the
edge, the coin settling a tie; b must lie on the other side.
Acceptance: the edge's end off the branch moves from a to b by the rule of the leaf move.
Time: a sweep is n proposals. An edge has its child's number at the start of a sweep as its name.
"""

from gpuages.backends.protocol import BlockArrays, ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, register

WINDOWS = (512, 384, 256, 128, 64, 32)


def _cuda_arrays(n: int, index: int, threads: int) -> BlockArrays:
    cuts = threads + 1
    return BlockArrays(
        control=[8 * threads, 4 * index * threads, 4 * cuts, 4 * cuts, index * cuts, 8, 2 * index],
        copied=[index * n],
        hot=[index * n],
        cold=[index * n, index * n],
    )


def _cuda_threads(n: int) -> tuple[int, ...]:
    """A window settles a few times sqrt(n) proposals before one of them ends it."""
    useful = [size for size in WINDOWS if size <= max(WINDOWS[-1], 6 * n**0.5)]
    return tuple(useful[:3])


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
