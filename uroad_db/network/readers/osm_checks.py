"""Checks an OpenStreetMap file before osmium reads it, for what osmium would overlook or run out of memory on."""

import os
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify
from uroad_db.network.readers import limits
from uroad_db.network.readers.limits import MapXmlParser

_QUOTED_CHARS = 300
_PBF_HEADER_LIMIT_BYTES = 64 * 1024  # Set by the format.
_PBF_BLOB_SIZE_FIELD, _PBF_UNPACKED_SIZE_FIELD = 3, 2


class DeletionsAndRemarks(MapXmlParser):
    """Collects from OpenStreetMap XML what an editor marked as deleted, and any remarks of the server that sent it."""

    def __init__(self) -> None:
        super().__init__()
        self.deleted_ids: dict[str, set[int]] = {"node": set(), "way": set(), "relation": set()}
        self.invisible_node_ids: set[int] = set()  # Nodes with a deleted version, which need not be the newest.
        self._remarks: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> bool:
        if attributes.get("action") == "delete" and name in self.deleted_ids:
            self.deleted_ids[name].add(int(attributes.get("id", "")))
        elif attributes.get("visible") == "false" and name == "node":
            self.invisible_node_ids.add(int(attributes.get("id", "")))
        return name in ("remark", "error")

    def end(self, name: str, text: str) -> None:
        if text:
            self._remarks.append(" ".join(text.split())[:_QUOTED_CHARS])

    def check_remarks(self, path: Path, notify: Notify) -> None:
        """Refuses an incomplete download. A server that fails midway can only say so in a remark at the file's end."""
        for remark in self._remarks:
            if not remark.startswith("runtime remark"):  # Overpass starts a harmless remark with these words.
                raise UroadError(
                    f"{path} is only a part of the map: the server that sent it remarks {remark!r}. "
                    "Download it again, with a smaller area or a longer timeout."
                )
        if self._remarks:
            notify(f"The server that sent {path.name} remarks {self._remarks[0]!r}.")


def check_pbf_expansion(path: Path) -> None:
    """Refuses a PBF file that unpacks to too much, and raises a ValueError if it is damaged.

    It adds up the sizes that the blocks declare, which is safe since osmium unpacks no block past its declared size.
    """
    unpacked_bytes = 0
    with path.open("rb") as file:
        while header_bytes := int.from_bytes(file.read(4)):
            if header_bytes > _PBF_HEADER_LIMIT_BYTES:
                raise ValueError("a block has no valid header")
            blob_bytes = _number_field(BytesIO(file.read(header_bytes)), header_bytes, _PBF_BLOB_SIZE_FIELD)
            blob_end = file.tell() + blob_bytes
            unpacked_bytes += _number_field(file, blob_end, _PBF_UNPACKED_SIZE_FIELD)
            file.seek(blob_end)
    if unpacked_bytes > limits.FREE_PBF_BYTES:
        limits.check_expansion(path, path.stat().st_size, unpacked_bytes)


def _number_field(message: BinaryIO, end: int, wanted_field: int) -> int:
    """Returns a number field of a protocol buffer message, or 0 if it is absent. As in osmium, the last copy counts.

    The message must hold only numbers and strings.
    """
    found = 0
    while message.tell() < end:
        field, wire_type = divmod(_varint(message), 8)
        value = _varint(message)
        if wire_type:  # The field is a string, and `value` is its length.
            message.seek(value, os.SEEK_CUR)
        elif field == wanted_field:
            found = value
    return found


def _varint(message: BinaryIO) -> int:
    value = 0
    for shift in range(0, 35, 7):
        if not (byte := message.read(1)):
            break
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return value
    raise ValueError("a block is incomplete")
