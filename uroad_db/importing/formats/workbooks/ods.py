"""OpenDocument spreadsheets."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path
from xml.etree.ElementTree import Element

from uroad_db.errors import UroadError
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.archive import ODS_MAIN_PART
from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.workbooks.ods_cells import CellRun, count, filled_runs
from uroad_db.importing.formats.workbooks.ods_styles import OdsStyles
from uroad_db.importing.formats.workbooks.stored import (
    MergedRange,
    Spool,
    Stored,
    StoredRow,
    StoredSheet,
    collect_cells,
    text_chars,
)
from uroad_db.importing.formats.workbooks.values import GENERAL
from uroad_db.importing.formats.workbooks.xml_parts import XmlParts, attributes


def ods_sheets(parts: XmlParts, scratch: Path) -> Iterator[StoredSheet]:
    """One part holds all the sheets, so all are read."""
    if next(parts.elements(ODS_MAIN_PART, (), tags={"spreadsheet"}), None) is None:
        raise UroadError(f"{parts.allowance.name} is an OpenDocument file, but not a spreadsheet.")
    styles = OdsStyles(chain(_styles(parts, "styles.xml", "styles"), _styles(parts, ODS_MAIN_PART, "automatic-styles")))
    table = Element("table")

    def owner(element: Element) -> Element:
        nonlocal table
        table = element if element.tag == "table" else table
        return table

    elements = parts.elements(ODS_MAIN_PART, {"table-row"}, tags={"table", "table-column"})
    for start, content in groupby(elements, owner):
        attrs = attributes(start)
        spool = Spool(_SheetReader(styles, parts.allowance).read(content), scratch)
        yield StoredSheet(attrs.get("name", ""), attrs.get("style-name") not in styles.of_hidden_sheets, spool.__iter__)


def _styles(parts: XmlParts, part: str, section: str) -> list[Element]:
    # Styles come before the body, so the search can end there.
    return list(next(parts.elements(part, {section}, tags={"body"}), ())) if part in parts.names else []


class _SheetReader:
    def __init__(self, styles: OdsStyles, allowance: limits.Allowance) -> None:
        self._formats = styles.formats
        self._allowance = allowance
        # For each run of like columns: the column after it, and the style of its cells.
        self._column_ends = [0]
        self._column_styles = [""]

    def read(self, elements: Iterator[Element]) -> Iterator[Stored]:
        number = 1
        for element in elements:
            attrs = attributes(element)
            if element.tag == "table-row":
                repeats = count(attrs, "number-rows-repeated")
                yield from self._rows(element, number, repeats, hidden=attrs.get("visibility", "visible") != "visible")
                number += repeats
            elif element.tag == "table-column" and (left := self._column_ends[-1]) < limits.MAX_COLUMNS:
                self._column_ends.append(left + count(attrs, "number-columns-repeated"))
                self._column_styles.append(attrs.get("default-cell-style-name", ""))

    def _rows(self, row: Element, number: int, repeats: int, hidden: bool) -> Iterator[Stored]:
        """Empty rows and cells cost nothing: LibreOffice repeats them to the far corner of the sheet."""
        runs = list(filled_runs(row))
        cells = collect_cells(self._values(row, runs, number), self._allowance.name, number)
        if not cells:
            return
        spans = [(run.left, run.height, run.width) for run in runs if run.height * run.width > 1]
        self._allowance.spend(repeats * text_chars(cells), items=(repeats - 1) * (1 + len(cells) + len(spans)))
        for top in range(number, number + repeats):
            yield StoredRow(top, cells, hidden)
            yield from (MergedRange(top, left, top + height - 1, left + width - 1) for left, height, width in spans)

    def _values(self, row: Element, runs: list[CellRun], number: int) -> Iterator[tuple[int, Cell]]:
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
