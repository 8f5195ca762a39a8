"""Staff lists, traffic, speeds and timed trips."""

import io
from collections import Counter
from datetime import time, timedelta
from decimal import Decimal

import openpyxl
import pytest

from tests.importing.samples import local, opened, read, read_records
from uroad_db.errors import UroadError
from uroad_db.importing.spec import Problem, header_key
from uroad_db.importing.times import parse_weekdays
from uroad_db.people.columns import COMMUTERS, Commuter
from uroad_db.requests.columns import REQUESTS
from uroad_db.travel.columns import SPEEDS, TIMED_TRIPS, TRAFFIC, Speed, TimedTrip, TrafficHour

COMMUTER = {
    "person_id": "007",
    "home_lon": -118.25,
    "home_lat": 34.05,
    "work_lon": -118.5,
    "work_lat": 34.125,
    "work_starts": "08:30",
    "work_ends": "17:00",
}


def workbook(*rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def commuter(**changes):
    [row] = read_records([COMMUTER | changes], COMMUTERS)
    return row


@pytest.mark.parametrize("spec", [*REQUESTS.values(), COMMUTERS, SPEEDS, TIMED_TRIPS, TRAFFIC], ids=lambda s: s.noun)
def test_no_header_names_two_columns(spec):
    names = Counter(key for c in spec.columns for key in {header_key(c.name), *c.synonyms, *c.vague, *c.assumed})
    assert [key for key, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    "hour",
    ["7", "07", "7.0", "07:00", "7 AM", "0700", "07:00-08:00", "7:00 to 7:59", 7, time(7), timedelta(hours=7), 7 / 24],
)
def test_ways_to_write_an_hour(hour):
    assert read(workbook(["Hour", "Percent"], [hour, "68 %"]), TRAFFIC) == [TrafficHour(2, 7, 68, None)]


@pytest.mark.parametrize(
    "row",
    [
        "24,68",
        "-1,68",
        "7:30,68",
        "7:00-9:00,68",
        "7-8,68",
        "7.5,68",
        "7:00 UTC,68",
        ",68",
        "7,0.68",
        "7,1.0",
        "7,",
        "7,0.5%",
    ],
)
def test_doubtful_traffic_is_refused(row):
    [problem] = read(f"hour,percent\n{row}", TRAFFIC)
    assert problem.column == ("percent" if row.startswith("7,") else "hour")


def test_a_workbooks_percents_are_read_as_it_shows_them(tmp_path):
    notices = []
    with opened(workbook(["hour", "percent"], [6, 1], [7, 0.68], [8, 1.1]), TRAFFIC, notices) as file:
        assert [row.percent for row in file.rows()] == [100, 68, 110]
        file.write_rejects([Problem(2, "hour", "6", "is repeated")], tmp_path / "rejects.csv")
    assert "0.68 on line 3" in notices[0]
    assert read(tmp_path / "rejects.csv", TRAFFIC) == [TrafficHour(2, 6, 100)]


@pytest.mark.parametrize(
    "data",
    [
        "hour,percent\n7,67.3\n8,68.5\n9,99.96",
        "hour;percent\n7;67,3 %\n8;68,5%\n9;100",
        workbook(["hour", "percent"], [7, 0.673], [8, 0.685], [9, 1]),
    ],
    ids=["plain", "signs", "workbook"],
)
def test_percents_are_rounded_half_up_with_one_notice(data):
    notices = []
    assert [row.percent for row in read(data, TRAFFIC, notices)] == [67, 69, 100]
    assert [notice for notice in notices if "rounding" in notice] == [
        "the input: rounding percents to whole numbers, such as 67.3 to 67."
    ]


def test_one_is_one_percent_only_where_nothing_suggests_a_fraction():
    assert [row.percent for row in read("hour,percent\n6,1", TRAFFIC)] == [1]
    assert [row.percent for row in read(workbook(["hour", "percent"], [6, 1], [7, 68]), TRAFFIC)] == [1, 68]
    for data in ("hour,percent\n6,1\n7,0.68", workbook(["hour", "percent"], [6, 1])):
        assert "1% or 100%" in read(data, TRAFFIC)[0].reason


def test_traffic_takes_the_options_that_apply_to_it():
    data = "Counted in March\nWhen;Pace\n17;55\n"
    rows = read(data, TRAFFIC, columns={"hour": "When", "percent": "2"}, set={"days": "weekends"})
    assert rows == [TrafficHour(3, 17, 55, frozenset({6, 7}))]
    with pytest.raises(UroadError, match="--timezone does not apply"):
        read("hour,percent\n7,68", TRAFFIC, timezone="UTC")


def test_speeds_are_by_class_or_by_road_in_either_unit():
    rows = read("Road class;Road ID;Speed (km/h);Speed (mph)\nLiving Street;;12,5;\n;-9007199254740993;;50 mph", SPEEDS)
    assert rows == [Speed(2, Decimal("12.5"), "living_street"), Speed(3, Decimal("80.4672"), None, -(2**53) - 1)]
    assert read_records([{"road_id": 7.0, "speed_kmh": 30}], SPEEDS) == [Speed(1, Decimal(30), None, 7)]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("primary,7,50,", "both highway and road_id"),
        (",,50,", "neither highway nor road_id"),
        ("primary,,50,30", "both speed_kmh and speed_mph"),
        ("primary,,,", "neither speed_kmh nor speed_mph"),
        ("primary,,30 mph,", "not a number"),
        (",9223372036854775808,50,", "64 bits"),
    ],
)
def test_doubtful_speeds_are_refused(row, reason):
    assert reason in read(f"highway,road_id,speed_kmh,speed_mph\n{row}", SPEEDS)[0].reason


