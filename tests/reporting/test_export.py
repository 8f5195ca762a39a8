import csv
import io
import json
import resource
import subprocess
import sys
import tempfile
import tracemalloc
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import psycopg
import pytest
from openpyxl.utils.escape import unescape
from psycopg.conninfo import make_conninfo

from tests.support.towns import AS_OF
from uroad_db.database.session import Database
from uroad_db.errors import ConnectionLostError
from uroad_db.reporting.formats import write_csv
from uroad_db.reporting.results import read_results
from uroad_db.writers import unescape_formula

FORMATS = ["csv", "xlsx", "json", "geojson"]
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=already"]
AWKWARD = ["007", "1e5", "2027-03-01", "TRUE", 'a,"b"\nc', "<r><t>x</t></r>", "http://a.test", "{=A1}", "日本🚗"]
AWKWARD += ["bell\x07", "_x0041_", "a\\b", "%s"]


def read(path):
    """Returns the rows of an export, as dicts."""
    if path.suffix == ".xlsx":
        sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(path)]
        return [dict(zip(header, row, strict=True)) for header, *body in sheets for row in body]
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix == ".csv":
            return list(csv.DictReader(file))
        found = json.load(file)
    return found if path.suffix == ".json" else [feature["properties"] for feature in found["features"]]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def export(uroad, folder):
    def to_file(subject, file_format, *options):
        path = folder / f"{subject}.{file_format}"
        assert uroad("export", subject, "-o", path, *options).stdout == ""
        return path

    return to_file


def test_every_format_holds_the_rows_and_columns_of_the_view(story, sql, export):
    for subject, view in [("matches", "matches"), ("candidates", "candidates"), ("unmatched", "unmatched_riders")]:
        expected = sql(f"SELECT * FROM uroad.{view} WHERE run_id = 2 ORDER BY 1")
        for file_format in FORMATS:
            found = read(export(subject, file_format))

            assert [row["rider_id"] for row in found] == [row["rider_id"] for row in expected] != []
            assert list(found[0]) == list(expected[0])


def test_numbers_times_and_gaps_keep_their_kind(story, export):
    def ann(subject, file_format, *columns):
        [row] = [r for r in read(export(subject, file_format)) if (r["rider_id"], r["driver_id"]) == ("ann", "d2")]
        return [row[column] for column in columns]

    columns = ("run_id", "price", "pickup_at", "service_date", "ended_at")
    in_json = [2, 5.0, "2027-03-01T07:01:00-08:00", "2027-03-01", None]

    assert ann("matches", "json", *columns) == ann("matches", "geojson", *columns) == in_json
    assert ann("matches", "csv", *columns) == ["2", "5.00", "2027-03-01T07:01:00-08:00", "2027-03-01", ""]
    run_id, price, pickup_at, service_date, ended_at = ann("matches", "xlsx", *columns)
    assert (run_id, price, service_date.date(), ended_at) == (2, 5, date(2027, 3, 1), None)
    assert pickup_at == datetime.fromisoformat("2027-03-01T07:01")
    assert [ann("candidates", file_format, "chosen")[0] for file_format in FORMATS] == ["true", True, True, True]


