"""Adding and removing edges, the grand-canonical ensemble of graphs, with the weight ∏ w(q) u(m).

Proposal: on a fair coin, remove a uniform edge, or join two nodes drawn independently.
Acceptance: adding with min(1, g(q_a) g(q_b) u(m + 1) / u(m) n² / (2 (m + 1))), unless that makes a
loop or a double edge; removing with the inverse ratio.
Time: a sweep is n proposals, rejected ones included.
"""

from gpuages.backends.graph_layout import SHORTEST_SEGMENT
from gpuages.backends.protocol import BlockArrays, Size
from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register


def _cuda_arrays(size: Size, index: int, threads: int) -> BlockArrays:
    places = 2 * size.room + SHORTEST_SEGMENT
    return BlockArrays(
        control={"totals": 4 * threads, "change": 4}, cold={"places": 2 * index * places}
    )


_KERNELS = built_in(
    "graphs", "toggle", streams.TOGGLE, cost=6, cuda_arrays=_cuda_arrays, cuda_registers=(80, 96)
)
TOGGLE = register(Move("toggle", _KERNELS, keeps_edge_count=False))
