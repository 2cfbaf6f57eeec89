"""Edge lists: two node names a row, and any further columns."""

import re
from collections import Counter

import numpy as np

from gpuages.errors import InputError
from gpuages.files.text import FORMULA_START, FilePath, Row, is_number, read_rows
from gpuages.forest import Forest
from gpuages.machine import MAX_NODES
from gpuages.rooting import root_edges

MAX_LINES = 2 * MAX_NODES + 1000
MOST_TITLE_LINES = 5

_FIRST = "source|src|from|parent|node|vertex|start|head|tail|ancestor|upstream|origin|id"
_SECOND = "target|dst|dest|destination|to|child|neighbour|neighbor|end|descendant|downstream"
_END = re.compile(rf"(({_FIRST}|{_SECOND})[ _.-]?(id|node|name|label)?[ _.-]?[012abuv]?|[vn][12])")
_SHORT_HEADERS = (["u", "v"], ["i", "j"])
_NOBODY = ("", "-1", "NA", "NaN", "nan", "None", "null", "NULL")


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
    """Whether a spreadsheet might take the name for a formula, a number, a date or a truth value."""
    if re.fullmatch(r"0|[1-9]\d{0,10}", name):
        return False
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    converted = rf"\s*[(.$€£]?\d.*|true|false|#.*|({months})[a-z]*[ ./-]?\d+([ ,./-]+\d+)?|'.*|\s.*"
    return name.startswith(FORMULA_START) or bool(
        re.fullmatch(converted, name, re.IGNORECASE | re.DOTALL)
    )


def _find_header(rows: list[Row], path: FilePath, header: bool | None) -> tuple[int, list[str]]:
    """Where the edges start, and the header above them if there is one."""
    top = rows[: MOST_TITLE_LINES + 1]
    names = Counter(cell for row in rows for cell in row.cells[:2])
    width = Counter(len(row.cells) for row in rows[:200]).most_common(1)[0][0]

    def is_apart(row: Row) -> bool:
        return all(names[cell] == 1 for cell in row.cells[:2] if cell)

    if header is not False:
        for i, row in enumerate(top):
            if _end_columns(row.cells) and (header or is_apart(row)) and (i + 1 < len(rows)):
                if all(map(is_apart, top[:i])):
                    return i + 1, row.cells
    start = 0
    while start < min(len(top), len(rows) - 1) and is_apart(top[start]):
        cells, following = top[start].cells, rows[start + 1 : start + 200]
        numbered = sum(all(map(is_number, row.cells[:2])) for row in following)
        is_title = len(cells) < 2 or (len(cells) != width and not any(map(is_number, cells[:2])))
        above_numbers = numbered >= max(1, len(following) - MOST_TITLE_LINES) and not any(
            map(is_number, cells[:2])
        )
        tops_column = any(
            not is_number(cell)
            and all(len(row.cells) > i and is_number(row.cells[i]) for row in following)
            for i, cell in enumerate(cells)
            if i >= 2
        )
        if is_title and not (len(cells) == 1 and is_number(cells[0])):
            start += 1
        elif header is not False and (above_numbers or tops_column):
            return start + 1, cells
        elif header is None and not any(map(is_number, cells[:2])):
            raise InputError(
                f"{path}, line {top[start].line}: {cells[0]!r} and {cells[1]!r} appear nowhere else, so "
                "this is a header, or an edge in a component of its own. If it is a header, say so (--header)."
            )
        else:
            break
    return (start + 1, rows[start].cells) if header else (start, [])


def _ordered(names: list[str]) -> list[str]:
    """Numbered nodes go in the order of their numbers, others in order of appearance."""
    if all(re.fullmatch(r"\d{1,18}", name) and name.isascii() for name in names):
        return sorted(names, key=int)
    return names


def _tree(
    rows: list[Row], ends: list[int], path: FilePath, lists_root: bool
) -> tuple[list[str], list[int]]:
    pairs, lines, alone = [], [], []
    for line, cells in rows:
        one, other = (_name(cells[i]) if i < len(cells) else "" for i in ends)
        if lists_root and not alone and (one in _NOBODY) != (other in _NOBODY):
            alone.append(other if one in _NOBODY else one)
        elif one and other:
            pairs.append((one, other))
            lines.append(line)
        else:
            raise InputError(
                f"{path}, line {line}: an edge needs two nodes, and this has: {', '.join(cells[:3])}."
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
