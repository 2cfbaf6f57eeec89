"""Users' trees, from any of the formats that gpuages reads."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpuages import machine
from gpuages.errors import InputError, one_of
from gpuages.files.edge_list import parse_edge_list
from gpuages.files.graphml import parse_graphml
from gpuages.files.newick import parse_newick
from gpuages.files.results import load
from gpuages.files.text import FilePath, decode, read_bytes
from gpuages.forest import Forest

if TYPE_CHECKING:
    import xarray

FORMATS = ("edges", "graphml", "newick")
# Python's objects for rows and names take about this many times the file's size.
PARSING_OVERHEAD = 50


def kept_trees(result: "xarray.Dataset") -> Forest:
    """The final trees of a run that kept them; `age` takes them on where the run stopped."""
    if "parent" not in result:
        raise InputError("This result holds no trees. Run again with keep_trees (--keep-trees).")
    if result.attrs["status"] != "finished":
        raise InputError("This run has no final trees yet. Finish it with `gpuages resume`.")
    names = result["node_name"].values.tolist() if "node_name" in result.coords else None
    first, sweeps = int(result["tree"][0]), int(result.attrs["sweeps"])
    forest = Forest(result["parent"].values, names=names, first_tree=first, sweeps=sweeps)
    forest.seed = int(result.attrs["seed"])
    return forest


def _guess_format(text: str, path: FilePath) -> str:
    suffix, start = Path(path).suffix.lower(), text[:4096].lstrip()
    if start.upper().startswith("#NEXUS"):
        raise InputError(f"{path} is a NEXUS file. Save its trees in the Newick format.")
    if suffix in (".graphml", ".xml") or re.match(r"<(\?xml|!|graphml)", start):
        return "graphml"
    if suffix in (".nwk", ".newick", ".tre", ".tree", ".treefile", ".nw", ".nh", ".nhx", ".dnd"):
        return "newick"
    bracketed = re.match(r"(\[[^\]]*\]\s*)*\(", start) and text.rstrip().endswith((";", ")"))
    return "newick" if bracketed and suffix not in (".csv", ".tsv") else "edges"


def is_results_file(path: FilePath) -> bool:
    try:
        if not Path(path).expanduser().is_file():
            return False
        with Path(path).expanduser().open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False


def read_trees(
    path: FilePath,
    *,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> Forest:
    """The trees in an edge list, a GraphML or Newick file, or a results file that kept them.

    The format, the encoding and an edge list's header are detected unless they are given.
    """
    if is_results_file(path):
        return kept_trees(load(path))
    data = read_bytes(path)
    machine.require_memory(
        PARSING_OVERHEAD * len(data), f"Reading {path}", "Pass a parent array to Forest."
    )
    text = decode(data, path, encoding)
    chosen = _guess_format(text, path) if format is None else one_of("format", format, FORMATS)
    if chosen == "edges":
        trees = parse_edge_list(text, path, header)
    else:
        trees = (parse_newick if chosen == "newick" else parse_graphml)(text, path)
    if not trees:
        raise InputError(f"{path} holds no tree.")
    if len(sizes := sorted({tree.n for tree in trees})) > 1:
        raise InputError(
            f"{path} holds trees of {sizes[0]:,} to {sizes[-1]:,} nodes, and a forest has one "
            "size. "
            "Give each size its own file."
        )
    if len(trees) == 1:
        return trees[0]
    names = trees[0].names or ()
    if any(set(tree.names or ()) != set(names) for tree in trees):
        return Forest(np.concatenate([tree.parent for tree in trees]))
    # The trees share their nodes, but may have met them in different orders.
    number, parents = (
        {name: v for v, name in enumerate(names)},
        np.empty((len(trees), len(names)), int),
    )
    for row, tree in zip(parents, trees, strict=True):
        renumbered = np.array([number[name] for name in tree.names or ()])
        row[renumbered] = renumbered[tree.parent[0]]
    return Forest(parents, names=names)
