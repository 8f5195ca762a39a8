"""Habits of real spreadsheets and exports, each of which was once misread or refused."""

import io
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.importing.samples import RIDER, ZONE, local, read, read_one, read_records, riders, window
from uroad_db.errors import UroadError
from uroad_db.importing.conventions import Extent, Locale, ReadOptions

DAY = {"date": "2027-03-01"}
CLEAN = read_one({})
COORDINATES = list(RIDER)[1:5]


def without(names, *changes):
    """A file of riders that lacks some of the usual columns."""
    rows = [{name: cell for name, cell in RIDER.items() if name not in names} | change for change in changes]
    return "\n".join("\t".join(row) for row in (rows[0], *(row.values() for row in rows)))


def clocks(row):
    return [f"{moment.astimezone(ZONE):%d %H:%M}" for moment in (row.starts_at, row.ends_at)]


@pytest.mark.parametrize(
    "change",
    [
        window("5:00", "5:30 PM"),
        window("3/25/2027 5:00", "3/25/2027 5:30p"),
        window("2027-03-01 05:00", "2027-03-01 05:30") | {"dropoff_by": "6 pm"},
    ],
)
def test_pm_on_the_end_only_is_ambiguous(change):
    problem = read_one(change | DAY)
    assert problem.column == "earliest_pickup"
    assert "05:00 or 17:00" in problem.reason


@pytest.mark.parametrize(
    ("start", "end", "meant"),
    [
        ("11:30", "1:00 PM", ["01 11:30", "01 13:00"]),
        ("5:00", "5:30 AM", ["01 05:00", "01 05:30"]),
        ("12:10", "12:30 PM", ["01 12:10", "01 12:30"]),
        ("5:00 AM", "5:30 PM", ["01 05:00", "01 17:30"]),
        ("7.30", "8.00", ["01 07:30", "01 08:00"]),
        ("17,05", "17,50", ["01 17:05", "01 17:50"]),
        ("0730", "1020", ["01 07:30", "01 10:20"]),
        ("730", "1730", ["01 07:30", "01 17:30"]),
        ("7.30.00", "1.3.2027 8.05.00", ["01 07:30", "01 08:05"]),
        ("0730 hrs", "1020h", ["01 07:30", "01 10:20"]),
        ("7:30 h", "8.15 Uhr", ["01 07:30", "01 08:15"]),
        ("2027-03-01 0730", "0800", ["01 07:30", "01 08:00"]),
        ("0.3125", "0.5", ["01 07:30", "01 12:00"]),
        ("23:50:00", "24:20:00", ["01 23:50", "02 00:20"]),
        ("24:10", "25:40", ["02 00:10", "02 01:40"]),
        ("24:00", "0:20", ["02 00:00", "02 00:20"]),
    ],
)
def test_bare_times(start, end, meant):
    assert clocks(read_one(window(start, end) | DAY)) == meant


@pytest.mark.parametrize(
    ("start", "end", "unit"),
    [("61200", "63000", "seconds"), ("1020", "1050", "minutes"), ("17.00", "17.5", "hours"), ("17", "17.3", "hhmm")],
)
def test_a_doubtful_number_is_refused_with_the_option_that_reads_it(start, end, unit):
    assert f"--time-unit {unit} for 17:00" in read_one(window(start, end) | DAY).reason
    assert clocks(read_one(window(start, end) | DAY, time_unit=unit)) == ["01 17:00", "01 17:30"]


def test_one_decimal_hour_puts_the_others_in_doubt():
    rows = read(riders(window("7.25", "7.50") | DAY, window("7.75", "8.00") | DAY))
    assert "--time-unit hours for 07:15" in rows[0].reason


@pytest.mark.parametrize("header", ["End Date", "end_day", "To date"])
def test_an_end_date_is_the_day_of_a_bare_end(header):
    ends = [("23:00", "06:00", "2027-03-02"), ("7:00", "8:00", "2027-03-02"), ("7:00", "8:00", "")]
    rows = read(riders(*(window(a, b) | {"Start Date": "2027-03-01", header: day} for a, b, day in ends)))
    assert [clocks(row)[1] for row in rows] == ["02 06:00", "02 08:00", "01 08:00"]


@pytest.mark.parametrize("placeholder", ["2000-01-01", "1899-12-30", "1970-01-01", "2027-02-28"])
@pytest.mark.parametrize("day", ["2027-03-01", "1 March 2027"])
def test_a_time_before_its_date_column_is_refused(placeholder, day):
    change = window(f"{placeholder} 07:30:00") | {"date": day}
    assert f"is on {placeholder}, but its date column says 2027-03-01" in read_one(change).reason
    assert read_one(change, set={"date": ""}).starts_at == local(f"{placeholder} 07:30")


def test_a_placeholder_day_is_refused_against_the_date_option_too():
    assert "is on 2000-01-01, but --date says 2027-03-01" in read_one(window("2000-01-01 07:30"), **DAY).reason
    assert read_one({}, date="2027-03-02") == CLEAN


