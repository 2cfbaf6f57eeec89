"""Writing GraphML."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from xml.sax.saxutils import quoteattr

import numpy as np

from gpuages.batches.conversions import Convertible
from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.files import stated_type
from gpuages.files.used_sweeps import sentence
from gpuages.graphs.edges import UNDIRECTED

# So many edges are joined into one text.
EDGES_AT_ONCE = 2**16
MOST_KEPT_NAMES = 2**16


def _texts(names: tuple[str, ...]) -> tuple[list[str], Array]:
    """Each node's id; and an edge's text for each source, followed by those for each target."""
    for name in names:
        if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", name):
            raise InputError(
                f"The node name {name!r} has a character that XML forbids. Write an edge list."
            )
    ids = [quoteattr(name) for name in names]
    halves = [f"<edge source={name}" for name in ids] + [f" target={name}/>\n" for name in ids]
    return ids, np.array(halves, object)


# The samples of a small network, each in its own file, share their texts.
_kept_texts = functools.lru_cache(maxsize=1)(_texts)


def graphml_lines(
    first: Convertible, members: Iterable[Convertible], names: Sequence[str], remark: str = ""
) -> Iterator[str]:
    """Each member is a batch of one, like the first."""
    ids, halves = (_kept_texts if len(names) <= MOST_KEPT_NAMES else _texts)(tuple(names))
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    if remark:
        yield f"<!-- {remark} -->\n"
    if first.graph_type != UNDIRECTED:
        yield f"{stated_type.comment(first.graph_type)}\n"
    if first.used_sweeps:
        yield f"<!-- {sentence(first.used_sweeps)} -->\n"
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    nodes = [f"<node id={name}/>\n" for name in ids]
    if first.modes:
        yield '<key id="mode" for="node" attr.name="bipartite" attr.type="int"/>\n'
        pairs = zip(ids, first.modes, strict=True)
        nodes = [f'<node id={name}><data key="mode">{mode}</data></node>\n' for name, mode in pairs]
    default = "directed" if first.graph_type == "directed" else "undirected"
    for member in members:
        yield f'<graph id="tree{member.first_tree}" edgedefault="{default}">\n'
        yield "".join(nodes)
        edges = member.edges() + np.array([0, len(ids)])
        for begin in range(0, len(edges), EDGES_AT_ONCE):
            yield "".join(halves[edges[begin : begin + EDGES_AT_ONCE].ravel()].tolist())
        yield "</graph>\n"
    yield "</graphml>\n"
