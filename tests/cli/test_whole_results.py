"""No part of a result is hidden from its table or its export."""

import csv

import networkx as nx
import numpy as np
import pytest

import gpuages
from gpuages.observables.motifs import TRIADS

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


def test_all_triads_are_printed_and_each_graphs_are_exported(cli, tmp_path):
    graph = nx.gnm_random_graph(12, 40, seed=1, directed=True)
    start, path = gpuages.Graphs.from_networkx(graph, graph_type="directed"), tmp_path / "a.nc"
    gpuages.run(start=start, graphs=3, sweeps=2, observe="triads", seed=1, out=path)
    table = cli("resume", path)[1]
    assert all(f"\n{name} " in table for name in TRIADS) and "in part" not in table
    assert cli("export", path, "--table", "vectors")[0] == 0
    rows = list(csv.DictReader(path.with_suffix(".csv").open()))
    first = {
        x["bin"]: float(x["value"]) for x in rows if (x["tree"], x["stage"]) == ("2", "initial")
    }
    assert len(rows) == 3 * 2 * 16 and first == nx.triadic_census(graph)


def test_many_members_get_their_mean(cli, tmp_path):
    forest = gpuages.sample(n=20, trees=200, seed=1)
    gpuages.write_trees(forest, path := tmp_path / "all.csv")
    table = cli("measure", path, "--observe", "diameter,degrees")[1]
    values = gpuages.measure(forest)["diameter"].values
    assert f"{values.mean():.2f} ± {values.std(ddof=1) / 200**0.5:.2f}" in table
    assert "..." not in table


def test_a_rigid_directed_graph_is_offered_no_other_move():
    with pytest.raises(gpuages.InputError, match="only moves of directed graphs"):
        gpuages.randomise(gpuages.Graphs([(0, 1), (0, 2)], graph_type="directed"))


def test_a_point_of_a_study_keeps_an_equilibrium_that_is_nan():
    def unknown(batch):
        return np.full(len(batch), np.nan)

    job = {"trees": 20, "observe": ["diameter", unknown]}
    point = gpuages.study_point(gpuages.study(**job, sizes=[8, 9], seed=1), "exponential", 8)
    assert np.isnan(point["unknown_equilibrium"])
    assert point.identical(gpuages.run(**job, n=8, seed=point.attrs["seed"]))
