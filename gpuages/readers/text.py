"""The one place where users' files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import logging
import os
import re
import unicodedata
import zlib
from pathlib import Path

from gpuages.core.errors import InputError
from gpuages.core.types import FilePath

log = logging.getLogger("gpuages")

MAX_FILE_BYTES = 2**32

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# By their first bytes: files that are not text, and what to do with them.
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive. Save it as CSV, or unpack it",
    (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "packed, but not by gzip. Unpack it",
    (b"PAR1\x15", b"ARROW1\0"): "a Parquet or Arrow table. Save it as CSV",
    ("⛾ gt".encode(),): "in graph-tool's binary format. Save it as GraphML",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"): "a pickle. Save it as GraphML",
    (b"MATLAB 5.0 MAT",): "a MATLAB file. Load it with SciPy, for Graphs.from_scipy",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): "in R's binary format. Save it as CSV or GraphML",
    (b"SQLite format 3",): "an SQLite database. Save its edges as CSV",
    (b"nkbg00",): "in NetworKit's binary format. Save it in METIS's",
    (b"\x93NUMPY",): "a NumPy array. Load it in Python, and give it to gpuages.Forest",
}


def _too_large(path: FilePath, most: int, state: str = "") -> InputError:
    return InputError(
        f"{path}{state} is larger than the limit of {most >> 20:,} MiB for this kind of file."
    )


def _unpacked(packed: bytes, path: FilePath, most: int) -> bytes:
    try:
        # The size is found first, so that a file far beyond the limit takes no memory.
        with gzip.open(io.BytesIO(packed)) as file:
            while file.read(2**22):
                if file.tell() > most:
                    raise _too_large(path, most, ", once unpacked,")
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as failure:
        raise InputError(f"{path} is a damaged gzip file: {failure}.") from None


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
        raise _too_large(path, most)
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, path, most)
    for starts, what in _NOT_TEXT.items():
        if data.startswith(starts):
            raise InputError(f"{path} is {what}.")
    if data[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive. Unpack it.")
    return data


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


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
    if not text.isascii() and (stray := re.search("[\udc80-\udcff]", text)):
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
    except (LookupError, TypeError):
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
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)
