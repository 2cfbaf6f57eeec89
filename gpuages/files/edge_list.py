"""Edge lists: two node names a row, and any further columns."""

import logging
import re
from collections import Counter

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.types import FilePath
from gpuages.files.text import FORMULA_START, Row, is_number, read_rows
from gpuages.trees.forest import Forest
from gpuages.trees.rooting import root_edges

log = logging.getLogger("gpuages")

MAX_LINES = 2 * MAX_NODES + 1000
MOST_TITLE_LINES = 5

_FIRST = "source|src|from|parent|node|vertex|start|head|tail|ancestor|upstream|origin|id"
_SECOND = "target|dst|dest|destination|to|child|neighbour|neighbor|end|descendant|downstream"
_END = re.compile(rf"(({_FIRST}|{_SECOND})[ _.-]?(id|node|name|label)?[ _.-]?[012abuv]?|[vn][12])")
_SHORT_HEADERS = (["u", "v"], ["i", "j"])
_NOBODY = ("", "-1", "NA", "NaN", "nan", "None", "null", "NULL", "n/a", "N/A", "inf")


def _end_columns(cells: list[str]) -> list[int]:
    """The columns that a header names as the two ends; none if it is not such a header."""
    words = [cell.lower() for cell in cells]
    if words[:2] in _SHORT_HEADERS:
        return [0, 1]
    found = [i for i, word in enumerate(words) if _END.fullmatch(word)]
    if len(found) > 2:
        found = [i for i in found if words[i] != "id"]
    return found[:2] if len(found) >= 2 else []


def _name(cell: str) -> str:
    if len(cell) > 2 and cell[0] == cell[-1] == "'" and "'" not in cell[1:-1]:
        return cell[1:-1]
    if formula := re.fullmatch(r'="((?:[^"]|"")*)"', cell):
        return formula[1].replace('""', '"')
    # The apostrophe that keeps a cell text in a spreadsheet.
    return cell[1:] if cell.startswith("'") and needs_apostrophe(cell[1:]) else cell


def needs_apostrophe(name: str) -> bool:
    """Whether a spreadsheet might take the name for a formula, number, date or truth value."""
    if re.fullmatch(r"0|[1-9]\d{0,10}", name):
        return False
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    converted = rf"\s*[(.$€£]?\d.*|true|false|#.*|({months})[a-z]*[ ./-]?\d+([ ,./-]+\d+)?|'.*|\s.*"
    return name.startswith(FORMULA_START) or bool(
        re.fullmatch(converted, name, re.IGNORECASE | re.DOTALL)
    )


def _heads_numbers(cells: list[str], following: list[Row]) -> bool:
    """Whether a word in these cells stands above a column of numbers."""
    return any(
        not is_number(cell) and all(len(r.cells) > i and is_number(r.cells[i]) for r in following)
        for i, cell in enumerate(cells)
    )


def _ambiguous(row: Row, path: FilePath, otherwise: str) -> InputError:
    return InputError(
        f"{path}, line {row.line}: {row.cells[0]!r} and {row.cells[1]!r} could be a header, or "
        f"{otherwise}. Say which, with --header or --no-header."
    )


def _find_header(rows: list[Row], path: FilePath, header: bool | None) -> tuple[int, list[str]]:
    """Where the edges start, and the header above them if there is one.

    Only a row whose names occur in no other kind of row can be a title or an unusual header.
    """
    top = rows[: MOST_TITLE_LINES + 1]
    names = Counter(cell for row in rows for cell in row.cells[:2])
    width = Counter(len(row.cells) for row in rows[:200]).most_common(1)[0][0]

    def is_apart(row: Row) -> bool:
        return all(names[cell] == 1 for cell in row.cells[:2] if cell)

    for i, row in enumerate(top if header is not False else []):
        if _end_columns(row.cells):
            # What write_trees puts first is a header, whatever the nodes are called.
            usual = row.cells[:2] == ["source", "target"] or _heads_numbers(
                row.cells, rows[i + 1 : i + 200]
            )
            repeats = sum(other.cells == row.cells for other in rows)
            if header or usual or all(names[cell] == repeats for cell in row.cells[:2] if cell):
                return i + 1, row.cells
            if len(row.cells[0]) > 2:
                raise _ambiguous(row, path, "an edge")
        if not is_apart(row):
            break
    start = 0
    while start < min(len(top), len(rows) - 1) and is_apart(row := top[start]):
        if is_number(row.cells[0]):
            break
        following = rows[start + 1 : start + 200]
        if len(row.cells) < 2 or len(row.cells) != width:
            log.warning("%s, line %d is taken for a title.", path, row.line)
            start += 1
        elif header is False or is_number(row.cells[1]):
            break
        elif header or _heads_numbers(row.cells, following):
            return start + 1, row.cells
        else:
            raise _ambiguous(row, path, "an edge that is joined to no other")
    return (start + 1, rows[start].cells) if header else (start, [])


