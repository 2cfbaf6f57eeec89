"""The one place where users' text files are decoded and cut into rows."""

import codecs
import csv
import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gpuages.core.errors import InputError
from gpuages.core.types import FilePath

log = logging.getLogger("gpuages")

MAX_FILE_BYTES = 2**30
MAX_FIELD = 2**16
DELIMITERS = "\t;,|"
SAMPLE_LINES = 200

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d+)?")
_COMMENT = re.compile(r'\s*(#|%|//|```)|"# ')
_ERROR_CELL = re.compile(r"(?:[^\t;,#]*[\t;,])?\s*(#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!))")
# What makes a spreadsheet take a cell for a formula; export.py puts an apostrophe before it.
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_bytes(path: FilePath, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > most else file.read(size + 1)
            if len(data) > size:  # a pipe
                data += file.read(most)
    except OSError as failure:
        raise InputError(f"{path} cannot be read: {failure.strerror}.") from None
    if max(size, len(data)) > most:
        raise InputError(
            f"{path} is larger than the limit of {most >> 20:,} MiB for this kind of file."
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive. Save it as CSV, or unpack it.")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(data: bytes, path: FilePath) -> str:
    """UTF-8, with any bytes that are not read as Windows-1252.

    A wrong code page can misspell names, but leaves the tree's shape and all numbers as they are.
    """
    text = data.decode(errors="surrogateescape")
    if stray := re.search("[\udc80-\udcff]", text):
        log.warning(
            "%s, line %d is not UTF-8, and is read as Windows-1252. If names look wrong, give the "
            "encoding (--encoding).",
            path,
            text.count("\n", 0, stray.start()) + 1,
        )
        page = {
            0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
        }
        return text.translate(page)
    return text


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> str:
    """Text with plain line ends and spaces, and accents in one form, so that equal names match."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, path)
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Use a name such as utf-8 or cp1250."
        ) from None
    except UnicodeError as failure:
        raise InputError(
            f"{path} is not valid {encoding} ({failure}). Name its encoding (--encoding)."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file: it holds a NUL character.")
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r\r\n|\r\n?", "\n", text))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_delimiter(lines: list[str]) -> str:
    """The first that splits most lines; commas lose to spaces where they are decimal ones."""
    # networkx writes an edge's attributes in braces.
    unquoted = [re.sub(r'"[^"]*"|\{.*\}', "x", line) for line in lines]
    shares = Counter(
        d for line in unquoted for d in DELIMITERS if d in line.strip(" " if d != "\t" else " \t")
    )
    spaced = sum(len(line.split()) > 1 for line in unquoted)
    for delimiter in DELIMITERS:
        if shares[delimiter] and shares[delimiter] >= max(len(lines) / 2, max(shares.values()) - 3):
            inside = sum(
                bool(re.match(r"\s*[^\s,]+\s+([^\s,]+\s+)?-?\d+,\d\S*\s*$|\s*\d+\s+\d", line))
                for line in unquoted
            )
            decimal = (
                delimiter == "," and inside >= shares[","] - 1 and inside and spaced >= shares[","]
            )
            # Spaces with the odd tab among them are all just white space.
            mixed = delimiter == "\t" and spaced > shares["\t"] + 2
            return " " if decimal or mixed else delimiter
    return " "


def _data_lines(text: str, path: FilePath) -> Iterator[tuple[int, str]]:
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        if "#" in line and (broken := _ERROR_CELL.match(line)):
            raise InputError(f"{path}, line {number}: {broken[1]} is a spreadsheet's error.")
        if not line.strip(" \t;,") or _COMMENT.match(line):
            continue
        if '"' in line:
            # A quoted cell may run over several lines.
            while line.count('"') % 2 and re.search(r'(^|[\t;,| ])"([^"]|"")*$', line):
                following = next(lines, None)
                if following is None or len(line) > MAX_FIELD:
                    raise InputError(f"{path}, line {number}: a quotation mark is never closed.")
                line += " " + following[1]
        elif "#" in line:
            line = re.sub(r"\s#(\s.*)?$", "", line)
        if len(line) > MAX_FIELD:
            raise InputError(f"{path}, line {number} is longer than {MAX_FIELD:,} characters.")
        yield number, line


def read_rows(text: str, path: FilePath, most_lines: int) -> list[Row]:
    """The cells of every line that is neither blank nor a comment."""
    if text.count("\n") > most_lines:
        raise InputError(f"{path} has more lines than the limit of {most_lines:,}.")
    lines = list(_data_lines(text, path))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"? *', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _find_delimiter([line for _, line in lines[:SAMPLE_LINES]])
    rows = [Row(number, cells) for number, line in lines if (cells := _cells(line, delimiter))]
    if not rows:
        raise InputError(f"{path} has no data.")
    # Spreadsheets leave empty columns beside and inside a table.
    used = {i for row in rows if len(row.cells) > 1 for i, cell in enumerate(row.cells) if cell}
    if used and len(used) <= max(used):
        return [
            Row(line, [c for i, c in enumerate(cells) if i in used] or cells)
            for line, cells in rows
        ]
    return rows
