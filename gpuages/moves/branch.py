"""Branch reshuffling.

Proposal: an edge, a coin and a target b, all uniform. The branch is the smaller side of the
edge, the coin settling a tie; b must lie on the other side.
Acceptance: the edge's end off the branch moves from a to b by the rule of the leaf move.
Time: a sweep is n proposals. An edge has its child's number at the start of a sweep as its name.
"""

from gpuages.backends.layout import PIECES_A_THREAD
from gpuages.backends.protocol import BlockArrays, Size, threads_up_to
from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register

# An outer window has at most so many times sqrt(n) pieces. With more, the climbs in the tree of
# pieces would cost more than those in the real tree save.
PIECES_FACTOR = 48


def _cuda_arrays(size: Size, index: int, threads: int) -> BlockArrays:
    cuts, word, per_node = threads + 1, 2 * index, index * size.n
    touches = {"heads": 4 * 4 * threads, "entries": word * 2 * threads}
    by_cut = {"links": 2 * 2 * cuts, "gained": 4 * cuts}
    windows = touches | by_cut | {"unsettled": 4 * 2, "path_length": 4, "centroid": word}
    is_wide, most_pieces = index > 2, PIECES_A_THREAD * threads
    by_edge = {"child_of": 2, "edge_above": 2, "ends": word}
    by_proposal = {"choices": 4, "names": index, "tops": index, "sizes": index}
    by_two_climbs = dict.fromkeys(("starts", "loads", "stops"), 2 * index)
    outer_window = {
        name: each * most_pieces for name, each in (by_edge | by_proposal | by_two_climbs).items()
    }
    return BlockArrays(
        control=windows,
        if_shared={"home": index * cuts, "words": 4 * size.n, "wide_parents": is_wide * per_node},
        cold_if_shared={"child_of": per_node, "edge_above": per_node},
        control_if_global={"home": word * cuts},
        if_global=outer_window | {"real": 16 * size.n, "real_edge_above": per_node},
        pieces=min(most_pieces, size.n // 2 + 1, int(PIECES_FACTOR * size.n**0.5)),
        by_piece={"words": 4, "wide_parents": 2 * is_wide},
    )


def _cuda_threads(size: Size) -> tuple[int, ...]:
    """A window settles a few times sqrt(n) proposals before one of them ends it."""
    return threads_up_to(6 * size.n**0.5, (32, 64, 128, 192, 384, 512))


_KERNELS = built_in(
    "trees",
    "branch",
    streams.BRANCH,
    cost=20,
    cuda_arrays=_cuda_arrays,
    cuda_threads=_cuda_threads,
    cuda_registers=(80, 128),
)
BRANCH = register(Move("branch", _KERNELS))
