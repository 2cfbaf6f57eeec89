"""Tables of edges or of parents. A table is read only if just one reading accounts for all of it.

The ends are the columns that the user gives, or that the header names. Otherwise every reading is
tried: as a matrix, in METIS's format, as an adjacency list, under a line of counts, and with each
likely pair of columns. One with a doubt against it is out. Of several, a tree goes first.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gpuages.core.errors import InputError
from gpuages.readers.columns import Table, read_table_text
from gpuages.readers.formats import matrix, metis
from gpuages.readers.formats.declared import (
    Declared,
    add_attributes,
    doubt_of_first_row,
    is_symmetric,
)
from gpuages.readers.formats.headers import (
    asked_columns,
    named_columns,
    named_ends,
)
from gpuages.readers.formats.line_formats import parse_adjacency_list
from gpuages.readers.formats.table_edges import edges_in
from gpuages.readers.formats.table_layout import read_layout, with_row_labels
from gpuages.readers.formats.table_rules import (
    Candidate,
    Claim,
    doubt_of_adjacency,
    first_doubt,
    likely_pairs,
    may_be_adjacency_list,
)
from gpuages.readers.network import Parsed, Request


class Reading(NamedTuple):
    # How the user would ask for it.
    flag: str
    parsed: Parsed
    doubt: str = ""
    # Whether it is too good to give way to a reading that is a tree.
    is_strong: bool = False

    def offered(self) -> str:
        offer = f"{self.flag} gives {self.parsed}"
        return f"{offer} But {self.doubt}." if self.doubt else offer


def _by_columns(
    table: Table, pair: tuple[int, ...], declared: Declared, request: Request
) -> Reading:
    ends, notes, doubt, networks = (pair[0], pair[1]), list(table.notes), "", []
    request = replace(request, graph_type=declared.type_for(request))
    for network, rows in edges_in(table, ends, request, notes):
        is_named = declared.format == "konect" or named_ends(table.header) is not None
        if request.columns is None and not doubt:
            candidate = Candidate(table, ends, network)
            doubt = declared.disagreement(network) or first_doubt(candidate, is_named)
        if not doubt:
            add_attributes(table, pair, network, rows, request, notes)
        networks.append(declared.applied_to(network, request))
    titles = [table.title(i) for i in sorted(ends)]
    parsed = Parsed(declared.format, networks, titles, list(dict.fromkeys(notes)))
    return Reading(f"--columns {ends[0] + 1},{ends[1] + 1}", parsed, doubt)


def _column_readings(table: Table, declared: Declared, request: Request) -> Iterator[Reading]:
    if declared.columns and table.width < 2:
        raise request.fault("its rows have one cell each, and an edge needs two nodes")
    given = asked_columns(table, request) or declared.columns[: table.width] or named_columns(table)
    for pair, claim in [(given, Claim.ORDINARY)] if given else likely_pairs(table):
        reading = _by_columns(table, pair, declared, request)
        if claim is not Claim.ONLY_AS_TREE or reading.parsed.is_tree():
            yield reading._replace(is_strong=claim is Claim.STRONG)


def _counted_readings(table: Table, declared: Declared, request: Request) -> Iterator[Reading]:
    """The table under a first line of counts, and as it stands."""
    first, is_open = table.rows[0], request.header is None and not table.header
    counts = Declared.in_first_row(table) if is_open and declared.edges is None else None
    if counts:
        notes = [*table.notes, f"line {first.line} taken for the counts of nodes and edges"]
        for reading in _column_readings(
            replace(table, rows=table.rows[1:], notes=notes), counts, request
        ):
            yield reading._replace(flag="--header")
        if len(first.cells) != table.width or first.cells[:1] == first.cells[1:2]:
            return
    for reading in _column_readings(table, declared, request):
        if is_open and not (counts or request.columns or reading.doubt):
            reading = reading._replace(doubt=doubt_of_first_row(table, reading.parsed.networks[0]))
        yield reading._replace(flag="--no-header") if counts else reading


def _readings(text: str, request: Request) -> Iterator[Reading]:
    read, rest = read_table_text(text, request.path)
    declared = Declared.in_comments(read, request)
    if request.columns is None and declared == Declared():
        if grid := matrix.likely_grid(text, read, rest, request):
            yield Reading("--format matrix", grid.parsed(request), grid.doubt)
        if found := metis.metis_in(text, read, rest, request):
            yield Reading("--format metis", found)
        if (grid and grid.is_sure) or (found and len({len(row.cells) for row in read.rows}) > 1):
            return
    if request.header and all(map(str.isdigit, read.rows[0].cells)):
        with_first_row = read_layout(read, rest, replace(request, header=False))
        declared = Declared.in_first_row(with_first_row) or declared
    for table in with_row_labels(read_layout(read, rest, request), read.starts_quoted, request):
        if request.columns is None and may_be_adjacency_list(table):
            parsed = parse_adjacency_list(text, request)
            doubt = doubt_of_adjacency(table, parsed.networks[0])
            is_strong = len(table.widths) > 2 or is_symmetric(parsed.networks[0])
            yield Reading("--format adjlist", parsed, doubt, is_strong)
        yield from _counted_readings(table, declared, request)


def parse_table(text: str, request: Request) -> Parsed:
    readings: list[Reading] = []
    try:
        readings.extend(_readings(text, request))
    except InputError:
        if not any(each.parsed.is_tree() and not each.doubt for each in readings):
            raise
    readings.sort(key=lambda reading: reading.flag.startswith("--format"))
    sound: list[Reading] = []
    for reading in (each for each in readings if not each.doubt):
        if not any(reading.parsed.has_edges_of(each.parsed) for each in sound):
            sound.append(reading)
    if len(sound) > 1 and not any(each.is_strong and not each.parsed.is_tree() for each in sound):
        if trees := [each for each in sound if each.parsed.is_tree()]:
            sound = trees
        elif request.wants_trees:
            # None is a tree, and the first is enough to say why.
            return sound[0].parsed
    if len(sound) == 1:
        return sound[0].parsed
    shown = " ".join(each.offered() for each in (sound or readings)[:3])
    cause = "it has two readings" if sound else "no two columns hold edges beyond doubt"
    if any(each.flag == "--header" for each in sound):
        cause += ": its first line may be the counts of nodes and edges, or an edge"
    raise request.fault(f"{cause}. {shown} Give the flag of the right reading")
