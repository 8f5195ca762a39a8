"""The cells of an OpenDocument spreadsheet."""

from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.workbooks.values import NumberFormat, iso_cell, number_cell, parse_stored_number
from uroad_db.importing.formats.workbooks.xml_parts import attributes

_BREAKS = {"tab": "\t", "line-break": "\n"}


class CellRun:
    """Like cells side by side, which are stored once."""

    def __init__(self, cell: Element, attrs: dict[str, str], left: int, repeats: int) -> None:
        self.left, self.repeats = left, repeats
        self.height, self.width = count(attrs, "number-rows-spanned"), count(attrs, "number-columns-spanned")
        self.style = attrs.get("style-name")
        # Spaces are stored as a count, to be checked before the text is made.
        self.spaces = sum(map(_spaces, cell.iter("s")))
        self._cell, self._attrs = cell, attrs
        self._text: str | None = None

    def value(self, shown: NumberFormat) -> Cell:
        attrs = self._attrs
        kind = attrs.get("value-type")
        if kind in ("float", "percentage", "currency") and "value" in attrs:
            return number_cell(parse_stored_number(attrs["value"]), shown)
        if kind in ("date", "time") and (stored := attrs.get(f"{kind}-value")):
            return iso_cell(stored, shown if shown.is_date else replace(shown, shows_hours="T" in stored))
        if kind == "boolean":
            return attrs.get("boolean-value") in ("true", "1")
        if self._text is None:  # An error, such as #REF!, is only in the paragraphs.
            self._text = attrs.get("string-value") or "\n".join(map(_text, self._cell.findall("p")))
        return self._text or None


def filled_runs(row: Element) -> Iterator[CellRun]:
    left = 0
    for cell in row:
        attrs = attributes(cell)
        repeats = count(attrs, "number-columns-repeated")
        if "value-type" in attrs or len(cell):
            yield CellRun(cell, attrs, left, repeats)
        left += repeats


def count(attrs: dict[str, str], name: str) -> int:
    return max(1, int(attrs.get(name, 1)))


def _spaces(element: Element) -> int:
    return count(attributes(element), "c")


def _text(element: Element) -> str:
    if element.tag == "s":
        return " " * _spaces(element)
    if element.tag == "annotation":
        return ""
    return _BREAKS.get(element.tag, element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
