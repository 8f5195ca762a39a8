"""How much a map file may hold for its size. The limits are far above real maps; they stop a bad file early.

Streams an XML file, packed or not, within the limits.
"""

import bz2
import gzip
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from xml.parsers import expat

from uroad_db.errors import UroadError

MIB = 2**20

# Real maps shrink 3 to 20 times. A small file may expand as it likes.
MAX_EXPANSION = 100
FREE_XML_BYTES = 8 * MIB
FREE_PBF_BYTES = 128 * MIB

MAX_XML_DEPTH = 32
MAX_XML_TOKEN_BYTES = 4 * MIB  # One tag with its attributes, one comment, or the text of one element.
MAX_TAG_CHARS = 100_000  # One value of a road other than its geometry.

# Ways and the points of roads, which are read one by one. A real file spends several bytes on each.
FREE_ITEMS = 2_000_000
MAX_ITEMS_PER_BYTE = 2


class ItemAllowance:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._left = max(FREE_ITEMS, MAX_ITEMS_PER_BYTE * path.stat().st_size)

    def spend(self, items: int) -> None:
        self._left -= items
        if self._left < 0:
            raise UroadError(
                f"{self._path} has over {MAX_ITEMS_PER_BYTE} ways and points of roads for each of its bytes, "
                "which is the limit. If it is a real map, give it uncompressed."
            )


def packing_suffix(path: Path) -> str:
    """The ending that the file's content calls for: .gz, .bz2 or none."""
    with path.open("rb") as file:
        start = file.read(3)
    return ".gz" if start.startswith(b"\x1f\x8b") else ".bz2" if start == b"BZh" else ""


def unpacked_chunks(path: Path) -> Iterator[bytes]:
    """Each part of the file is held to the limit by itself, so that an honest start buys the rest no time."""
    opener = {".gz": gzip.open, ".bz2": bz2.open, "": nullcontext}[packing_suffix(path)]
    with path.open("rb") as packed, opener(packed) as file:  # type: ignore[operator]
        part_start = part_bytes = 0
        while chunk := file.read(MIB):
            part_bytes += len(chunk)
            if part_bytes > FREE_XML_BYTES:
                check_expansion(path, packed.tell() - part_start, part_bytes)
                part_start, part_bytes = packed.tell(), 0
            yield chunk


def check_expansion(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_EXPANSION * packed_bytes:
        raise UroadError(
            f"{path} expands to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it is a real map, give it uncompressed."
        )


class XmlReader:
    """A subclass says what to do with each element. Names come without their prefix."""

    def __init__(self) -> None:
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._enter
        self._parser.EndElementHandler = self._leave
        self._parser.StartDoctypeDeclHandler = self._check_doctype
        self.depth = 0
        self._text: list[str] = []
        self._text_chars = 0

    def start(self, name: str, attributes: dict[str, str]) -> bool:
        """Returns whether `end` is to get this element's text."""
        raise NotImplementedError

    def end(self, name: str, text: str) -> None:
        raise NotImplementedError

    def read(self, path: Path) -> None:
        """Raises a ValueError whose text is the reason."""
        fed_bytes = 0
        try:
            for chunk in unpacked_chunks(path):
                self._parser.Parse(chunk, False)
                fed_bytes += len(chunk)
                # Expat keeps an unfinished token, and scans it again with every chunk.
                self._check_size(fed_bytes - max(0, self._parser.CurrentByteIndex))
            self._parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, EOFError, zlib.error) as error:
            raise ValueError(str(error)) from error
        except OSError as error:
            if error.errno:
                raise
            raise ValueError(str(error)) from error  # This is how gzip and bz2 report damage.

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_XML_DEPTH:
            raise self._over_limit(f"{MAX_XML_DEPTH} nested elements")
        if self.start(name.rpartition(":")[2], attributes):
            self._parser.CharacterDataHandler = self._keep_text

    def _leave(self, name: str) -> None:
        text = ""
        if self._parser.CharacterDataHandler:
            text = "".join(self._text).strip()
            self._parser.CharacterDataHandler, self._text, self._text_chars = None, [], 0
        self.end(name.rpartition(":")[2], text)
        self.depth -= 1

    def _keep_text(self, text: str) -> None:
        self._text.append(text)
        self._text_chars += len(text)
        self._check_size(self._text_chars)

    def _check_size(self, size: int) -> None:
        if size > MAX_XML_TOKEN_BYTES:
            raise self._over_limit(f"{MAX_XML_TOKEN_BYTES // MIB} MiB in one tag, comment or value")

    def _check_doctype(self, _name: str, _system_id: str | None, _public_id: str | None, has_rules: bool) -> None:
        if has_rules:
            raise ValueError("its DOCTYPE declares entities or defaults, which could expand without limit")

    def _over_limit(self, what: str) -> ValueError:
        return ValueError(f"line {self._parser.CurrentLineNumber} is over the limit of {what}")
