"""Output files: checked before the work, and replaced in one step or not at all."""

import contextlib
import glob
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gpuages.errors import InputError, StorageError

SUFFIX = ".partial"


def _prefix(path: Path) -> str:
    return f".{path.name[:100]}."


def claim_path(out: str | os.PathLike[str], overwrite: bool) -> Path:
    """Check that the file can be written, and clear away what a killed writer left."""
    path = Path(os.path.realpath(os.path.expanduser(out)))
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{out} is a folder or a device. Give the name of a file.")
        if path.exists() and not overwrite:
            raise InputError(
                f"{out} exists already. Choose another name, or overwrite it (--overwrite)."
            )
        if not path.parent.is_dir():
            raise InputError(f"{out} cannot be written: there is no folder {path.parent}.")
        tempfile.TemporaryFile(dir=path.parent).close()
        for leftover in path.parent.glob(f"{glob.escape(_prefix(path))}{'[0-9a-f]' * 8}{SUFFIX}"):
            leftover.unlink(missing_ok=True)
    except OSError as failure:
        raise InputError(
            f"{out} cannot be written: {failure.strerror}. Choose another place."
        ) from None
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside the file, then rename: readers see the old file or the new, never a part."""
    partial = path.with_name(f"{_prefix(path)}{os.urandom(4).hex()}{SUFFIX}")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(path, partial)
        partial.replace(path)
    except OSError as failure:
        raise StorageError(
            f"{path} could not be written: {failure.strerror or failure}. Any earlier copy is "
            "intact."
        ) from failure
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)
