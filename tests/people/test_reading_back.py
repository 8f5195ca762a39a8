"""Whatever we write, we read."""

import csv
import io
from datetime import date, timedelta

import pytest

from tests.people.test_commuters import DAWN, rides
from tests.support.staff import MONDAY, commuter
from tests.support.table_files import saved, workbook_of
from tests.support.towns import draw, write_requests
from uroad_db import ImportResult, UroadError

pytestmark = pytest.mark.usefixtures("street")
every_format = pytest.mark.parametrize("form", ["csv", "json"])
IDS = ["=pat", "'=pat", "''=pat", "+44", "'+44", "@x", "-5", "'-5", "-x", "'t Hart", "'", "007", 'a,"b"\nc', "Zoë"]
TUESDAY = MONDAY + timedelta(days=1)


def listed(uroad, subject="commuters", form="csv"):
    return uroad(subject, "list", "--format", form).stdout_bytes


def staff(sql):
    return [row | {"commuter_key": 0} for row in sql("SELECT * FROM uroad.commuters ORDER BY commuter_key")]


def skipped(sql):
    return {row["person_id"]: row["skipped_days"] for row in staff(sql)}


@pytest.mark.parametrize("form", ["csv", "json", "csv tidied and saved as xlsx"])
def test_the_staff_list_reads_back_into_the_same_or_an_empty_database(db, sql, uroad, tmp_path, form):
    people = [commuter(person, community=person) for person in IDS]
    people.append(commuter("all", days="Sat-Mon", role="ride", seats=1, max_price="0.125", flexible_minutes="7.5"))
    people += [commuter(start, starts=start, ends=end) for start, end in [("9 AM", "5 AM"), ("1 PM", "11:30 AM")]]
    people.append(commuter("long", starts="6 AM", ends="12:30 AM"))
    db.add_commuters(write_requests(tmp_path / "staff.csv", people))
    for day in (MONDAY, TUESDAY, "2020-03-02"):
        uroad("commuters", "skip", "=pat", "all", "--date", day)
    before = staff(sql)
    assert [row["person_id"] for row in before[: len(IDS)]] == IDS
    data = listed(uroad, form=form.split()[0])
    if "xlsx" in form:
        header, *rows = csv.reader(io.StringIO(data.decode()))
        data = saved(workbook_of(Staff=[[name.replace("_", " ").title() for name in header], *rows]))

    assert db.add_commuters(io.BytesIO(data), replace=True) == ImportResult(0, 0, len(people), 0)
    uroad("commuters", "remove", "--", *(row["person_id"] for row in before))
    assert db.add_commuters(io.BytesIO(data)) == ImportResult(len(people), 0, 0, 0)

    assert staff(sql) == before


def test_the_list_holds_no_formula(db, uroad):
    db.add_commuters([commuter(person) for person in ("=pat", "'=pat", "+44", "'t Hart")])
    rows = csv.DictReader(io.StringIO(listed(uroad).decode()))
    assert [row["person_id"] for row in rows] == ["'=pat", "''=pat", "'+44", "'t Hart"]


@pytest.mark.parametrize("name", ["bad.csv", "bad.xlsx"])
def test_the_rejects_of_a_list_keep_its_ids_and_skipped_days(db, sql, uroad, tmp_path, name):
    db.add_commuters([commuter(person, seats=77, skipped_days=[MONDAY]) for person in IDS])
    before, data = staff(sql), listed(uroad).replace(b",77,", b",0,")
    uroad("commuters", "remove", "--", *IDS)

    assert db.add_commuters(io.BytesIO(data), rejects=tmp_path / name).skipped == len(IDS)
    assert staff(sql) == []
    db.add_commuters(tmp_path / name, set={"seats": 77})

    assert staff(sql) == before


@pytest.mark.parametrize("name", ["bad.csv", "bad.xlsx"])
def test_the_rejects_of_a_workbook_keep_a_time_of_24_hours(db, sql, tmp_path, name):
    row = commuter("ann", starts="16:00", ends=timedelta(hours=24), seats=0)
    db.add_commuters(io.BytesIO(saved(workbook_of(Staff=[list(row), list(row.values())]))), rejects=tmp_path / name)
    db.add_commuters(tmp_path / name, set={"seats": 1})
    assert sql("SELECT person_id, work_ends FROM uroad.commuters") == [{"person_id": "ann", "work_ends": "00:00:00"}]


