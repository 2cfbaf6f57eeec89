"""The moves. Each module of this folder registers one, and is found without being listed."""

import importlib
import pkgutil

from gpuages.moves.table import MOVES, Move, every_chain, move_named, moves_of, register

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = ["MOVES", "Move", "every_chain", "move_named", "moves_of", "register"]
