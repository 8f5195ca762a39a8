import csv
import random
import resource
from datetime import date

import openpyxl
import pytest

from tests.importing.samples import RIDER, opened, read, riders, window
from uroad_db.errors import UroadError
from uroad_db.importing.spec import Problem
from uroad_db.requests.columns import Request

AWKWARD_IDS = ["=1+1", "007", "'=1+1", "''@x", "-5", "+1 555", "'plain", 'a,"b"\nc', "<r>x</r>", "Zoë"]
AWKWARD_IDS += ["'-5", "_x0041_", "_x0041_x0042_", "_x0041_\x01a"]


@pytest.fixture(params=["rejects.csv", "rejects.xlsx"])
def path(request, tmp_path):
    return tmp_path / request.param


def reject(source, path, count=None, **options):
    """Reject the first rows, as the database might, and return what they meant."""
    with opened(source, **options) as file:
        items = list(file.rows())[:count]
        file.write_rejects((Problem(item.line, "origin_lon", "", "is too far") for item in items), path)
    return [item[1:] for item in items]


def meaning(path, **options):
    return [item[1:] for item in read(path, **options)]


def test_ids_survive_two_rounds(path):
    meant = reject(riders(*({"rider_id": text} for text in AWKWARD_IDS)), path)
    again = path.with_stem("again")
    assert [fields[0] for fields in meant] == AWKWARD_IDS
    assert reject(path, again) == meaning(again) == meant


def test_csv_has_the_reason_then_the_cells_and_no_formula(tmp_path):
    reject(riders({"rider_id": "=1+1", "@note": "+A1"}), tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())) == [
        ["uroad_problem", *RIDER, "'@note"],
        ["line 2: origin_lon: is too far", "'=1+1", *list(RIDER.values())[1:], "'+A1"],
    ]


def test_a_workbook_holds_only_text(tmp_path):
    reject(riders({"rider_id": "=1+1"}), tmp_path / "out.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]} == {"s"}


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ([window("03/04/2027 7:30"), window("25/03/2027 7:30")], {}),
        ([window("03.04.2027 7:30")], {"date_order": "mdy"}),
        ([window("23:50", "0:10")], {"date": date(2027, 3, 1)}),
        ([window("7:30") | {"date": ""}], {"date": date(2027, 3, 1)}),
        ([{"max_price": "1.250"}, {"max_price": "3,50"}], {}),
        ([{"max_price": "1,250"}], {"decimal": "comma"}),
        ([{"Final offer": "99"}], {"columns": {"max_price": "Final offer"}}),
        ([{}], {"set": {"max_price": "1,250", "community": "north"}, "decimal": "comma"}),
        ([window("2027-03-01 15:30")], {"timezone": "UTC"}),
        ([window("61200", "87000")], {"date": "2027-03-01", "time_unit": "seconds"}),
        ([window("730"), window("1730")], {"date": "2027-03-01"}),
        ([{}], {"date": "2027-03-02"}),
        ([{"date": ""}], {"date": "2027-03-02"}),
        ([window("7.05.00")], {"date": "2027-03-01", "timezone": "-05:00"}),
        ([{"Employee ID": "E1"}], {"columns": {"rider_id": "Employee ID"}}),
    ],
)
def test_meaning_needs_neither_the_other_rows_nor_the_options(path, changes, options):
    meant = reject(riders(*changes), path, count=1, **options)
    assert len(meant[0]) == len(Request._fields) - 1
    assert meaning(path) == meaning(path, **options) == meant


@pytest.mark.parametrize(("good", "bad"), [(b"12.50", b"12,50"), (b"007", b"0\x007"), (b"34.05", b"north")])
def test_an_uncorrected_row_is_refused_again(path, good, bad):
    reject(riders({}).replace(good, bad), path)
    assert [type(item) for item in read(path)] == [Problem]


def test_a_failed_write_leaves_the_earlier_file_and_no_part_of_a_new_one(path):
    path.write_text("earlier")
    with opened(riders({})) as file, pytest.raises(UroadError, match="no longer in the file"):
        file.write_rejects([Problem(2, "", "", "is wrong"), Problem(3, "", "", "is gone")], path)
    assert [(left, left.read_text()) for left in path.parent.iterdir()] == [(path, "earlier")]


def test_a_write_that_runs_out_of_room_is_named(path):
    with opened(riders({"Notes": random.Random(0).randbytes(5000).hex()})) as file:
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
        try:
            with pytest.raises(UroadError, match="File too large"):
                file.write_rejects([Problem(2, "", "", "is wrong")], path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(path.parent.iterdir()) == []


def test_the_source_is_not_overwritten(tmp_path):
    source = tmp_path / "riders.csv"
    source.write_bytes(riders({}))
    with pytest.raises(UroadError, match="overwrite"):
        reject(source, source)
    assert source.read_bytes() == riders({})