def test_users_text_stays_text(db, street, sql, export):
    ids = FORMULAS + AWKWARD
    for rider_id in ids:
        rider = street.rider(rider_id, "AB")
        sql(f"INSERT INTO uroad.riders ({', '.join(rider)}) VALUES ({', '.join(['%s'] * len(rider))})", *rider.values())
    db.match(as_of=AS_OF)

    for file_format in ("json", "geojson"):
        assert [row["rider_id"] for row in read(export("unmatched", file_format))] == ids
    in_csv = [row["rider_id"] for row in read(export("unmatched", "csv"))]
    assert in_csv == [f"'{formula}" for formula in FORMULAS] + AWKWARD
    assert list(map(unescape_formula, in_csv)) == ids
    cells = openpyxl.load_workbook(export("unmatched", "xlsx")).active["D"][1:]
    assert [unescape(cell.value) for cell in cells] == ids
    assert {(cell.data_type, cell.number_format, cell.hyperlink) for cell in cells} == {("s", "@", None)}


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Asia/Kathmandu", "UTC"])
def test_csv_and_xlsx_hold_what_the_api_reads(db, dsn, street, sql, export, zone):
    """A CSV export is made from the server's text, and not from the values that every other format gets."""
    sql("UPDATE uroad_private.network SET timezone = %s", zone)
    db.add_drivers(street.driver(f"d{n}", "AH", AS_OF + timedelta(microseconds=n * 250_000)) for n in range(5))
    db.add_riders(street.rider(name, "BC") for name in ["=1+1", 'a,"b"', "<&>", "-2", "é", "007"])
    db.match(as_of=AS_OF)
    sql("UPDATE uroad_private.booking SET booked_at = %s", AS_OF)  # openpyxl reads no finer than milliseconds.

    def as_cell(value):
        if isinstance(value, date):
            return datetime.fromisoformat(value.isoformat()).replace(tzinfo=None)
        return pytest.approx(float(value), abs=1e-12) if isinstance(value, Decimal | float) else value

    with Database(dsn) as database:
        for subject in ("matches", "candidates", "unmatched", "cars"):
            rows = list(read_results(database, subject, 1))
            write_csv(list(rows[0]), rows, expected := io.StringIO(newline=""))

            assert export(subject, "csv").read_bytes() == expected.getvalue().encode()
            assert read(export(subject, "xlsx")) == [{name: as_cell(row[name]) for name in row} for row in rows]


def test_geojson_draws_routes_for_matches_and_straight_lines_for_the_rest(story, uroad, export):
    def shapes(subject):
        features = json.loads(export(subject, "geojson").read_text())["features"]
        return {(f["properties"]["rider_id"], f["properties"].get("driver_id")): f["geometry"] for f in features}

    def points(names):
        return [list(story.junctions[name]) for name in names]

    legs = shapes("matches")["ann", "d2"]["coordinates"]
    assert [[leg[0], leg[-1]] for leg in legs] == [points("CB"), points("BE"), points("EF")]
    assert shapes("candidates")["ann", "d1"] == {"type": "LineString", "coordinates": points("ABEH")}
    assert shapes("unmatched")["dee", None] == {"type": "LineString", "coordinates": points("CB")}

    uroad("erase", "--rider", "ann", "--rider", "dee")
    assert shapes("matches")["ann", "d2"] is None and shapes("unmatched")["dee", None] is None


def test_geojson_stores_missing_routes_if_it_may(db, dsn, street, uroad):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("r", "BC")])
    db.match(as_of=AS_OF)
    read_only = make_conninfo(dsn, options="-c default_transaction_read_only=on")

    without = uroad("export", "matches", "--format", "geojson", "--dsn", read_only)
    routed = uroad("export", "matches", "--format", "geojson")

    assert json.loads(without.stdout)["features"][0]["geometry"] is None and "uroad routes" in without.stderr
    assert json.loads(routed.stdout)["features"][0]["geometry"]["type"] == "MultiLineString"


def test_empty_results_make_valid_files_with_their_header(db, street, export):
    db.match(as_of=AS_OF)

    for subject in ("matches", "candidates", "unmatched"):
        assert [read(export(subject, file_format)) for file_format in FORMATS] == [[]] * 4
    assert export("matches", "csv").read_text().startswith("match_id,run_id,")
    assert openpyxl.load_workbook(export("matches", "xlsx")).active["A1"].value == "match_id"


def test_which_run_is_exported(story, db, uroad, export):
    db.add_riders([story.rider("eve", "AB", 120, 130, 1)])
    db.match(as_of=AS_OF)

    def runs(*arguments):
        return [row["run_id"] for row in read(export(*arguments))]

    assert runs("matches", "json") == [2, 2, 2, 3]
    assert runs("matches", "json", "--run", 3) == runs("candidates", "json") == [3]
    assert runs("unmatched", "json", "--run", 1) == [1, 1]
    assert "dry run" in uroad("export", "matches", "--run", 1).stderr
    assert "There is no run 9" in uroad("export", "matches", "--run", 9, status=1).stderr
    uroad("purge", "--older-than-days", 0)
    assert "was purged" in uroad("export", "candidates", status=1).stderr
    assert runs("matches", "json", "--run", 3) == [3]


