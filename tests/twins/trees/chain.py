"""A chain repeats the sweep of its move, and surveys the tree after the scheduled ones."""

from tests.twins.trees.branch import branch_sweep
from tests.twins.trees.leaf import leaf_sweep
from tests.twins.trees.survey import survey

SWEEPS = {"leaf": leaf_sweep, "branch": branch_sweep}


def chain(parent, move, gain, seed, tree, schedule):
    start, accepted, tallies = parent, 0, []
    for sweep in range(schedule.begin, schedule.end):
        parent, moved = SWEEPS[move](parent, gain, seed, tree, sweep)
        accepted += moved
        if sweep + 1 in schedule.times:
            tallies.append(survey(parent, start))
    return parent, accepted, tallies
