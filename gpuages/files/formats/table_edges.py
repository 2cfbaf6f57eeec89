"""The edges that two columns of a table hold."""

import itertools
import operator
from collections import defaultdict
from typing import Any

from gpuages.files.formats.headers import CHILD, words_of
from gpuages.files.formats.table_layout import Table
from gpuages.files.names import MISSING, is_minus_one, spellings
from gpuages.files.network import Network, Parsed, Request, in_order, network_of
from gpuages.files.rows import Row, is_number, refuse_error_cell, without_remark

NOTHING = "none"
# A spreadsheet's last row, which is no node.
SUM_ROWS = ("total", "totals", "grand total", "sum")


def _without_remarks(first: list[str], last: list[str], notes: list[str]) -> list[str]:
    """In a delimited row a # is data, unless what stands before it is shown to be the node."""
    marked = [cell for cell in last if " #" in cell]
    if not marked or any(" #" in cell for cell in first):
        return last
    bare = [without_remark(cell) for cell in last]
    ends = itertools.chain.from_iterable
    as_data = network_of(in_order(first + last), list(ends(zip(first, last, strict=True))))
    as_remarks = network_of(in_order(first + bare), list(ends(zip(first, bare, strict=True))))
    if all(map(is_number, first + bare)) or as_remarks.components() < as_data.components():
        notes.append(f"remarks after # skipped: {len(marked):,}")
        return bare
    return last


def _with_plain_minus_one(first: list[str], last: list[str]) -> tuple[list[str], list[str]]:
    """Among numbered nodes, every spelling of -1 is the usual mark of a root."""
    if not first or not (is_number(first[-1]) or is_number(last[-1])):
        return first, last
    others = set(itertools.filterfalse(str.isdigit, first + last))
    marks = set(filter(is_minus_one, others)) - {"-1"}
    if not marks or not all(map(is_number, others - marks - {""})):
        return first, last
    first, last = (["-1" if cell in marks else cell for cell in each] for each in (first, last))
    return first, last


class _Group:
    """The rows of one tree or graph."""

    def __init__(self, rows: list[Row], cells: list[list[str]], request: Request) -> None:
        self.rows, self.cells, self.request = rows, cells, request
        self.distinct = {*cells[0], *cells[1]}
        self.missing = self._missing_cells() & self.distinct
        respelt, self.is_numbered = spellings(self.distinct)
        self.names = [
            [respelt.get(c, c) for c in column] if respelt else column for column in cells
        ]

    def _missing_cells(self) -> set[str]:
        said = self.request.missing
        words = {c for c in self.distinct if not c[-1:].isdigit() or c[0] == "-"}
        usual = set() if said == NOTHING else {cell for cell in words if cell.lower() in MISSING}
        return usual | {said or ""} - {NOTHING}

    def root_rows(self, side: int, is_named: bool) -> list[int]:
        """The rows that say that their node has no parent, if `side` holds parents.

        A word such as NA is a name if it also has a row. Unless the header says so, a column
        holds parents only if the other lists each node once.
        """
        children, parents = self.names[1 - side], self.names[side]
        absent = {cell for cell in self.missing if cell not in self.cells[1 - side]} | {""}
        if (
            "-1" in absent
            and self.is_numbered
            and any(name < "0" and name not in ("", "-1") for name in children)
        ):
            absent -= {"-1"}
        if absent.isdisjoint(self.cells[side]) and not any(map(operator.eq, parents, children)):
            return []
        listed = zip(self.cells[side], parents, children, strict=True)
        rows = [
            i for i, (cell, parent, child) in enumerate(listed) if cell in absent or parent == child
        ]
        if not rows or is_named:
            return rows
        # Two rows are too few to show it, unless the root comes first.
        is_shown = len(set(children)) == len(children) and (len(children) > 2 or rows == [0])
        # A lone name that is nobody's parent is more likely a row that was cut short.
        is_cut_short = len(self.rows[rows[0]].cells) < 2 and children[rows[0]] not in parents
        return (
            rows if is_shown and len(rows) == 1 and (len(children) == 1 or not is_cut_short) else []
        )

    def network(self, parent_side: int | None, notes: list[str]) -> Network:
        sides = (1, 0) if parent_side is None else (parent_side,)
        roots = next(
            (
                {i: self.names[1 - side][i] for i in rows}
                for side in sides
                if (rows := self.root_rows(side, parent_side is not None))
            ),
            {},
        )
        if not self.request.wants_trees:
            roots |= self._lone_nodes()
        columns: list[list[Any]] = [*self.names, [row.line for row in self.rows]]
        is_edge = [i not in roots for i in range(len(self.rows))]
        first, second, lines = (list(itertools.compress(each, is_edge)) for each in columns)
        ends = first + second
        ends[::2], ends[1::2] = first, second
        names = in_order([*roots.values(), *ends])
        if min(names) < "$":
            self._refuse_broken_rows(roots)
        last = roots.get(len(self.rows) - 1, "")
        if last.lower() in SUM_ROWS and last not in ends:
            raise self.request.fault(
                f"{last!r} looks like a row of sums. Delete it", self.rows[-1].line
            )
        if roots:
            notes.append(f"rows of a node with no parent: {len(roots):,}")
        self.request.require_within_limit(len(names))
        return network_of(names, ends, lines)

    def _lone_nodes(self) -> dict[int, str]:
        """A graph may have nodes without an edge, each in a row with one empty cell."""
        pairs = enumerate(zip(*self.cells, self.names[0], strict=True))
        return {i: name for i, (one, other, name) in pairs if one and not other}

    def _refuse_broken_rows(self, roots: dict[int, str]) -> None:
        for i, (row, *names) in enumerate(zip(self.rows, *self.names, strict=True)):
            cells = [self.cells[0][i], self.cells[1][i]]
            if i not in roots or not roots[i]:
                refuse_error_cell(Row(row.line, cells), self.request.path)
                if not all(names):
                    listed = ", ".join(row.cells[:3])
                    raise self.request.fault(
                        f"an edge needs two nodes, and this has: {listed}", row.line
                    )


