"""The time to read a network beside igraph, and a path of a million nodes in each main format."""

import functools
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import igraph
import numpy as np

import gpuages
from bench.timing import alternate, describe_machine, per_unit, print_table

N = 10**6
TARGET_SECONDS = 10


def lines(pattern: str, first: int = 2) -> str:
    """The pattern for each node from `first` on, with {0} the node and {1} its parent."""
    return "".join(pattern.format(v, v - 1) + "\n" for v in range(first, N + 1))


def xml(root: str) -> str:
    body = lines('<node id="{0}"/>', 1) + lines('<edge source="{0}" target="{1}"/>')
    return f"<{root}><graph>{body}</graph></{root}>"


FILES: dict[str, Callable[[], str]] = {
    "edges.txt": lambda: lines("{0} {1}"),
    "weighted.txt": lambda: lines("n{0} n{1} 0.5"),
    "parents.csv": lambda: "id,rank,parent\n1,x,\n" + lines("{0},x,{1}"),
    "tree.nwk": lambda: "(" * (N - 1) + "a" + lines(")n{0}:0.5").replace("\n", "") + ";",
    "tree.nex": lambda: "#NEXUS\nbegin trees; tree t = " + "(" * (N - 1) + ")" * (N - 1) + ";",
    "tree.xml": lambda: (
        f"<phyloxml><phylogeny>{'<clade>' * N}{'</clade>' * N}</phylogeny></phyloxml>"
    ),
    "tree.swc": lambda: "1 1 0 0 0 1 -1\n" + lines("{0} 3 0.5 0.5 0.5 1 {1}"),
    "tree.graphml": lambda: xml("graphml"),
    "tree.gexf": lambda: xml("gexf"),
    "tree.gml": lambda: (
        f"graph [\n{lines('node [ id {0} ]', 1)}{lines('edge [ source {0} target {1} ]')}]"
    ),
    "tree.net": lambda: f"*Vertices {N}\n*Edges\n" + lines("{0} {1}"),
    "tree.mtx": lambda: (
        f"%%MatrixMarket matrix coordinate pattern symmetric\n{N} {N} {N - 1}\n" + lines("{0} {1}")
    ),
    "tree.adjlist": lambda: lines("{0} {1}"),
}


def rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in FILES.items():
            (path := Path(folder, name)).write_text(content())
            started = time.perf_counter()
            nodes = gpuages.read_trees(path).n
            yield [f"`{name}`", f"{nodes:,}", f"{time.perf_counter() - started:.1f}"]


def edge_list(path: Path, edges: int, pattern: str, header: str = "") -> Path:
    """Of a random graph with the mean degree 10."""
    pairs = np.random.default_rng(1).integers(edges // 5, size=(edges, 2))
    with path.open("w") as file:
        file.write(header)
        for part in np.array_split(pairs, 100):
            file.writelines(pattern.format(a, b) for a, b in part.tolist())
    return path


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    gpuages.read_graphs(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def network_rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        files = {
            "A million edges, numbered": (N, "{} {}\n", ""),
            "The same with weights": (N, "{} {} 0.25\n", ""),
            "The same as a CSV with names": (N, "user{},user{}\n", "source,target\n"),
            "Ten million edges, numbered": (10 * N, "{} {}\n", ""),
        }
        paths = [
            edge_list(Path(folder, f"{i}.txt"), *each) for i, each in enumerate(files.values())
        ]
        theirs = functools.partial(igraph.Graph.Read_Edgelist, str(paths[0]), directed=False)
        works = [theirs, *(functools.partial(gpuages.read_graphs, path) for path in paths)]
        beside, *ours = alternate([per_unit(work, 1e9) for work in works], 3)
        targets = ["1", "", "2", f"{12 * ours[0] / beside:.2g}"]
        for title, path, seconds, target in zip(files, paths, ours, targets, strict=True):
            memory = f"{peak_bytes(path) / files[title][0]:.0f}"
            yield [title, f"{seconds:.2f}", f"{seconds / beside:.2f}", target, memory]


if __name__ == "__main__":
    header = ["Network", "Seconds", "Times igraph's for the first", "Target", "Bytes an edge (150)"]
    print_table(header, network_rows())
    print(f"{describe_machine()}; the target is under {TARGET_SECONDS} s")
    print_table(["File", "Nodes", "Seconds"], rows())