def test_an_empty_speed_is_named_by_the_column_that_the_file_has():
    assert read("highway,speed_mph\nprimary,", SPEEDS) == [Problem(2, "speed_mph", "", "has no value")]


def test_a_speed_with_no_unit_is_offered_both():
    with pytest.raises(UroadError, match="--column speed_kmh=speed or --column speed_mph=speed"):
        read("highway,speed\nprimary,30", SPEEDS)


@pytest.mark.parametrize("minutes", ["25,5", "25.5 min", "0:25:30", 25.5, time(0, 25, 30), timedelta(seconds=1530)])
def test_timed_trips(minutes):
    header = ["from_lng", "from_lat", "to_lng", "to_lat", "Date", "Start time", "Duration (min)"]
    rows = read(workbook(header, [-118.25, 34.05, -118.5, 34.125, "3/25/2027", "7:30 AM", minutes]), TIMED_TRIPS)
    assert rows == [TimedTrip(2, -118.25, 34.05, -118.5, 34.125, local("2027-03-25 07:30"), Decimal("25.5"))]


@pytest.mark.parametrize(
    "ends",
    [
        {"dropoff_datetime": "2027-03-14 03:10"},
        {"End time": "3:10"},
        *({"duration_s": seconds} for seconds in (1200, "1,200", "1.200", "1 200", "1,200.0", "1200.000")),
        {"End time": "", "seconds": 7, "minutes": 20},
    ],
)
def test_a_log_may_time_its_trips_by_their_end_or_in_seconds(ends):
    trip = {"from": "34, -118", "to": "34.1, -118", "pickup_datetime": "2027-03-14 01:50"} | ends  # Clocks skip 2:00.
    assert read(workbook(list(trip), list(trip.values())), TIMED_TRIPS)[0].minutes == 20


def test_seconds_keep_decimals_that_leave_time_for_a_trip():
    [trip] = read("from;to;departs_at;seconds\n34, -118;34.1, -118;2027-03-01 8:00;90.000", TIMED_TRIPS)
    assert trip.minutes == Decimal("1.5")


def test_a_staff_list():
    data = (
        "Staff, March\n"
        "Employee ID;Name;Home Latitude;Home Longitude;Office;Shift start;Shift end;Role;Work days;Seats;Max price\n"
        "007;Ann;34,05;-118,25;34.125, -118.5;8:30 AM;5 PM;;;;\n"
        "008;Bo;34,05;-118,25;34.125, -118.5;2200;0630;Passenger;Fri-Mon;2;$7,50\n"
    )
    places = (-118.25, 34.05, -118.5, 34.125)
    assert read(data, COMMUTERS) == [
        Commuter(3, "007", *places, time(8, 30), time(17)),
        Commuter(4, "008", *places, time(22), time(6, 30), "ride", {5, 6, 7, 1}, 2, max_price=Decimal("7.50")),
    ]


@pytest.mark.parametrize(
    ("start", "end", "meant"),
    [
        ("9:00", "5:00 PM", (time(9), time(17))),
        ("7:00", "7:00 PM", (time(7), time(19))),
        ("2000-01-01 09:00:00", "1970-01-01 17:00:00", (time(9), time(17))),
        (9, 17, (time(9), time(17))),
        ("16:00", "24:00", (time(16), time(0))),
        (time(22), time(6), (time(22), time(6))),
        ("9:00 AM", "5:00 AM", (time(9), time(5))),
    ],
)
def test_shifts(start, end, meant):
    assert commuter(work_starts=start, work_ends=end)[6:8] == meant


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"work_starts": "9:00", "work_ends": "5:00"}, "could be 17:00, or 05:00"),
        ({"work_starts": "2:00", "work_ends": "10:00 PM"}, "02:00 or 14:00"),
        ({"work_starts": "2027-03-01 08:30"}, "has a date"),
        ({"work_starts": "nine"}, "is not a time of day like 08:30"),
        ({"person_id": "#REF!"}, "missing"),
        ({"role": "non-driver"}, "not drive, ride or either"),
        ({"role": "Nurse"}, "not drive, ride or either"),
    ],
)
def test_doubtful_commuters_are_refused(changes, reason):
    assert reason in commuter(**changes).reason


@pytest.mark.parametrize(
    ("said", "role"), [("Driver", "drive"), ("ride only", "ride"), ("Both", "either"), ("drive or ride", "either")]
)
def test_roles(said, role):
    assert commuter(role=said).role == role


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        ("12345", ["Mon-Fri", "weekdays", "Monday to Friday", "M\N{EN DASH}F", "Mon. - Fri.", "MTWTF", "M,T,W,Th,F"]),
        ("135", ["Mon, Wed, Fri", "M/W/F", "MWF", "M-W-F", "Mondays, Weds and Fridays", '["Mon", "Wed", "Fri"]']),
        ("24", ["Tues & Thurs", "T/Th", "TTh", "TR", "tue thu", {2, 4}, ["Tue", "Thu"]]),
        ("1567", ["Fri-Mon", "Mon; Fri thru Sun", "weekends + Mon + Fri"]),
        ("1234567", ["daily", "Every day", "Sun-Sat"]),
    ],
)
def test_days_as_people_write_them(days, spellings):
    assert [parse_weekdays(text) for text in spellings] == [set(map(int, days))] * len(spellings)


@pytest.mark.parametrize(
    "cell",
    ["T", "F/S", "M-T", "1-5", 5, "Mon-Mon", "Mon-", "-", "and", "not Fri", "daily except Sun", "Mon or Tue", [0]],
)
def test_doubtful_days_are_refused(cell):
    with pytest.raises(ValueError, match=r"write|could be"):
        parse_weekdays(cell)
