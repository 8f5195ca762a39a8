"""Reads ods workbooks: OpenDocument spreadsheets."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits, sheet
from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.sheet import GENERAL, MergedRange, NumberFormat, SheetItem, StoredRow, StoredSheet
from uroad_db.importing.formats.unpacking import ODS_MAIN_PART
from uroad_db.importing.formats.xml_parser import XmlParts, attributes

_BREAKS = {"tab": "\t", "line-break": "\n"}


def ods_sheets(parts: XmlParts, scratch: Path) -> Iterator[StoredSheet]:
    """Yields each sheet. All of them are in one XML part, so each is read whole on the way to the next."""
    if next(parts.elements(ODS_MAIN_PART, (), tags={"spreadsheet"}), None) is None:
        raise UroadError(f"{parts.allowance.name} is an OpenDocument file, but not a spreadsheet.")
    styles = _Styles(parts)
    table = Element("table")

    def enclosing_table(element: Element) -> Element:
        nonlocal table
        if element.tag == "table":
            table = element
        return table

    elements = parts.elements(ODS_MAIN_PART, {"table-row"}, tags={"table", "table-column"})
    for start, content in groupby(elements, enclosing_table):
        attrs = attributes(start)
        spool = sheet.Spool(_SheetReader(styles, parts.allowance).read(content), scratch)
        is_visible = attrs.get("style-name") not in styles.hidden_sheet_styles
        yield StoredSheet(attrs.get("name", ""), is_visible, spool.__iter__)


class _Styles:
    """The number format of each cell style, and the names of the sheet styles that hide a sheet."""

    def __init__(self, parts: XmlParts) -> None:
        elements: list[Element] = []
        for part, section in (("styles.xml", "styles"), (ODS_MAIN_PART, "automatic-styles")):
            if part in parts.names:  # Styles come before <body>, so reaching it ends the search with an empty element.
                elements += next(parts.elements(part, {section}, tags={"body"}), ())
        named = [(element, attrs) for element in elements if "name" in (attrs := attributes(element))]
        data_styles = {attrs["name"]: _number_format(element) for element, attrs in named}
        self.formats: dict[str, NumberFormat] = {}
        self.hidden_sheet_styles: set[str] = set()
        for element, attrs in named:
            if attrs.get("family") == "table-cell":
                inherited = self.formats.get(attrs.get("parent-style-name", ""), GENERAL)
                self.formats[attrs["name"]] = data_styles.get(attrs.get("data-style-name", ""), inherited)
            elif any(attributes(each).get("display") == "false" for each in element.findall("table-properties")):
                self.hidden_sheet_styles.add(attrs["name"])


def _number_format(style: Element) -> NumberFormat:
    if style.tag in ("date-style", "time-style"):
        is_duration = attributes(style).get("truncate-on-overflow") == "false"
        return NumberFormat(is_date=True, is_duration=is_duration, shows_hours=style.find("hours") is not None)
    if style.tag == "number-style" and [part.tag for part in style] == ["number"]:
        number = attributes(style[0])
        if number.get("decimal-places", "0") == "0" and number.get("grouping") != "true":
            return NumberFormat.of_code("0" * min(int(number.get("min-integer-digits", 1)), 255))
    return GENERAL


class _CellRun:
    """Equal cells side by side, which ods stores as one cell and a count of repeats."""

    def __init__(self, cell: Element, attrs: dict[str, str], left: int, repeats: int) -> None:
        self.left, self.repeats = left, repeats
        self.height, self.width = _count(attrs, "number-rows-spanned"), _count(attrs, "number-columns-spanned")
        self.style = attrs.get("style-name")
        # Spaces are stored as a count too. It is held to the limits before the text is built.
        self.spaces = sum(map(_spaces, cell.iter("s")))
        self._cell, self._attrs = cell, attrs
        self._text: str | None = None

    def value(self, number_format: NumberFormat) -> Cell:
        attrs = self._attrs
        kind = attrs.get("value-type")
        if kind in ("float", "percentage", "currency") and "value" in attrs:
            return sheet.number_cell(sheet.parse_stored_number(attrs["value"]), number_format)
        if kind in ("date", "time") and (stored := attrs.get(f"{kind}-value")):
            date_format = number_format if number_format.is_date else NumberFormat(shows_hours="T" in stored)
            return sheet.iso_cell(stored, date_format)
        if kind == "boolean":
            return attrs.get("boolean-value") in ("true", "1")
        if self._text is None:  # An error, such as #REF!, is only in the paragraphs.
            self._text = attrs.get("string-value") or "\n".join(map(_text, self._cell.findall("p")))
        return self._text or None


def _filled_runs(row: Element) -> Iterator[_CellRun]:
    left = 0
    for cell in row:
        attrs = attributes(cell)
        repeats = _count(attrs, "number-columns-repeated")
        if "value-type" in attrs or len(cell):
            yield _CellRun(cell, attrs, left, repeats)
        left += repeats


def _count(attrs: dict[str, str], name: str) -> int:
    return max(1, int(attrs[name])) if name in attrs else 1


def _spaces(element: Element) -> int:
    return _count(attributes(element), "c")


def _text(element: Element) -> str:
    if element.tag == "s":
        return " " * _spaces(element)
    if element.tag == "annotation":
        return ""
    return _BREAKS.get(element.tag, element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)


class _SheetReader:
    def __init__(self, styles: _Styles, allowance: limits.Allowance) -> None:
        self._formats = styles.formats
        self._allowance = allowance
        # For each run of columns that share a style: the column after the run, and that style.
        self._column_ends = [0]
        self._column_styles = [""]

    def read(self, elements: Iterator[Element]) -> Iterator[SheetItem]:
        number = 1
        for element in elements:
            attrs = attributes(element)
            if element.tag == "table-row":
                repeats = _count(attrs, "number-rows-repeated")
                yield from self._rows(element, number, repeats, hidden=attrs.get("visibility", "visible") != "visible")
                number += repeats
            elif element.tag == "table-column" and (left := self._column_ends[-1]) < limits.MAX_COLUMNS:
                self._column_ends.append(left + _count(attrs, "number-columns-repeated"))
                self._column_styles.append(attrs.get("default-cell-style-name", ""))

    def _rows(self, row: Element, number: int, repeats: int, hidden: bool) -> Iterator[SheetItem]:
        """Yields a row once for each repeat. An empty row costs nothing, since LibreOffice repeats one to the end."""
        runs = list(_filled_runs(row))
        cells = sheet.collect_cells(self._values(row, runs, number), self._allowance.name, number)
        if not cells:
            return
        spans = [(run.left, run.height, run.width) for run in runs if run.height * run.width > 1]
        self._allowance.spend(repeats * sheet.text_chars(cells), items=(repeats - 1) * (1 + len(cells) + len(spans)))
        for top in range(number, number + repeats):
            yield StoredRow(top, cells, hidden)
            yield from (MergedRange(top, left, top + height - 1, left + width - 1) for left, height, width in spans)

    def _values(self, row: Element, runs: list[_CellRun], number: int) -> Iterator[tuple[int, Cell]]:
        row_style = attributes(row).get("default-cell-style-name")
        for run in runs:
            if run.spaces > limits.MAX_FIELD_CHARS:
                raise limits.over_limit(self._allowance.name, number, "characters in a field", limits.MAX_FIELD_CHARS)
            self._allowance.spend(run.spaces, items=run.repeats - 1)
            for column in range(run.left, run.left + run.repeats):
                style = run.style or row_style or self._column_style(column)
                yield column, run.value(self._formats.get(style, GENERAL))

    def _column_style(self, column: int) -> str:
        at = bisect_right(self._column_ends, column)
        return self._column_styles[at] if at < len(self._column_styles) else ""
