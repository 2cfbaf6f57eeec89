"""Edge swaps, the microcanonical ensemble of graphs.

Proposal: two edges ab and cd, independently, and a coin: they become ad and cb, or ac and bd.
Acceptance: always, unless that makes a loop or a double edge. The weights play no part.
Time: a sweep is m proposals, rejected ones included. Drawing again after one would be biased.

In a directed graph, two arcs a→b and c→d become a→d and c→b. If b = c and d→a closes a cycle, that
cycle is reversed, unless an arc already runs back: without this, some graphs could not be reached.
A two-mode graph is a directed one whose edges all point to the second mode.
"""

from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register

DIRECTED_SWAP = built_in("graphs", "directed_swap", streams.DIRECTED_SWAP, cost=6, is_directed=True)
SWAP = register(
    Move(
        "swap",
        built_in("graphs", "swap", streams.SWAP, cost=6, directed=DIRECTED_SWAP),
        keeps_degrees=True,
        is_uniform=True,
    )
)
