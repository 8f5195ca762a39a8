"""Limits on what a map file may hold for its size, and reading an XML map within them.

The limits are far above real maps. They stop a damaged or hostile file before it uses up time or memory.
"""

import bz2
import gzip
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from xml.parsers.expat import ExpatError

from uroad_db.errors import UroadError
from uroad_db.importing.formats.limits import MIB, Allowance
from uroad_db.importing.formats.unpacking import GZIP_SIGNATURE, first_bytes, read_chunks
from uroad_db.importing.formats.xml_parser import XmlParser

# Real maps compress 3 to 20 times. Up to its free size, a file may expand any number of times.
MAX_EXPANSION = 100
FREE_XML_BYTES = 8 * MIB
FREE_PBF_BYTES = 128 * MIB

MAX_XML_DEPTH = 32
MAX_XML_TOKEN_BYTES = 4 * MIB
MAX_TAG_CHARS = 100_000  # In one value of an OSMnx edge, other than its geometry.

# An item is a way or a point of a road, which Python reads one at a time. A real file spends several bytes on each.
FREE_ITEMS = 2_000_000
MAX_ITEMS_PER_BYTE = 2


def item_allowance(path: Path) -> Allowance:
    refusal = (
        f"has over {MAX_ITEMS_PER_BYTE} ways and points of roads for each of its bytes, which is the limit. "
        "If it is a real map, give it uncompressed."
    )
    return Allowance(str(path), max(FREE_ITEMS, MAX_ITEMS_PER_BYTE * path.stat().st_size), refusal)


def check_expansion(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_EXPANSION * packed_bytes:
        raise UroadError(
            f"{path} expands to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it is a real map, give it uncompressed."
        )


class MapXmlParser(XmlParser):
    def __init__(self) -> None:
        super().__init__(max_depth=MAX_XML_DEPTH, max_token_bytes=MAX_XML_TOKEN_BYTES)

    def read(self, path: Path) -> None:
        """Parses a file, packed or not. If it is damaged, raises a ValueError that gives the reason."""
        try:
            for chunk in _unpacked_chunks(path):
                self.feed(chunk)
            self.feed(b"")
        except (ExpatError, LookupError, EOFError, zlib.error) as error:
            raise ValueError(str(error)) from error
        except OSError as error:
            if error.errno:
                raise
            raise ValueError(str(error)) from error  # gzip and bz2 report damage as an OSError without a number.


def packing_suffix(path: Path) -> str:
    """Returns `.gz`, `.bz2` or nothing, going by the file's content and not by its name."""
    start = first_bytes(path)
    if start.startswith(GZIP_SIGNATURE):
        return ".gz"
    return ".bz2" if start.startswith(b"BZh") else ""


def _unpacked_chunks(path: Path) -> Iterator[bytes]:
    """Yields a file's content. Each section has its own expansion check, so a normal start cannot excuse the rest."""
    opener = {".gz": gzip.open, ".bz2": bz2.open, "": nullcontext}[packing_suffix(path)]
    with path.open("rb") as packed, opener(packed) as file:  # type: ignore[operator]
        section_start = section_bytes = 0
        for chunk in read_chunks(file):
            section_bytes += len(chunk)
            if section_bytes > FREE_XML_BYTES:
                check_expansion(path, packed.tell() - section_start, section_bytes)
                section_start, section_bytes = packed.tell(), 0
            yield chunk