def _as_integers(cells: set[str]) -> dict[str, str]:
    """If all nodes are whole numbers, one spelling for each: programs write 3 as 3.0 or 3e+00."""
    spellings = {}
    for cell in cells - set(_NOBODY) | cells & {"-1"}:
        if not is_number(cell) or re.match(r"0\d", cell):
            return {}
        value = float(cell.replace(",", ".").lower().replace("d", "e"))
        # Codes such as 2D4 are not numbers, and 1,000 is not 1.
        if (
            not value.is_integer()
            or abs(value) > 2**53
            or re.fullmatch(r"\d+[dDeE]\d+|.*,\d{3}", cell)
        ):
            return {}
        spellings[cell] = str(int(value))
    return spellings


def _ordered(names: list[str]) -> list[str]:
    """Numbered nodes go in the order of their numbers, others in order of appearance."""
    if all(re.fullmatch(r"\d{1,18}", name) and name.isascii() for name in names):
        return sorted(names, key=int)
    return names


def _tree(
    rows: list[Row], ends: list[int], path: FilePath, lists_root: bool
) -> tuple[list[str], list[int]]:
    pairs, lines = [], []
    alone: list[str] = []
    table = [[cells[i] if i < len(cells) else "" for i in ends] for _, cells in rows]
    distinct = {cell for pair in table for cell in pair}
    integers = _as_integers(distinct)
    # Among numbered nodes, NaN is a missing value and not a name.
    spelling = {cell: integers.get(cell, "") if integers else _name(cell) for cell in distinct}
    for (line, cells), pair in zip(rows, table, strict=True):
        one, other = spelling[pair[0]], spelling[pair[1]]
        if lists_root and not alone and (one in _NOBODY) != (other in _NOBODY):
            alone.append(other if one in _NOBODY else one)
        elif one and other:
            pairs.append((one, other))
            lines.append(line)
        else:
            raise InputError(
                f"{path}, line {line}: an edge needs two nodes, and this has: "
                f"{', '.join(cells[:3])}."
            )
    names = _ordered(list(dict.fromkeys([*alone, *(name for pair in pairs for name in pair)])))
    if len(names) > MAX_NODES:
        raise InputError(f"{path} has {len(names):,} nodes, above the limit of {MAX_NODES:,}.")
    number = {name: v for v, name in enumerate(names)}
    edges = np.array([[number[a], number[b]] for a, b in pairs], np.int64).reshape(-1, 2)
    kept = np.sort(
        np.unique(edges.min(axis=1) * len(names) + edges.max(axis=1), return_index=True)[1]
    )

    def where(edge: int | None) -> str:
        return f"{path}: " if edge is None else f"{path}, line {lines[kept[edge]]}: "

    return names, root_edges(len(names), edges[kept, 0], edges[kept, 1], names, where).tolist()


def parse_edge_list(text: str, path: FilePath, header: bool | None) -> list[Forest]:
    """One tree, or one for each value in a column headed `tree`."""
    rows = read_rows(text, path, MAX_LINES)
    start, titles = _find_header(rows, path, header)
    # Files that were joined repeat their header.
    rows = [row for row in rows[start:] if row.cells != titles]
    if not rows:
        raise InputError(f"{path} has a header but no edges.")
    words, ends = [title.lower() for title in titles], _end_columns(titles)
    if not ends:
        ends = [1, 2] if len(words) > 2 and words[0] in ("", "tree", "index") else [0, 1]
    groups: dict[str, list[Row]] = {}
    column = words.index("tree") if "tree" in words and words.index("tree") not in ends else None
    for row in rows:
        groups.setdefault(
            "" if column is None else "".join(row.cells[column : column + 1]), []
        ).append(row)
    # A table of parents has a row for the root too, and a single node has no edge to stand in.
    lists_root = any(word.startswith(("parent", "ancestor", "downstream")) for word in words)
    trees = [
        _tree(group, ends, path, lists_root or (len(group) == 1 and bool(titles)))
        for group in groups.values()
    ]
    return [Forest(parents, names=names) for names, parents in trees]
