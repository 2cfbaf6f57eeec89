"""How many chains a scan runs side by side, if it is not told."""

from gpuages.backends.selection import chains_at_once
from gpuages.batches.population import Population
from gpuages.core import resources
from gpuages.core.checks import whole_number
from gpuages.core.execution import Execution
from gpuages.engine import local
from gpuages.moves.table import Move
from gpuages.stats.autocorrelation import GROUPS

# A scan takes about so many times size^work_exponent / precision² updates.
WORK_FACTOR = 10
# One by the decay time takes about so many times fewer.
DECAY_SAVING = 30


class DefaultChains(int):
    """The number on a CPU. A scan on a GPU takes as many as that runs at once."""


ENOUGH_CHAINS = DefaultChains(GROUPS)


def fewest_chains(
    asked: int,
    execution: Execution,
    move: Move,
    largest: Population,
    precision: float,
    decay: float | None,
) -> int:
    """A multiple of the jackknife's groups. The largest size, which takes longest, decides."""
    if not isinstance(asked, DefaultChains):
        return GROUPS * -(-whole_number("chains", asked, 1, 2**20) // GROUPS)
    work = WORK_FACTOR * move.kernels.cost * largest.size**move.work_exponent / precision**2
    if decay is not None:
        work /= DECAY_SAVING
    is_small = work <= local.WORTH_A_GPU * (execution.threads or resources.usable_cores())
    if execution.is_remote or (execution.device == "auto" and is_small):
        return GROUPS
    # Rounded up, a few chains would have to wait for all the others.
    return GROUPS * max(1, chains_at_once(execution, move.kernels, largest.member_size) // GROUPS)
