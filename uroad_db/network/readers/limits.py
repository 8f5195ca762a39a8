"""How much a map file may hold for its size. The limits are far above real maps; they stop a bad file early."""

import bz2
import gzip
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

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


def packing(path: Path) -> str:
    """The ending that the file's content calls for: .gz, .bz2 or none."""
    with path.open("rb") as file:
        start = file.read(3)
    return ".gz" if start.startswith(b"\x1f\x8b") else ".bz2" if start == b"BZh" else ""


def unpacked_chunks(path: Path) -> Iterator[bytes]:
    """Each part of the file is held to the limit by itself, so that an honest start buys the rest no time."""
    opener = {".gz": gzip.open, ".bz2": bz2.open, "": nullcontext}[packing(path)]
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
