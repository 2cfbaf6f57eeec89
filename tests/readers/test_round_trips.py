"""Trees through other programs' writers, and damaged files through our parsers."""

import contextlib
import functools

import igraph
import networkx as nx
import pandas
import pytest
import scipy.io
from Bio import Phylo
from Bio.Phylo.BaseTree import Clade, Tree
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuages
from gpuages.readers.recognition import PARSERS
from tests.shapes import any_tree, graph_of
from tests.support import DATA


def by_igraph(format):
    return lambda graph, path: igraph.Graph.from_networkx(graph, "name").write(str(path), format)


def by_biopython(format):
    def write(graph, path):
        clades, root = {v: Clade(1.5, v) for v in graph}, next(iter(graph))
        for parent, child in nx.bfs_edges(graph, root):
            clades[parent].clades.append(clades[child])
        Phylo.write(Tree(clades[root]), str(path), format)

    return write


def parents_by_pandas(graph, path, **options):
    above = dict(nx.bfs_predecessors(graph, next(iter(graph))))
    table = {"size": 1.5, "id": list(graph), "parent_id": [above.get(v) for v in graph]}
    pandas.DataFrame(table).to_csv(path, **options)


WRITERS = {
    "nx.edgelist": nx.write_edgelist,
    "nx.edgelist.gz": functools.partial(nx.write_edgelist, delimiter=",", data=False),
    "nx.adjlist": nx.write_adjlist,
    "nx.graphml": nx.write_graphml,
    "nx.gml": nx.write_gml,
    "nx.gexf": nx.write_gexf,
    "nx.net": nx.write_pajek,
    "scipy.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
    **{
        f"igraph.{name}": by_igraph(name)
        for name in ("edgelist", "ncol", "gml", "graphml", "pajek")
    },
    **{f"bio.{name}": by_biopython(name) for name in ("newick", "nexus", "phyloxml")},
    "edges.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "parents.csv": parents_by_pandas,
    "parents.tsv": functools.partial(parents_by_pandas, sep="\t", index=False, na_rep="NA"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=25)
@given(any_tree(2, 40), st.sampled_from(["{}", "t{}"]))
def test_a_tree_comes_back_from_another_writer(tmp_path, name, parent, pattern):
    graph = nx.relabel_nodes(graph_of(parent), pattern.format)
    WRITERS[name](graph, tmp_path / name)
    back = gpuages.read_trees(tmp_path / name).to_networkx()
    assert nx.isomorphism.tree_isomorphism(back, graph)
    if name.startswith(("nx", "edges", "parents")):
        assert nx.utils.edges_equal(back.edges, graph.edges)


SAMPLES = [
    path.read_text() for path in sorted((DATA / "files").iterdir()) if path.suffix != ".json"
]
SAMPLES += [
    "".join(line + "\n" for line in write(nx.path_graph(4)))
    for write in (nx.generate_gml, nx.generate_graphml, nx.generate_gexf, nx.generate_pajek)
]
pieces = st.sampled_from(
    [*"()[],;:'\"#%*<>|=-\t\n 0²٣{", "->", "1e999", "9" * 30, "NA", "\x01", ""]
)
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), pieces | st.text(max_size=3)), max_size=5
)


def damaged_files(test):
    options = st.fixed_dictionaries(
        {},
        optional={
            "format": st.sampled_from(list(PARSERS)),
            "header": st.booleans(),
            "columns": st.sampled_from(["1,2", "3,1", "id,parent", "2,2"]),
        },
    )
    return given(st.sampled_from(SAMPLES), edits, options)(test)


def read_damaged(path, content, changes, options):
    for place, length, piece in changes:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    path.write_bytes(content.encode())
    with contextlib.suppress(gpuages.InputError):
        gpuages.read_table(path)
    with contextlib.suppress(gpuages.InputError):
        for forest in gpuages.read_forests(path, **options):
            assert nx.is_tree(forest.to_networkx())


@settings(max_examples=1000)
@damaged_files
@pytest.mark.slow
def test_a_damaged_file_gives_a_tree_or_an_input_error(tmp_path, content, changes, options):
    read_damaged(tmp_path / "file", content, changes, options)


@pytest.mark.slow
@settings(max_examples=20_000)
@damaged_files
def test_many_more_damaged_files(tmp_path, content, changes, options):
    read_damaged(tmp_path / "file", content, changes, options)
