import csv

import networkx as nx
import pandas
import pytest

import gpuages
from gpuages import Forest, InputError
from tests.readers.test_readers import EDGES, edges_of

NAMES = [
    "=1+1",
    "-2",
    "@x",
    "007",
    "1e5",
    "SEPT2",
    "3/4",
    "TRUE",
    "'quoted'",
    '#a "b", c; <d> & é',
    "% x",
    "12",
    "NA",
    "source",
]


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.graphml"])
@pytest.mark.parametrize("trees", [1, 3])
def test_trees_and_their_names_survive_export(tmp_path, name, trees):
    forest = Forest(gpuages.sample(n=len(NAMES), trees=trees, seed=1).to_parents(), names=NAMES)
    gpuages.write_trees(forest, path := tmp_path / name)
    back = gpuages.read_trees(path)
    assert [edges_of(back, t) for t in range(trees)] == [edges_of(forest, t) for t in range(trees)]
    if name == "t.graphml":
        assert {frozenset(edge) for edge in nx.read_graphml(path).edges} == edges_of(forest)
    elif name == "t.csv":
        cells = {
            cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row
        }
        assert {f"'{risky}" for risky in NAMES[:9]} <= cells
    with pytest.raises(InputError, match="exists already"):
        gpuages.write_trees(forest, path)


def test_graphml_from_networkx_and_a_single_node(tmp_path):
    nx.write_graphml(nx.DiGraph([tuple(edge) for edge in EDGES]), tmp_path / "g.graphml")
    assert edges_of(gpuages.read_trees(tmp_path / "g.graphml")) == EDGES
    gpuages.write_trees(Forest([0]), tmp_path / "one.csv")
    assert gpuages.read_trees(tmp_path / "one.csv").n == 1


def test_tidy_csv(tmp_path):
    result = gpuages.run(
        n=20, trees=4, sweeps=20, every=10, observe="spine,mean_distance,crown", seed=1
    )

    def table(name):
        gpuages.export_csv(result, tmp_path / "x.csv", table=name, overwrite=True)
        return pandas.read_csv(tmp_path / "x.csv")

    values = table("values").set_index(["observable", "tree", "sweep"])["value"]
    assert len(values) == 24 and values["mean_distance", 3, 10] == result["mean_distance"][3, 1]
    assert table("means").iloc[2].tolist() == [
        "spine",
        20,
        result["spine_mean"][2],
        result["spine_error"][2],
    ]
    assert table("distributions").iloc[0].tolist() == ["crown", "initial", 0, 1, 0]
