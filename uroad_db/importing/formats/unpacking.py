"""Turns any source into a plain file on disk, which can be read more than once."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.archive import ZIP_SIGNATURES, open_archive

_GZIP_SIGNATURE = b"\x1f\x8b"


@dataclass(frozen=True)
class Unpacked:
    path: Path
    name: str
    # The size as it was given. Growth is measured against this, so that packing twice gains nothing.
    packed_bytes: int
    scratch: Path


@contextmanager
def unpacked(source: Path | BinaryIO, name: str) -> Iterator[Unpacked]:
    with TemporaryDirectory(prefix="uroad-") as folder:
        try:
            file = _unpack(_on_disk(source, name, Path(folder) / "spooled"), name, Path(folder))
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise UroadError(f"{name} is a damaged or incomplete gzip file ({error}).") from error
        except OSError as error:
            raise UroadError(f"Cannot read {name}: {error.strerror or error}.") from error
        yield file


def signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _unpack(path: Path, name: str, scratch: Path) -> Unpacked:
    packed_bytes = path.stat().st_size
    packings = 0
    while _is_packed(path, name):
        if (packings := packings + 1) > limits.MAX_PACKINGS:
            raise UroadError(f"{name} is packed more than {limits.MAX_PACKINGS} times over. Unpack it first.")
        path = _copy(_content(path, name), scratch / f"unpacked-{packings}", name, packed_bytes)
    return Unpacked(path, name, packed_bytes, scratch)


def _is_packed(path: Path, name: str) -> bool:
    start = signature(path)
    if not start.startswith(ZIP_SIGNATURES):
        return start.startswith(_GZIP_SIGNATURE)
    with open_archive(path, name) as archive:
        return not archive.is_workbook


def _content(path: Path, name: str) -> Iterator[bytes]:
    if signature(path).startswith(_GZIP_SIGNATURE):
        with gzip.open(path) as packed:
            yield from _chunks(packed)
    else:
        with open_archive(path, name) as archive:
            yield from archive.chunks(archive.only_part())


def _on_disk(source: Path | BinaryIO, name: str, spool: Path) -> Path:
    if not isinstance(source, Path):
        return _copy(_chunks(source), spool, name)
    if not source.is_file():  # A named pipe gives its bytes only once.
        with source.open("rb") as pipe:
            return _copy(_chunks(pipe), spool, name)
    limits.check_file_size(name, source.stat().st_size)
    return source


def _chunks(stream: BinaryIO | BufferedIOBase) -> Iterator[bytes]:
    while chunk := stream.read(limits.MIB):
        yield chunk


def _copy(chunks: Iterable[bytes], target: Path, name: str, packed_bytes: int | None = None) -> Path:
    with target.open("wb") as file:
        for chunk in chunks:
            limits.check_file_size(name, file.tell() + len(chunk), packed_bytes=packed_bytes)
            file.write(chunk)
    return target
