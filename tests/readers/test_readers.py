import io

import networkx as nx
import pytest
from Bio import Phylo

import gpuages
from gpuages import InputError
from gpuages.readers import text as text_files

EDGES = {frozenset(pair) for pair in [("Zoë", "b"), ("b", "c"), ("b", "d"), ("d", "e")]}
CLEAN = "Zoë,b\nb,c\nb,d\nd,e\n"


def edges_of(forest, tree=0):
    return {frozenset(edge) for edge in forest.to_networkx(tree).edges}


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(
            CLEAN.replace("\n", end)
            for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",1.5,x\n", "  # note\n")
        ),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", " ", "   ", " , ", "|")),
        CLEAN.replace(",", ";").replace("\n", ";0,5\n"),
        CLEAN.replace(",", " ").replace("\n", " 0,5\n"),
        CLEAN.replace(",", " ").replace("\n", " {'weight': 1, 'colour': 2}\n"),
        "source,target\n" + CLEAN,
        "My river network\n\nFrom,To\n" + CLEAN,
        "Rivers, 2024, survey\n" + CLEAN,
        "# comment\n% another\n" + CLEAN.rstrip(),
        "from,to\nZoë,b\nb,c\nfrom,to\nb,d\nd,e\n",
        CLEAN.replace(",", ",,"),
        CLEAN.replace("\n", ',"two\nlines"\n'),
        CLEAN.encode() + "b,Zoë".encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "donor,host,years\n" + CLEAN.replace("\n", ",3\n"),
        ",source,target\n0,Zoë,b\n1,b,c\n2,b,d\n3,d,e\n",
        "child,parent\nb,\nZoë,b\nc,b\nd,b\ne,d\n",
        '"Zoë","b"\n"b","c"\n"b", "d"\nd,e\n',
        CLEAN + "b,Zoe\u0308\nc,b\nd,b\ne,d\n",
    ],
    ids=repr,
)
def test_edge_lists_as_people_save_them(saved, content):
    assert edges_of(gpuages.read_trees(saved(content))) == EDGES


def test_numbered_nodes(saved):
    for content in (
        "2 1\n1 0\n",
        "3 2\n2 1\n",
        "3.0 2.0e+00\n2 1\n",
        "a b\n3 2\n2 1\n",
        "30 20 1,5\n20 4 2\n",
    ):
        assert gpuages.read_trees(saved(content)).parent.tolist() == [[0, 0, 1]]
    assert gpuages.read_trees(saved("1,01\n01,001\n")).n == 3
    assert gpuages.read_trees(saved("i,j\nj,k\n")).n == 3
    assert gpuages.read_trees(saved("New York,Los Angeles\nNew York,San José\n")).n == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\nb,c\n\nc,a\n", "line 4: the nodes 'a', 'b', 'c' form a cycle"),
        ("a,b\nb,b\n", "line 2: node 'b' is joined to itself"),
        ("0,1\n2,3\n3,4\n", "no path joins the nodes '0' and '2': there are 2 components"),
        ("x,y\na,b\nb,c\n", "line 1: 'x' and 'y' could be a header.*--header"),
        ("parent,child\nchild,grandchild\n", "could be a header, or an edge"),
        ("x\na,b\nb,c\nd\n", "line 4: an edge needs two nodes"),
        ("", "no data"),
        ("0,1\n#N/A,1\n", "line 2: #N/A is a spreadsheet's error"),
        ("0,1\n1,NaN\n", "line 2: an edge needs two nodes"),
        ('0,1\n1,"2\n2,3\n', "line 2: a quotation mark is never closed"),
        ("source,target\n", "no edges"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not a text file"),
        ("((a,b),c;", "bracket still open"),
        ("(a,b));", "closes none"),
        ("(a:0,5,b:1,5);", "decimal comma"),
        ("(a,'b);", "no partner"),
        ("(a,b);(a,b,c);", "3 to 4 nodes"),
        ("<graphml><graph>", "well-formed"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
    ],
)
def test_files_that_are_no_tree(saved, content, message):
    with pytest.raises(InputError, match=message):
        gpuages.read_trees(saved(content))


def test_options_settle_what_is_ambiguous(saved):
    assert gpuages.read_trees(saved("x,y\na,b\nb,c\n"), header=True).names == ("a", "b", "c")
    assert gpuages.read_trees(saved("source,target\n"), header=False).n == 2
    assert (
        gpuages.read_trees(saved("Łódź,b".encode("cp1250")), encoding="cp1250").names[0] == "Łódź"
    )


def test_a_file_beyond_the_limit_is_not_read(saved):
    with (path := saved("")).open("wb") as file:
        file.truncate(text_files.MAX_FILE_BYTES + 1)
    for read in (gpuages.read_trees, gpuages.read_table):
        with pytest.raises(InputError, match="larger than the limit"):
            read(path)


@pytest.mark.parametrize(
    "newick",
    [
        "(A,B,(C,D));",
        "(,,(,));",
        "[&R] ((A:0.1,'B, it''s':2e-3)100:1,\n(C[note],D)100:0.5)root:0;",
        "((A,B)x,(C,(D,E,F)));",
    ],
)
def test_newick_against_biopython(saved, newick):
    expected = Phylo.read(io.StringIO(newick), "newick")
    forest = gpuages.read_trees(saved(newick.encode("utf-16")))
    assert nx.is_isomorphic(forest.to_networkx(), nx.Graph(Phylo.to_networkx(expected)))
    assert {"A", "C", "D"} <= set(forest.names) or "A" not in newick


def test_newick_nested_100000_deep(saved):
    depth = 10**5
    forest = gpuages.read_trees(saved("(" * depth + "a" + ",b)" * depth + ";"))
    assert (forest.n, gpuages.measure(forest)["diameter"].item()) == (2 * depth + 1, depth + 1)
    with pytest.raises(InputError, match="still open"):
        gpuages.read_trees(saved("(" * depth, "open.nwk"))


@pytest.mark.parametrize("mark", ["−1", "-1.00E+00", "(1)", "1-", "－１", "-1,0"])
def test_a_root_is_marked_by_any_spelling_of_minus_one(tmp_path, mark):
    (path := tmp_path / "tree.csv").write_text(f"id;pid\n1;{mark}\n2;1\n3;1\n4;3\n", "utf-8")
    assert edges_of(gpuages.read_trees(path)) == set(map(frozenset, ["12", "13", "34"]))


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (gpuages.read_trees, "tax_id\trank\tparent_tax_id\n", "a header but no edges"),
        (gpuages.read_trees, "n,type,x,y\n1,0,.5,.1\n2,0,.7,.2\n3,0,.9,.3\n", "no two columns"),
        (gpuages.read_graphs, "source,target,w\na,b,1\nb,c,2\nTotal,,3\n", "row of sums"),
    ],
)
def test_cells_that_hold_no_edge_are_not_read_as_one(tmp_path, read, content, cause):
    (path := tmp_path / "table.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read(path)
