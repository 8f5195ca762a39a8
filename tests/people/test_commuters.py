import csv
import io
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.service import statuses
from tests.support.staff import MONDAY, commuter
from tests.support.towns import ZONE, write_requests
from uroad_db import ImportResult, UroadError

DAWN = "2099-03-02T00:00"
pytestmark = pytest.mark.usefixtures("street")


def on_monday(hour, minute=0, second=0):
    return datetime(2099, 3, 2, tzinfo=ZONE) + timedelta(hours=hour, minutes=minute, seconds=second)


def counts(planned):
    return {outcome: count for outcome, count in planned.items() if count and outcome not in ("date", "commuters")}


def rides(sql):
    rows = sql("SELECT rider_person_id, driver_person_id FROM uroad.matches WHERE status = 'active'")
    return sorted(tuple(row.values()) for row in rows)


def test_a_plan_has_windows_that_just_reach_work_and_open_when_it_ends(db, sql, uroad):
    uroad("config", "set", "stop_seconds", 30)
    db.add_commuters([commuter("ann")])

    db.plan_commuters(MONDAY)

    # The trip takes 7 minutes, and its two stops one more.
    drives = sql(
        "SELECT driver_id, departs_at, departs_by, arrives_by, seats, max_detour_minutes FROM uroad.drivers ORDER BY 2"
    )
    assert [tuple(row.values()) for row in drives] == [
        ("ann-2099-03-02-to-work", on_monday(7, 32), on_monday(7, 52), on_monday(8), 3, 10),
        ("ann-2099-03-02-home", on_monday(17), on_monday(17, 20), on_monday(17, 37, 1), 3, 10),
    ]
    legs = sql(
        "SELECT earliest_pickup, latest_pickup, dropoff_by, max_price, round_trip_id FROM uroad.riders ORDER BY 1"
    )
    assert [tuple(row.values()) for row in legs] == [
        (on_monday(7, 32), on_monday(7, 52), on_monday(8), 14, "2099-03-02"),
        (on_monday(17), on_monday(17, 20), None, 14, "2099-03-02"),
    ]


def test_the_window_to_work_allows_for_traffic_and_a_night_shift_ends_next_day(db, sql, uroad):
    uroad("config", "set", "travel_times", "roads")
    uroad("traffic", "import", "-", stdin="hour,percent\n22,50\n")
    db.add_commuters([commuter("ann", "AF", "22:10", "06:00", role="ride", flexible_minutes=5, max_price="3.50")])

    db.plan_commuters("2099-03-02")

    # Of 12 clear minutes, the ten after 22:00 cover 5.
    assert [
        tuple(row.values())
        for row in sql("SELECT earliest_pickup, latest_pickup, max_price FROM uroad.riders ORDER BY 1")
    ] == [
        (on_monday(21, 48), on_monday(21, 53), Decimal("3.50")),
        (on_monday(30), on_monday(30, 5), Decimal("3.50")),
    ]
    assert sql("TABLE uroad.drivers") == []


def test_from_a_spreadsheet_to_a_handout(uroad, tmp_path):
    staff = [commuter("=ann", role="drive"), commuter("bob", "BH"), commuter("cy", "CH", role="ride")]
    uroad("commuters", "import", write_requests(tmp_path / "staff.csv", [*staff, commuter("sat", days="Sat")]))
    planned = uroad("commuters", "plan", "--date", MONDAY)
    assert "for 3 commuters. Requests: 8 added" in planned.stdout

    uroad(*planned.stderr.split("`")[-2].split()[1:])

    handout = list(csv.DictReader(io.StringIO(uroad("export", "cars", "--date", MONDAY, "--format", "csv").stdout)))
    shown = ("driver", "rider", "pickup", "pickup_place", "price")
    assert [tuple(row[name] for name in shown) for row in handout[:2]] == [
        ("'=ann", "bob", "07:34:00", "AB & BC", "3.27"),
        ("'=ann", "cy", "07:35:00", "BC & CD", "2.72"),
    ]
    assert len(handout) == 4
    assert uroad("export", "cars", "--date", MONDAY + timedelta(days=1), "--format", "json").stdout.split() == [
        "[",
        "]",
    ]


def test_planning_again_updates_open_requests_and_leaves_booked_and_cancelled_ones(db, dsn, sql):
    staff = [commuter("ann", role="drive"), commuter("bob", "BH", role="ride")]
    db.add_commuters(
        [*staff, commuter("cy", "HA", "11:00", "12:00"), commuter("di", "HA", "13:00", "14:00", role="ride")]
    )
    db.plan_commuters(MONDAY)
    db.match(as_of=DAWN)
    db.cancel_rider("di-2099-03-02-home")
    assert counts(db.plan_commuters(MONDAY)) == {"unchanged": 5, "left_alone": 5}

    changed = [row | {"work_starts": "09:00"} for row in staff] + [commuter("cy", "HA", "10:00", "12:00", role="drive")]
    assert db.add_commuters(changed) == ImportResult(0, 3, 0, 0)

    assert counts(db.plan_commuters(MONDAY)) == {"updated": 1, "unchanged": 2, "left_alone": 5, "withdrawn": 2}
    assert rides(sql) == [("bob", "ann")] * 2
    assert statuses(dsn)["di-2099-03-02-home"] == "cancelled"


