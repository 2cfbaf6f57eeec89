"""Users' networks, from any of the formats that gpuages reads."""

from collections.abc import Sequence

import numpy as np

from gpuages.batches.batch import wrap
from gpuages.core.errors import InputError
from gpuages.core.types import FilePath
from gpuages.files.kept import kept_trees
from gpuages.files.network import Network, Parsed, Request
from gpuages.files.reading import account_of, checked_columns, parse_file
from gpuages.files.results import is_results_file, load
from gpuages.graphs.batch import Graphs
from gpuages.graphs.edges import dropped_notes, packed, simple_edges


def _dropped_features(networks: list[Network]) -> list[str]:
    counts = {
        "directions": sum(len(each.ends) for each in networks if each.is_directed),
        "edge weights": sum(len(each.ends) for each in networks if each.is_weighted),
    }
    return [f"{what} dropped: {count:,}" for what, count in counts.items() if count]


def _graphs(path: FilePath, parsed: Parsed, used: dict[int | None, int]) -> Graphs:
    networks, names = parsed.networks, parsed.networks[0].names
    if len(sizes := {len(each.names) for each in networks}) > 1:
        raise InputError(
            f"{path} holds graphs of {min(sizes):,} to {max(sizes):,} nodes, and a batch has one "
            "size. Save them in separate files."
        )
    if not names:
        raise InputError(f"{path} holds a graph with no nodes.")
    number, pairs = {name: v for v, name in enumerate(names)}, [each.ends for each in networks]
    share_names = all(name in number for each in networks[1:] for name in each.names)
    for i, each in enumerate(networks[1:] if share_names else (), 1):
        # The graphs may have met their nodes in different orders.
        pairs[i] = np.array([number[name] for name in each.names])[each.ends]
    kept, loops, repeats = zip(*(simple_edges(each, len(names)) for each in pairs), strict=True)
    parsed.notes += _dropped_features(networks) + dropped_notes(sum(loops), sum(repeats))
    graphs: Graphs = wrap(
        Graphs,
        packed(kept, len(names)),
        names=tuple(names) if share_names else None,
        reading=account_of(path, parsed, list(map(len, kept)), "graph"),
        earlier_sweeps=tuple(used.items()),
    )
    return graphs


def read_graphs(
    path: FilePath,
    *,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    missing: str | None = None,
) -> Graphs:
    """Read networks of one size from a file.

    Parameters
    ----------
    path : str or path
        A file in one of the formats below, perhaps gzipped, or a results file that kept its
        members.
    format : str, optional
        "edges" (a table), "newick", "nexus", "phyloxml", "graphml", "gexf", "gml", "pajek", "mtx",
        "swc", "ncbi", "sif", "arrows" or "adjlist". By default it is recognised.
    header : bool, optional
        Whether a table has a header. By default it is recognised.
    encoding : str, optional
        Such as "cp1250". UTF-8, UTF-16 and UTF-32 are detected.
    columns : pair of str or int, optional
        The columns of a table that hold an edge's two ends, by header or counted from 1.
    missing : str, optional
        One more way in which a table says that a node has no parent, such as "0". With "none", only
        an empty cell does.

    Returns
    -------
    Graphs
        Its attribute `reading` counts the directions, weights, loops and double edges that were
        dropped.

    Examples
    --------
    >>> _ = pathlib.Path("net.csv").write_text("source,target\\na,b\\nb,c\\nc,a\\na,c\\n")
    >>> gpuages.read_graphs("net.csv").reading["notes"]
    ['double edges dropped: 1']
    """
    if is_results_file(path):
        return Graphs._adopt(kept_trees(load(path)))
    marker = None if missing is None else str(missing)
    request = Request(path, False, header, checked_columns(columns), marker)
    return _graphs(path, *parse_file(request, format, encoding))
