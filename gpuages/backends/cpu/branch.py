"""Branch reshuffling.

Proposal: an edge, a coin and a target b, all uniform. The branch is the smaller side of the
edge, the coin settling a tie; b must lie on the other side.
Acceptance: the edge's end off the branch moves from a to b by the rule of the leaf move.
Time: a sweep is n proposals. An edge has its child's number at the start of a sweep as its name.

Finding the smaller side takes a walk of about sqrt(n) steps in the full tree. But a window of
proposals can cut only its own edges, so the pieces between them act as single weighted nodes.
Windows nest, each on the contracted tree of the one above, down to one of at most LANES pieces.
There each piece holds its ancestors as a bit mask, and a move is a few vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from gpuages.backends.cpu.jit import is_set, routine, step, use_wide_vectors
from gpuages.backends.cpu.lanes import LANES, flip_where, sum_where
from gpuages.backends.cpu.leaf import metropolis
from gpuages.backends.cpu.streams import HALF, LOW, SPARE, Stream, draw_proposals
from gpuages.backends.layout import Array

# Windows shrink by about this factor a level: fewer levels, against longer passes over each.
SHRINK = 5.0

REJECTED, MOVED, TURNED = 0, 1, 2


class Level(NamedTuple):
    """A rooted tree with named edges, and the edges and targets of its window's proposals."""

    parent: Array
    child_of: Array
    edge_above: Array
    weight: Array
    edge: Array
    target: Array


class Scratch(NamedTuple):
    levels: Level  # all levels, end to end; level 0 is the real tree and the whole sweep
    offset: Array
    window: Array
    begin: Array
    end: Array
    top: Array
    halfway: Array
    gathered: Array
    pairs: Array
    chance: Array
    outcome: Array
    ancestors: Array
    lane_weight: Array