@pytest.mark.parametrize(("day", "told"), [("03/01/2027", 0), ("01/03/2027", 0), ("soon", 0), ("2027-02-20", 1)])
def test_a_date_column_that_could_be_true_leaves_full_times_alone(day, told):
    notices = []
    assert read_one({"date": day}, notices=notices) == CLEAN
    assert len(notices) == told


@pytest.mark.parametrize(
    ("pattern", "start", "end"),
    [
        ("{} (UTC)", "15:30", "15:40"),
        ("{}_utc", "15:30", "15:40"),
        ("GMT {}", "15:30", "15:40"),
        ("{} (PST)", "07:30", "07:40"),
        ("{}_pdt", "07:30", "07:40"),
        ("{} PT", "07:30", "07:40"),
        ("{} (UTC+5:30)", "21:00", "21:10"),
        ("{} (America/New_York)", "10:30", "10:40"),
        ("{} (UTC)", "07:30:00-08:00", "07:40 America/Los_Angeles"),
    ],
)
def test_a_header_may_name_the_zone(pattern, start, end):
    times = {pattern.format("earliest"): f"2027-03-01 {start}", pattern.format("latest"): f"2027-03-01 {end}"}
    data = without(window(""), times)
    assert read(data) == read(data, columns={"earliest_pickup": pattern.format("earliest")}) == [CLEAN]


@pytest.mark.parametrize("columns", [{}, {"earliest_pickup": "Earliest (EST)"}])
def test_a_header_with_another_zones_abbreviation_needs_that_zones_name(columns):
    data = without(window(""), {"Earliest (EST)": "2027-03-01 10:30", "Latest (EST)": "2027-03-01 10:40"})
    with pytest.raises(UroadError, match=r"says EST, but the network lies in America/Los_Angeles.*--timezone"):
        read(data, columns=columns)
    assert read(data, columns=columns, timezone="America/New_York") == [CLEAN]


@pytest.mark.parametrize("columns", [{}, {"date": "Date (UTC)"}])
def test_the_zone_of_a_date_column_is_that_of_its_bare_times(columns):
    data = without(window(""), {"Date (UTC)": "2027-03-01", "Start": "15:30", "End": "15:40"})
    assert read(data, columns=columns) == [CLEAN]


def test_local_times_win_over_their_copies_in_utc():
    assert read(riders({"earliest_pickup_utc": "2000-01-01 00:00"})) == [CLEAN]


@pytest.mark.parametrize(("zone", "start"), [("UTC", "15:30"), ("-05:00", "10:30"), ("UTC+1", "16:30")])
def test_the_timezone_option_or_column_is_for_times_that_name_no_zone(zone, start):
    change = window(f"2027-03-01 {start}", RIDER["latest_pickup"])
    assert read_one(change, timezone=zone) == read_one(change | {"tz": zone}) == CLEAN


@pytest.mark.parametrize(
    "mark",
    [
        "NA",
        "<NA>",
        "NULL",
        "(blank)",
        "undefined",
        ".",
        "--",
        "#REF!",
        "#DIV/0!",
        "#NAME?",
        "#NV",
        "#¡VALOR!",
        "Err:502",
    ],
)
def test_a_mark_for_no_value_is_no_person(mark):
    notices = []
    assert read_one({"person_id": mark}, notices=notices) == CLEAN
    assert notices == [f"the input: reading the person_id {mark!r} as an empty cell."]


@pytest.mark.parametrize("name", ["Na", "Nat", "Blank", "#12", "#AB"])
def test_a_name_that_looks_like_such_a_mark_is_kept(name):
    assert read_one({"person_id": name}).person_id == name


@pytest.mark.parametrize("column", ["community", "round_trip_id", "dropoff_by"])
def test_a_failed_formula_does_not_lift_a_limit(column):
    assert read_one({column: "#REF!"})[1:3] == (column, "#REF!")


@pytest.mark.parametrize("columns", [{}, {"rider_id": "Employee ID"}, {"person_id": "Employee ID"}])
def test_a_lone_employee_id_is_the_id_and_the_person(columns):
    [row] = read(without(["rider_id"], {"Employee ID": "E1"}), columns=columns)
    assert (row.request_id, row.person_id) == ("E1", "E1")


@pytest.mark.parametrize(("header", "person"), [("E-mail", "E1"), ("Badge No", "E1"), ("Booking", None)])
def test_a_column_that_names_people_is_the_person_once_it_is_the_id(header, person):
    assert read(without(["rider_id"], {header: "E1"}), columns={"rider_id": header})[0].person_id == person
    assert read_one({header: "E1"}) == CLEAN


