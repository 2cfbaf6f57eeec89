"""Which columns of a table may be the ends of edges, and what speaks against a reading."""

import itertools
from collections.abc import Iterator

import numpy as np

from gpuages.graphs.edges import first_mentions, keys_of
from gpuages.readers.columns import DECIMAL, TEXT, WHOLE, Table
from gpuages.readers.formats.declared import is_symmetric
from gpuages.readers.formats.headers import is_row_label
from gpuages.readers.names import whole_value
from gpuages.readers.network import Network
from gpuages.readers.rows import SAMPLE_LINES, is_number

# Ends are looked for among so many columns. Two ends, a weight and a time need no names.
MOST_COLUMNS, USUAL_COLUMNS = 12, 4
MOST_BARE_TITLES = 2
# Among so many rows, weights do not make a network with no loop by chance.
FEWEST_TELLING_ROWS = 6


def likely_pairs(table: Table) -> Iterator[tuple[tuple[int, int], bool | None]]:
    """The first two columns, and others that share names, each with how strong a rival it is.

    Small weights are node numbers by chance. So a pair of numbers that is no better than the first
    two gets None, and counts only if it makes a tree.
    """
    first = int(table.width > 2 and any(is_row_label(t) or t == "tree" for t in table.header[:1]))
    usual, *others = itertools.combinations(range(first, max(2, min(table.width, MOST_COLUMNS))), 2)
    others = [(i, j) for i, j in others if table.kind(i) == table.kind(j)]
    link, rivals = table.shared(*usual) if others else 1, {}
    for pair in (pair for pair in others if table.shared(*pair)):
        share = table.shared(*pair)
        fewest = [min(len(table.values(i)) for i in each) for each in (pair, usual)]
        is_clean, after_labels = not table.loops(*pair), pair == (1, 2) and table.counts_rows(0)
        is_better = (
            share > link / 2 if is_clean and table.loops(*usual) else share > 2 * link and is_clean
        )
        if fewest[0] > 1 and (is_better or after_labels or not link or table.kind(pair[0]) == TEXT):
            rivals[pair] = is_clean and 4 * fewest[0] >= table.count >= FEWEST_TELLING_ROWS
        elif fewest[0] >= max(2, fewest[1]) and table.lists_each_once(first):
            rivals[pair] = None  # type: ignore[assignment]
    # A few words between two columns of one kind are a relation.
    around = (first, first + 2)
    has_words_between = around in others and not link and table.kind(first + 1) == TEXT
    if has_words_between and len(table.values(first + 1)) < len(table.values(first + 2)):
        rivals[around] = False
    if link or not rivals or table.kind(first) == table.kind(first + 1) == WHOLE:
        is_strong = bool(link and rivals) and not any(map(table.lists_each_once, usual))
        yield (first, first + 1), is_strong
    yield from rivals.items()


def doubts(table: Table, network: Network, pair: tuple[int, int], is_named: bool) -> Iterator[str]:
    """Why these columns may hold no edges."""
    ends, rows, top = network.ends, len(network.ends), [r.cells for r in table.rows[:SAMPLE_LINES]]
    if (loops := np.count_nonzero(ends[:, 0] == ends[:, 1])) >= rows / 2 > 1:
        yield f"{loops:,} of the {rows:,} rows would be loops"
    if rows > 2 * len(network.names) ** 2 and len(network.names) < 3:
        yield f"its {rows:,} rows would name only two nodes"
    if is_named:
        return
    if not rows or (table.count == 1 and table.width > USUAL_COLUMNS - 1 and table.kind(2) == TEXT):
        yield "no edges were found"
    if table.widths[1] > max(2, rows):
        yield f"{table.widths[1]:,} of its {table.count:,} rows would be nodes with no edge"
    if DECIMAL in map(table.kind, pair):
        yield "the ends would be fractions"
    if not table.header:
        words = [" ".join(cells).partition("{")[0].split()[2:] for cells in top]
        are_numbers = all(is_number(word) for each in words for word in each)
        is_prose = table.delimiter == " " and table.kind(0) == TEXT and not are_numbers
        if is_prose and max(map(len, words)) > 1 and not table.shared(0, 1):
            yield "its rows have four words or more, so names may contain spaces"
        if len({*map(len, words)}) > 2 and are_numbers == (table.kind(0) == WHOLE):
            yield f"its rows have from {min(table.widths)} to {table.width} cells"
        if table.width > MOST_COLUMNS and are_numbers:
            yield f"nothing names its {table.width:,} columns"
        if table.titles > MOST_BARE_TITLES:
            yield f"{table.titles} lines would be taken for titles"
    if rows > 2 and (table.width > 2 or len(network.names) < 3):
        is_apart = any(map(table.lists_each_once, pair)) and not table.shared(*pair)
        if is_apart and (table.header[3:] or not network.is_tree()):
            yield "the columns have no name in common, and one of them repeats none"
        repeats = rows - np.count_nonzero(first_mentions(keys_of(ends, len(network.names), True)))
        # Contacts repeat an edge at other times.
        has_times = 2 < table.width <= USUAL_COLUMNS and 2 * len({*map(tuple, top)}) > len(top)
        if 2 * repeats >= rows and not has_times:
            yield f"{repeats:,} of the {rows:,} rows would repeat an edge"
        if sum(cells.count("0") > 1 for cells in top) > max(1, len(top) / 4):
            yield "many rows have several zeros, as those of a matrix have"


def may_be_adjacency_list(table: Table) -> bool:
    """Each node has one row, and all cells could be nodes."""
    if table.header or (table.width < 3 and table.widths[1] < 2) or not table.lists_each_once(0):
        return False
    cells = [cell for row in table.rows[:SAMPLE_LINES] for cell in row.cells[1:SAMPLE_LINES]]
    if table.kind(0) == WHOLE:
        return all(whole_value(cell) is not None and cell[0] != "-" for cell in cells)
    return table.kind(0) == TEXT and not any(is_number(c) or c[:1] in ("", "{") for c in cells)


def doubt_of_adjacency(table: Table, network: Network) -> str:
    is_whole, n = network.is_tree() or is_symmetric(network), len(network.names)
    if len(table.widths) > (1 if table.delimiter == " " else 2):
        is_plain = len(table.widths) == 2 and 1 not in table.widths
        return "" if is_whole or is_plain or n == table.count else "some neighbours have no row"
    if table.kind(0) == WHOLE:
        is_whole &= (whole_value(network.names[-1]) or 0) <= n
    elif table.delimiter != " ":
        is_whole &= bool(table.shared(0, 1) and table.shared(0, 2))
    return "" if is_whole else "its rows are of one length, as those of edges with attributes are"
