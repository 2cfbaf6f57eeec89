"""Writing GraphML."""

import re
from collections.abc import Iterable, Iterator, Sequence
from xml.sax.saxutils import quoteattr

from gpuages.batches.conversions import Convertible
from gpuages.core.errors import InputError
from gpuages.files.used_sweeps import sentence


def graphml_lines(
    first: Convertible, members: Iterable[Convertible], names: Sequence[str]
) -> Iterator[str]:
    """Each member is a batch of one, like the first."""
    for name in names:
        if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", name):
            raise InputError(
                f"The node name {name!r} has a character that XML forbids. Write an edge list."
            )
    ids = [quoteattr(name) for name in names]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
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
        yield from nodes
        yield from (
            f"<edge source={ids[a]} target={ids[b]}/>\n" for a, b in member.edges().tolist()
        )
        yield "</graph>\n"
    yield "</graphml>\n"
