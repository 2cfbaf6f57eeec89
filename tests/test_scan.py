import json
import warnings

import numpy as np
import pytest

import gpuages
from tests.support import REFERENCE, SIGMAS, deviation
from tests.trees import WEIGHTS, all_trees, probabilities
from tests.twins.graphs import explore, neighbours_of, parents_of


def sweep_matrix(n, move, weight):
    """The transition probabilities of one sweep, between all labelled trees."""
    trees = all_trees(n).tolist()
    number, step = {tuple(tree): i for i, tree in enumerate(trees)}, np.zeros((len(trees),) * 2)
    for i, parent in enumerate(trees):
        tree = neighbours_of(parent)
        for mover, source in ((v, other) for v in range(n) for other in tree[v]):
            side = explore(tree, mover, source)
            if move == "leaf":
                chance = (len(side) == 1) / n
            else:
                chance = (1 + np.sign(n - 2 * len(side))) / 2 / (n - 1)
            for target in set(range(n)) - set(side) - {source}:
                moved = [set(each) for each in tree]
                moved[mover] ^= {source, target}
                moved[source].remove(mover)
                moved[target].add(mover)
                ratio = np.prod(
                    [weight(len(moved[v])) / weight(len(tree[v])) for v in (source, target)]
                )
                step[i, number[tuple(parents_of(moved))]] += chance / n * min(1, ratio)
    return np.linalg.matrix_power(step + np.diag(1 - step.sum(axis=1)), n)


@pytest.mark.parametrize("move", ["leaf", "branch"])
def test_tau_against_the_full_transition_matrix(move):
    weight, names = WEIGHTS["exponential"], ["diameter", "spine", "degree_std"]
    matrix, law = sweep_matrix(6, move, weight), probabilities(6, weight)
    assert law @ matrix == pytest.approx(law)
    values = gpuages.measure(gpuages.Forest(all_trees(6)), observe=names)
    result = gpuages.scan(
        sizes=[6], move=move, observe=names, precision=0.015, seed=1, device="cpu"
    )
    for name in names:
        x = values[name].values - law @ values[name].values
        exact = (law * x) @ np.linalg.solve(np.eye(len(law)) - matrix + law, x) / (law @ x**2) - 1
        point = result.sel(observable=name, n=6)
        assert deviation(point["tau"], point["error"], exact) < SIGMAS
        assert point["precise"] and point["error"] <= 0.015 * max(0.5, point["tau"])


def test_leaf_tau_against_the_reference():
    for case, precision in zip(REFERENCE["leaf_tau"], (0.02, 0.06, 0.15), strict=True):
        result = gpuages.scan(
            sizes=[case["n"]], observe="diameter,spine", precision=precision, seed=1, device="cpu"
        )
        for name in ("diameter", "spine"):
            point = result.sel(observable=name, n=case["n"])
            assert deviation(point["tau"], point["error"], *case[name]) < SIGMAS
            assert point["tau_paper_unit"] / point["tau"] == pytest.approx(
                case["n"] / (2 * case["n"] - 3) * (1 - 1 / case["n"])
            )


def test_fast_and_slow_observables_get_their_own_intervals():
    job = {
        "observe": "diameter,leaves_per_neighbour",
        "precision": 0.15,
        "seed": 2,
        "device": "cpu",
    }
    result = gpuages.scan(sizes=[32, 200], **job)
    slow, fast = result["interval"].sel(n=200).values
    assert result["resolved"].all() and slow > fast == 1
    assert result["tau"].sel(n=[32]).equals(gpuages.scan(sizes=[32], threads=1, **job)["tau"])


def test_tau_near_zero_is_a_result_and_constants_are_named(cli):
    arguments = (
        "scan",
        "--sizes",
        "3,600,1200",
        "--move",
        "branch",
        "--observe",
        "spine",
        "--precision",
        0.2,
        "--seed",
        1,
    )
    status, out, _ = cli(*arguments, "--json")
    spine = json.loads(out)["observables"]["spine"]
    assert status == 0 and [(p["status"], p["resolved"]) for p in spine["sizes"]] == [
        ("constant", False)
    ] + 2 * [("resolved", True)]
    assert spine["sizes"][0]["tau"] is None and abs(spine["sizes"][2]["tau"]) < 0.3
    assert (spine["z"]["status"], spine["z"]["value"]) == ("tau_near_zero", None)
    assert "nearly independent" in cli(*arguments)[1]


