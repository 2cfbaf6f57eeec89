"""Tables of edges or of parents. Nothing is guessed in silence.

The columns are those that the user gives, or else those that the header names. Failing both,
every reading that the values support is tried. If two give different networks, the file is
refused with both. Where trees are asked for, a reading that gives none is out of the running.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuages.core.errors import InputError
from gpuages.files.formats.headers import PARENT, is_row_label, named_ends, words_of
from gpuages.files.formats.line_formats import adjacency_network
from gpuages.files.formats.table_edges import edges_in
from gpuages.files.formats.table_evidence import WHOLE, Evidence
from gpuages.files.formats.table_layout import Table, read_layout
from gpuages.files.network import Network, Parsed, Request


class Reading(NamedTuple):
    # How the user would ask for it.
    flag: str
    parse: Callable[[], Parsed]
    # What its networks must show, if the columns alone are too weak a sign.
    test: Callable[[Network], bool] | None = None


def _by_columns(table: Table, pair: tuple[int, int], request: Request) -> Reading:
    parents = [i for i in pair if PARENT & set(words_of(table.title(i)))]
    parent = parents[0] if len(parents) == 1 else None
    flag = f"--columns {pair[0] + 1},{pair[1] + 1}"
    return Reading(flag, lambda: edges_in(table, pair, parent, request))


def _asked_columns(table: Table, request: Request) -> tuple[int, int]:
    titles, found = [title.lower() for title in table.header], []
    for word in request.columns or ():
        if word.isdecimal() and len(word) < 9 and 1 <= int(word) <= table.width:
            found.append(int(word) - 1)
        elif word.lower() in titles:
            found.append(titles.index(word.lower()))
        else:
            known = f"{', '.join(filter(None, table.header[:20]))}, or " if table.header else ""
            raise request.fault(
                f"there is no column {word!r}. Choose from {known}the numbers 1 to {table.width}"
            )
    if found[0] == found[1]:
        raise request.fault("the two ends of an edge need two different columns")
    return found[0], found[1]


def _named_reading(table: Table, request: Request) -> Reading | None:
    """Of the columns that could go with a column of parents, the one that holds most of them."""
    if not table.header or (ends := named_ends(table.header)) is None:
        return None
    choices = ends.choices
    if len(choices) > 1:
        evidence = Evidence(table)
        shared = [evidence.shared(*pair) for pair in choices]
        # The root need not have a row, so a column may lack one parent.
        enough = max(1, max(shared) - 1)
        choices = [pair for pair, count in zip(choices, shared, strict=True) if count >= enough]
        choices = [pair for pair in choices if evidence.lists_each_once(pair[0])] or choices
    return _by_columns(table, (choices or ends.choices)[0], request)


def _is_numbered_throughout(network: Network) -> bool:
    names = network.names
    return names[-1].isdecimal() and len(names[-1]) < 19 and int(names[-1]) <= len(names)


def _is_tree_or_symmetric(network: Network) -> bool:
    return network.is_tree() or 2 * network.distinct_edges().size == len(network.ends)


def _adjacency_reading(table: Table, evidence: Evidence, request: Request) -> Iterator[Reading]:
    def parse() -> Parsed:
        return Parsed("adjlist", [adjacency_network(table.rows, request)], notes=table.notes)

    if not evidence.may_be_adjacency_list():
        return
    if len(table.widths) > 1 and (table.delimiter == " " or len(table.widths) > 2):
        yield Reading("--format adjlist", parse)
    elif evidence.kind(0) == WHOLE:
        yield Reading(
            "--format adjlist",
            parse,
            lambda n: _is_numbered_throughout(n) and _is_tree_or_symmetric(n),
        )
    elif table.delimiter == " " or (
        table.width > 2 and evidence.shared(0, 2) and evidence.shared(0, 1)
    ):
        yield Reading("--format adjlist", parse, _is_tree_or_symmetric)


def _readings_by_values(table: Table, request: Request) -> Iterator[Reading]:
    evidence = Evidence(table)
    if evidence.is_square_matrix():
        raise request.fault(
            "it looks like an adjacency or distance matrix. Save it in Matrix Market's format, or "
            "use Forest.from_scipy. If it is a list of edges, give --columns 1,2"
        )
    labelled = bool(table.header) and (is_row_label(table.header[0]) or table.header[0] == "tree")
    first = int(labelled and table.width > 2)
    is_linked = table.width > first + 2 and evidence.shared(first, first + 1) > 0
    adjacency = list(_adjacency_reading(table, evidence, request))
    if not is_linked and not adjacency and evidence.may_have_spaces_in_names():
        raise request.fault(
            "its rows have four words or more, so names may contain spaces. Separate the two "
            "names by a tab or a comma, or give --columns"
        )
    others = evidence.other_pairs(first)
    if evidence.has_relation_column(first) and (first, first + 2) not in others:
        others.append((first, first + 2))
    # Two columns of numbers are the usual ends, even if they have no node in common.
    are_numbers = evidence.kind(first) == evidence.kind(first + 1) == WHOLE
    if request.wants_trees and table.header and table.width > 3 and not (is_linked or others):
        raise request.fault("no two columns hold edges, by header or by value. Give --columns")
    if is_linked or are_numbers or not any(evidence.shared(*pair) for pair in others):
        yield _by_columns(table, (first, first + 1), request)
    for pair in others:
        after_labels = pair == (1, 2) and evidence.counts_rows(0)
        is_weak = evidence.kind(pair[0]) == WHOLE and is_linked and not after_labels
        yield _by_columns(table, pair, request)._replace(test=Network.is_tree if is_weak else None)
    yield from adjacency


def _readings(table: Table, request: Request) -> Iterator[Reading]:
    if request.columns is not None:
        yield _by_columns(table, _asked_columns(table, request), request)
    elif named := _named_reading(table, request):
        yield named
    else:
        yield from _readings_by_values(table, request)


def _all_readings(table: Table, request: Request) -> Iterator[Reading]:
    """The table as it stands, and as it would with row labels or a line of counts."""
    evidence = Evidence(table)
    if table.header and table.width == len(table.header) + 1 and evidence.lists_each_once(0):
        # R gives its row labels no header. But neither might a last column have one.
        shifted = replace(table, header=["", *table.header])
        if table.starts_quoted and (evidence.counts_rows(0) or table.delimiter != ","):
            yield from _readings(shifted, request)
            return
        if evidence.counts_rows(0) and Evidence(shifted).shared(1, 2) and request.columns is None:
            yield from _readings(shifted, request)
    if request.header is None and evidence.announces_counts():
        first, *rest = table.rows
        note = f"line {first.line} taken for the counts of nodes and edges"
        counted = replace(table, rows=rest, notes=[*table.notes, note])
        if (
            len(first.cells) == 2
            and sum(len(row.cells) for row in rest) != 2 * len(rest)
            and len(rest) == int(first.cells[0])
        ):
            raise request.fault("it looks like a METIS graph. Write a list of edges")
        yield from (each._replace(flag="--header") for each in _readings(counted, request))
        if len(first.cells) == table.width:
            yield from (each._replace(flag="--no-header") for each in _readings(table, request))
        return
    yield from _readings(table, request)


def _is_same(one: Parsed, other: Parsed) -> bool:
    def edges(network: Network) -> set[frozenset[str]]:
        return {frozenset(pair) for pair in np.array(network.names, object)[network.ends].tolist()}

    return list(map(edges, one.networks)) == list(map(edges, other.networks))


def _shown(reading: Reading, parsed: Parsed) -> str:
    network = parsed.networks[0]
    edges = ", ".join(" – ".join(network.names[v] for v in edge) for edge in network.ends[:2])
    return f"{reading.flag} gives {len(network.names):,} nodes, with the edges {edges}, ..."


def _refuse_newick_in_cells(table: Table, request: Request) -> None:
    for line, cells in table.rows[:3]:
        if any(
            re.fullmatch(r"\(.*,.*\)[^(),]*;", cell[:100] + cell[100:][-100:]) for cell in cells
        ):
            raise request.fault(
                "a cell holds a Newick tree. Save the trees alone, one a line", line
            )


def parse_table(text: str, request: Request) -> Parsed:
    table = read_layout(text, request)
    _refuse_newick_in_cells(table, request)
    is_one_row = request.header is None and not table.header and len(table.rows) == 1
    if is_one_row and (ends := named_ends(table.rows[0].cells)) and ends.parent is not None:
        raise request.fault("it has a header but no edges")
    found: list[tuple[Reading, Parsed]] = []
    failures = []
    for reading in _all_readings(table, request):
        try:
            parsed = reading.parse()
        except InputError as failure:
            failures.append(failure)
            continue
        supported = reading.test is None or all(map(reading.test, parsed.networks))
        if supported and not any(_is_same(parsed, other) for _, other in found):
            found.append((reading, parsed))
    if len(found) > 1:
        trees = [each for each in found if all(n.is_tree() for n in each[1].networks)]
        found = trees or (found[:1] if request.wants_trees else found)
    if len(found) > 1:
        cause = "it can be read in two ways"
        if found[0][0].flag == "--header":
            cause = f"line {table.rows[0].line} may be the counts of nodes and edges, or an edge"
        raise request.fault(f"{cause}. {_shown(*found[0])} {_shown(*found[1])} Give one of the two")
    if not found:
        raise (
            failures[0] if failures else request.fault("no two columns hold edges. Give --columns")
        )
    return found[0][1]