def test_bad_destinations_are_refused(uroad, folder):
    assert "No run has finished" in uroad("export", "candidates", status=1).stderr
    assert "does not show a format" in uroad("export", "matches", "-o", folder / "m.txt", status=1).stderr
    assert "needs a file" in uroad("export", "matches", "--format", "xlsx", status=1).stderr
    for file_format in FORMATS:
        for path in (folder, folder / "missing" / "m"):
            assert "Cannot write" in uroad("export", "matches", "--format", file_format, "-o", path, status=1).stderr
    assert list(folder.iterdir()) == []


def test_rows_past_a_sheets_limit_go_on_further_sheets(story, export, monkeypatch):
    whole = read(export("candidates", "xlsx"))
    monkeypatch.setattr("uroad_db.writers.MAX_SHEET_ROWS", 3)

    path = export("candidates", "xlsx")

    assert [sheet.max_row for sheet in openpyxl.load_workbook(path)] == [3, 3, 2]
    assert read(path) == whole


def test_a_replaced_file_keeps_its_permissions_and_its_link(story, export, folder):
    (folder / "real").touch()
    (folder / "real").chmod(0o660)
    (folder / "matches.csv").symlink_to("real")

    path = export("matches", "csv")

    assert path.is_symlink() and len(read(path)) == 3
    assert path.stat().st_mode & 0o777 == 0o660


def test_a_lost_connection_leaves_the_old_file_and_nothing_else(story, uroad, folder, monkeypatch):
    def breaking_off(stream):
        def break_off(*arguments):
            yield next(stream(*arguments))
            raise ConnectionLostError("Gone.")

        return break_off

    for name in ("stream", "stream_text"):
        monkeypatch.setattr(Database, name, breaking_off(getattr(Database, name)))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for file_format in FORMATS:
        path = folder / f"old.{file_format}"
        path.write_text("old")

        assert "Gone." in uroad("export", "matches", "-o", path, status=1).stderr
        assert path.read_text() == "old"
    assert len(list(folder.iterdir())) == len(FORMATS)


def test_a_workbook_that_outgrows_the_disk_fails_in_one_line(story, dsn, folder, monkeypatch):
    path = folder / "old.xlsx"
    path.write_text("old")
    monkeypatch.setenv("TMPDIR", str(folder))

    done = subprocess.run(
        [sys.executable, "-B", "-m", "uroad_db", "export", "candidates", "-o", path, "--dsn", dsn],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
        check=False,
    )

    assert (done.returncode, done.stderr) == (1, f"Error: Cannot write {path}: File too large.\n")
    assert list(folder.iterdir()) == [path] and path.read_text() == "old"


def test_memory_does_not_grow_with_the_rows(db, street, export, monkeypatch):
    db.build_index()
    db.add_drivers(street.driver(f"d{n}", "AH") for n in range(100))
    for riders in (1, 5):
        db.add_riders(street.rider(f"r{n}", "BC") for n in range(riders))
        db.match(as_of=AS_OF, dry_run=True)
    fetch = psycopg.ServerCursor.execute

    def in_small_fetches(cursor, *arguments):
        cursor.itersize = 50
        return fetch(cursor, *arguments)

    def peak_bytes(file_format, run_id):
        tracemalloc.start()
        try:
            export("candidates", file_format, "--run", run_id)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(psycopg.ServerCursor, "execute", in_small_fetches)
    # Every export shows progress. Otherwise the first one that is slow would pay for importing the bar.
    monkeypatch.setattr("uroad_db.feedback.QUIET_S", 0)
    for file_format in FORMATS:
        export("candidates", file_format, "--run", 1)  # So that imports do not count.

        assert peak_bytes(file_format, 2) < peak_bytes(file_format, 1) + 300_000  # 400 more rows take 600 kB.
