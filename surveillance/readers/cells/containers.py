"""Unpacks .gz and .zip within the limits, and tells what kind of file some bytes are."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from tempfile import TemporaryFile
from typing import IO, cast

from surveillance.errors import InputError
from surveillance.readers.cells.limits import GZIP, OLD_WORKBOOK, PARQUET, ZIP, Screen, check_size
from surveillance.readers.options import Limits

_HELD_IN_MEMORY = 64 << 20
_CHUNK = 4 << 20
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".toml")
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"SQLite format": "an SQLite database",
}


def take(stream: IO[bytes], limits: Limits) -> bytes:
    """All of a stream. A large one is held only once it is known to be within the limits."""
    screen = Screen(limits)
    start = screen.next_chunk(stream, _HELD_IN_MEMORY)
    if len(start) < _HELD_IN_MEMORY:
        return start
    if stream.seekable():
        while screen.next_chunk(stream, _CHUNK):
            pass
        stream.seek(0)
        return stream.read()
    with TemporaryFile() as spool:
        spool.write(start)
        while chunk := screen.next_chunk(stream, _CHUNK):
            spool.write(chunk)
        spool.seek(0)
        return spool.read()


def gunzipped(data: bytes, limits: Limits) -> bytes:
    """The bytes themselves, unless they are gzip."""
    if not data.startswith(GZIP):
        return data
    with _unpacking("gzip"), gzip.open(io.BytesIO(data)) as stream:
        return take(cast(IO[bytes], stream), limits)


def is_zip(data: bytes) -> bool:
    return data.startswith((ZIP + b"\x03\x04", ZIP + b"\x05\x06"))


def is_parquet(data: bytes) -> bool:
    return data.startswith(PARQUET)


def is_workbook(data: bytes, limits: Limits) -> bool:
    if not is_zip(data):
        return data.startswith(OLD_WORKBOOK)
    with opened_zip(data, limits) as archive:
        return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def members(data: bytes, limits: Limits) -> Iterator[tuple[str, bytes]]:
    with opened_zip(data, limits) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.is_dir() and may_hold_data(PurePath(entry.filename)):
                with archive.open(entry) as stream:
                    yield entry.filename, take(stream, limits)


@contextmanager
def opened_zip(data: bytes, limits: Limits) -> Iterator[zipfile.ZipFile]:
    with _unpacking("zip or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), limits)
        if any(entry.flag_bits & 1 for entry in archive.infolist()):
            raise InputError("It is protected by a password.", "Unpack it, and give the files inside.")
        yield archive


def may_hold_data(path: PurePath) -> bool:
    """False of what lies beside data in folders: hidden files, Office's locks, documents."""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    stem, suffix = path.stem.lower(), path.suffix.lower()
    return not (hidden or suffix in _NOT_DATA or stem in ("readme", "license", "thumbs", "desktop"))


def refuse_foreign(data: bytes) -> None:
    for start, kind in _FOREIGN.items():
        if data.startswith(start):
            raise InputError(f"It is {kind}, not a table.", "Give the table as CSV, .xlsx, Parquet or JSON.")


def damaged(kind: str) -> InputError:
    return InputError(f"This {kind} file is damaged or cut short.", "Download or save it again.")


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        ValueError,
        NotImplementedError,
    ):
        raise damaged(kind) from None