def branch_scratch(n: int) -> Scratch:
    innermost = LANES - 1
    depth = max(1, round(np.log(n / innermost) / np.log(SHRINK)))
    window = [n]
    for below in range(depth, 1, -1):
        parts = max(2, round((window[-1] / innermost) ** (1 / below)))
        window.append(innermost * -(-window[-1] // (parts * innermost)))
    window.append(innermost)
    offset = np.cumsum([0] + [size + 2 for size in window])
    # `top` numbers the pieces after the nodes.
    index = np.uint16 if n + window[1] + 2 < 2**16 else np.uint32
    return Scratch(
        levels=Level(*np.ones((6, offset[-1]), index)),
        offset=offset,
        window=np.array(window),
        begin=np.zeros(len(window), np.int64),
        end=np.zeros(len(window), np.int64),
        top=np.empty(n + window[1] + 2, index),
        halfway=np.empty(n + window[1] + 2, index),
        gathered=np.empty(n + window[1] + 2, index),
        pairs=np.empty(2 * n + SPARE, np.uint64),
        chance=np.empty(n + 1),
        outcome=np.empty(n, np.uint8),
        ancestors=np.zeros(LANES, np.uint32),
        lane_weight=np.zeros(LANES, np.uint32),
    )


@step
def view(work: Scratch, level: int, first: int) -> Level:
    """One level, with its proposals from the sweep's `first` on."""
    start = work.offset[level]
    ahead = start + first - work.begin[level]
    parent, child_of, edge_above, weight, edge, target = work.levels
    return Level(
        parent[start:],
        child_of[start:],
        edge_above[start:],
        weight[start:],
        edge[ahead:],
        target[ahead:],
    )


@step
def jump(near: Array, far: Array, nodes: int) -> None:
    for v in range(nodes):
        far[v] = near[near[near[near[v]]]]


@routine
def contract(work: Scratch, level: int, nodes: int, first: int, count: int) -> None:
    """Build the next level: piece j + 1 hangs from the edge of the window's proposal j.

    Of proposals that share an edge the last gets the piece, and the others' pieces are empty.
    """
    parent, child_of, _, weight, edge, target = view(work, level, first)
    inner, top, halfway = view(work, level + 1, first), work.top, work.halfway
    base = uint64(nodes)

    for v in range(nodes):
        top[v] = parent[v]
    for piece in range(count + 1):
        top[base + uint64(piece)] = halfway[base + uint64(piece)] = nodes + piece
        inner.child_of[piece] = piece
        inner.edge_above[piece] = piece
    top[0] = nodes
    for j in range(count):
        top[child_of[edge[j]]] = nodes + j + 1

    # Fixed jumps bring nearly every node to its piece, so the last loop's exit is predictable.
    jump(top, halfway, nodes)
    jump(halfway, top, nodes)
    gathered = work.gathered
    for piece in range(count + 1):
        gathered[base + uint64(piece)] = 0
    for v in range(nodes):
        found = uint64(top[top[v]])
        while found < base:
            found = uint64(top[found])
        halfway[v] = found
    for v in range(nodes):
        gathered[halfway[v]] += weight[v]
    for piece in range(count + 1):
        inner.weight[piece] = gathered[base + uint64(piece)]

    inner.parent[0] = 0
    for j in range(count):
        child = child_of[edge[j]]
        inner.parent[j + 1] = halfway[parent[child]] - base
        inner.edge[j] = halfway[child] - base
        inner.target[j] = halfway[target[j]] - base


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
def replay(work: Scratch, level: int, first: int, last: int) -> None:
    """Bring a level up to date with proposals that deeper levels have decided."""
    tree = view(work, level, first)
    parent, child_of, _, _, edge, target = tree
    outcome = work.outcome[first:]
    for j in range(last - first):
        if outcome[j] == TURNED:
            turn(tree, uint64(edge[j]), uint64(target[j]))
        else:
            # A rejection writes to the root, whose parent nothing reads.
            parent[uint64(child_of[edge[j]]) * uint64(outcome[j])] = target[j]


@step
def trace_ancestors(work: Scratch, tree: Level, pieces: int) -> None:
    above, weight = tree.parent, tree.weight
    ancestors = work.ancestors
    for piece in range(LANES):
        ancestors[piece] = uint32(1) << uint32(piece)
        work.lane_weight[piece] = weight[piece] if piece < pieces else 0
    ancestors[0] = 0
    unfinished = uint64(1)
    while unfinished:
        unfinished = uint64(0)
        for piece in range(pieces):
            one = above[piece]
            two = above[one]
            three = above[two]
            ancestors[piece] |= ancestors[one] | ancestors[two]
            above[piece] = three
            unfinished |= uint64(three)


@routine
def play(work: Scratch, degree: Array, gain: Array, level: int, first: int, last: int) -> int:
    """Decide proposals on the innermost level and apply them to the real tree.

    Returns the next undecided proposal: moving the root's side spoils the masks, so it ends
    the window.
    """
    use_wide_vectors()
    n, real, inner = degree.size, view(work, 0, first), view(work, level, first)
    trace_ancestors(work, inner, last - first + 1)
    ancestors, weight = work.ancestors, work.lane_weight
    edge_piece, target_piece = inner.edge, inner.target
    parent, child_of, _, _, edges, targets = real
    chance, outcome, pairs = work.chance[first:], work.outcome[first:], work.pairs[first:]

    for j in range(last - first):
        bit = uint32(uint32(1) << uint32(edge_piece[j]))
        size = sum_where(ancestors, bit, weight)
        child, target = child_of[edges[j]], targets[j]
        target_ancestors = ancestors[target_piece[j]]
        target_below = (target_ancestors & bit) != 0

        if 2 * np.int64(size) + (np.int64(pairs[j]) & 1) > n:
            outcome[j] = REJECTED
            if target_below and metropolis(degree, gain, child, target, chance[j]):
                degree[child] -= 1
                degree[target] += 1
                turn(real, uint64(edges[j]), uint64(target))
                outcome[j] = TURNED
                return first + j + 1
            continue

        source = parent[child]
        moves = np.int64(metropolis(degree, gain, source, target, chance[j]) & (not target_below))
        outcome[j] = moves
        parent[uint64(child) * uint64(moves)] = target
        degree[source] -= moves
        degree[target] += moves
        change = uint32((ancestors[edge_piece[j]] ^ bit ^ target_ancestors) & -moves)
        flip_where(ancestors, bit, change)
    return last


@routine
def branch_sweep(
    parent: Array, degree: Array, gain: Array, stream: Stream, work: Scratch, stop: Array
) -> int:
    n, zero = parent.size, np.int64(0)
    levels, begin, end = work.levels, work.begin, work.end
    draw_proposals(stream, zero, n, 2 * (n - 1), n, work.pairs, work.chance)
    for v in range(n):
        levels.parent[v] = parent[v]
    for v in range(n):
        levels.child_of[v] = v
        levels.edge_above[v] = v
    for i in range(n):
        levels.edge[i] = ((work.pairs[i] & LOW) >> uint64(1)) + uint64(1)
        levels.target[i] = work.pairs[i] >> HALF

    innermost = work.window.size - 1
    level, done, end[0] = zero, zero, n
    while done < n:
        if is_set(stop):
            return 0
        while level < innermost:
            count = min(work.window[level + 1], end[level] - done)
            begin[level + 1], end[level + 1] = done, done + count
            contract(work, level, end[level] - begin[level] + (level > 0), done, count)
            level += 1
        done = end[level] = play(work, degree, gain, level, done, end[level])
        while level > 0 and done == end[level]:
            if level > 1:
                replay(work, level - 1, begin[level], done)
            level -= 1

    accepted = 0
    for v in range(n):
        parent[v] = levels.parent[v]
        accepted += work.outcome[v] != REJECTED
    parent[0] = 0
    return accepted
