"""Markov chains that are surveyed at given sweeps without returning to Python.

The two kernels are kept apart so that a run compiles only the move that it uses.
"""

from numpy import int64, uint64

from gpuages.backends.cpu import branch, leaf, survey
from gpuages.backends.cpu.jit import is_set, kernel, step
from gpuages.backends.cpu.streams import open_stream
from gpuages.backends.layout import Array, Schedule
from gpuages.streams import BRANCH, LEAF


@step
def survey_if_due(
    parent: Array,
    degree: Array,
    schedule: Schedule,
    sweeps: int,
    taken: int,
    work: survey.Scratch,
    tallies: Array,
) -> int:
    if taken == schedule.times.size or schedule.times[taken] != sweeps:
        return taken
    survey.survey_tree(parent, degree, schedule.parts, work, tallies[taken])
    return taken + 1


@kernel
def leaf_chain(
    parents: Array,
    degrees: Array,
    accepted: Array,
    tallies: Array,
    gain: Array,
    seed: uint64,
    first_tree: int,
    schedule: Schedule,
    work: tuple[leaf.Scratch, survey.Scratch],
    stop: Array,
) -> None:
    for tree in range(len(parents)):
        parent, degree, taken = parents[tree], degrees[tree], int64(0)
        for sweep in range(schedule.begin, schedule.end):
            stream = open_stream(seed, LEAF, first_tree + tree, sweep)
            accepted[tree] += leaf.leaf_sweep(parent, degree, gain, stream, work[0], stop)
            if is_set(stop):
                return
            taken = survey_if_due(
                parent, degree, schedule, sweep + 1, taken, work[1], tallies[tree]
            )


@kernel
def branch_chain(
    parents: Array,
    degrees: Array,
    accepted: Array,
    tallies: Array,
    gain: Array,
    seed: uint64,
    first_tree: int,
    schedule: Schedule,
    work: tuple[branch.Scratch, survey.Scratch],
    stop: Array,
) -> None:
    for tree in range(len(parents)):
        parent, degree, taken = parents[tree], degrees[tree], int64(0)
        for sweep in range(schedule.begin, schedule.end):
            stream = open_stream(seed, BRANCH, first_tree + tree, sweep)
            accepted[tree] += branch.branch_sweep(parent, degree, gain, stream, work[0], stop)
            if is_set(stop):
                return
            taken = survey_if_due(
                parent, degree, schedule, sweep + 1, taken, work[1], tallies[tree]
            )
