"""Results as tidy CSV, and trees as edge lists or GraphML."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuages.errors import InputError, one_of
from gpuages.files.atomic import claim_path, replacing
from gpuages.files.edge_list import needs_apostrophe
from gpuages.files.graphml import graphml_lines
from gpuages.files.text import FilePath
from gpuages.forest import Forest
from gpuages.observables import DISTRIBUTIONS, SCALARS

if TYPE_CHECKING:
    import xarray

Table = Iterator[Iterable[Any]]
SCAN_COLUMNS = (
    "tau",
    "error",
    "tau_status",
    "precise",
    "tau_paper_unit",
    "error_paper_unit",
    "chains",
    "interval",
)
Z_COLUMNS = ("z", "z_error", "z_chi2", "z_dof", "z_status")


def _rows(result: "xarray.Dataset", label: list[str], columns: list[str]) -> Table:
    """One row for each cell of variables that share their dimensions."""
    axes = [result[axis].values.tolist() for axis in result[columns[0]].dims]
    cells = zip(*(result[column].values.flat for column in columns), strict=True)
    for place, values in zip(itertools.product(*axes), cells, strict=True):
        yield [*label, *place, *("" if value != value else value for value in values)]


def _table(result: "xarray.Dataset", table: str) -> Table:
    if table in ("tau", "z"):
        columns = [
            name for name in (SCAN_COLUMNS if table == "tau" else Z_COLUMNS) if name in result
        ]
        yield [*result[columns[0]].dims, *columns]
        yield from _rows(result, [], columns)
        return
    names = [
        name
        for name in (DISTRIBUTIONS if table == "distributions" else SCALARS)
        if f"{name}_mean" in result
    ]
    if not names:
        raise InputError(f"The result has no observables for the table {table!r}.")
    suffixes, titles = (
        ([""], ["value"]) if table == "values" else (["_mean", "_error"], ["mean", "error"])
    )
    axes = list(result[names[0] + suffixes[0]].dims)
    yield ["observable", *([*axes[:-1], "bin"] if table == "distributions" else axes), *titles]
    for name in names:
        yield from _rows(result, [name], [name + suffix for suffix in suffixes])


def _write_csv(path: Path, rows: Table, encoding: str = "utf-8", **dialect: Any) -> None:
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding, newline="", write_through=True)
        try:
            csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
        finally:
            text.detach()


def export_csv(
    result: "xarray.Dataset", path: FilePath, *, table: str | None = None, overwrite: bool = False
) -> None:
    """Write one table: `values`, `means` or `distributions` of a run, `tau` or `z` of a scan."""
    tables = (
        ("tau", "z") if result.attrs.get("kind") == "scan" else ("values", "means", "distributions")
    )
    if table is None:
        has_scalars = any(name in result for name in SCALARS)
        table = tables[0] if has_scalars or "tau" in tables else "distributions"
    rows = _table(result, one_of("table", table, tables))
    _write_csv(
        claim_path(path, overwrite), rows, delimiter="\t" if Path(path).suffix == ".tsv" else ","
    )


def _edge_rows(forest: Forest, names: list[str]) -> Table:
    cells = [f"'{name}" if needs_apostrophe(name) else name for name in names]
    several = forest.trees > 1
    yield ["source", "target", *["tree"] * several]
    for tree in range(forest.trees):
        label = [forest.first_tree + tree] * several
        if forest.n == 1:
            yield [cells[0], "", *label]
        yield from ([cells[a], cells[b], *label] for a, b in forest.edges(tree).tolist())


def write_trees(
    forest: Forest, path: FilePath, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write an edge list ("edges") or "graphml", by the file's suffix unless the format is given.

    In an edge list, a name that a spreadsheet would convert gets an apostrophe before it, which
    `read_trees` removes again.
    """
    suffix = Path(path).suffix.lower()
    if format is None:
        format = "graphml" if suffix in (".graphml", ".xml") else "edges"
    one_of("format", format, ("edges", "graphml"))
    target, names = (
        claim_path(path, overwrite),
        [str(name) for name in forest.names or range(forest.n)],
    )
    if format == "graphml":
        with replacing(target) as file:
            file.writelines(line.encode() for line in graphml_lines(forest, names))
        return
    if broken := next(
        (name for name in names if name != name.strip() or len(name.splitlines()) != 1), None
    ):
        raise InputError(
            f"The node name {broken!r} would not survive in an edge list. Write GraphML."
        )
    _write_csv(
        target,
        _edge_rows(forest, names),
        # Without the mark, Excel reads UTF-8 as the local code page.
        "utf-8" if all(map(str.isascii, names)) else "utf-8-sig",
        delimiter="\t" if suffix == ".tsv" else ",",
        quoting=csv.QUOTE_MINIMAL if all(map(str.isalnum, names)) else csv.QUOTE_NONNUMERIC,
    )
