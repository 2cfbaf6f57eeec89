"""How the names of nodes are spelt in the cells of a table."""

import re
import unicodedata
from collections.abc import Collection

from gpuages.readers.rows import in_plain_notation, is_number

# What makes a spreadsheet take a cell for a formula.
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_SIGNS = "", "-", "–", "—", ".", "?"
_NUMBERS = "-1", "-1.0", "nan", "-nan", "inf"
_NOT_AVAILABLE = "na", "n/a", "n.a.", "#n/a", "<na>", "nat", "missing", "undefined"
_NULLS = "none", "null", "(null)", "<null>", "nil", "\\n"
# The usual spellings of a missing value, in lower case.
MISSING = frozenset([*_SIGNS, *_NUMBERS, *_NOT_AVAILABLE, *_NULLS])
# The headers that pandas and R give a column of row labels, in lower case.
ROW_LABELS = ("", "index", "unnamed: 0", "...1", "row.names", "rownames")


def needs_apostrophe(name: str) -> bool:
    """Whether a spreadsheet might take the name for a formula, number, date or truth value."""
    if re.fullmatch(r"0|[1-9]\d{0,10}", name):
        return False
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    converted = rf"\s*[(.$€£]?\d.*|true|false|#.*|({months})[a-z]*[ ./-]?\d+([ ,./-]+\d+)?|'.*|\s.*"
    return name.startswith(FORMULA_START) or bool(
        re.fullmatch(converted, name, re.IGNORECASE | re.DOTALL)
    )


def as_cell(name: str) -> str:
    """After an apostrophe, if it could be converted, or taken for a missing value or a comment."""
    risky = needs_apostrophe(name) or name.lower() in MISSING or " #" in name
    return f"'{name}" if risky else name


def _name(cell: str) -> str:
    if len(cell) > 2 and cell[0] == cell[-1] == "'" and "'" not in cell[1:-1]:
        return cell[1:-1]
    if formula := re.fullmatch(r'="((?:[^"]|"")*)"', cell):
        return formula[1].replace('""', '"')
    return cell[1:] if as_cell(cell[1:]) == cell else cell


def whole_value(cell: str) -> int | None:
    """The whole number that a cell holds, if any: programs write 3 as 3.0 or 3e+00."""
    if cell.isdigit() and cell.isascii():
        return int(cell) if len(cell) <= 18 and (cell[0] != "0" or cell == "0") else None
    # Codes such as 007 and 2D4 are not numbers, and 1,000 is not 1.
    if not is_number(cell) or re.fullmatch(r"0\d.*|\d+[dDeE]\d+|.*,\d{3}", cell):
        return None
    value = float(in_plain_notation(cell))
    return int(value) if value.is_integer() and abs(value) <= 2**53 else None


def is_minus_one(cell: str) -> bool:
    """Also as spreadsheets and word processors format it: −1, -1.00E+00, (1) or 1-."""
    one, plain = r"1([.,]0*)?([eE][+-]?0+)?", unicodedata.normalize("NFKC", cell)
    return bool(re.fullmatch(rf"[-−–] ?{one}|\({one}\)|{one}-", plain))


def spellings(cells: Collection[str], marks_roots: bool = False) -> tuple[dict[str, str], bool]:
    """The cells that stand for another name than their text, and whether the nodes are numbered.

    Numbered nodes have one spelling each, and among them a word such as NaN is no name. If the
    table may mark roots, every spelling of -1 is one.
    """
    numbers = {}
    for cell in (c for c in cells if not (c.isdigit() and c.isascii() and c[0] != "0")):
        value = -1 if marks_roots and is_minus_one(cell) else whole_value(cell)
        if value is None and cell.lower() not in MISSING:
            marked = re.findall(r"\n(['=].*)", "\n" + "\n".join(cells))
            return {cell: _name(cell) for cell in marked}, False
        numbers[cell] = "" if value is None else str(value)
    return {cell: name for cell, name in numbers.items() if name != cell}, True
