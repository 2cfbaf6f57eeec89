"""Writers of graphs in many formats and dialects. Each takes a graph on the nodes 0, ..., n - 1."""

import io

import igraph
import networkx as nx
import numpy as np
import pandas
import scipy.io


def lines(rows, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def edges(graph, first=0, more=lambda i: ()):
    return [(a + first, b + first, *more(i)) for i, (a, b) in enumerate(graph.edges)]


def named(graph, more=lambda i: ()):
    return [(f"n{a}", f"n{b}", *rest) for a, b, *rest in edges(graph, 0, more)]


def weight(i):
    return (1 + i * 7 % 5,)


def counts(graph):
    return len(graph), graph.number_of_edges()


def metis(graph, code=""):
    sizes, of_nodes, of_edges = map(int, (code.split() or ["0"])[0].zfill(3))
    before = [3] * (sizes + of_nodes * int([*code.split(), 1, 1][1]))
    rows = ([*before, *(x for u in graph[v] for x in (u + 1, 2)[: 1 + of_edges])] for v in graph)
    return "% a comment\n" + lines([(*counts(graph), code), *rows])


def matrix(graph, weighted=False, diagonal=0):
    values = nx.to_numpy_array(graph, dtype=int)
    values = values * (1 + np.add.outer(*2 * [range(len(graph))]) % 4 / 4) if weighted else values
    return values + diagonal * np.eye(len(graph), dtype=int)


def frame(graph, **options):
    names = [f"node{v}" for v in graph]
    return pandas.DataFrame(matrix(graph, **options), names, names)


def through(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue().decode()


def by_igraph(graph, format, folder):
    igraph.Graph(len(graph), list(graph.edges)).write(str(folder / "by_igraph"), format)
    return (folder / "by_igraph").read_text()


def pajek(graph, before="", prefix=""):
    return f"{before}*Vertices {len(graph)}\n*Edges\n" + lines(
        (prefix, *e) for e in edges(graph, 1)
    )


def all_pairs(graph):
    return [(f"n{a}", f"n{b}", int(graph.has_edge(a, b))) for a in graph for b in range(a)]


# These must be read with no flag. They name only the nodes that have edges.
EDGE_LISTS = {
    "plain.txt": lambda g: lines(edges(g)),
    "from_one.tsv": lambda g: lines(edges(g, 1), "\t"),
    "both_ways.txt": lambda g: lines(edges(g.to_directed())),
    "weights.txt": lambda g: lines(edges(g, 1, weight)),
    "decimals.csv": lambda g: lines(edges(g, 0, lambda i: [0.25 + i / 8]), ","),
    "times.txt": lambda g: lines(edges(g, 1, lambda i: [20 * (i // 2)])),
    "weights_and_times.txt": lambda g: lines(edges(g, 1, lambda i: [*weight(i), 10**9 + i * i])),
    "contacts.txt": lambda g: lines((a, b, 1000 * t + a) for t in range(1, 6) for a, b in edges(g)),
    "names.csv": lambda g: "source,target,weight\n" + lines(named(g, weight), ","),
    "names.txt": lambda g: lines(named(g, weight)),
    "pandas.csv": lambda g: nx.to_pandas_edgelist(g).to_csv(),
    "nx.edgelist": lambda g: lines(edges(g, 0, lambda i: ["{}" if i % 3 else {"weight": 2}])),
}
# These must be read too, and declare all nodes.
DECLARING = {
    **{
        f"metis{code}.graph": lambda g, code=code: metis(g, code)
        for code in ("1", "10", "011", "110 2")
    },
    "dimacs.col": lambda g: (
        "c made up\np edge {} {}\n".format(*counts(g)) + lines(("e", *e) for e in edges(g, 1))
    ),
    "out.konect": lambda g: (
        "% sym unweighted\n% {1} {0} {0}\n".format(*counts(g)) + lines(edges(g, 1))
    ),
    "snap.txt": lambda g: (
        "# Undirected graph\n# Nodes: {} Edges: {}\n".format(*counts(g)) + lines(edges(g))
    ),
    "bare.mtx": lambda g: lines([(len(g), *counts(g)), *edges(g, 1)]),
    "bare_weighted.mtx": lambda g: lines([(len(g), *counts(g)), *edges(g, 1, lambda i: [0.5])]),
    "scipy.mtx": lambda g: through(scipy.io.mmwrite, nx.to_scipy_sparse_array(g)),
    "title.net": lambda g: pajek(g, "Our network, 2nd draft\n\n"),
    "partition.paj": lambda g: pajek(g, f"*Partition p\n*Vertices {len(g)}\n" + len(g) * "1\n"),
    "relations.net": lambda g: pajek(g, prefix="2:"),
    "numpy.txt": lambda g: through(np.savetxt, matrix(g)),
    "numpy.csv": lambda g: through(np.savetxt, matrix(g, True, 1), delimiter=",", fmt="%g"),
    "triangle.txt": lambda g: lines(np.triu(matrix(g))),
    "pandas_matrix.csv": lambda g: frame(g, weighted=True).to_csv(),
    "indexed.csv": lambda g: pandas.DataFrame(matrix(g)).to_csv(),
    "header_only.csv": lambda g: frame(g).to_csv(index=False),
    "r_table.txt": lambda g: frame(g, diagonal=1).to_csv(sep=" ", index_label=False, quoting=2),
    "spreadsheet.csv": lambda g: (
        frame(g, weighted=True).replace(0, np.nan).to_csv(sep=";", decimal=",")
    ),
    "truth.csv": lambda g: frame(g).astype(bool).to_csv(),
    "zeros.csv": lambda g: "from,to,weight\n" + lines(all_pairs(g), ","),
    "zeros.txt": lambda g: lines(all_pairs(g)),
    "nx.gml": lambda g: lines([line] for line in nx.generate_gml(g)),
    "nx.graphml": lambda g: lines([line] for line in nx.generate_graphml(g)),
}
# These may be refused. The second entry says whether they declare all nodes.
DOUBTFUL = {
    "metis.graph": (metis, True),
    "counts.txt": (lambda g: lines([counts(g), *edges(g)]), True),
    "count.txt": (lambda g: lines([[len(g)], *edges(g, 1)]), True),
    "nx.adjlist": (lambda g: lines([line] for line in nx.generate_adjlist(g)), True),
    "full.adjlist": (lambda g: lines((v, *g[v]) for v in g), True),
    "multiline.adjlist": (lambda g: lines([x] for x in nx.generate_multiline_adjlist(g)), True),
    "time_first.dat": (
        lambda g: lines((20 * (i // 2), *e) for i, e in enumerate(3 * edges(g))),
        False,
    ),
    "numbered.txt": (lambda g: lines((i, *e) for i, e in enumerate(edges(g))), False),
    "relation.txt": (lambda g: lines((a, "knows", b) for a, b in named(g)), False),
    "graph.g6": (lambda g: nx.to_graph6_bytes(g, header=False).decode(), True),
    "graph.s6": (lambda g: nx.to_sparse6_bytes(g, header=False).decode(), True),
    "graph.tgf": (lambda g: lines([*((v, f"n{v}") for v in g), "#", *edges(g)]), True),
    "graph.lgl": (
        lambda g: lines(x for v in g for x in [("#", v), *([u] for u in g[v] if u > v)]),
        True,
    ),
    "incidence.txt": (lambda g: lines(matrix(g)[v][: v + 1] for v in g), True),
}
