"""From a user's file to its networks, with an account of what was read."""

import contextlib
import gc
import logging
from collections.abc import Iterator, Sequence
from typing import Any

from gpuages.core import resources
from gpuages.core.checks import one_of
from gpuages.core.errors import InputError
from gpuages.core.notation import counted
from gpuages.core.types import FilePath
from gpuages.files.network import Network, Parsed, Request
from gpuages.files.recognition import PARSERS, recognise
from gpuages.files.text import decode, read_bytes
from gpuages.files.used_sweeps import read_used_sweeps

log = logging.getLogger("gpuages")

# Python's objects for rows and names take about this many times the file's size.
PARSING_OVERHEAD = 50


def checked_columns(columns: str | Sequence[str | int] | None) -> tuple[str, ...] | None:
    if columns is None:
        return None
    listed = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(listed, Sequence) or len(listed) != 2:
        raise InputError(
            f"columns is {columns!r}, and must be two headers or numbers, such as 1,3."
        )
    return tuple(str(each).strip() for each in listed)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Parsing makes millions of objects and no garbage. Searching them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def parse_file(
    request: Request, format: str | None, encoding: str | None
) -> tuple[Parsed, dict[int | None, int]]:
    """The file's networks, and the sweeps that they are known to have taken."""
    path, data = request.path, read_bytes(request.path)
    resources.require_memory(
        PARSING_OVERHEAD * len(data), f"Reading {path}", "Pass arrays to Forest instead."
    )
    text = decode(data, path, encoding)
    chosen = recognise(text, request) if format is None else one_of("format", format, PARSERS)
    if request.columns is not None and chosen != "edges":
        raise request.fault(f"its format is {chosen}, and only a table has columns to choose")
    with _without_garbage_collection():
        parsed = PARSERS[chosen](text, request)
    if not parsed.networks:
        raise InputError(f"{path} holds no {'tree' if request.wants_trees else 'graph'}.")
    return parsed, read_used_sweeps(path, text)


def _one_or_all(values: list[int]) -> int | list[int]:
    return values[0] if len(set(values)) == 1 else values


def account_of(path: FilePath, parsed: Parsed, edges: list[int], noun: str) -> dict[str, Any]:
    """What was read, for `Forest.reading` and the JSON. `edges` are those that were kept."""
    networks: list[Network] = parsed.networks
    nodes, notes = [len(network.names) for network in networks], parsed.notes

    def span(values: list[int], word: str) -> str:
        low, high = min(values), max(values)
        return counted(low, word) if low == high else f"{low:,} to {high:,} {word}s"

    columns = f", columns {' and '.join(parsed.columns)}" if parsed.columns else ""
    sizes = f"{counted(len(nodes), noun)} of {span(nodes, 'node')} and {span(edges, 'edge')}"
    line = "; ".join([f"Read {path} as {parsed.format}{columns}: {sizes}", *notes]) + "."
    log.info("%s", line)
    return {
        "format": parsed.format,
        "columns": parsed.columns,
        "nodes": _one_or_all(nodes),
        "edges": _one_or_all(edges),
        "notes": notes,
        "line": line,
    }
