"""Where a table's data are: titles, the header, comments, and rows that only look like them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gpuages.files.formats.headers import END_WORDS, is_row_label, named_ends
from gpuages.files.formats.line_formats import MAX_LINES
from gpuages.files.names import MISSING
from gpuages.files.network import Request
from gpuages.files.rows import (
    SAMPLE_LINES,
    Row,
    Rows,
    is_number,
    read_rows,
    split_cells,
    without_empty_columns,
    without_remark,
)

MOST_TITLE_LINES = 5


@dataclass
class Table:
    header: list[str]
    rows: list[Row]
    delimiter: str
    starts_quoted: bool
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.widths = Counter(len(row.cells) for row in self.rows)
        self._columns: dict[int, list[str]] = {}

    @property
    def width(self) -> int:
        return max(self.widths)

    def column(self, i: int) -> list[str]:
        if i not in self._columns:
            self._columns[i] = [cells[i] if i < len(cells) else "" for _, cells in self.rows]
        return self._columns[i]

    def title(self, i: int) -> str:
        return self.header[i] if i < len(self.header) and self.header[i] else str(i + 1)


def _heads_numbers(cells: list[str], following: list[Row]) -> bool:
    """Whether a word in these cells stands above a column of numbers."""
    return bool(following) and any(
        cell
        and not is_number(cell)
        and cell.lower() not in MISSING
        and all(len(r.cells) > i and is_number(r.cells[i]) for r in following)
        for i, cell in enumerate(cells)
    )


class _Top:
    """Judges the first rows. Only one whose names occur nowhere else can be a title or a header."""

    def __init__(self, rows: list[Row], request: Request) -> None:
        self.rows, self.request = rows, request
        self.top = rows[: MOST_TITLE_LINES + 1]
        wanted = {
            name for row in self.top for cell in row.cells for name in (cell, without_remark(cell))
        }
        self.mentions = {tuple(row.cells) for row in rows if not wanted.isdisjoint(row.cells)}
        self.width = Counter(len(row.cells) for row in rows[:SAMPLE_LINES]).most_common(1)[0][0]

    def is_apart(self, row: Row, columns: int) -> bool:
        """Files that were joined repeat their header, so equal rows do not count."""
        own, whole = set(map(without_remark, row.cells[:columns])) - {""}, tuple(row.cells)
        return all(
            own.isdisjoint(cells[: max(columns, 3)]) for cells in self.mentions if cells != whole
        )

    def refuse(self, row: Row, otherwise: str) -> None:
        raise self.request.fault(
            f"{row.cells[0]!r} and {row.cells[1]!r} could be a header, or {otherwise}. Say which, "
            "with --header or --no-header",
            row.line,
        )

    def named_header(self) -> int | None:
        for i, row in enumerate(self.top):
            following = self.rows[i + 1 : i + SAMPLE_LINES]
            if (
                len(row.cells) > 1
                and named_ends(row.cells)
                and (following or row.cells[0].isalpha())
            ):
                # What write_trees puts first is a header, whatever the nodes are called.
                is_sure = row.cells[:2] == ["source", "target"] or _heads_numbers(
                    row.cells, following
                )
                if self.request.header or is_sure or self.is_apart(row, len(row.cells)):
                    return i
                if all(cell.lower() in END_WORDS for cell in row.cells[:2]):
                    self.refuse(row, "an edge")
            if not self.is_apart(row, 2):
                break
        return None

    def find(self) -> tuple[int, bool]:
        """The number of titles, and whether a header follows them."""
        header = self.request.header
        if header is not False and (position := self.named_header()) is not None:
            return position, True
        for i, row in enumerate(self.top[: len(self.rows) - 1]):
            cells, following = row.cells, self.rows[i + 1 : i + SAMPLE_LINES]
            labels_rows = (
                len(cells) > 2 and is_row_label(cells[0]) and is_number(following[0].cells[0])
            )
            if header is None and labels_rows:
                return i, True
            if is_number(cells[0]) or not self.is_apart(row, 2):
                break
            if len(cells) < 2 or (len(cells) != self.width and not self._is_short_header(row)):
                continue
            if header is False or is_number(cells[1]):
                break
            if not (header or self._is_short_header(row) or _heads_numbers(cells, following)):
                self.refuse(row, "an edge that is joined to no other")
            return i, True
        else:
            i = min(MOST_TITLE_LINES, len(self.rows) - 1)
        return i, bool(header)

    def _is_short_header(self, row: Row) -> bool:
        """R gives its row labels no header."""
        following = self.rows[self.rows.index(row) + 1]
        return (
            len(row.cells) == self.width - 1 > 1
            and following.cells[0] == "1"
            and self.rows[-1].cells[0] == str(len(self.rows) - self.rows.index(row) - 1)
        )


def _marked_rows(read: Rows, header_line: int | None, width: int) -> list[Row]:
    """The lines of a delimited table that start with # or %, and yet are data."""
    shaped = [
        Row(line, cells)
        for line, text in read.comments
        if read.delimiter != " "
        and re.match(r"\s*[#%][^\s#%]", text)
        and len(text) < 2**16
        and 2 <= len(cells := split_cells(text, read.delimiter)) <= width
    ]
    if not shaped or all(is_number(row.cells[0]) for row in read.rows[1:SAMPLE_LINES]):
        return []
    if header_line is not None:
        return [row for row in shaped if row.line > header_line]
    known = {cell for row in read.rows for cell in row.cells[:2]}
    marked_ends = any(
        row.cells[1][:1] == "#" for row in (*read.rows, *shaped) if len(row.cells) > 1
    )
    return [row for row in shaped if marked_ends or not known.isdisjoint(row.cells[:2])]


def _commented_header(read: Rows, width: int) -> list[str]:
    """The last comment before the data, if it names the columns."""
    before = [text for line, text in read.comments if line < read.rows[0].line]
    cells = split_cells(before[-1][:1000].lstrip("#%/ \t"), read.delimiter) if before else []
    return cells if len(cells) == width > 2 and named_ends(cells) else []


def read_layout(text: str, request: Request) -> Table:
    read = read_rows(text, request.path, MAX_LINES)
    by_number = request.columns is not None and any(map(str.isdigit, request.columns))
    rows = read.rows if by_number else without_empty_columns(read.rows)
    top = _Top(rows, request)
    titles, has_header = top.find()
    header = rows[titles].cells if has_header else []
    data = [row for row in rows[titles + has_header :] if row.cells != header]
    if not data:
        raise request.fault("it has a header but no edges")
    notes = [f"line {row.line} taken for a title" for row in rows[:titles]]
    if repeats := len(rows) - titles - has_header - len(data):
        notes.append(f"repeated headers skipped: {repeats:,}")
    if not header and request.header is None:
        header = _commented_header(read, top.width)
    marked = _marked_rows(
        read, rows[titles].line if has_header else None, max(top.width, len(header))
    )
    if marked:
        data = sorted(data + marked)
        notes.append(f"rows that start with # or % read as data: {len(marked):,}")
    if comments := len(read.comments) - len(marked):
        notes.append(f"comments skipped: {comments:,}")
    return Table(header, data, read.delimiter, read.starts_quoted, notes)
