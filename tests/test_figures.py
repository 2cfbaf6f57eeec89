import csv
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import gpuages
from gpuages import plot
from gpuages.paper import claims, reproduce, study
from tests.trees import SHAPES, shaped_tree

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "job",
    [
        {"n": 1, "trees": 1, "sweeps": 0},
        {"n": 2, "trees": 9, "sweeps": 3, "every": 1},
        {"n": 500, "trees": 30, "model": "power-law:4", "start": "equilibrium"},
        {
            "n": 90,
            "trees": 30,
            "weights": [1, 1, 1],
            "start": "path",
            "sweeps": 100,
            "log_steps": 4,
        },
    ],
)
def test_any_run_can_be_drawn(job):
    figure = plot.overview(
        gpuages.run(**job, observe="diameter,degrees,distances,branch_sizes,crown", seed=1)
    )
    figure.canvas.draw()
    assert len(figure.axes) >= 5 and all(ax.get_xlabel() and ax.containers for ax in figure.axes)


def test_the_points_are_the_results_and_the_axes_the_callers():
    result = gpuages.run(
        n=300, trees=40, sweeps=70, every=1, observe="diameter,distances,branch_sizes", seed=1
    )
    _, (first, second, third) = plt.subplots(3)
    assert plot.trajectory(result, ax=first) is first
    assert np.array_equal(first.lines[0].get_ydata(), result["diameter_mean"])
    assert (
        "large-$n$ law"
        in plot.distribution(result, "distances", ax=second).get_legend_handles_labels()[1]
    )
    assert plot.distribution(result, "branch_sizes", ax=third).get_xscale() == "log"
    with pytest.raises(gpuages.InputError, match="Choose from: diameter"):
        plot.trajectory(result, "spine")


@pytest.mark.parametrize("limit", [0, None])
def test_any_scan_can_be_drawn(limit, tmp_path):
    result = gpuages.scan(sizes=[2, 8, 16], precision=0.2, time_limit=limit, seed=1)
    figure = plot.overview(result)
    figure.canvas.draw()
    assert len(figure.axes[0].containers[0][0].get_xdata()) == (0 if limit == 0 else 2)
    gpuages.export_csv(result, tmp_path / "tau.csv")
    assert len((tmp_path / "tau.csv").read_text().splitlines()) == 13


@pytest.mark.parametrize("n", [1, 2, 41])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_marked_nodes_are_the_spine(shape, n):
    forest = gpuages.Forest(shaped_tree(shape, n, 1))
    (marks,) = (each for each in plot.tree(forest).collections if each.get_gid() == "spine")
    assert (
        np.isfinite(marks.get_offsets()).all()
        and len(marks.get_offsets()) == gpuages.measure(forest)["spine"].item()
    )


def test_verdicts():
    assert claims.quoted("", "26.46(3)", (26.56, 0.04))[3:5] == (pytest.approx(2), "agrees")
    assert claims.quoted("", "38.965(35)", (41.94, 0.04), "why")[4:] == ("disagrees", "why")
    assert claims.quoted("", "3.1", (3.14, 0.001)).verdict == "agrees"
    assert claims.quoted("", "1.5", (1.54, 0.001), exact=True).verdict == "disagrees"


def test_a_tiny_study_is_interrupted_resumed_and_reported(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(
        study, "QUICK", study.Scale("tiny", 8, 200, 40, 800, 8, 40, 8, ((32, 0.2), (64, 0.2)), 0.3)
    )

    def interrupt(fraction, name):
        if name == "hubs":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(tmp_path, progress=interrupt)
    done = (early := tmp_path / "data" / "free-16-exact.nc").stat().st_mtime_ns
    assert cli("paper", "--out", tmp_path, "--seed", 2)[0] == 2
    assert cli("paper", "--out", tmp_path)[0] == 0 and early.stat().st_mtime_ns == done

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert (
        [len(list((tmp_path / "figures").glob(f"*.{kind}"))) for kind in ("png", "pdf", "csv")]
        == [page.count("<img")] * 3
        == [15] * 3
    )
    verdicts = {
        row["quantity"]: row["verdict"]
        for row in csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines())
    }
    # Trees of 256 nodes must not pass for the paper's 16384.
    assert verdicts["Diameter, grown exponential, n = 256"] == "disagrees"
    assert verdicts["π_16(1) of free trees, by branch moves"] == "agrees"
