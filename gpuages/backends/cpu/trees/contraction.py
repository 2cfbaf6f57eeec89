"""Contracted trees for branch moves.

A window of proposals can cut only its own edges, so the pieces between those edges act as single
weighted nodes. A level is such a tree, and level 0 is the real one.
"""

from typing import NamedTuple

from numpy import uint64

from gpuages.backends.cpu.jit import rarely, routine, step
from gpuages.core.types import Array

# What became of a proposal. A turn moves the side with the root.
REJECTED, MOVED, TURNED = 0, 1, 2


class Level(NamedTuple):
    """A rooted tree with named edges, and the edges and targets of its window's proposals."""

    parent: Array
    child_of: Array
    edge_above: Array
    weight: Array
    edge: Array
    target: Array


@step
def view(levels: Array, start: int, skipped: int) -> Level:
    """The level that begins at a column of `levels`, without its first `skipped` proposals."""
    tree, ahead = uint64(start), uint64(start + skipped)
    return Level(
        levels[0, tree:],
        levels[1, tree:],
        levels[2, tree:],
        levels[3, tree:],
        levels[4, ahead:],
        levels[5, ahead:],
    )


@step
def find_pieces(top: Array, nodes: uint64) -> None:
    """Follow `top` from each node until it names a piece, which is a number from `nodes` on."""
    # Fixed jumps bring nearly every node to its piece, so the last loop's exit is predictable.
    for _ in range(2):
        for v in range(nodes):
            top[v] = top[top[v]]
    for v in range(nodes):
        found = uint64(top[top[top[v]]])
        while rarely(found < nodes):
            found = uint64(top[found])
        top[v] = found


@routine
def contract(
    outer: Level, inner: Level, nodes: uint64, count: int, top: Array, mass: Array
) -> None:
    """Build the next level: piece j + 1 hangs from the edge of the window's proposal j.

    Of proposals that share an edge the last gets the piece, and the others' pieces are empty.
    """
    parent, child_of, _, weight, edge, target = outer
    for v in range(nodes):
        top[v] = parent[v]
    for piece in range(uint64(count + 1)):
        top[nodes + piece], mass[nodes + piece] = nodes + piece, 0
        inner.child_of[piece], inner.edge_above[piece] = piece, piece
    top[0] = nodes
    # In loops of their own, the loads of many proposals from a large tree overlap.
    for j in range(uint64(count)):
        inner.edge[j] = child_of[edge[j]]
    for j in range(uint64(count)):
        child, piece = inner.edge[j], j + uint64(1)
        top[child], inner.parent[piece] = nodes + piece, parent[child]
    find_pieces(top, nodes)

    for v in range(nodes):
        mass[top[v]] += weight[v]
    for piece in range(uint64(count + 1)):
        inner.weight[piece] = mass[nodes + piece]
    inner.parent[0] = 0
    for j in range(uint64(count)):
        inner.parent[j + uint64(1)] = top[inner.parent[j + uint64(1)]] - nodes
        inner.edge[j] = top[inner.edge[j]] - nodes
        inner.target[j] = top[target[j]] - nodes


@routine
def turn(tree: Level, edge: uint64, target: uint64) -> None:
    """Move the lower end of an edge to the target, reversing the path between the two."""
    parent, child_of, edge_above = tree.parent, tree.child_of, tree.edge_above
    last = uint64(child_of[edge])
    node, above = target, uint64(parent[last])
    while True:
        following, following_edge = uint64(parent[node]), uint64(edge_above[node])
        parent[node], edge_above[node], child_of[edge] = above, edge, node
        if node == last:
            return
        node, above, edge = following, node, following_edge


@routine
def replay(tree: Level, outcome: Array) -> None:
    """Bring a level up to date with proposals that deeper levels have decided."""
    parent, child_of, _, _, edge, target = tree
    for j in range(outcome.size):
        if outcome[j] == TURNED:
            turn(tree, uint64(edge[j]), uint64(target[j]))
        else:
            # A rejection writes to the root, whose parent nothing reads.
            parent[uint64(child_of[edge[j]]) * uint64(outcome[j])] = target[j]
