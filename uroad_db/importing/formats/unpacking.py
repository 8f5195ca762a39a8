"""Turns a stream, a gzip file or a zip archive into a plain file on disk, which can be read more than once.

An xlsx or ods workbook is a zip archive too. It stays zipped, and its parts are read through `Archive`.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, NamedTuple

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits

GZIP_SIGNATURE = b"\x1f\x8b"


class UnpackedFile(NamedTuple):
    path: Path
    name: str
    packed_bytes: int  # The size before any unpacking. Expansion is measured against it, however many layers there are.
    scratch: Path  # A temporary folder, which is deleted with the unpacked file.


@contextmanager
def unpacked(source: Path | BinaryIO) -> Iterator[UnpackedFile]:
    name = _name_of(source)
    with TemporaryDirectory(prefix="uroad-") as folder:
        scratch = Path(folder)
        try:
            path = _on_disk(source, name, scratch / "spooled")
            packed_bytes = path.stat().st_size
            packings = 0
            while _is_packed(path, name):
                packings += 1
                if packings > limits.MAX_PACKINGS:
                    raise UroadError(f"{name} is packed more than {limits.MAX_PACKINGS} times over. Unpack it first.")
                path = _copy(_unpacked_chunks(path, name), scratch / f"unpacked-{packings}", name, packed_bytes)
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise UroadError(f"{name} is a damaged or incomplete gzip file ({error}).") from error
        except OSError as error:
            raise cannot_read(name, error) from error
        yield UnpackedFile(path, name, packed_bytes, scratch)


def cannot_read(name: str | Path, error: OSError) -> UroadError:
    return UroadError(f"Cannot read {name}: {error.strerror or error}.")


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _name_of(source: Path | BinaryIO) -> str:
    if isinstance(source, Path):
        return str(source)
    name = getattr(source, "name", None)
    if name == "<stdin>":
        return "standard input"
    return name if isinstance(name, str) else "the input"


def _is_packed(path: Path, name: str) -> bool:
    start = first_bytes(path)
    if not start.startswith(ZIP_SIGNATURES):
        return start.startswith(GZIP_SIGNATURE)
    with open_archive(path, name) as archive:
        return not archive.is_workbook


def _unpacked_chunks(path: Path, name: str) -> Iterator[bytes]:
    if first_bytes(path).startswith(GZIP_SIGNATURE):
        with gzip.open(path) as packed:
            yield from read_chunks(packed)
    else:
        with open_archive(path, name) as archive:
            yield from archive.chunks(archive.only_part())


def _on_disk(source: Path | BinaryIO, name: str, spool: Path) -> Path:
    if not isinstance(source, Path):
        return _copy(read_chunks(source), spool, name)
    if not source.is_file():  # A named pipe gives its bytes only once.
        with source.open("rb") as pipe:
            return _copy(read_chunks(pipe), spool, name)
    limits.check_file_size(name, source.stat().st_size)
    return source


def read_chunks(stream: BinaryIO | io.BufferedIOBase) -> Iterator[bytes]:
    while chunk := stream.read(limits.MIB):
        yield chunk


def _copy(chunks: Iterable[bytes], target: Path, name: str, packed_bytes: int | None = None) -> Path:
    with target.open("wb") as file:
        for chunk in chunks:
            limits.check_file_size(name, file.tell() + len(chunk), packed_bytes=packed_bytes)
            file.write(chunk)
    return target


# --- Zip archives ---

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # The second starts an empty archive.
XLSX_MAIN_PART = re.compile(r"xl/workbook\d*\.xml")
ODS_MAIN_PART = "content.xml"

_DESKTOP_CLUTTER = re.compile(r"(^|/)(__macosx/|\._|\.ds_store$|thumbs\.db$|desktop\.ini$)")
_ENCRYPTED_FLAG = 0x1
_CHUNK_BYTES = 256 * 1024
# zipfile reports a bad offset as OSError, and a feature that it lacks as NotImplementedError.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError, OSError)


class Archive:
    """An open zip archive. Its files are called parts, and go by their names in lower case."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive = archive
        self._name = name
        # Programs differ in the case and the slashes of these names, and spreadsheets accept them all.
        parts = ((part.filename.replace("\\", "/").lower(), part) for part in archive.infolist())
        self._files = [(key, part) for key, part in parts if not (key.endswith("/") or _DESKTOP_CLUTTER.search(key))]
        self.parts = dict(self._files)

    @property
    def is_workbook(self) -> bool:
        return ODS_MAIN_PART in self.parts or any(map(XLSX_MAIN_PART.fullmatch, self.parts))

    @property
    def unpacked_bytes(self) -> int:
        """The total size that the parts declare. It can be trusted, since zipfile never reads past a declared size."""
        return sum(part.file_size for part in self.parts.values())

    def only_part(self) -> str:
        """Returns the name of the archive's one file, and refuses an archive that has more or none."""
        if "xl/workbook.bin" in self.parts:
            raise UroadError(f"{self._name} is a binary workbook (.xlsb). Save it as xlsx or CSV.")
        if not self._files:
            raise UroadError(f"{self._name} is an empty zip archive.")
        if (count := len(self._files)) > 1:
            shown = ", ".join(repr(part.filename[:60]) for _, part in self._files[:5]) + (", ..." if count > 5 else "")
            advice = "Give the table alone, zipped or not."
            raise UroadError(f"{self._name} is a zip archive of {count:,} files ({shown}). {advice}")
        return self._files[0][0]

    def chunks(self, part_name: str) -> Iterator[bytes]:
        part = self.parts[part_name]
        if part.flag_bits & _ENCRYPTED_FLAG:
            raise UroadError(f"{self._name} is a zip archive with a password. Unpack it first.")
        # zipfile unpacks the other methods without a bound, whatever size the part declares.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UroadError(f"{self._name} is zipped by another method than Deflate. Unpack it first.")
        with _reporting_damage(self._name), self._archive.open(part) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk


@contextmanager
def open_archive(path: Path, name: str) -> Iterator[Archive]:
    with _BoundedFile(path, name) as file:
        with _reporting_damage(name):
            archive = zipfile.ZipFile(file)
        yield Archive(archive, name)


class _BoundedFile(io.BufferedReader):
    """A file that refuses any huge read, in order to bound the size of a zip archive's directory.

    zipfile reads the directory in one call, and builds from it objects that take ten times as much memory.
    """

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(io.FileIO(path))
        self._shown_name = name

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > limits.MAX_ZIP_DIRECTORY_BYTES:
            raise UroadError(f"{self._shown_name} is a zip archive of too many files. Give the table alone.")
        return super().read(size)


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        raise UroadError(f"{name} is a damaged or incomplete workbook or zip archive ({error}).") from error
