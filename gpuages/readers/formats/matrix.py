"""Adjacency matrices, as spreadsheets, R and NumPy save them. A rectangular one has two modes."""

import itertools
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array
from gpuages.readers.columns import MAX_LINES, Rest, factorised
from gpuages.readers.formats.headers import (
    END_WORDS,
    is_automatic,
    is_row_label,
    named_ends,
    words_of,
)
from gpuages.readers.formats.table_edges import SUM_ROWS
from gpuages.readers.names import MISSING, spellings, whole_value
from gpuages.readers.network import Network, Parsed, Request, numbered, two_mode_network
from gpuages.readers.rows import Row, Rows, in_plain_notation, is_number, read_rows

_WORDS = {"": 0.0, "false": 0.0, "true": 1.0}
# A list of edges may have so many columns of numbers: two ends, a weight and a time.
EDGE_COLUMNS = 4


def _value(cell: str) -> float | None:
    if is_number(cell):
        return float(in_plain_notation(cell))
    return _WORDS.get(cell.lower(), np.nan if cell.lower() in MISSING else None)


def _names(cells: list[str]) -> list[str]:
    respelt = spellings(cells)[0]
    return [respelt.get(cell) or cell for cell in cells]


def _stem(name: str) -> str:
    """R makes X1 or V1 of the name 1."""
    return "".join(filter(str.isalnum, name)).lstrip("XV")


def _is_counting(cells: list[str]) -> bool:
    numbers = list(map(whole_value, cells))
    return len(cells) > 2 and any(numbers == list(range(k, k + len(cells))) for k in (0, 1))


class Grid(NamedTuple):
    values: Array
    # Either may be empty.
    row_names: list[str]
    column_names: list[str]
    notes: list[str]

    @property
    def is_square(self) -> bool:
        """Whether the rows and the columns are the same nodes."""
        rows, columns = self.row_names, self.column_names
        if len(self.values) != self.values.shape[1]:
            return False
        return not rows or not columns or set(map(_stem, rows)) == set(map(_stem, columns))

    @property
    def _known(self) -> Array:
        return np.nan_to_num(self.values)

    @property
    def is_likely(self) -> bool:
        """Whether it has the look of a matrix, and not only the shape."""
        values, header = self._known, self.column_names
        if min(values.shape) < 2 or values.size < 6:
            return False
        if self.is_square and self.row_names and header:
            return True
        if _is_counting(header) and not (self.row_names or self.is_square or self.is_binary):
            return False
        names_ends = any(set(words_of(each)) & END_WORDS for each in header)
        is_labelled = not names_ends or is_automatic(header)
        if not is_labelled and named_ends(header):
            return False
        is_wide = values.shape[1] > EDGE_COLUMNS
        is_sparse = np.mean(values == 0) >= 0.2 and (is_wide or self._is_named)
        is_symmetric = np.array_equal(values, values.T)
        is_regular = self.is_square and (is_symmetric or not values.diagonal().any())
        return bool(self.is_binary or is_regular or (is_sparse and is_labelled))

    @property
    def _is_named(self) -> bool:
        return bool(self.row_names and self.column_names and not _is_counting(self.row_names))

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self._known, (-1, 0, 1)).all()) and self.values.shape[1] > 2

    @property
    def is_sure(self) -> bool:
        """Whether no list of edges could look like it."""
        has_no_ends = self.is_square or self._known[:, :2].min() <= 0
        is_wide = self.values.shape[1] > EDGE_COLUMNS and has_no_ends
        return self._is_named or self.is_binary or (is_wide and not self.doubt)

    @property
    def doubt(self) -> str:
        others = np.not_equal(*np.indices(self.values.shape)) | (not self.is_square)
        if any(name.lower() in SUM_ROWS for name in self.row_names[-1:] + self.column_names[-1:]):
            return "its last row or column looks like sums, and would be a node"
        block = self.values[: min(self.values.shape), : min(self.values.shape)]
        is_symmetric = block.any() and (block == block.T).all()
        if not self.is_square and len(block) > EDGE_COLUMNS and is_symmetric:
            return "it looks like a symmetric matrix that has lost a row or a column"
        if np.isnan(self.values[others]).any():
            return "some of its entries are missing, and would be taken for 0"
        if self.values[others].all() and not self.is_binary:
            return "it would join all pairs, as a distance or correlation matrix does"
        zeros = np.mean(self._known[:, :2] == 0)
        if not self.is_square and not self.row_names and not self.is_binary and zeros < 0.1:
            return "its first two columns could be the ends of edges"
        return ""

    def parsed(self, request: Request) -> Parsed:
        values, (rows, columns) = self._known, self.values.shape
        first, second = self.row_names, self.column_names
        for names in (first, second):
            if len(set(names)) < len(names):
                raise request.fault("two rows or two columns of the matrix have one name")
        if self.is_square and request.graph_type != "two-mode":
            if first and set(first) == set(second):
                position = {name: i for i, name in enumerate(second)}
                values = values[:, [position[name] for name in first]]
            is_half = not np.triu(values, 1).any() or not np.tril(values, -1).any()
            is_symmetric = np.array_equal(values != 0, values.T != 0)
            ends = np.argwhere(np.triu(values) if is_symmetric else values)
            names = first or numbered(rows)
            if second and (not first or _is_counting(first)) and not is_automatic(second):
                names = second
            network = Network(names, ends, is_directed=not (is_symmetric or is_half))
            network.both_ways = np.full(len(ends), is_symmetric)
        else:
            network = two_mode_network(
                first or numbered(rows), second or numbered(columns), np.argwhere(values)
            )
        network.is_weighted = not np.isin(values, (0, 1)).all()
        return Parsed("matrix", [network], notes=list(self.notes))


