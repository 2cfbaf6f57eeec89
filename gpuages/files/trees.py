"""Users' trees, from any of the formats that gpuages reads."""

import re
from pathlib import Path

import numpy as np

from gpuages.core import resources
from gpuages.core.checks import one_of
from gpuages.core.errors import InputError
from gpuages.core.types import FilePath
from gpuages.files.edge_list import parse_edge_list
from gpuages.files.graphml import parse_graphml
from gpuages.files.kept import kept_trees
from gpuages.files.newick import parse_newick
from gpuages.files.results import is_results_file, load
from gpuages.files.text import decode, read_bytes
from gpuages.files.used_sweeps import read_used_sweeps
from gpuages.trees.forest import Forest

FORMATS = ("edges", "graphml", "newick")
# Python's objects for rows and names take about this many times the file's size.
PARSING_OVERHEAD = 50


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


def read_trees(
    path: FilePath,
    *,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> Forest:
    """Read trees of one size from a file.

    Parameters
    ----------
    path : str or path
        A file of trees, or a results file that kept them.
    format : str, optional
        The name of the format, if it is not to be detected.
    header : bool, optional
        Whether a table has a header, if that is not to be detected.
    encoding : str, optional
        Such as "cp1250". UTF-8, UTF-16 and UTF-32 are detected.

    Returns
    -------
    Forest

    Examples
    --------
    >>> _ = pathlib.Path("tree.nwk").write_text("((A,B),C);")
    >>> gpuages.read_trees("tree.nwk").n
    5
    """
    if is_results_file(path):
        return kept_trees(load(path))
    data = read_bytes(path)
    resources.require_memory(
        PARSING_OVERHEAD * len(data), f"Reading {path}", "Pass a parent array to Forest."
    )
    text = decode(data, path, encoding)
    chosen = _guess_format(text, path) if format is None else one_of("format", format, FORMATS)
    if chosen == "edges":
        trees = parse_edge_list(text, path, header)
    else:
        trees = (parse_newick if chosen == "newick" else parse_graphml)(text, path)
    forest = _joined(trees, path)
    forest.earlier_sweeps = tuple(read_used_sweeps(path, text).items())
    return forest


def _joined(trees: list[Forest], path: FilePath) -> Forest:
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
