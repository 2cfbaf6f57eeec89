"""What the rest of the package knows of a move."""

from dataclasses import dataclass

from gpuages.backends.protocol import ChainKernels
from gpuages.core.checks import one_of


@dataclass(frozen=True)
class Move:
    name: str
    # The kind of batch that it acts on.
    kind: str
    kernels: ChainKernels
    # The sweeps of the first chains of a scan.
    first_chain_length: int = 64
    # How a scan's work grows with n. Only its guess of the time left uses this.
    work_exponent: float = 1.0
    # Whether the paper's sweep does 1 / (leaf fraction) times the work of ours.
    has_paper_unit: bool = False


MOVES: dict[str, Move] = {}


def register(move: Move) -> Move:
    for other in MOVES.values():
        if other.name == move.name or other.kernels.purpose == move.kernels.purpose:
            raise ValueError(f"{move.name} has the name or the purpose of the move {other.name}.")
    MOVES[move.name] = move
    return move


def move_named(name: object) -> Move:
    return MOVES[one_of("move", name, MOVES)]
