"""The shape that the CPU's decoder finds on its way, against the twins and against peeling."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gpuages
from gpuages import Model
from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cpu.trees import small
from gpuages.backends.cpu.trees.kernels import CpuTrees
from gpuages.model.ensemble import ensemble_of
from tests.backends.test_kernels import assert_trees
from tests.twins.trees import assembly, splitting, survey

MODELS = {name: Model.named(name) for name in ("free", "exponential", "power-law:4")}
MODELS |= {
    "rooted": Model.named("offspring:geometric"),
    "paths": Model.from_weights({1: 1, 2: 1}),
    "few forks": Model.from_weights({1: 1, 2: 30, 3: 1}),
    "stars": Model.from_weights(lambda q: 9 * q * q, log=True),
}


def surveyed(name, n, count, seed, parts=layout.SHAPE_PART):
    tables = ensemble_of(MODELS[name], n).split_tables
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(small, "MOST_NODES", 0)
        return tables, *CpuBackend().trees.sample_surveyed(count, n, tables, seed, 3, parts)


@given(st.sampled_from(sorted(MODELS)), st.integers(3, 12) | st.integers(3, 90), st.integers(0, 99))
@example("free", 3, 0)
def test_the_trees_and_the_shapes_of_the_twins(name, n, seed):
    tables, trees, tallies = surveyed(name, n, 4, seed)
    expected = [
        assembly.assemble(n, tables and splitting.draw_degrees(n, tables, seed, tree), seed, tree)
        for tree in range(3, 7)
    ]
    assert_trees(trees, expected)
    assert tallies[:, :2].tolist() == [survey.survey(parent)[:2] for parent in expected]


@pytest.mark.parametrize(
    ("name", "n"),
    [
        *((name, n) for name in MODELS for n in (9, 200)),
        *((name, n) for name in ("free", "paths") for n in (2**16, 2**16 + 1)),
    ],
)
def test_many_trees_have_the_survey_of_peeling(name, n):
    count, parts, kernels = 2**18 // n, layout.SHAPE_PART | layout.DEGREE_PART, CpuBackend().trees
    tables, trees, tallies = surveyed(name, n, count, 1, parts)
    assert all(map(np.array_equal, trees, kernels.sample(count, n, tables, 1, 3)))
    assert np.array_equal(tallies, kernels.survey(trees, parts))


@pytest.mark.parametrize(
    ("options", "is_in_one_pass"),
    [
        ({}, True),
        ({"keep_values": 0, "laws": True}, True),
        ({"observe": "diameter,max_degree"}, True),
        ({"observe": "diameter,mean_distance"}, False),
        ({"observe": "diameter,height"}, False),
        ({"sweeps": 1}, False),
        ({"start": "grown", "start_model": "free"}, False),
        ({"start": "grown", "check_equilibrium": False}, False),
    ],
)
def test_a_run_gives_the_same_in_one_pass_or_two(monkeypatch, options, is_in_one_pass):
    job = {"n": 100, "trees": 50, "start": "equilibrium", "observe": "diameter", "sweeps": 0}
    job |= {"seed": 1, "device": "cpu"} | options
    answers, in_one_pass = [], CpuTrees.sample_surveyed

    def watched(*arguments):
        answers.append(in_one_pass(*arguments))
        return answers[-1]

    monkeypatch.setattr(CpuTrees, "sample_surveyed", watched)
    found = gpuages.run(**job)
    assert any(answers) == is_in_one_pass
    monkeypatch.setattr(CpuTrees, "sample_surveyed", lambda *_: None)
    assert found.equals(gpuages.run(**job))
