"""The time to read a path of a million nodes, the deepest tree there is, in each main format."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import gpuages
from bench.timing import describe_machine, print_table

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


if __name__ == "__main__":
    print(f"{describe_machine()}; the target is under {TARGET_SECONDS} s")
    print_table(["File", "Nodes", "Seconds"], rows())
