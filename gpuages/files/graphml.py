"""GraphML, for its nodes and edges alone."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import ParseError
from xml.sax.saxutils import quoteattr

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.types import FilePath
from gpuages.files.used_sweeps import sentence
from gpuages.trees.forest import Forest
from gpuages.trees.rooting import root_edges


def parse_graphml(text: str, path: FilePath) -> list[Forest]:
    if text.count("<node") > MAX_NODES:
        raise InputError(f"{path} has more nodes than the limit of {MAX_NODES:,}.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ParseError as failure:
        raise InputError(f"{path} is not well-formed XML: {failure}.") from None
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which GraphML does not need. Remove them."
        ) from None
    trees = []
    for graph in root.iterfind("{*}graph"):
        if graph.find(".//{*}hyperedge") is not None or graph.find(".//{*}graph") is not None:
            raise InputError(f"{path} has hyperedges or nested graphs, and a tree has neither.")
        ends = [(edge.get("source"), edge.get("target")) for edge in graph.iterfind("{*}edge")]
        declared = [node.get("id") for node in graph.iterfind("{*}node")]
        names = list(dict.fromkeys([*declared, *(name for pair in ends for name in pair)]))
        if None in names or not names:
            raise InputError(
                f"{path} has an empty graph, a node without an id, or an edge without both ends."
            )
        number = {name: v for v, name in enumerate(names)}
        pairs = np.array([[number[a], number[b]] for a, b in ends], np.int64).reshape(-1, 2)
        pairs = np.unique(np.sort(pairs), axis=0)
        parents = root_edges(len(names), pairs[:, 0], pairs[:, 1], names, lambda _: f"{path}: ")
        trees.append(Forest(parents, names=names))
    return trees


def graphml_lines(forest: Forest, names: Sequence[str]) -> Iterator[str]:
    for name in names:
        if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", name):
            raise InputError(
                f"The node name {name!r} has a character that XML forbids. Write an edge list."
            )
    ids = [quoteattr(name) for name in names]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    if forest.used_sweeps:
        yield f"<!-- {sentence(forest.used_sweeps)} -->\n"
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for tree in range(forest.trees):
        yield f'<graph id="tree{forest.first_tree + tree}" edgedefault="undirected">\n'
        yield from (f"<node id={name}/>\n" for name in ids)
        yield from (
            f"<edge source={ids[a]} target={ids[b]}/>\n" for a, b in forest.edges(tree).tolist()
        )
        yield "</graph>\n"
    yield "</graphml>\n"
