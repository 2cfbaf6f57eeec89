"""Recognises a chain that accepts next to no move."""

import warnings

from gpuages.core.errors import GpuagesWarning

# A chain is frozen if it takes this many sweeps to accept one move.
SWEEPS_PER_MOVE = 1000
# Fewer proposals than this say nothing.
FEWEST_PROPOSALS = 1000


def frozen_warning(move: str, accepted: int, sweeps: int, proposals_per_sweep: int) -> str | None:
    """What to tell the user if the chains are frozen. `sweeps` is summed over the chains."""
    proposals = sweeps * proposals_per_sweep
    if proposals < FEWEST_PROPOSALS or accepted * SWEEPS_PER_MOVE > sweeps:
        return None
    return (
        f"The chains are frozen: {accepted:,} of {proposals:,} {move} moves were accepted. The "
        "weights, or the start, make nearly every step too unlikely. For equilibrium values of "
        "trees, sample exactly: start from equilibrium, with 0 sweeps."
    )


def warn_if_frozen(move: str, accepted: int, sweeps: int, proposals_per_sweep: int) -> bool:
    if message := frozen_warning(move, accepted, sweeps, proposals_per_sweep):
        warnings.warn(message, GpuagesWarning, stacklevel=3)
    return bool(message)