def test_a_time_limit_leaves_sizes_out_of_the_fit_and_can_be_lifted(tmp_path):
    job = {"sizes": [8, 16, 24], "observe": "diameter", "seed": 1, "device": "cpu"}
    cut = gpuages.scan(**job, precision=0.2, time_limit=0, out=tmp_path / "scan.nc")
    assert (cut["tau_status"] == "not_run").all() and cut["z_status"].item() == "too_few_sizes"
    reports = []
    whole = gpuages.scan(**job, precision=0.2, progress=lambda *report: reports.append(report))
    assert gpuages.resume(tmp_path / "scan.nc", time_limit=1e6).equals(whole)
    assert reports[0][0] < 0.5 < reports[-1][0] == 1
    finer = gpuages.resume(tmp_path / "scan.nc", precision=0.04)
    assert (finer["error"] < 0.04 * finer["tau"]).all()


def test_relaxation_and_two_time_correlation_against_the_transition_matrix():
    weight, start = WEIGHTS["exponential"], [0, 0, 1, 2, 3, 4]
    matrix, law = sweep_matrix(6, "leaf", weight), probabilities(6, weight)
    x = gpuages.measure(gpuages.Forest(all_trees(6)))["diameter"].values
    states = [
        (all_trees(6) == start).all(axis=1) @ np.linalg.matrix_power(matrix, t) for t in range(4)
    ]
    result = gpuages.run(
        n=6, trees=40_000, start="path", move="leaf", sweeps=12, every=1, seed=1, device="cpu"
    )

    curve = [(state @ x - law @ x) / (5 - law @ x) for state in states]
    found = gpuages.relaxation(result)
    assert (
        deviation(found.time, found.error, np.interp(1, -np.log(curve), range(4))) < SIGMAS
        and found.error < 0.05
    )

    early, late = x - states[1] @ x, x - states[3] @ x
    exact = (
        (states[1] * early)
        @ matrix
        @ matrix
        @ late
        / np.sqrt((states[1] @ early**2) * (states[3] @ late**2))
    )
    table = gpuages.two_time_correlation(result, waiting=[0, 1])
    cell = table.sel(waiting=1, sweep=3)
    assert deviation(cell["correlation"], cell["error"], exact) < SIGMAS and cell["lag"] == 2
    assert table["correlation"].sel(waiting=0).isnull().all()


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
def test_relaxation_statuses_and_logarithmic_steps():
    job = {"n": 300, "trees": 100, "seed": 1, "device": "cpu"}
    short = gpuages.run(**job, move="leaf", sweeps=12, log_steps=3)
    assert short["sweep"].values.tolist() == [0, 1, 2, 5, 10, 12]
    assert gpuages.relaxation(short).status == "too_short"
    assert gpuages.relaxation(short, "leaf_fraction").status == "no_change"
    assert gpuages.relaxation(gpuages.run(**job, sweeps=40, every=20)).status == "too_thinned"


def test_unrelaxed_scale_free_trees_are_pointed_out():
    with pytest.warns(
        gpuages.GpuagesWarning, match="not in equilibrium.*max_degree|not in equilibrium.*diameter"
    ):
        result = gpuages.run(
            model="scale-free", n=4096, trees=200, sweeps=30, observe="spine", seed=1
        )
    assert result.attrs["equilibrium"] == "not reached"
    with pytest.warns(gpuages.GpuagesWarning):
        gpuages.run(n=2000, trees=1, start="path", move="leaf", sweeps=1, seed=1)


@pytest.mark.parametrize("model", ["exponential", "power-law:6"])
def test_equilibrium_trees_raise_no_alarm(model):
    with warnings.catch_warnings(action="error"):
        for seed in range(30):
            exact = gpuages.sample(model=model, n=5 + 3 * seed, trees=1 + seed % 3 * 40, seed=seed)
            result = gpuages.run(model=model, start=exact, trees=exact.trees, sweeps=1, seed=seed)
            assert result.attrs["equilibrium"] == "consistent"
