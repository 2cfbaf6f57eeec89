"""A user's function as an observable."""

import functools
import json
import shutil
import sys

import networkx as nx
import numpy as np
import pytest
from distributed import Client

import gpuages
from gpuages import InputError
from tests.support import DATA

JOB = {"n": 30, "trees": 40, "sweeps": 12, "every": 3, "seed": 1}


def hub(forest):
    return forest.degree.max(axis=1)


def assert_like_max_degree(result):
    for suffix in ("", "_mean", "_error", "_equilibrium"):
        np.testing.assert_array_equal(result[f"hub{suffix}"], result[f"max_degree{suffix}"])


def test_it_is_treated_like_a_built_in_one(simulated_gpu):
    observe, forest = ["max_degree", hub], gpuages.grow(n=30, trees=3, seed=1)
    assert_like_max_degree(gpuages.run(**JOB, observe=observe))
    assert_like_max_degree(gpuages.run(**JOB, links=2, observe=observe))
    with simulated_gpu():
        assert_like_max_degree(gpuages.run(**JOB | {"trees": 3}, observe=observe, device="cuda"))
    assert gpuages.measure(forest, observe=hub)["hub"].values.tolist() == hub(forest).tolist()
    percentiles = gpuages.compare(forest, model="free", observe=observe, trees=50)["percentile"]
    assert (percentiles[:, 0] == percentiles[:, 1]).all()
    tau = gpuages.scan(sizes=[8], observe=observe, precision=0.2, seed=1)["tau"].values
    assert tau[0] == tau[1] > 0


def test_it_reaches_dask_workers():
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert_like_max_degree(gpuages.run(**JOB, observe=["max_degree", hub], executor=client))


def test_a_file_asks_for_the_function_again(tmp_path):
    path, scanned = tmp_path / "run.nc", tmp_path / "scan.nc"
    first = gpuages.run(**JOB, observe=hub, out=path)
    gpuages.scan(sizes=[8], observe=hub, precision=0.4, seed=1, out=scanned)
    before = path.read_bytes()
    for file, more in ((path, {"trees": 50}), (scanned, {"precision": 0.3})):
        with pytest.raises(InputError, match="your function hub"):
            gpuages.resume(file, **more)
    assert path.read_bytes() == before and gpuages.resume(path).identical(first)
    whole = gpuages.run(**JOB | {"trees": 50}, observe=hub)
    assert gpuages.resume(path, trees=50, observe=[hub]).identical(whole)
    assert gpuages.resume(scanned, precision=0.3, observe=hub)["precise"].all()


def named(name, function):
    function.__name__ = name
    return function


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda forest: 1 / 0, "raised ZeroDivisionError"),
        (lambda forest: forest.degree[0], r"shape \(30,\)"),
        (lambda forest: None, "real number for each"),
        (lambda forest: ["a"] * len(forest), "real number for each"),
        (lambda forest: np.full(len(forest), np.inf), "infinity"),
        (named("diameter", lambda forest: 0), "is taken"),
        (named("spine_mean", lambda forest: 0), "is taken"),
        (named("a/b", lambda forest: 0), "no plain name"),
    ],
)
def test_a_bad_function_fails_before_the_work(function, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        gpuages.run(n=30, sweeps=10**9, observe=[function], out=tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("job", [gpuages.scan, gpuages.study])
def test_rows_are_refused_with_the_reason(job):
    with pytest.raises(InputError, match="a scan or a study does not"):
        job(sizes=[8, 16], observe=[named("first_two", lambda forest: forest.degree[:, :2])])


def test_the_command_line_imports_it(cli, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    saved("def root(forest):\n    return forest.degree[:, 0]\n", "my_measures.py")
    job = ["run", "-n", 20, "--trees", 5, "--start", "star", "--sweeps", 0, "--json", "--observe"]
    for reference in ("my_measures:root", "my_measures.py:root"):
        assert json.loads(cli(*job, reference)[1])["observables"]["root"]["final"]["mean"] == 19
    status, _, errors = cli(*job, "my_measures:rot")
    assert status == 2 and "cannot be loaded" in errors


def test_its_integers_do_not_wrap():
    def squares(graphs):
        return (graphs.degree**2).sum(axis=1)

    def difference(graphs):
        return graphs[0].degree[0, 1] - 9 + graphs.edge_count - 799

    def steps(forest):
        return (
            forest.parent[:, 0] - forest.parent[:, 3] + gpuages.measure(forest).diameter.values * 0
        )

    found = gpuages.measure(
        gpuages.Graphs.from_networkx(nx.wheel_graph(400)), observe=[squares, difference]
    )
    assert (found["squares"].item(), found["difference"].item()) == (162_792, -7)
    assert gpuages.run(n=5, trees=2, start="path", sweeps=0, observe=steps)["steps_mean"] == -2


def above(degree, batch):
    return (batch.degree > degree).sum(axis=1)


OTHERS = [
    (lambda g: g.degree.max(axis=1), lambda g: g.degree.min(axis=1), {}),
    (functools.partial(above, 2), functools.partial(above, 3), {}),
    # These agree on the start, and those on all but the rarest trees.
    (functools.partial(above, 2), functools.partial(above, 3), {"start": "path"}),
    (functools.partial(above, 13), functools.partial(above, 30), {"trees": 3000}),
]


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize(("first", "second", "job"), OTHERS)
def test_another_function_of_the_same_name_is_refused(first, second, job, tmp_path):
    job, path = JOB | job, tmp_path / "run.nc"
    gpuages.run(**job, observe=first, out=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="not the one that this job observed"):
        gpuages.resume(path, trees=4000, observe=second)
    assert path.read_bytes() == before
    gpuages.run(**job, first_tree=job["trees"], observe=second, out=tmp_path / "more.nc")
    with pytest.raises(InputError, match=r"different functions|not the one"):
        gpuages.merge([path, tmp_path / "more.nc"], observe=second)


def test_scans_studies_and_old_files_refuse_it_too(tmp_path):
    first, second, _ = OTHERS[1]
    gpuages.scan(sizes=[12], observe=first, precision=0.4, seed=1, out=tmp_path / "scan.nc")
    gpuages.study(sizes=[12], trees=5, observe=first, seed=1, out=tmp_path / "study.nc")
    old = shutil.copy(DATA / "trees-v2.nc", tmp_path)
    for path, more in (
        (tmp_path / "scan.nc", {"precision": 0.2, "observe": second}),
        (tmp_path / "study.nc", {"trees": 9, "observe": second}),
        (old, {"trees": 9, "observe": named("hub", lambda forest: forest.degree[:, 0])}),
    ):
        with pytest.raises(InputError, match="not the one"):
            gpuages.resume(path, **more)


def test_parts_are_told_apart_without_their_functions(tmp_path):
    for first, function in zip((0, 40), OTHERS[0], strict=False):
        gpuages.run(
            **JOB | {"sweeps": 0}, first_tree=first, observe=function, out=tmp_path / f"{first}.nc"
        )
    with pytest.raises(InputError, match="different functions"):
        gpuages.merge([tmp_path / "0.nc", tmp_path / "40.nc"])


def test_a_function_that_draws_at_random_goes_on_with_a_note(tmp_path, caplog):
    def noise(batch):
        return random.random(len(batch))

    random = np.random.default_rng(1)
    gpuages.run(n=9, trees=5, sweeps=0, observe=noise, out=tmp_path / "run.nc")
    assert gpuages.resume(tmp_path / "run.nc", trees=9, observe=noise).sizes["tree"] == 9
    assert "cannot be checked" in caplog.text