def _check_parent_zero(table: Table, child: int, parent: int, request: Request) -> list[str]:
    """A parent 0 with no row of its own may be a node, or may mean that there is none."""
    parents = table.column(parent)
    if request.missing is not None or parents.count("0") != 1 or "0" in table.column(child):
        return []
    if not set(parents) - {"0"} <= set(table.column(child)):
        return []
    both = "the parent 0 has no row of its own: it may be a node, or mean 'no parent'"
    if not set(words_of(table.title(child))) & set(CHILD[:5]):
        raise request.fault(
            f"{both}. That gives {len(parents) + 1:,} or {len(parents):,} nodes. Say which, with "
            f"--missing {NOTHING} or --missing 0",
            table.rows[parents.index("0")].line,
        )
    return [f"{both}; read as a node, which --missing 0 changes"]


def edges_in(table: Table, pair: tuple[int, int], parent: int | None, request: Request) -> Parsed:
    """One network, or one for each value in a column headed `tree` or `graph`."""
    pair, notes = (min(pair), max(pair)), list(table.notes)
    first, last = map(table.column, pair)
    if table.delimiter != " " and pair[1] == table.width - 1:
        last = _without_remarks(first, last, notes)
    if request.missing is None:
        first, last = _with_plain_minus_one(first, last)
    if parent is not None:
        notes += _check_parent_zero(table, sum(pair) - parent, parent, request)
    titles = [title.lower() for title in table.header]
    labels = [i for i, title in enumerate(titles) if title in ("tree", "graph") and i not in pair]
    groups = [_Group(table.rows, [first, last], request)]
    if labels:
        members = defaultdict(list)
        for i, label in enumerate(table.column(labels[0])):
            members[label].append(i)
        groups = [
            _Group(
                [table.rows[i] for i in rows],
                [[c[i] for i in rows] for c in (first, last)],
                request,
            )
            for rows in members.values()
        ]
    side = None if parent is None else pair.index(parent)
    networks = [group.network(side, notes) for group in groups]
    others = [i for i in range(table.width) if i not in pair and i not in labels[:1]]
    if others:
        listed = [*map(table.title, others[:8]), *["..."] * (len(others) > 8)]
        notes.append(f"columns skipped: {', '.join(listed)}")
    # The attributes of an edge follow its two ends: a number, or a dict as networkx writes it.
    attributes = (cell for row in table.rows[:1] for cell in row.cells[max(pair) + 1 :])
    is_weighted = any(is_number(cell) or "'weight'" in cell for cell in attributes)
    for network in networks if others else ():
        network.is_weighted = is_weighted
    return Parsed("edges", networks, [table.title(i) for i in pair], list(dict.fromkeys(notes)))
