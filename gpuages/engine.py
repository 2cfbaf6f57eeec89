"""Starting and ageing a batch on any backend, for the verbs and for long runs alike."""

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Array, Schedule, Trees
from gpuages.backends.protocol import Backend
from gpuages.errors import InputError
from gpuages.forest import trees_from_parents
from gpuages.model.ensemble import Ensemble, ensemble_of
from gpuages.model.weights import Model

STARTS = ("grown", "equilibrium", "path", "star")
MOVES = ("leaf", "branch")


def start_trees(
    backend: Backend,
    start: str | Array,
    model: Model,
    n: int,
    trees: int,
    seed: int,
    first_tree: int,
) -> Trees:
    """`start` is one of STARTS, or parent arrays of which tree t takes row t mod their number."""
    if not isinstance(start, str):
        parent = start[(first_tree + np.arange(trees)) % len(start)]
        return Trees(*map(backend.upload, trees_from_parents(parent)))
    if start == "grown":
        return backend.grow(trees, n, model.attachment.rule(n), seed, first_tree)
    if start == "equilibrium" and n > 2:
        return backend.sample(trees, n, ensemble_of(model, n).split_tables, seed, first_tree)
    parent = np.maximum(0, np.arange(n) - 1) * (start == "path")
    rows = (np.broadcast_to(row, (trees, n)) for row in trees_from_parents(parent[None]))
    return Trees(*map(backend.upload, rows))


def require_weight(backend: Backend, trees: Trees, ensemble: Ensemble, first_tree: int) -> None:
    """Refuse trees that lie outside the ensemble, where the Metropolis rule means nothing."""
    if ensemble.highest_degree == ensemble.n - 1:
        return
    largest = backend.survey(trees, layout.DEGREE_PART)[:, layout.MAX_DEGREE]
    if (outside := np.flatnonzero(largest > ensemble.highest_degree)).size:
        raise InputError(
            f"Starting tree {first_tree + outside[0]:,} has a node of degree "
            f"{largest[outside[0]]:,}, "
            f"and the weights are 0 above degree {ensemble.highest_degree:,}. Start from "
            "equilibrium or from a path."
        )


def sweep_trees(
    backend: Backend,
    trees: Trees,
    ensemble: Ensemble,
    move: str,
    seed: int,
    first_tree: int,
    schedule: Schedule,
) -> tuple[Array, Array]:
    """Age the trees in place; returns their accepted moves and their surveys."""
    if ensemble.n > 2:
        return backend.sweep(trees, move, ensemble.gain, seed, first_tree, schedule)
    # There is only one tree of this size, and every move is rejected.
    tallies = backend.survey(trees, schedule.parts)
    return np.zeros(len(tallies), np.int64), np.repeat(
        tallies[:, None], schedule.times.size, axis=1
    )
