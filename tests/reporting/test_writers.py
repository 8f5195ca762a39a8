"""The CSV and xlsx writers that exports, printed rows and rejected rows share."""

import io
import itertools
import tempfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from tests.support.towns import AS_OF
from uroad_db.errors import UroadError
from uroad_db.importing.rejects import write_table
from uroad_db.writers import write_csv_rows, write_xlsx

ROW = ["=1+1", -2, Decimal("5.10"), True, None, AS_OF, date(2027, 3, 1)]


def test_csv_converts_cells_unless_they_are_verbatim():
    out = io.StringIO(newline="")

    write_csv_rows([ROW], out)
    write_csv_rows([["=1+1", 'a,"b"', None]], out, verbatim=True)

    assert out.getvalue() == '\'=1+1,-2,5.10,true,,2027-03-01T07:00:00-08:00,2027-03-01\r\n=1+1,"a,""b""",\r\n'


def test_a_cell_of_a_workbook_has_the_type_and_format_of_its_value(tmp_path):
    write_xlsx([ROW], tmp_path / "a.xlsx", "rows")

    assert [(cell.value, cell.data_type, cell.number_format) for cell in sheets(tmp_path)[0][1]] == [
        ("=1+1", "s", "@"),
        (-2, "n", "General"),
        (5.1, "n", "General"),
        (True, "b", "General"),
        (None, "n", "General"),
        (datetime.fromisoformat("2027-03-01 07:00"), "d", "yyyy-mm-dd hh:mm:ss"),
        (datetime.fromisoformat("2027-03-01"), "d", "yyyy-mm-dd"),
    ]


def test_any_text_comes_back_whole_from_a_workbook(tmp_path):
    pieces = ["_", "_x0041", "x005F_", "\x01", "\r", "\n", "\uffff", " ", "<r>", "</r>", "&"]
    texts = ["".join(three) for three in itertools.product(pieces, repeat=3)] + ["_x0041_x0042_x0043_"]

    write_xlsx(([text] for text in texts), tmp_path / "a.xlsx", "rows")

    assert [unescape(text) for (text,) in sheets(tmp_path)[0].values] == texts
    assert ("<r>&</r>",) in sheets(tmp_path)[0].values  # With no escape, which many readers would show as it is.


@pytest.mark.parametrize(("rows", "titles"), [(0, ["n"]), (2, ["n"]), (3, ["n", "n 2"]), (6, ["n", "n 2", "n 3"])])
def test_every_sheet_has_the_header_and_only_the_first_can_be_empty(tmp_path, monkeypatch, rows, titles):
    monkeypatch.setattr("uroad_db.writers.MAX_SHEET_ROWS", 3)

    write_xlsx(([n] for n in range(rows)), tmp_path / "a.xlsx", "n", {"number": 20})

    found = sheets(tmp_path)
    assert [sheet.title for sheet in found] == titles
    assert [cell.value for sheet in found for cell in sheet["A"][1:]] == list(range(rows))
    for sheet in found:
        assert (sheet["A1"].value, sheet["A1"].font.b) == ("number", True)
        assert (sheet.freeze_panes, sheet.column_dimensions["A"].width) == ("A2", 20)


def test_rejected_rows_that_outgrow_a_sheet_are_refused_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("uroad_db.importing.rejects.MAX_SHEET_ROWS", 3)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    write_table([["x"]] * 3, tmp_path / "a.xlsx")

    with pytest.raises(UroadError, match="A sheet holds 3 rows"):
        write_table([["x"]] * 4, tmp_path / "b.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]


def sheets(folder):
    return openpyxl.load_workbook(folder / "a.xlsx").worksheets
