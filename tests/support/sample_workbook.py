"""One workbook with a sheet for each case, in every format.

The ods and xls files are as LibreOffice saves them. After a change, remake them with
`python -m tests.support.sample_workbook`, which needs `soffice`.
"""

import re
import subprocess
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.table_files import parts_of, saved, workbook_of, zipped

FORMATS = ("xlsx", "strict", "ods", "xls")
MIDNIGHT = datetime.fromisoformat("2027-03-01 00:00")
MORNING = datetime.fromisoformat("2027-03-01 07:30")
VALUES = [
    -118.2437,
    12,
    True,
    " a  b\nc ",
    "Zoë 漢",
    MIDNIGHT,
    MORNING,
    date(2027, 3, 1),
    time(7, 30),
    timedelta(hours=25),
]
ERRORS = ["#REF!", "#N/A", "#DIV/0!"]

_SAMPLES = Path(__file__).parents[1] / "importing" / "formats" / "samples"


@cache
def sample(file_format):
    if file_format == "xlsx":
        return saved(_workbook())
    return _strict() if file_format == "strict" else (_SAMPLES / f"sample.{file_format}").read_bytes()


def _workbook():
    book = workbook_of(
        Values=[VALUES, [], [7]],
        Errors=[ERRORS],
        Merged=[["id", "person", "from", "to"], ["r1", "P1", "07:30"], ["r2", None, "08:00", "08:10"], ["r3"]],
        Titled=[
            ["Riders"],
            [],
            ["id", "where", None, "price"],
            [None, "lon", "lat"],
            ["r1", 1, 2, 8],
            [],
            ["r2", 3, 4, 9],
        ],
        Hidden=[["id", "note"], ["r1", "a"], ["r2", "b"], [], ["r3", "c"]],
        Secret=[["secret"]],
    )
    book["Values"]["A3"].number_format = "000"
    for cells in ("B2:B3", "C2:D2"):
        book["Merged"].merge_cells(cells)
    for cells in ("A1:E2", "A3:A4", "B3:C3", "D3:E4", "A5:A6", "B5:B6", "C5:C6", "D5:E6"):
        book["Titled"].merge_cells(cells)
    hidden = book["Hidden"]
    hidden.row_dimensions[3].hidden = hidden.row_dimensions[4].hidden = hidden.column_dimensions["B"].hidden = True
    book["Secret"].sheet_state = "hidden"
    return book


def _strict():
    """Strict has other namespaces, and stores dates as ISO 8601."""
    book = _workbook()
    book.iso_dates = True
    old = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    parts = parts_of(saved(book))
    return zipped({name: re.sub(old, rb"http://purl.oclc.org/ooxml/\1/", xml) for name, xml in parts.items()})


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        source = Path(folder) / "sample.xlsx"
        source.write_bytes(sample("xlsx"))
        for file_format in ("ods", "xls"):
            subprocess.run(
                ["soffice", "--headless", "--convert-to", file_format, "--outdir", _SAMPLES, source], check=True
            )
