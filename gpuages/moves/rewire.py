"""Rewiring, the canonical ensemble of graphs.

Proposal: one of the 2m ends of edges, at a, and a target b among all n nodes.
Acceptance: the end moves with probability min(1, g(q_b) / g(q_a - 1)), unless b = a or that makes
a loop or a double edge.
Time: a sweep is m proposals, rejected ones included.
"""

from gpuages.backends.protocol import ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, no_arrays, register, threads_for_graphs

REWIRE = register(
    Move(
        name="rewire",
        kind="graphs",
        kernels=ChainKernels(
            purpose=streams.REWIRE,
            cost=6,
            numba_module="gpuages.backends.cpu.graphs.rewire",
            cuda_file="rewire.cu",
            cuda_arrays=no_arrays,
            cuda_threads=threads_for_graphs,
            is_for_graphs=True,
        ),
    )
)
