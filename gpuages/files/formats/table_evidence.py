"""What the values in a table's columns show of their meaning, where no header says it."""

import itertools
import re

from gpuages.files.formats.table_layout import Table
from gpuages.files.names import MISSING, whole_value
from gpuages.files.rows import SAMPLE_LINES, is_number

WHOLE, DECIMAL, TEXT = "whole", "decimal", "text"
# Ends are looked for among so many columns.
MOST_COLUMNS = 12


class Evidence:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._values: dict[int, set[str]] = {}

    def values(self, i: int) -> set[str]:
        if i not in self._values:
            self._values[i] = set(self.table.column(i))
            self._values[i].discard("")
        return self._values[i]

    def kind(self, i: int) -> str:
        rows = self.table.rows[:SAMPLE_LINES] + self.table.rows[-SAMPLE_LINES:]
        column = [cell for _, cells in rows for cell in cells[i : i + 1]]
        sample = [c for c in column if c.lower() not in MISSING]
        if all(whole_value(cell) is not None for cell in sample):
            return WHOLE
        is_code = any(re.match(r"0\d", cell) for cell in sample)
        return DECIMAL if all(map(is_number, sample)) and not is_code else TEXT

    def shared(self, i: int, j: int) -> int:
        """How many values two columns have in common."""
        if DECIMAL in (self.kind(i), self.kind(j)):
            return 0
        if self.kind(i) == self.kind(j) == WHOLE and any(
            "." in c for c in self.table.column(i)[:9] + self.table.column(j)[:9]
        ):
            return len({*map(whole_value, self.values(i))} & {*map(whole_value, self.values(j))})
        return len(self.values(i) & self.values(j))

    def lists_each_once(self, i: int) -> bool:
        return len(self.values(i)) == len(self.table.rows)

    def counts_rows(self, i: int) -> bool:
        column = self.table.column(i)
        return any(all(cell == str(k) for k, cell in enumerate(column, first)) for first in (0, 1))

    def other_pairs(self, first: int) -> list[tuple[int, int]]:
        """Pairs of columns that could be the ends, in place of `first` and the one after it.

        They name nodes in common. A column of numbers must also vary as much as the one that it
        replaces, since small weights are node numbers by chance.
        """
        usual, found = {first, first + 1}, []
        for pair in itertools.combinations(range(first, min(self.table.width, MOST_COLUMNS)), 2):
            if (
                set(pair) == usual
                or self.kind(pair[0]) != self.kind(pair[1])
                or not self.shared(*pair)
            ):
                continue
            fewest = min(len(self.values(i)) for i in pair)
            varied = fewest >= min(len(self.values(i)) for i in usual) or not self.shared(*usual)
            after_labels = pair == (1, 2) and self.counts_rows(0)
            if fewest > 1 and (varied or after_labels or self.kind(pair[0]) == TEXT):
                found.append((pair[0], pair[1]))
        return found

    def has_relation_column(self, first: int) -> bool:
        """Whether the middle one of three columns has a few words that name no node."""
        if (
            self.table.width < first + 3
            or self.shared(first, first + 1)
            or self.kind(first + 1) != TEXT
        ):
            return False
        fewest = len(self.values(first + 1))
        return self.kind(first) == self.kind(first + 2) and fewest < len(self.values(first + 2))

    def is_square_matrix(self) -> bool:
        """With zeros on its diagonal, and perhaps labels beside it."""
        rows = self.table.rows
        for skipped in (0, 1):
            labels = self.table.width - (size := len(rows) - skipped)
            if (
                size >= 3
                and labels in (0, 1)
                and all(len(r.cells) == size + labels for r in rows[skipped:])
            ):
                diagonal = (row.cells[labels + i] for i, row in enumerate(rows[skipped:]))
                if all(whole_value(cell) == 0 for cell in diagonal):
                    return all(map(is_number, rows[-1].cells[labels:]))
        return False

    def may_be_adjacency_list(self) -> bool:
        """Each node has one row, and all cells could be nodes."""
        table = self.table
        if table.header or (table.width < 3 and table.widths[1] < 2) or not self.lists_each_once(0):
            return False
        cells = [cell for row in table.rows[:SAMPLE_LINES] for cell in row.cells[1:SAMPLE_LINES]]
        if self.kind(0) == WHOLE:
            return all(whole_value(cell) is not None and cell[0] != "-" for cell in cells)
        is_prose = any(is_number(cell) or cell[:1] in ("", "{") for cell in cells)
        return self.kind(0) == TEXT and not is_prose

    def may_have_spaces_in_names(self) -> bool:
        if self.table.delimiter != " " or self.table.header or self.kind(0) != TEXT:
            return False
        lines = (
            " ".join(row.cells).partition("{")[0].split() for row in self.table.rows[:SAMPLE_LINES]
        )
        return any(len(words) >= 4 and not all(map(is_number, words[2:])) for words in lines)

    def announces_counts(self) -> bool:
        """Whether the first row could give the numbers of nodes and of the edges that follow."""
        cells, edges = self.table.rows[0].cells, len(self.table.rows) - 1
        numbers = [whole_value(cell) for cell in cells]
        if self.table.header or None in numbers or not edges:
            return False
        if len(cells) == 1:
            return self.table.widths[1] == 1
        if (
            len(cells) > 3
            or edges not in numbers[-1:]
            or (len(cells) == 3 and cells[0] != cells[1])
        ):
            return False
        # In a list of each node and its parent, the last node first, n and n - 1 come by chance.
        if all(cell == str(edges + 1 - k) for k, cell in enumerate(self.table.column(0))):
            return False
        nodes = {cell for row in self.table.rows[1:] for cell in row.cells[:2]}
        return len(nodes) <= (numbers[0] or 0) and all(
            (whole_value(c) or 0) <= (numbers[0] or 0) for c in nodes
        )
