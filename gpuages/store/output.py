"""Output files: claimed before the work, and replaced in one step or not at all."""

import contextlib
import glob
import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gpuages.core.errors import InputError, StorageError
from gpuages.core.types import FilePath
from gpuages.store.lock import ABANDONED_SECONDS, Lock

SUFFIX = ".partial"
LONGEST_NAME = 100
# On Windows, a file cannot be replaced while it is open. Its reader gets these pauses to close it.
PAUSES = 0.05, 0.1, 0.2, 0.4, 0.8


def real_path(path: FilePath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


class OutputFile:
    """A file that only this process may write. Made by `claiming`."""

    def __init__(self, path: Path) -> None:
        self.path, name = path, os.fsencode(path.name)
        short = path.name if len(name) <= LONGEST_NAME else hashlib.sha256(name).hexdigest()
        self._prefix = f".{short}."
        self.lock = Lock(path.with_name(f"{self._prefix}lock"))
        self._spare: Path | None = None

    def remove_leftovers(self) -> None:
        """Clear away what a killed writer left."""
        for each in self.path.parent.glob(f"{glob.escape(self._prefix)}{'[0-9a-f]' * 8}{SUFFIX}"):
            each.unlink(missing_ok=True)

    def _put_in_place(self, partial: Path) -> None:
        """If the file cannot be replaced, the new copy is kept beside it."""
        for pause in (*PAUSES, None):
            try:
                partial.replace(self.path)
            except PermissionError as failure:
                if pause is None:
                    self._spare = self._spare or self._unused_name()
                    partial.replace(self._spare)
                    raise StorageError(
                        f"{self.path} could not be replaced: {failure.strerror}. Another program "
                        f"may have it open. It is intact, and the new copy is {self._spare}."
                    ) from failure
                time.sleep(pause)
            else:
                break
        if self._spare:
            with contextlib.suppress(OSError):
                self._spare.unlink()

    def _unused_name(self) -> Path:
        stem = self.path.stem[: LONGEST_NAME // 2]
        return self.path.with_name(f"{stem}-new-{os.urandom(4).hex()}{self.path.suffix}")

    @contextlib.contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        """Write beside the file, then rename: readers see the old file or the new, never a part."""
        partial = self.path.with_name(f"{self._prefix}{os.urandom(4).hex()}{SUFFIX}")
        try:
            with partial.open("x+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(self.path, partial)
            if not self.lock.is_held():
                raise OSError("another process has taken it over")
            self._put_in_place(partial)
        except StorageError:
            raise
        except OSError as failure:
            raise StorageError(
                f"{self.path} could not be written: {failure.strerror or failure}. Any earlier "
                "copy is intact."
            ) from failure
        finally:
            with contextlib.suppress(OSError):
                partial.unlink(missing_ok=True)


def _claim(output: OutputFile, out: FilePath, overwrite: bool) -> None:
    path = output.path
    if path.exists() and not path.is_file():
        raise InputError(f"{out} is a folder or a device. Give the name of a file.")
    if not path.parent.is_dir():
        raise InputError(f"{out} cannot be written: there is no folder {path.parent}.")
    # A killed writer leaves its lock too. Searching a folder of many samples for each is slow.
    was_locked = output.lock.path.exists()
    if not output.lock.acquire():
        raise InputError(
            f"{out} is being written by another gpuages. Choose another name, or wait for that "
            f"job. If it was killed on another host, try again in {ABANDONED_SECONDS} seconds."
        )
    if was_locked:
        output.remove_leftovers()
    # Asked only now, since until the lock was taken another process could have made the file.
    if path.exists() and not overwrite:
        raise InputError(
            f"{out} exists already. Choose another name, or overwrite it (--overwrite)."
        )


@contextlib.contextmanager
def claiming(out: FilePath, overwrite: bool) -> Iterator[OutputFile]:
    """Check that the file can be written, and keep other processes from writing it."""
    if not real_path(out).name:
        raise InputError(f"{out} is a folder or a device. Give the name of a file.")
    output = OutputFile(real_path(out))
    try:
        try:
            _claim(output, out, overwrite)
        except OSError as failure:
            raise InputError(
                f"{out} cannot be written: {failure.strerror}. Choose another place."
            ) from None
        yield output
    finally:
        output.lock.release()


def claiming_if_given(
    out: FilePath | None, overwrite: bool
) -> contextlib.AbstractContextManager[OutputFile | None]:
    return contextlib.nullcontext() if out is None else claiming(out, overwrite)


@contextlib.contextmanager
def writing(out: FilePath, overwrite: bool) -> Iterator[BinaryIO]:
    """Claim a file, and write it once."""
    with claiming(out, overwrite) as output, output.replacing() as file:
        yield file
