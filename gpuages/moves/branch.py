"""Branch reshuffling.

Proposal: an edge, a coin and a target b, all uniform. The branch is the smaller side of the
edge, the coin settling a tie; b must lie on the other side.
Acceptance: the edge's end off the branch moves from a to b by the rule of the leaf move.
Time: a sweep is n proposals. An edge has its child's number at the start of a sweep as its name.
"""

from gpuages.backends.protocol import BlockArrays, Size
from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register

WINDOWS = (512, 384, 256, 128, 64, 32)


def _cuda_arrays(size: Size, index: int, threads: int) -> BlockArrays:
    cuts, word, per_node = threads + 1, 2 * index, index * size.n
    touches = {"heads": 4 * 2 * threads, "entries": word * 2 * threads}
    by_cut = {"links": 2 * 2 * cuts, "gained": 4 * cuts, "home": index * cuts}
    return BlockArrays(
        control=touches | by_cut | {"unsettled": 4 * 2, "centroid": word},
        copied={"parent": per_node},
        hot={"size": per_node},
        cold={"child_of": per_node, "edge_above": per_node},
    )


def _cuda_threads(n: int) -> tuple[int, ...]:
    """A window settles a few times sqrt(n) proposals before one of them ends it."""
    useful = [size for size in WINDOWS if size <= max(WINDOWS[-1], 6 * n**0.5)]
    return tuple(useful[:3])


_KERNELS = built_in(
    "trees", "branch", streams.BRANCH, cost=20, cuda_arrays=_cuda_arrays, cuda_threads=_cuda_threads
)
BRANCH = register(Move("branch", _KERNELS))