def test_imported_skipped_days_act_as_the_command_does(db, sql, uroad, caplog):
    ann, bob = commuter("ann", role="drive"), commuter("bob", "BH", role="ride")
    db.add_commuters([ann, bob])
    db.plan_commuters(MONDAY)
    db.match(as_of=DAWN)
    away = [ann | {"skipped_days": f"{MONDAY}, {TUESDAY}"}, bob | {"skipped_days": ""}]

    assert db.add_commuters(away, check=True) == ImportResult(0, 1, 1, 0)
    assert (len(rides(sql)), skipped(sql)["ann"]) == (2, None)
    assert db.add_commuters(away) == ImportResult(0, 1, 1, 0)
    assert "Skipped 2 days, cancelling 2 requests, with 2 bookings." in caplog.messages
    assert rides(sql) == []

    assert db.add_commuters([ann]) == ImportResult(0, 0, 1, 0)
    assert skipped(sql) == {"ann": f"{MONDAY}, {TUESDAY}", "bob": None}

    db.add_commuters([ann | {"skipped_days": TUESDAY}])
    assert caplog.messages[-1].endswith(f"no longer skipped:\n  ann: {MONDAY}")
    db.plan_commuters(MONDAY)
    assert db.match(as_of=DAWN).matched == 2
    assert db.add_commuters([ann | {"skipped_days": None}]) == ImportResult(0, 1, 0, 0)
    assert skipped(sql) == {"ann": None, "bob": None}


@pytest.mark.parametrize("cell", ["3/25/2099", "25 March 2099;", '["2099-03-25"]', date(2099, 3, 25)])
def test_a_skipped_day_as_a_spreadsheet_or_a_program_saves_it(db, sql, cell):
    db.add_commuters([commuter("ann", skipped_days=cell)])
    assert skipped(sql) == {"ann": "2099-03-25"}


@pytest.mark.parametrize("cell", ["3/2/2099", "Mon", "3", "2099-02-30", "2099-03-02 to 2099-03-06"])
def test_a_doubtful_skipped_day_refuses_its_row(db, tmp_path, cell):
    with pytest.raises(UroadError, match=r"line 2: skipped_days .* is not a list of dates"):
        db.add_commuters(write_requests(tmp_path / "staff.csv", [commuter("ann", skipped_days=cell)]))


@pytest.mark.parametrize("subject", ["commuters", "traffic", "speeds"])
def test_a_list_for_people_is_refused_with_the_format_that_reads_back(db, uroad, subject):
    db.add_commuters([commuter("ann")])
    assert "--format csv" in uroad(subject, "import", "-", stdin=listed(uroad, subject, "table"), status=1).stderr


def test_an_empty_list_has_the_header_of_a_full_one(db, sql, uroad):
    empty = listed(uroad)
    db.add_commuters([commuter("ann")])
    assert empty.decode().strip().split(",") == list(staff(sql)[0])[1:]


def test_a_json_list_that_is_cut_short_takes_nobody_off_the_list(db, uroad):
    db.add_commuters([commuter("ann"), commuter("bob")])
    cut = b"".join(listed(uroad, form="json").splitlines(keepends=True)[:2])
    assert "cut short" in uroad("commuters", "import", "--replace", "-", stdin=cut, status=1).stderr


@every_format
def test_traffic_reads_back(uroad, sql, form):
    uroad("traffic", "import", "-", stdin="hour,percent,days\n7,50,\n7,1,Sun\n8,500,Tue\n")
    before, data = sql("TABLE uroad.traffic"), listed(uroad, "traffic", form)
    uroad("traffic", "import", "-", stdin="hour,percent\n0,100\n")
    uroad("traffic", "import", "-", stdin=data)
    assert sql("TABLE uroad.traffic") == before


@every_format
@pytest.mark.parametrize("flags", [[], ["--replace"]])
def test_speeds_read_back_even_for_a_road_that_has_gone(uroad, load, form, flags):
    uroad("speeds", "import", "-", stdin="highway,road_id,speed_mph\nprimary,,30\n,7,10\n")
    load(draw("A---B---C"))
    data = listed(uroad, "speeds", form)
    uroad("speeds", "import", "-", *flags, stdin=data)
    assert listed(uroad, "speeds", form) == data


def test_a_built_in_speed_that_was_edited_or_since_replaced_is_imported(uroad, sql):
    data = listed(uroad, "speeds").replace(b"\ntrunk,,70,", b"\ntrunk,,60,")
    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nprimary,30\n")
    uroad("speeds", "import", "-", stdin=data)
    imported = sql("SELECT highway, speed_kmh FROM uroad.speeds WHERE imported")
    assert {row["highway"]: row["speed_kmh"] for row in imported} == {"trunk": 60, "primary": 45}


@pytest.mark.parametrize("prefix", ["=", "'="])
def test_generated_files_read_back(uroad, sql, tmp_path, prefix):
    uroad("generate", "--drivers", 3, "--riders", 3, "--id-prefix", prefix, "-o", tmp_path)
    uroad("generate", "--staff", 3, "--id-prefix", prefix, "-o", tmp_path)
    for subject, name in [("drivers", "driver_id"), ("riders", "rider_id"), ("commuters", "person_id")]:
        [path] = tmp_path.glob(f"{subject}.csv*")
        uroad(subject, "import", path)
        assert [row[name][:-2] for row in sql(f"TABLE uroad.{subject}")] == [prefix] * 3
