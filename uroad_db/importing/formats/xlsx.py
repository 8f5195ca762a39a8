"""Reads xlsx workbooks: Office Open XML, Transitional or Strict.

The two kinds differ in their namespaces, which the XML parser drops. We do not read with openpyxl: it cannot read
Strict, it builds every style and whole rows before we could limit them, and when it streams it does not report merged
cells or hidden rows.
"""

import posixpath
import re
from array import array
from collections.abc import Iterator
from functools import partial
from itertools import islice
from xml.etree.ElementTree import Element

from openpyxl.utils.cell import column_index_from_string

from uroad_db.importing.formats import limits, sheet
from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.sheet import GENERAL, MergedRange, NumberFormat, SheetItem, StoredRow, StoredSheet
from uroad_db.importing.formats.xml_parser import XmlParts, attributes

_TRUE = ("1", "true")
_RANGE = re.compile(r"\$?([A-Za-z]+)\$?(\d+):\$?([A-Za-z]+)\$?(\d+)")
_ESCAPED_CHARACTER = re.compile("_x([0-9A-Fa-f]{4})_")


class XlsxWorkbook:
    def __init__(self, parts: XmlParts, main_part: str) -> None:
        self._parts = parts
        self._main_part = main_part
        self._links = dict(islice(self._read_links(), 2 * limits.MAX_SHEETS))
        self._formats = self._read_formats()
        self._strings = _SharedStrings(parts, self._linked_part("sharedStrings"))
        properties = next(parts.elements(main_part, (), tags={"workbookPr"}), Element(""))
        self._from_1904 = properties.get("date1904") in _TRUE

    def sheets(self) -> Iterator[StoredSheet]:
        for attrs in map(attributes, self._parts.elements(self._main_part, (), tags={"sheet"})):
            kind, part = self._links.get(attrs.get("id", ""), ("", ""))
            if part and kind != "chartsheet":
                is_visible = attrs.get("state", "visible") == "visible"
                yield StoredSheet(_unescape(attrs["name"]), is_visible, partial(self._read, part))

    def _read_links(self) -> Iterator[tuple[str, tuple[str, str]]]:
        """Yields `(id, (kind, part name))` for each part that the workbook refers to, such as a sheet or the styles."""
        links = f"xl/_rels/{posixpath.basename(self._main_part)}.rels"
        for link in self._parts.elements(links, (), tags={"Relationship"}):
            part = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/").lower()
            if part in self._parts.names:
                yield link.attrib["Id"], (posixpath.basename(link.attrib["Type"]), part)

    def _linked_part(self, kind: str) -> str | None:
        linked = [part for its_kind, part in self._links.values() if its_kind == kind]
        return next((part for part in (*linked, f"xl/{kind.lower()}.xml") if part in self._parts.names), None)

    def _read_formats(self) -> dict[int, NumberFormat]:
        part = self._linked_part("styles")
        lists = {each.tag: each for each in self._parts.elements(part, {"numFmts", "cellXfs"})} if part else {}
        own = {int(f.attrib["numFmtId"]): _unescape(f.get("formatCode", "")) for f in lists.get("numFmts", ())}
        codes = sheet.BUILT_IN_CODES | own
        styles = enumerate(lists.get("cellXfs", ()))
        return {at: NumberFormat.of_code(codes.get(int(style.get("numFmtId", 0)), "")) for at, style in styles}

    def _read(self, part: str) -> Iterator[SheetItem]:
        number = 0
        for element in self._parts.elements(part, {"row"}, tags={"mergeCell"}):
            if element.tag == "row":
                number = int(float(element.get("r", number + 1)))
                if cells := sheet.collect_cells(self._values(element), self._parts.allowance.name, number):
                    yield StoredRow(number, cells, element.get("hidden") in _TRUE or element.get("ht") in ("0", "0.0"))
            elif merged := _RANGE.fullmatch(element.get("ref", "")):
                yield MergedRange(int(merged[2]), _column(merged[1]), int(merged[4]), _column(merged[3]))

    def _values(self, row: Element) -> Iterator[tuple[int, Cell]]:
        column = -1
        for cell in row:
            reference = cell.get("r")
            column = _column(reference.rstrip("0123456789")) if reference else column + 1
            yield column, self._value(cell)

    def _value(self, cell: Element) -> Cell:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            inline = cell.find("is")
            return None if inline is None else _rich_text(inline)
        if not (stored := cell.findtext("v")):
            return None
        if kind == "s":
            return self._strings.get(int(stored))
        number_format = self._formats.get(int(cell.get("s") or 0), GENERAL)
        if kind == "n":
            return sheet.number_cell(sheet.parse_stored_number(stored), number_format, from_1904=self._from_1904)
        if kind == "d":
            return sheet.iso_cell(stored, number_format)
        if kind == "b":
            return stored.strip() in _TRUE
        return _unescape(stored)  # The text that a formula gave, or an error such as #REF!.


def _column(letters: str) -> int:
    return column_index_from_string(letters) - 1


class _SharedStrings:
    """The workbook's table of strings, to which cells refer by position.

    It is held as one buffer of UTF-8, since millions of short Python strings would take many times their size.
    """

    def __init__(self, parts: XmlParts, part: str | None) -> None:
        self._allowance = parts.allowance
        self._utf8 = bytearray()
        self._ends = array("I", [0])
        for item in parts.elements(part, {"si"}) if part else ():
            self._utf8 += _rich_text(item).encode(errors="surrogatepass")
            self._ends.append(len(self._utf8))
            if len(self._utf8) + len(self._ends) * self._ends.itemsize > limits.MAX_SHARED_TEXT_BYTES:
                raise limits.workbook_over_limit(parts.allowance.name, "bytes of text", limits.MAX_SHARED_TEXT_BYTES)

    def get(self, index: int) -> str:
        if not 0 <= index < len(self._ends) - 1:
            raise ValueError("a cell's text is missing")
        start, end = self._ends[index], self._ends[index + 1]
        self._allowance.spend(end - start)
        return self._utf8[start:end].decode(errors="surrogatepass")


def _rich_text(item: Element) -> str:
    """Returns a string's text, joining its runs in different fonts. The phonetic guides of Japanese are left out."""
    return "".join(_unescape(run.findtext("t") or "") for run in (item, *item.findall("r")))


def _unescape(text: str) -> str:
    """Decodes the escapes by which xlsx stores a character as its UTF-16 code, such as `_x000D_` for a return."""
    if "_x" not in text:
        return text
    units = _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")  # Joins an emoji's two codes.
