"""Every kernel on every backend against its Python twin, bit for bit."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpuages import Model
from gpuages.backends import layout
from gpuages.backends.cpu.trees.thresholds import without_thresholds
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import Gains, Schedule, Size
from gpuages.core.arrays import to_host
from gpuages.model.ensemble import ensemble_of
from gpuages.moves import MOVES
from gpuages.trees.forest import trees_from_parents
from tests.shapes import any_tree, shaped_tree
from tests.twins.trees import assembly, chain, digest, growth, histogram, splitting, survey
from tests.twins.walks import neighbours_of

few = settings(max_examples=12)
seeds = st.integers(0, 2**64 - 1)
first_trees = st.integers(0, 2**32 - 3)


def upload(backend, parents):
    return Trees(*map(backend.upload, trees_from_parents(np.array(parents))))


def assert_trees(trees, parents):
    assert to_host(trees.parent).tolist() == parents
    assert to_host(trees.degree).tolist() == [list(map(len, neighbours_of(p))) for p in parents]


@few
@given(st.integers(1, 300), seeds, first_trees, st.sampled_from(["uniform", "preferential"]))
@example(1, 0, 0, "uniform")
@example(2, 0, 0, "preferential")
@example(1100, 1, 0, "preferential")
def test_growth(backend, n, seed, first, rule):
    assert_trees(
        backend.trees.grow(2, Size(n), rule, seed, first),
        [growth.grow(n, rule, seed, first + i) for i in range(2)],
    )


@few
@given(st.integers(1, 110), seeds, first_trees, st.floats(-2, 3), st.integers(3, 200))
@example(1, 0, 0, 1.0, 5)
def test_growth_by_kernel(backend, n, seed, first, power, cap):
    rule = np.r_[0, np.arange(1.0, n + 1) ** power * (np.arange(1, n + 1) < cap)]
    assert_trees(
        backend.trees.grow(2, Size(n), rule, seed, first),
        [growth.grow(n, rule, seed, first + i) for i in range(2)],
    )


@few
@given(
    st.integers(2, 150),
    seeds,
    first_trees,
    st.sampled_from(["free", "scale-free", "power-law:4", "odd"]),
)
@example(1.5, 0, 0, "free")
@example(1.5, 0, 0, "scale-free")
@example(129.5, 0, 0, "power-law:4")
@example(20, 0, 0, "odd")
def test_sampling(backend, half, seed, first, name):
    n = int(2 * half)
    model = Model.from_weights({1: 1, 3: 1, 7: 90}) if name == "odd" else Model.named(name)
    tables = ensemble_of(model, n).split_tables
    expected = [
        assembly.assemble(n, tables and splitting.draw_degrees(n, tables, seed, tree), seed, tree)
        for tree in (first, first + 1)
    ]
    assert_trees(backend.trees.sample(2, n, tables, seed, first), expected)


@few
@given(st.integers(3, 150), seeds, st.sampled_from(["scale-free", "power-law:4"]))
def test_sampling_by_the_sums_alone(backend, n, seed, name):
    tables = without_thresholds(ensemble_of(Model.named(name), n).split_tables, n)
    expected = [splitting.draw_degrees(n, tables, seed, tree) for tree in range(2)]
    assert to_host(backend.trees.sample(2, n, tables, seed, 0).degree).tolist() == expected


def check_chain(backend, move, parent, seed, first, name, begin):
    model = Model.named(name)
    gain = ensemble_of(model, len(parent)).gain
    schedule = Schedule(begin, begin + 3, np.array([begin + 1, begin + 3]), layout.ALL_PARTS)
    trees = upload(backend, [parent, parent])
    accepted, tallies = backend.trees.sweep(
        trees,
        MOVES[move].kernels,
        Gains(gain),
        seed,
        first,
        schedule,
        upload(backend, [parent, parent]),
    )
    parents, moved, surveys = zip(
        *(chain.chain(parent, move, gain, seed, first + i, schedule) for i in range(2)), strict=True
    )
    assert_trees(trees, list(parents))
    assert (accepted.tolist(), tallies.tolist()) == (list(moved), list(surveys))


models = st.sampled_from(["free", "exponential", "scale-free", "power-law:4"])


@pytest.mark.parametrize("move", chain.SWEEPS)
@few
@given(any_tree(2), seeds, first_trees, models, st.sampled_from([0, 2**32 - 2, 10**12 - 3]))
@example(shaped_tree("path", 6, 0), 1, 0, "free", 0)
@example(shaped_tree("path", 140, 0), 1, 0, "free", 0)
def test_chain(backend, move, parent, seed, first, name, begin):
    check_chain(backend, move, parent, seed, first, name, begin)


@few
@given(any_tree())
@example([0])
@example([0, 0])
@example([0, 0, 1])
def test_measurements(backend, parent):
    trees, width = upload(backend, [parent, parent]), len(parent) + 1
    tallies = survey.survey(parent)
    assert backend.trees.survey(trees, layout.ALL_PARTS).tolist() == [tallies] * 2
    assert (
        backend.trees.survey(trees, layout.SHAPE_PART).tolist()
        == [tallies[:2] + [0] * (layout.TALLIES - 2)] * 2
    )
    assert backend.trees.digest(trees).tolist() == [digest.digest(parent)] * 2
    for kind in (layout.DEGREES, layout.BRANCH_SIZES, layout.CROWN, layout.DISTANCES):
        expected = np.trim_zeros(histogram.histogram(parent, kind, width), "b") or [0]
        assert backend.trees.histogram(trees, kind, len(expected)).tolist() == [expected] * 2


@few
@given(any_tree(3), seeds, first_trees)
def test_sampling_with_given_degrees(backend, parent, seed, first):
    degree = trees_from_parents(np.array([parent, parent])).degree
    expected = [assembly.assemble(len(parent), degree[0].tolist(), seed, first + i) for i in (0, 1)]
    assert_trees(backend.trees.sample_with_degrees(degree, seed, first), expected)