def test_a_skipped_day_cancels_its_rides_until_it_is_undone(db, sql, uroad):
    db.add_commuters([commuter("ann", role="drive"), commuter("bob", "BH", role="ride")])
    db.plan_commuters(MONDAY)
    db.plan_commuters(MONDAY + timedelta(days=1))
    db.match(as_of=DAWN)

    assert "Cancelled 2 requests, with 2 bookings" in uroad("commuters", "skip", "ann", "--date", MONDAY).stdout

    assert (db.plan_commuters(MONDAY)["commuters"], db.match(as_of=DAWN).matched) == (1, 0)
    assert len(sql("SELECT FROM uroad.drivers WHERE status = 'open'")) == 2
    uroad("commuters", "skip", "ann", "--date", MONDAY, "--undo")
    db.plan_commuters(MONDAY)
    assert db.match(as_of=DAWN).matched == 2


@pytest.mark.parametrize("how", ["remove", "replace", "erase"])
def test_somebody_who_leaves_the_list_loses_their_rides_to_come(db, sql, uroad, how):
    stays = commuter("ann", role="drive")
    db.add_commuters([stays, commuter("bob", "BH", role="ride")])
    db.plan_commuters(MONDAY)
    db.match(as_of=DAWN)

    if how == "replace":
        db.add_commuters([stays], replace=True)
    else:
        uroad(*{"remove": ("commuters", "remove"), "erase": ("erase", "--person")}[how], "bob")

    assert sql("SELECT person_id FROM uroad.commuters") == [{"person_id": "ann"}]
    assert rides(sql) == []
    assert db.plan_commuters(MONDAY)["commuters"] == 1
    assert '"bob" is not on the list' in uroad("commuters", "remove", "ann", "bob", status=1).stderr


@pytest.mark.parametrize(
    ("bad", "complaint"),
    [
        (commuter("ann"), 'person_id "ann" is also on line 2'),
        (commuter("bob", ends="08:00"), "is the same as work_starts"),
        (commuter("bob", seats=0), 'seats "0" is not from 1 to 100'),
        (commuter("bob", flexible_minutes=-1), 'flexible_minutes "-1"'),
        (commuter("bob", max_price=-1), 'max_price "-1'),
        (commuter("bob", role="pilot"), 'role "pilot"'),
        (commuter("bob") | {"work_lat": 35}, 'work "-118.22'),
        (commuter("bob") | {"home_lat": 200}, 'home_lat "200"'),
    ],
)
def test_a_bad_row_stores_nothing_unless_it_is_skipped(db, sql, tmp_path, bad, complaint):
    path = write_requests(tmp_path / "staff.csv", [commuter("ann"), bad])

    with pytest.raises(UroadError, match="1 bad row") as refusal:
        db.add_commuters(path)

    assert "line 3: " in str(refusal.value)
    assert complaint in str(refusal.value)
    assert db.add_commuters(path, rejects=tmp_path / "bad.csv", check=True) == ImportResult(1, 0, 0, 1)
    assert sql("TABLE uroad.commuters") == []
    assert db.add_commuters(path, rejects=tmp_path / "bad.csv") == ImportResult(1, 0, 0, 1)
    assert len((tmp_path / "bad.csv").read_text().splitlines()) == 2


def test_a_generated_list_and_a_listed_one_import_as_they_are(uroad, tmp_path):
    uroad("generate", "--staff", 9, "-o", tmp_path)
    assert "9 added" in uroad("commuters", "import", tmp_path / "commuters.csv").stdout

    listed = uroad("commuters", "list", "--format", "csv").stdout

    assert "9 unchanged" in uroad("commuters", "import", "-", stdin=listed).stdout
    assert '"person_id": "p1"' in uroad("commuters", "list", "--format", "json").stdout


def test_an_organiser_is_told_what_a_result_or_a_mistake_means(db, uroad, tmp_path):
    db.add_commuters([commuter("ann", seats=1), commuter("bob", "BH", role="ride"), commuter("cy", "HA", role="drive")])
    assert "asked for no ride" in uroad("why", "ann", status=1).stderr
    assert "The staff list has 3 commuters." in uroad("status").stdout
    assert "Those trips are past" in uroad("commuters", "plan", "--date", "2020-03-02").stderr
    assert "horizon_hours" in uroad("commuters", "plan", "--date", MONDAY).stderr
    for command in (["export", "cars"], ["report", "-o", tmp_path / "day.html"]):
        assert f"Nobody is booked on {MONDAY}" in uroad(*command, "--date", MONDAY).stderr

    assert "Of the riders left over, 2 needed no seat" in uroad("match", "--as-of", DAWN).stdout

    assert "Nobody" not in uroad("export", "cars", "--date", MONDAY).stderr
    assert f"latest rides are: bob-{MONDAY}-home, bob-{MONDAY}-to-work, " in uroad("why", "bob", status=1).stderr
    assert "That is a driver" in uroad("why", f"cy-{MONDAY}-home", status=1).stderr
    assert uroad("why", f"ann-{MONDAY}-home").stdout.endswith("after return.\n")
    assert "has since" not in uroad("why", f"bob-{MONDAY}-home").stdout
    db.what_if(date=MONDAY, price_percent=0)
    uroad("commuters", "skip", "ann", "--date", MONDAY)
    assert "That booking has since been cancelled." in uroad("why", f"bob-{MONDAY}-home").stdout
