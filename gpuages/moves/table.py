"""What the rest of the package knows of a move."""

from dataclasses import dataclass, replace
from typing import Any

from gpuages.backends.protocol import ChainKernels
from gpuages.core.checks import one_of


@dataclass(frozen=True)
class Move:
    name: str
    kernels: ChainKernels
    # The sweeps of the first chains of a scan.
    first_chain_length: int = 64
    # The first length that is tested, where chains have to mix.
    first_trial_length: int = 4
    # How a scan's work grows with n. Only its guess of the time left uses this.
    work_exponent: float = 1.0
    # A scan by the decay time takes this for z until it has measured two sizes.
    usual_exponent: float = 0.5
    # Whether the paper's sweep does 1 / (leaf fraction) times the work of ours.
    has_paper_unit: bool = False
    # Of a move on graphs. One that changes the number of edges has a sweep of n proposals, not m.
    keeps_degrees: bool = False
    keeps_edge_count: bool = True
    # Whether it makes all graphs with the same degrees equally likely.
    is_uniform: bool = False

    # Kernels that change the number of edges before each of this move's sweeps.
    between: ChainKernels | None = None

    @property
    def mixer(self) -> "Move":
        """What brings graphs to this move's ensemble soonest. For swaps, that of their model."""
        trade = MOVES["trade"]
        return trade if self.keeps_edge_count else replace(trade, between=self.kernels)

    @property
    def kind(self) -> str:
        """The kind of batch that it acts on."""
        return self.kernels.kind


def built_in(kind: str, stem: str, purpose: int, cost: int, **more: Any) -> ChainKernels:
    """The kernels of a move of this package, which lie in the folders of its kind."""
    files = f"gpuages.backends.cpu.{kind}.{stem}", f"{kind}/{stem}.cu"
    return ChainKernels(kind, purpose, cost, *files, **more)


class DefaultMove(str):
    """The move that a verb takes for trees unless one is named. Graphs then take another."""

    of_graphs = "swap"


BRANCH_OR_SWAP, LEAF_OR_SWAP = DefaultMove("branch"), DefaultMove("leaf")

MOVES: dict[str, Move] = {}


def register(move: Move) -> Move:
    for other in MOVES.values():
        if other.name == move.name or other.kernels.purpose == move.kernels.purpose:
            raise ValueError(f"{move.name} has the name or the purpose of the move {other.name}.")
    MOVES[move.name] = move
    return move


def move_named(name: object) -> Move:
    return MOVES[one_of("move", name, MOVES)]


def moves_of(kind: str) -> list[Move]:
    return [move for move in MOVES.values() if move.kind == kind]


def every_chain() -> dict[str, ChainKernels]:
    """The kernels of all moves, by name, with those for directed graphs."""
    chains = {name: move.kernels for name, move in MOVES.items()}
    return chains | {
        f"directed {name}": each.directed for name, each in chains.items() if each.directed
    }
