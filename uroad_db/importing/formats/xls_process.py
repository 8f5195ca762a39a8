"""The program that xls.py runs. It prints what xlrd finds in a workbook, as one JSON array on each line:

    [sheet index, "sheet", title, is visible, dates count from 1904]
    [sheet index, "merged", top, left, bottom, right]
    [sheet index, "row", row number, [[column, value, number format], ...], is hidden]
    [-1, "damaged", reason]

It imports nothing from this package, so that it starts quickly.
"""

import json
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import xlrd


def _records(path: Path) -> Iterator[list[Any]]:
    with Path(os.devnull).open("w") as log:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=log, formatting_info=True, on_demand=True, ragged_rows=True
        )
        # xlrd has no code for some built-in formats, so those go by their number.
        known = {key: found.format_str for key, found in book.format_map.items()}
        codes = {at: known.get(style.format_key) or style.format_key for at, style in enumerate(book.xf_list)}
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            yield [index, "sheet", sheet.name, not sheet.visibility, bool(book.datemode)]
            yield from ([index, *record] for record in _sheet_records(sheet, codes))
            book.unload_sheet(index)


def _sheet_records(sheet: Any, codes: dict[int, str | int]) -> Iterator[list[Any]]:
    for top, below, left, beyond in sheet.merged_cells:
        yield ["merged", top + 1, left, below, beyond - 1]
    for row in range(sheet.nrows):
        cells = [
            [column, _value(kind, sheet.cell_value(row, column)), codes.get(sheet.cell_xf_index(row, column), "")]
            for column, kind in enumerate(sheet.row_types(row))
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        ]
        if cells:
            layout = sheet.rowinfo_map.get(row)
            yield ["row", row + 1, cells, layout is not None and bool(layout.hidden)]


def _value(kind: int, value: Any) -> Any:
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    if kind == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _main(path: str, memory_bytes: str, cpu_seconds: str) -> None:
    bounds = {resource.RLIMIT_AS: memory_bytes, resource.RLIMIT_CPU: cpu_seconds, resource.RLIMIT_CORE: "0"}
    for kind, bound in bounds.items():
        with suppress(ValueError, OSError):  # A tighter limit is in force, or the system has none of this kind.
            resource.setrlimit(kind, (int(bound), int(bound)))
    try:
        for record in _records(Path(path)):
            print(json.dumps(record))
    except MemoryError:
        sys.exit(1)
    except Exception as error:  # On a damaged file, xlrd may raise almost any exception.
        print(json.dumps([-1, "damaged", str(error) or type(error).__name__]))


if __name__ == "__main__":
    _main(*sys.argv[1:])
