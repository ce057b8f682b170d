"""Gzipped and zipped files, unpacked in memory and within the size limit."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from .. import limits
from ..errors import ReadError, listing

_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_REMEDY = "Split the data into smaller files."


def decompress(content: bytes, file: str) -> bytes:
    """The content of a gzip, bzip2 or xz stream; anything else as it is."""
    opener = next((o for magic, o in _OPENERS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    with opener(io.BytesIO(content)) as stream:
        # Measured before it is kept, so that a small file cannot fill the memory.
        size = 0
        while block := stream.read(1 << 24):
            size += len(block)
            limits.enforce(size, limits.UNPACKED_BYTES, f"Unpacked bytes in {file}", _REMEDY)
        stream.seek(0)
        return bytes(stream.read())


def open_zip(content: bytes, file: str) -> zipfile.ZipFile:
    """A zip archive or workbook whose members fit the limit."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    limits.enforce(size, limits.UNPACKED_BYTES, f"Unpacked bytes in {file}", _REMEDY)
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without folders and the litter that macOS adds."""
    return [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]


def choose_member(archive: zipfile.ZipFile, file: str, wanted: str | None) -> str:
    """The member named like the table, or else the only one that can be a table."""
    names = members(archive)
    named = [n for n in names if wanted in (n, PurePosixPath(n).name.split(".")[0].lower())]
    tables = [n for n in names if not n.lower().endswith((".txt", ".pdf", ".md", ".json"))]
    for choice in (named, tables, names):
        if len(choice) == 1:
            return choice[0]
    raise ReadError(
        f"{file} holds {listing(names) or 'no files'}, and it is not clear which is the table. "
        "Unzip it and name the file."
    )
