"""Rewiring, the canonical ensemble of graphs.

Proposal: one of the 2m ends of edges, at a, and a target b among all n nodes.
Acceptance: the end moves with probability min(1, g(q_b) / g(q_a - 1)), unless b = a or that makes
a loop or a double edge.
Time: a sweep is m proposals, rejected ones included.
"""

from gpuages.core import streams
from gpuages.moves.table import Move, built_in, register

REWIRE = register(Move("rewire", built_in("graphs", "rewire", streams.REWIRE, cost=6)))
