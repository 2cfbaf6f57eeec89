"""Edge swaps, the microcanonical ensemble of graphs.

Proposal: two edges ab and cd, independently, and a coin: they become ad and cb, or ac and bd.
Acceptance: always, unless that makes a loop or a double edge. The weights play no part.
Time: a sweep is m proposals, rejected ones included. Drawing again after one would be biased.
"""

from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register

SWAP = register(
    Move(
        "swap",
        built_in("graphs", "swap", streams.SWAP, cost=6),
        keeps_degrees=True,
        is_uniform=True,
    )
)
