"""Writing rows as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import Any, BinaryIO

Rows = Iterable[Iterable[Any]]


def write_csv(file: BinaryIO, rows: Rows, encoding: str = "utf-8", **dialect: Any) -> None:
    text = io.TextIOWrapper(file, encoding, newline="", write_through=True)
    try:
        csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    finally:
        text.detach()
