"""Graphs through the machinery of trees: files, devices, verdicts, null models and refusals."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import gpuages
from gpuages import GpuagesWarning, Graphs, InputError
from tests.support import DATA, SIGMAS, deviation

KARATE = Graphs.from_networkx(nx.karate_club_graph())
JOB = {"model": "scale-free", "links": 2, "n": 60, "graphs": 40, "observe": "all", "seed": 1}
quiet = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


@quiet
@pytest.mark.parametrize("move", ["swap", "rewire", "toggle", "trade"])
@pytest.mark.slow
def test_extension_and_workers_change_nothing(move, tmp_path):
    job = JOB | {"move": move, "every": 2, "keep_trees": True}
    whole = gpuages.run(**job, sweeps=8)
    gpuages.run(**job | {"graphs": 15}, sweeps=4, out=tmp_path / "run.nc")
    with ThreadPoolExecutor(2) as pool:
        assert gpuages.resume(tmp_path / "run.nc", graphs=40, sweeps=8, executor=pool).identical(
            whole
        )
    assert gpuages.read_graphs(tmp_path / "run.nc").fingerprint == whole.attrs["fingerprint"]


@quiet
@pytest.mark.parametrize("move", ["swap", "rewire", "toggle", "trade"])
def test_a_gpu_gives_the_same_result(move, simulated_gpu):
    job = JOB | {"move": move, "graphs": 3, "sweeps": 2, "every": 1, "check_equilibrium": False}
    with simulated_gpu():
        found = gpuages.run(**job, device="cuda")
        young = gpuages.grow(n=30, links=2, seed=1, device="cuda")
        aged = gpuages.age(young, move=move, model="free", sweeps=2)
        assert aged.device == "cuda:0"
        assert gpuages.measure(aged).identical(gpuages.measure(aged.to("cpu")))
    assert found.assign_attrs(device="cpu").identical(gpuages.run(**job, device="cpu"))


def test_the_verdict_tells_short_chains_from_long_ones():
    job = {"model": "scale-free", "links": 3, "n": 300, "graphs": 40, "seed": 1}
    for move, sweeps, fault in (("swap", 1, "overlap goes on"), ("rewire", 3, "of trades")):
        with pytest.warns(GpuagesWarning, match=fault):
            assert (
                gpuages.run(**job, move=move, sweeps=sweeps).attrs["equilibrium"] == "not reached"
            )
    assert gpuages.run(**job, sweeps=20).attrs["equilibrium"] == "consistent"


def test_a_chain_that_cannot_move_is_not_called_mixed():
    ring = Graphs.from_networkx(nx.cycle_graph(20))
    with pytest.warns(GpuagesWarning):
        result = gpuages.run(start=ring, move="rewire", weights={2: 1}, graphs=40, seed=1)
    assert result.attrs["equilibrium"] == "not reached"


def test_the_null_model_meets_the_reference():
    found = gpuages.compare(KARATE, model="same-degrees", graphs=4000, seed=1)
    row = found.sel(ensemble="same-degrees", observable="triangles")
    mean, spread = row["ensemble_mean"].item(), row["ensemble_std"].item()
    assert deviation(mean, spread / math.sqrt(4000), 39.4269, 0.046) < SIGMAS
    assert row["z_score"].item() == pytest.approx((45 - mean) / spread)
    assert 80 < row["percentile"].item() < 95 and 8 <= found.attrs["sweeps"] <= 64


def test_a_scan_burns_in_and_resumes(tmp_path):
    job = {"links": 2, "sizes": [30, 60], "move": "rewire", "observe": "degree_std", "seed": 1}
    whole = gpuages.scan(**job, precision=0.1)
    assert (whole["burn_in"] > 5 * whole["tau"]).all() and whole["precise"].all()
    gpuages.scan(**job, precision=0.1, time_limit=0, out=tmp_path / "scan.nc")
    assert gpuages.resume(tmp_path / "scan.nc", precision=0.1)["tau"].equals(whole["tau"])


def test_costly_distances_are_left_out_with_a_note():
    job = {"links": 2, "graphs": 1, "sweeps": 0, "seed": 1}
    assert "diameter" in gpuages.run(**job, n=100)
    large = gpuages.run(**job, n=5000)
    assert "diameter" not in large and "diameter, mean_distance" in large.attrs["observe_note"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"links": 2, "move": "branch"}, "is for trees"),
        ({"start": KARATE, "move": "leaf"}, "is for trees"),
        ({"links": 2, "observe": "spine"}, "defined on trees"),
        ({"observe": "triangles"}, "defined on graphs"),
        ({"links": 2, "start": "path"}, "not from 'path'"),
        ({"links": 5, "n": 5}, "With 5 links"),
        ({"links": 2, "fugacity": 1}, "keeps the number of edges"),
        ({"move": "toggle", "fugacity": 1, "mean_degree": 3}, "only one"),
        ({"move": "toggle", "model": "scale-free", "mean_degree": 9}, "can only have"),
        ({"start": KARATE, "move": "rewire", "links": 2}, "weight 0.*degree 1"),
        ({"start": KARATE, "move": "rewire", "weights": [1, 1, 1]}, "weight 0.*degree 17"),
        ({"start": KARATE, "move": "rewire", "weights": lambda q: 1 / q}, "degree 0"),
        ({"start": KARATE, "move": "rewire", "weights": [1, 0, 1]}, "gap"),
        ({"start": Graphs.from_networkx(nx.star_graph(6))}, "No swap"),
        ({"links": 2, "attachment": [1, 1]}, "cannot find 2 different"),
        ({"weights": {0: 1, 1: 1, 2: 1}}, "no node of a tree"),
    ],
)
def test_bad_requests_leave_no_file(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        gpuages.run(**options, out=tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())


def test_a_runaway_chain_is_reported(tmp_path):
    job = {"move": "toggle", "model": "exponential", "fugacity": 1, "graphs": 2, "sweeps": 500}
    with pytest.raises(InputError, match="running away"):
        gpuages.run(**job, n=500, out=tmp_path / "run.nc")
    assert gpuages.load(tmp_path / "run.nc").attrs["status"] == "unfinished"
    with pytest.warns(GpuagesWarning, match="run away"):
        gpuages.run(**job, n=20, check_equilibrium=False)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("net.gml", nx.write_gml),
        ("net.graphml", nx.write_graphml),
        ("net.gexf", nx.write_gexf),
        ("net.net", nx.write_pajek),
        ("net.adjlist", nx.write_adjlist),
        ("net.edgelist", nx.write_edgelist),
        ("net.txt", nx.write_weighted_edgelist),
    ],
)
def test_networks_are_read_as_networkx_writes_them(name, write, tmp_path):
    graph = nx.karate_club_graph()
    write(graph, tmp_path / name)
    found = gpuages.read_graphs(tmp_path / name)
    assert set(map(frozenset, found.to_networkx().edges)) == {
        frozenset(map(str, e)) for e in graph.edges
    }
    assert ("edge weights dropped: 78" in found.reading["notes"]) == (name != "net.adjlist")
    with pytest.raises(InputError):
        gpuages.read_trees(tmp_path / name)


def test_every_tree_file_reads_as_the_same_graph():
    for path in sorted((DATA / "files").iterdir()):
        try:
            forest = gpuages.read_trees(path)
        except InputError:
            continue
        graphs = gpuages.read_graphs(path)
        assert gpuages.overlap(forest, graphs).tolist() == [1] * len(forest), path.name
        assert graphs.edge_count.tolist() == [forest.n - 1] * len(forest), path.name


def test_what_is_dropped_is_counted(tmp_path):
    nx.write_gml(nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (2, 2), (1, 2)]), tmp_path / "net.gml")
    notes = gpuages.read_graphs(tmp_path / "net.gml").reading["notes"]
    assert notes == [
        "directions dropped: 5",
        "loops dropped: 1",
        "reciprocal arcs merged: 1",
        "double edges dropped: 1",
    ]


@pytest.mark.parametrize("name", ["out.csv", "out.graphml"])
def test_written_graphs_keep_their_lone_nodes(name, tmp_path):
    graphs = Graphs([[(0, 1), (1, 2), (0, 2)], [(3, 4)]], n=6)
    gpuages.write_trees(graphs, tmp_path / name)
    assert gpuages.read_graphs(tmp_path / name).degree.tolist() == graphs.degree.tolist()


@quiet
def test_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_gml(nx.karate_club_graph(), "net.gml")
    (tmp_path / "w.csv").write_text("degree,weight\n" + "".join(f"{q},1\n" for q in range(34)))
    job = ["run", "--start", "net.gml", "--graphs", 20, "--seed", 1, "--json"]
    assert (
        json.loads(cli(*job, "--out", "run.nc", "--keep-trees", "--observe", "all")[1])["move"]
        == "swap"
    )
    toggling = [*job, "--move", "toggle", "--fugacity", 0.2]
    tabled, named = (
        json.loads(cli(*toggling, *each)[1])
        for each in (["--weights", "w.csv"], ["--model", "free"])
    )
    assert tabled["fingerprint"] == named["fingerprint"]
    status, output, _ = cli("measure", "net.gml", "--model", "same-degrees", "--graphs", 50)
    assert status == 0 and "z-score" in output and "swap sweeps" in output
    assert "trade sweeps" in cli("measure", "net.gml", "--weights", "w.csv", "--graphs", 50)[1]
    for command in (["plot"], ["export"], ["export", "--out", "aged.graphml"], ["measure"]):
        assert cli(command[0], "run.nc", *command[1:])[0] == 0
    assert cli("run", "--start", "net.gml", "--move", "leaf")[0] == 2
    assert cli("plot", "net.gml")[0] == 2
