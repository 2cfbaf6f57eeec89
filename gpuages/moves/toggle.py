"""Adding and removing edges, the grand-canonical ensemble of graphs, with the weight ∏ w(q) u(m).

Proposal: on a fair coin, remove a uniform edge, or join two nodes drawn independently.
Acceptance: adding with min(1, g(q_a) g(q_b) u(m + 1) / u(m) n² / (2 (m + 1))), unless that makes a
loop or a double edge; removing with the inverse ratio.
Time: a sweep is n proposals, rejected ones included.
"""

from gpuages.backends.graph_layout import SHORTEST_SEGMENT
from gpuages.backends.protocol import BlockArrays, ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, register, threads_for_graphs


def _cuda_arrays(room: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[4 * threads, 4], cold=[index * (4 * room + 2 * SHORTEST_SEGMENT)])


TOGGLE = register(
    Move(
        name="toggle",
        kind="graphs",
        kernels=ChainKernels(
            purpose=streams.TOGGLE,
            cost=6,
            numba_module="gpuages.backends.cpu.graphs.toggle",
            cuda_file="toggle.cu",
            cuda_arrays=_cuda_arrays,
            cuda_threads=threads_for_graphs,
            is_for_graphs=True,
        ),
        keeps_edge_count=False,
    )
)