@pytest.mark.parametrize(
    "form",
    [
        "{lat}, {lon}",
        "{lon},{lat}",
        "({lat} {lon})",
        "[{lon}, {lat}]",
        "POINT ({lon} {lat})",
        "SRID=4326;POINT({lat} {lon})",
    ],
)
def test_a_point_in_one_cell(form):
    points = {"origin": form.format(lon=-118.25, lat=34.05), "destination": form.format(lon=-118.5, lat=34.125)}
    assert read(without(COORDINATES, points)) == [CLEAN]
    record = {name: cell for name, cell in RIDER.items() if name not in COORDINATES} | points
    assert read_records([record]) == [CLEAN._replace(line=1)]


def test_the_network_settles_the_order_of_a_point():
    def origins(extent, *points):
        data = without(COORDINATES[:2], *({"Pickup location": point} for point in points))
        return [row[3:5] for row in read(data, locale=Locale(ZONE, Extent(*extent)))]

    assert origins((9, 47, 10, 48), "47,1; 9,5", "9.5, 47.1", "47.1° N 9.5° E") == [(9.5, 47.1)] * 3
    assert origins((47, 9, 48, 10), "47.1, 9.5") == [(47.1, 9.5)]
    assert origins((29, 29, 33, 31.5), "30, 31", "30, 32.5") == [(31, 30), (32.5, 30)]
    [refused] = read(without(COORDINATES[:2], {"origin": "30, 31"}), locale=Locale(ZONE, Extent(29, 29, 33, 32)))
    assert "latitude or its longitude first" in refused.reason


def test_an_address_is_passed_over_beside_coordinates_and_refused_without():
    assert read_one({"origin": "1 Main St, Town"}) == CLEAN
    assert "addresses" in read(without(COORDINATES[:2], {"origin": "1 Main St, Town"}))[0].reason


def test_home_is_the_origin_with_a_notice():
    notices = []
    places = {"work_lat": "34.125", "work_lng": "-118.5", "Home Lat": "34.05", "Home Lng": "-118.25"}
    assert read(without(COORDINATES, places), notices=notices) == [CLEAN]
    assert "'Home Lng' as origin_lon" in notices[0]
    assert read(riders(dict.fromkeys(places, "0"))) == [CLEAN]


@pytest.mark.parametrize(
    ("lacks", "spare"),
    [
        (COORDINATES[:2], ["work_lon", "work_lat"]),
        (COORDINATES[2:], ["home_lon", "home_lat"]),
        (COORDINATES, ["school_lat", "school_lon", "dorm_lat", "dorm_lon"]),
        (COORDINATES, ["lat2", "lon2", "lat1", "lon1"]),
        (["origin_lat"], ["destinaton_lat"]),
        (["earliest_pickup"], ["latest_pickupp"]),
    ],
)
def test_no_hint_takes_one_end_for_the_other(lacks, spare):
    with pytest.raises(UroadError) as refusal:
        read(without(lacks, dict.fromkeys(spare, "1")))
    assert all(f"--column {name}=NAME" in str(refusal.value) for name in lacks)


def test_a_misspelt_header_is_suggested():
    with pytest.raises(UroadError, match="origin_lon=orgin_lng --column origin_lat=orgin_lat"):
        read(without(COORDINATES[:2], {"orgin_lat": "1", "orgin_lng": "1"}))


def test_a_misspelt_optional_column_is_suggested_unless_it_has_another_unit():
    notices = []
    assert read_one({"comunity": "a", "Colour": "b"}, notices=notices) == CLEAN
    assert notices[0].endswith("'Colour'. To read 'comunity', give --column community=comunity.")
    with pytest.raises(UroadError, match="--column max_price=NAME"):
        read(without(["max_price"], {"max_price_cents": "1250"}))


def test_a_file_that_is_open_as_text_is_refused():
    with pytest.raises(UroadError, match="binary mode"):
        read(io.StringIO(riders({}).decode()))


def test_set_gives_any_column_one_value():
    data = without(["max_price", *COORDINATES[2:]], {})
    with pytest.raises(UroadError, match="--set max_price=VALUE"):
        read(without(["max_price"], {}))
    assert read(data, set={"max_price": "12.50", "destination": "34.125, -118.5"}) == [CLEAN]
    assert read_one({}, set={"max_price": 8, "community": "a"}) == CLEAN._replace(max_price=Decimal(8), community="a")


@pytest.mark.parametrize("day", ["2027-03-01", date(2027, 3, 1), datetime.fromisoformat("2027-03-01")])
def test_the_date_option_takes_text_too(day):
    assert read_one(window("7:30", "7:40"), date=day) == CLEAN


@pytest.mark.parametrize(
    "option",
    [
        {"date": "03/04/2027"},
        {"date": 20270301},
        {"date_order": "ymd"},
        {"decimal": ","},
        {"clock_change": True},
        {"time_unit": ["seconds"]},
        {"timezone": "PST"},
        {"encoding": 1252},
        {"sheet": 1},
        {"columns": "a=b"},
        {"set": ["a"]},
    ],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(UroadError, match=f"option {next(iter(option))} must be"):
        ReadOptions(**option)
