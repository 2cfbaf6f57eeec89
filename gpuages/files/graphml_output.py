"""Writing GraphML."""

import re
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import quoteattr

from gpuages.batches.conversions import Convertible
from gpuages.core.errors import InputError
from gpuages.files.used_sweeps import sentence


def graphml_lines(forest: Convertible, names: Sequence[str]) -> Iterator[str]:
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
    for tree in range(len(forest)):
        yield f'<graph id="tree{forest.first_tree + tree}" edgedefault="undirected">\n'
        yield from (f"<node id={name}/>\n" for name in ids)
        yield from (
            f"<edge source={ids[a]} target={ids[b]}/>\n" for a, b in forest.edges(tree).tolist()
        )
        yield "</graph>\n"
    yield "</graphml>\n"
