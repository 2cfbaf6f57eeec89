"""Edge swaps, the microcanonical ensemble of graphs.

Proposal: two edges ab and cd, independently, and a coin: they become ad and cb, or ac and bd.
Acceptance: always, unless that makes a loop or a double edge. The weights play no part.
Time: a sweep is m proposals, rejected ones included. Drawing again after one would be biased.
"""

from gpuages.backends.protocol import ChainKernels
from gpuages.core import streams
from gpuages.moves.table import Move, no_arrays, register, threads_for_graphs

SWAP = register(
    Move(
        name="swap",
        kind="graphs",
        kernels=ChainKernels(
            purpose=streams.SWAP,
            cost=6,
            numba_module="gpuages.backends.cpu.graphs.swap",
            cuda_file="swap.cu",
            cuda_arrays=no_arrays,
            cuda_threads=threads_for_graphs,
            is_for_graphs=True,
        ),
        keeps_degrees=True,
    )
)
