"""Branch reshuffling, by the rule in moves/branch.py.

Finding the smaller side takes a walk of about sqrt(n) steps in the full tree. But a window of
proposals can cut only its own edges, so the pieces between them act as single weighted nodes.
Windows nest, each on the contracted tree of the one above, for as long as the walks that this
saves cost more than contracting does. The depth of nesting has no bearing on the result.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from gpuages.backends.cpu.chain import Chains, run_chains
from gpuages.backends.cpu.jit import is_set, kernel, prefetch, routine, step
from gpuages.backends.cpu.leaf import metropolis
from gpuages.backends.cpu.philox import HALF, LOW, Stream
from gpuages.backends.cpu.streams import SPARE, draw_proposals, proposal_range
from gpuages.backends.layout import Schedule
from gpuages.core.types import Array

# Windows shrink by this factor a level: fewer levels, against longer passes over each.
SHRINK = 4
SMALLEST_WINDOW = 16
# Steps of walking per proposal above which another level pays.
MOST_STEPS = 10
# The proposals over which the walks are averaged before a level is given up.
MEMORY = 4096
# How many proposals early their nodes are fetched.
AHEAD = 16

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
    innermost: Array


def scratch(n: int) -> Scratch:
    window = [n, -(-n // SHRINK)]
    while window[-1] > SHRINK * SMALLEST_WINDOW:
        window.append(-(-window[-1] // SHRINK))
    offset = np.cumsum([0] + [size + 2 for size in window])
    # `top` numbers the pieces after the nodes.
    index = np.uint16 if n + window[1] + 2 < 2**16 else np.uint32
    return Scratch(
        levels=Level(*np.ones((6, offset[-1] + AHEAD), index)),
        offset=offset,
        window=np.array(window),
        begin=np.zeros(len(window), np.int64),
        end=np.zeros(len(window), np.int64),
        top=np.empty(n + window[1] + 2, index),
        halfway=np.empty(n + window[1] + 2, index),
        gathered=np.empty(n + window[1] + 2, index),
        pairs=np.empty(n + SPARE, np.uint64),
        chance=np.empty(n + SPARE),
        outcome=np.empty(n, np.uint8),
        innermost=np.zeros(1, np.int64),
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
def weigh(tree: Level, nodes: int, size: Array, waiting: Array, queue: Array) -> None:
    """Fill in the subtree sizes, from the leaves up."""
    parent = tree.parent
    parent[0] = 0
    for v in range(nodes):
        size[v], waiting[v] = tree.weight[v], 0
    for v in range(nodes):
        waiting[parent[v]] += 1
    tail = uint64(0)
    for v in range(nodes):
        queue[tail] = v
        tail += uint64(waiting[v] == 0)
    for head in range(nodes - 1):
        v = queue[head]
        above = parent[v]
        size[above] += size[v]
        waiting[above] -= 1
        queue[tail] = above
        tail += uint64(waiting[above] == 0)


@step
def shift_weight(
    parent: Array, size: Array, branch: uint64, target: uint64, weight: int
) -> tuple[int, bool]:
    """Walk to the root from both ends of a move; returns the steps, and if it met the branch."""
    source, steps, before = uint64(parent[branch]), 0, size[branch]
    while source | target:
        # The root is its own parent, so a step too many does no harm.
        for _ in range(2):
            size[source] -= weight
            size[target] += weight
            source, target = uint64(parent[source]), uint64(parent[target])
        steps += 2
    return steps, size[branch] != before


@routine
def turn_sizes(parent: Array, size: Array, last: uint64, target: uint64) -> tuple[int, bool]:
    """If the target lies below `last`, set the sizes that reversing the path will give."""
    node, steps = target, 0
    while node != last and node != 0:
        node, steps = uint64(parent[node]), steps + 1
    if node == 0:
        return steps, False
    whole, lost = np.int64(size[last]), 0
    for _ in range(steps + 1):
        size[target], lost = whole - lost, np.int64(size[target])
        target = uint64(parent[target])
    return steps, True


@step
def fetch_ahead(real: Level, degree: Array, j: int) -> None:
    """Nearly every edge still hangs above the node that named it."""
    edge = real.edge[uint64(j + AHEAD)]
    prefetch(real.child_of, edge)
    prefetch(real.parent, edge)
    prefetch(degree, real.target[uint64(j + AHEAD)])
    prefetch(degree, real.parent[real.edge[uint64(j + AHEAD // 2)]])


@routine
def play(
    work: Scratch, degree: Array, gain: Array, level: int, nodes: int, first: int, last: int
) -> tuple[int, int]:
    """Decide proposals on a level, and apply them to it and to the real tree.

    Returns the next undecided proposal and the steps walked. It gives up if the walks are long.
    """
    n, real, tree, size = (
        degree.size,
        view(work, np.int64(0), first),
        view(work, level, first),
        work.gathered,
    )
    weigh(tree, nodes, size, work.top, work.halfway)
    chance, outcome, pairs = work.chance[first:], work.outcome[first:], work.pairs[first:]
    walked, grace = 0, 4 * nodes if level + 1 < work.window.size else n * n
    for j in range(last - first):
        fetch_ahead(real, degree, j)
        prefetch(size, tree.edge[uint64(j + AHEAD)])
        child, target = real.child_of[real.edge[j]], real.target[j]
        piece, target_piece = uint64(tree.child_of[tree.edge[j]]), uint64(tree.target[j])
        weight, source = np.int64(size[piece]), real.parent[child]
        outcome[j] = REJECTED
        if 2 * weight + (np.int64(pairs[j]) & 1) > n:
            if not metropolis(degree, gain, child, target, chance[j]):
                continue
            steps, below = turn_sizes(tree.parent, size, piece, target_piece)
            if below:
                source, outcome[j] = child, TURNED
                turn(real, uint64(real.edge[j]), uint64(target))
                if level > 0:
                    turn(tree, uint64(tree.edge[j]), target_piece)
        elif metropolis(degree, gain, source, target, chance[j]):
            # The target is so rarely on the branch that it pays to move first and undo.
            steps, below = shift_weight(tree.parent, size, piece, target_piece, weight)
            if below:
                shift_weight(tree.parent, size, piece, target_piece, -weight)
            else:
                real.parent[child], tree.parent[piece], outcome[j] = target, target_piece, MOVED
        else:
            continue
        if outcome[j] != REJECTED:
            degree[source] -= 1
            degree[target] += 1
        walked += steps
        if walked > grace + MOST_STEPS * j:
            return first + j + 1, walked
    return last, walked


@routine
def branch_sweep(
    parent: Array, degree: Array, gain: Array, stream: Stream, work: Scratch, stop: Array
) -> int:
    n, zero = parent.size, np.int64(0)
    levels, begin, end = work.levels, work.begin, work.end
    draw_proposals(stream, n, proposal_range(2 * (n - 1), n, False), work.pairs, work.chance)
    for v in range(n):
        levels.parent[v] = parent[v]
    for v in range(n):
        levels.child_of[v] = v
        levels.edge_above[v] = v
    for i in range(n):
        levels.edge[i] = ((work.pairs[i] & LOW) >> uint64(1)) + uint64(1)
        levels.target[i] = work.pairs[i] >> HALF

    level, done, end[0], innermost = zero, zero, n, work.innermost[0]
    usual_steps = MOST_STEPS / SHRINK
    while done < n:
        if is_set(stop):
            return 0
        nodes = end[level] - begin[level] + (level > 0)
        if level < innermost:
            count = min(work.window[level + 1], end[level] - done)
            begin[level + 1], end[level + 1] = done, done + count
            contract(work, level, nodes, done, count)
            level += 1
            continue
        done, walked = play(work, degree, gain, level, nodes, done, end[level])
        if done < end[level]:
            innermost, usual_steps = innermost + 1, MOST_STEPS / SHRINK
        elif level > 0:
            # A running mean, since one window's tree may be much shallower than the next.
            usual_steps += (walked / nodes - usual_steps) * min(1.0, nodes / MEMORY)
            if SHRINK * usual_steps < 0.7 * MOST_STEPS:
                innermost, usual_steps = innermost - 1, usual_steps * SHRINK
        while level > 0 and done == end[level]:
            if level > 1:
                replay(work, level - 1, begin[level], done)
            level -= 1
    work.innermost[0] = innermost

    accepted = 0
    for v in range(n):
        parent[v] = levels.parent[v]
        accepted += work.outcome[v] != REJECTED
    parent[0] = 0
    return accepted


@kernel
def chain(chains: Chains, schedule: Schedule, work: Any, stop: Array) -> None:
    run_chains(branch_sweep, chains, schedule, work, stop)