def grid_in(read: Rows, request: Request) -> Grid | None:
    """None unless all cells are numbers, but for a title, a header and the names of the rows."""

    def is_title(row: Row) -> bool:
        return len(row.cells) == 1 and _value(row.cells[0]) is None

    titles = list(itertools.takewhile(is_title, read.rows))
    rows = [row.cells for row in read.rows[len(titles) :]]
    if len(rows) < 2 or any(_value(cell) is None for cell in rows[-1][1:]):
        return None
    top, width = rows[0], max(map(len, rows[1:]))
    has_header = request.header
    if has_header is None:
        is_text = any(_value(cell) is None for cell in top[1:])
        has_corner = top[0] == "" and len(rows) == len(top)
        has_header = is_text or has_corner or _is_counting(top[is_row_label(top[0]) :])
    header, rows = (top, rows[1:]) if has_header else ([], rows)
    labels = [row[0] for row in rows]
    is_short = len(header) == width - 1
    starts_with_text = any(_value(cell) is None for cell in labels)
    has_labels = starts_with_text or is_short or any(map(is_row_label, header[:1]))
    if has_labels and (len(set(labels)) < len(labels) or "" in labels):
        return None
    header = header if is_short else header[has_labels:]
    width = len(header) or max(map(len, rows)) - has_labels
    # Spreadsheets may leave zeros empty. Where spaces part the cells, only a triangle is uneven.
    lengths = [len(row) - has_labels for row in rows]
    is_triangle = (np.diff(lengths) == 1).all() and len(rows) > EDGE_COLUMNS
    may_be_uneven = is_triangle or (read.delimiter != " " and has_labels and header)
    if width < 2 or max(lengths) > width or (min(lengths) < width and not may_be_uneven):
        return None
    unlabelled = (row[1:] for row in rows) if has_labels else rows
    padded = (row + [""] * (width - len(row)) for row in unlabelled)
    cells = list(itertools.chain.from_iterable(padded))
    codes, words = factorised(np.array(cells, object))
    if None in (values := list(map(_value, words))):
        return None
    notes = [f"line {row.line} taken for a title" for row in titles]
    row_names = _names(labels) if has_labels else []
    return Grid(np.array(values)[codes].reshape(-1, width), row_names, _names(header), notes)


def likely_grid(text: str, top: Rows, rest: Rest | None, request: Request) -> Grid | None:
    grid = grid_in(top, request)
    # A long text is read whole only if its top looks like a matrix.
    if rest and grid and grid.is_likely:
        grid = grid_in(read_rows(text, request.path, MAX_LINES), request)
    return grid if grid and grid.is_likely else None


def parse_matrix(text: str, request: Request) -> Parsed:
    if (grid := grid_in(read_rows(text, request.path, MAX_LINES), request)) is None:
        raise request.fault(
            "a matrix has rows of equally many numbers, and perhaps a name for each row and column"
        )
    return grid.parsed(request)
