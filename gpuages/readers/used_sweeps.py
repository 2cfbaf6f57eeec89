"""Carries the sweeps that exported members have taken, so that no later run draws them again.

GraphML has them in a comment. An edge list has no place that all programs would skip, so they
go in a small file beside it, with a hash that ties it to the edge list's content.
"""

import hashlib
import re
from pathlib import Path

from gpuages.core.streams import format_used_sweeps, parse_used_sweeps
from gpuages.core.types import FilePath
from gpuages.store.output import real_path, writing

LABEL = "Sweeps that gpuages has taken, by seed:"
SUFFIX = ".seeds"


def sentence(used: dict[int | None, int]) -> str:
    return f"{LABEL} {format_used_sweeps(used)}"


def _beside(path: FilePath) -> Path:
    return Path(f"{real_path(path)}{SUFFIX}")


def _hash_of(path: FilePath) -> str:
    with real_path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_beside(path: FilePath, used: dict[int | None, int]) -> None:
    with writing(_beside(path), overwrite=True) as file:
        file.write(f"{sentence(used)}\nFor the file with SHA-256 {_hash_of(path)}\n".encode())


def read_used_sweeps(path: FilePath, text: str) -> dict[int | None, int]:
    """From the start of a file's text, or from beside it."""
    pattern = rf"{LABEL}((?: \w+:\d+)+)"
    if not (found := re.search(pattern, text[:65536])) and _beside(path).is_file():
        note = _beside(path).read_text(errors="replace")
        found = re.search(pattern, note) if _hash_of(path) in note else None
    return parse_used_sweeps(found[1]) if found else {}
