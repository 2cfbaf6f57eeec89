import matplotlib.pyplot as plt
import numpy as np
import pytest

import gpuages
from gpuages import plot
from tests.shapes import SHAPES, shaped_tree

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
        {"n": 3, "trees": 40, "sweeps": 12, "log_steps": 3},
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
