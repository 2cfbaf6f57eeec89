"""Tables of two columns: a degree, and its weight, probability or attraction."""

import re
from decimal import Decimal
from fractions import Fraction

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.types import FilePath
from gpuages.files.text import Row, decode, is_number, read_bytes, read_rows

MAX_TABLE_BYTES = 2**28
MAX_TABLE_LINES = 2**22
# 10^5 factorial is about 10^456573.
MAX_EXPONENT = 10**6
_PLAIN_SIGNS = {0x2212: "-"} | {
    0xFF01 + i: chr(0x21 + i) for i in range(94)
}  # and full-width forms
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def _plain(cell: str) -> str:
    """Without typographic signs, a leading apostrophe, and spaces between groups of digits."""
    cell = cell.translate(_PLAIN_SIGNS).lstrip("'")
    cell = re.sub(r"(?<=\d)[ \u202f\u2009'’](?=\d{3}\b)", "", cell)
    for group, point in (",.", ".,"):
        if re.fullmatch(
            rf"[+-]?[1-9]\d{{0,2}}((\{group}\d{{3}})+\{point}\d+|(\{group}\d{{3}}){{2,}})", cell
        ):
            return cell.replace(group, "")
    return cell


def _number(cell: str, where: str) -> Fraction:
    """Read exactly, since factorial weights pass the range of floats at degree 171."""
    if cell.endswith("%"):
        return _number(cell[:-1].strip(), where) / 100
    if ratio := re.fullmatch(r"([+-]?\d{1,4000})/(0*[1-9]\d{0,4000})", cell):
        return Fraction(int(ratio[1]), int(ratio[2]))
    if not is_number(cell):
        raise InputError(f"{where} is {cell!r}, and must be a finite number.")
    exponent = re.search(r"[eEdD][+-]?(\d+)", cell)
    if exponent and (len(exponent[1]) > 9 or int(exponent[1]) > MAX_EXPONENT):
        raise InputError(
            f"{where} is {cell}, whose exponent is beyond the limit of {MAX_EXPONENT:,}."
        )
    return Fraction(Decimal(cell.replace(",", ".").lower().replace("d", "e")))


def _refuse_ambiguous(rows: list[Row], path: FilePath, noun: str) -> None:
    """1,500 is 1.5 only if another value shows that the comma is a decimal one."""
    values = [cells[1] for _, cells in rows]
    for mark, other in (",.", ".,"):
        proven = any(mark in value and not _GROUPED.fullmatch(value) for value in values)
        contradicted = any(other in value and not _GROUPED.fullmatch(value) for value in values)
        for line, (degree, value, *_) in rows:
            if (
                mark in value
                and _GROUPED.fullmatch(value)
                and not proven
                and (mark == "," or contradicted)
            ):
                raise InputError(
                    f"{path}, line {line}: the {noun} of degree {degree} is {value}, which could "
                    "be a "
                    "decimal or a thousand. Write decimals with a point, and no thousands "
                    "separators."
                )


def _data_rows(rows: list[Row], path: FilePath) -> list[Row]:
    """Drop titles and the header, and put the degree's column first."""
    rows = [Row(line, [_plain(cell) for cell in cells]) for line, cells in rows]
    start = 0
    while start < len(rows) and not (
        is_number(rows[start].cells[0]) and len(rows[start].cells) > 1
    ):
        cells = rows[start].cells
        if (len(cells) == 2 and is_number(cells[1]) and len(cells[0]) < 4) or is_number(cells[0]):
            break  # a mistyped first row, which must not pass for a title
        start += 1
    header = [cell.lower() for cell in rows[start - 1].cells] if start else []
    if not (rows := rows[start:]):
        raise InputError(f"{path} has no rows of two numbers: a degree, and its value.")
    named = [i for i, cell in enumerate(header) if re.fullmatch(r"q|k|deg(ree)?s?( .*)?", cell)]
    if (len(header) == 3 and header[0] in ("", "index")) or (len(header), named) == (3, [1]):
        rows, header, named = (
            [Row(n, cells[1:]) for n, cells in rows],
            header[1:],
            [i - 1 for i in named],
        )
    if len(header) == 2 and named == [1]:
        rows = [Row(line, cells[::-1]) for line, cells in rows]
    for line, cells in rows:
        if len(cells) < 2 or any(map(is_number, cells[2:])):
            raise InputError(
                f"{path}, line {line}: expected two columns, a degree and its value, but found "
                f"{len(cells)}: {', '.join(cells[:5])}. With decimal commas, separate columns by "
                "semicolons."
            )
    return rows


def read_table(
    path: FilePath, *, noun: str = "weight", encoding: str | None = None
) -> dict[int, Fraction]:
    """Read a table of values by degree.

    Parameters
    ----------
    path : str or path
        The file.
    noun : str, default "weight"
        What the values are, for messages.
    encoding : str, optional
        Such as "cp1250". UTF-8, UTF-16 and UTF-32 are detected.

    Returns
    -------
    dict
        An exact fraction for each degree, as `weights`, `degree_law` and `attachment` take it.

    Examples
    --------
    >>> _ = pathlib.Path("weights.csv").write_text("degree,weight\\n1,1\\n2,0.5\\n")
    >>> gpuages.read_table("weights.csv")
    {1: Fraction(1, 1), 2: Fraction(1, 2)}
    """
    text = decode(read_bytes(path, MAX_TABLE_BYTES), path, encoding)
    rows = _data_rows(read_rows(text, path, MAX_TABLE_LINES), path)
    _refuse_ambiguous(rows, path, noun)
    table: dict[int, Fraction] = {}
    for line, (first, second, *_) in rows:
        where = f"{path}, line {line}: the"
        degree = _number(first, f"{where} degree")
        value = _number(second, f"{where} {noun} of degree {first}")
        if degree == 0 and value == 0:
            continue
        if degree.denominator != 1 or not 1 <= degree <= MAX_NODES or _GROUPED.fullmatch(first):
            raise InputError(
                f"{where} degree is {first}, and must be a whole number from 1 to {MAX_NODES}."
            )
        if value < 0:
            raise InputError(
                f"{where} {noun} of degree {first} is {second}, and cannot be negative."
            )
        if table.setdefault(int(degree), value) != value:
            raise InputError(f"{where} degree {first} was given another {noun} before. Keep one.")
    return table
