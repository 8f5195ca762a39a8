"""An option that a message offers must give the right value when it is pasted."""

import re
import shlex

import pytest

from tests.importing.samples import RIDER, read, read_one, window
from uroad_db.errors import UroadError
from uroad_db.people.columns import COMMUTERS
from uroad_db.requests.columns import REQUESTS
from uroad_db.travel.columns import SPEEDS, TIMED_TRIPS, TRAFFIC

COORDINATES = {name: RIDER[name] for name in list(RIDER)[1:5]}
TABLES = {
    "rider": (REQUESTS["rider"], RIDER | {"dropoff_by": "8:30", "round_trip_id": "a", "community": "north"}),
    "driver": (
        REQUESTS["driver"],
        {"driver_id": "d", **COORDINATES, "departs_at": "2027-03-01 7:30", "arrives_by": "9:00", "departs_by": "7:45"}
        | {"seats": "2", "max_detour_minutes": "5"},
    ),
    "commuter": (
        COMMUTERS,
        {"person_id": "ann", "home_lon": "-118.3", "home_lat": "34", "work_lon": "-118.2", "work_lat": "34"}
        | {"work_starts": "8:00", "work_ends": "17:00", "days": "Sat", "flexible_minutes": "5", "role": "ride"},
    ),
    "traffic": (TRAFFIC, {"hour": "8", "percent": "80", "days": "Sat"}),
    "speed": (SPEEDS, {"highway": "primary", "speed_kmh": "30"}),
    "trip": (TIMED_TRIPS, COORDINATES | {"departs_at": "2027-03-01 7:30", "minutes": "20"}),
}


def renamed(table, ours, theirs):
    row = TABLES[table][1]
    return "\t".join(theirs if name == ours else name for name in row) + "\n" + "\t".join(row.values())


def messages_for(table, data):
    notices = []
    try:
        read(data, TABLES[table][0], notices)
    except UroadError as error:
        notices.append(str(error))
    return "\n".join(notices)


def offered(message):
    """The options that could be pasted as they stand."""
    pairs = (
        shlex.split(found)[0].rstrip(".").split("=") for found in re.findall(r"--column ('[^']*'|\S+=\S+)", message)
    )
    return {ours: theirs for ours, theirs in pairs if theirs not in ("NAME", "NUMBER")}


@pytest.mark.parametrize(
    ("table", "ours", "headers"),
    [
        ("traffic", "percent", ["Congestion (%)", "Delay percent", "TravelTimeIndex", "percentile", "Speed", "Volume"]),
        ("traffic", "hour", ["hour_end", "Hour ending", "hour_of_week", "Interval"]),
        ("traffic", "days", ["Except days", "day_of_month", "Days off"]),
        ("commuter", "days", ["Days off", "Off days", "Non-working days", "Offsite days", "Remote days", "WFH day"]),
        ("commuter", "work_starts", ["Leaves home", "Break starts", "work_started", "Work start date"]),
        ("commuter", "work_ends", ["Shift length", "Work hours", "weekends", "work_end_date"]),
        ("commuter", "work_lat", ["work_alt", "work_lat2", "old_work_lat"]),
        ("commuter", "flexible_minutes", ["Inflexible minutes", "flexible_hours", "Flexible"]),
        ("commuter", "role", ["Job role"]),
        ("commuter", "person_id", ["Manager ID", "Employer ID", "Department"]),
        ("trip", "minutes", ["minute", "duration", "Idle minutes", "Miles", "second", "minutes_late"]),
        ("trip", "departs_at", ["booked_at", "reported_at"]),
        ("speed", "speed_kmh", ["speed_mps", "Speed (m/s)", "speed_knots", "Speed limit", "maxspeed", "Speed (%)"]),
        ("speed", "highway", ["osm_way_id", "Road name", "node_id"]),
        ("rider", "max_price", ["minimum_price", "min_price", "max_price_per_km", "Tip", "lowest_price"]),
        ("rider", "latest_pickup", ["Last pickup", "latest_dropof_x", "Wait"]),
        ("rider", "dropoff_by", ["earliest_dropoff", "dropoff_at", "dropoff_bay"]),
        ("rider", "round_trip_id", ["round_trip", "Round trip?", "round_trip_km"]),
        ("rider", "community", ["community_size", "Not community"]),
        ("driver", "seats", ["Seats taken", "Total seats", "Seat", "seats_needed"]),
        ("driver", "max_detour_minutes", ["min_detour_minutes", "max_detour_miles", "max_detour"]),
        ("driver", "arrives_by", ["earliest_arrival", "Returns by", "arrived_by"]),
    ],
)
def test_a_header_that_only_resembles_ours_gets_our_meaning_and_no_option(table, ours, headers):
    for header in headers:
        message = messages_for(table, renamed(table, ours, header))
        assert offered(message) == {}, header
        assert f"{ours} is {TABLES[table][0].meanings[ours]}" in message, header


@pytest.mark.parametrize(
    ("table", "ours", "header"),
    [
        ("traffic", "percent", "Precent"),
        ("commuter", "work_starts", "Shift Strat"),
        ("commuter", "days", "Wroking days"),
        ("commuter", "home_lat", "Home Lattitude"),
        ("trip", "minutes", "minuets"),
        ("speed", "speed_kmh", "sped_kmh"),
        ("rider", "max_price", "Max prise ($)"),
        ("driver", "seats", "Availble seats"),
    ],
)
def test_the_option_for_a_misspelt_header_reads_it_as_if_spelt_right(table, ours, header):
    spec, data = TABLES[table][0], renamed(table, ours, header)
    assert read(data, spec, columns=offered(messages_for(table, data))) == read(renamed(table, ours, ours), spec)


def test_no_option_chooses_between_tied_headers():
    assert offered(messages_for("traffic", "hour,precent,percnt\n8,1,2")) == {}
    message = messages_for("traffic", "hour,percent,Percent\n8,1,2")
    assert "could each be percent" in message
    assert offered(message) == {}


def test_a_trip_without_minutes_is_told_every_way_to_give_them():
    message = messages_for("trip", renamed("trip", "minutes", "minute"))
    assert "no column for minutes or arrives_at or seconds" in message
    assert "--column seconds=NAME" in message
    assert "--set" not in message


def test_a_percent_of_traffic_is_not_read_in_silence():
    assert "reading 'Traffic percent' as percent" in messages_for("traffic", "hour,Traffic percent\n8,80")


@pytest.mark.parametrize("spec", [spec for spec, _ in TABLES.values()], ids=lambda spec: spec.noun)
def test_every_column_that_a_message_can_ask_for_has_a_meaning(spec):
    asked = {column.name for column in spec.columns if column.notify_when_read or len(column.stands_for) == 1}
    assert asked.union(*spec.missing([])) <= spec.meanings.keys()


def test_a_fraction_of_a_day_is_offered_no_unit():
    reason = read_one(window("0.25", "0.5"), date="2027-03-01").reason
    assert "a spreadsheet's 06:00" in reason
    assert "--time-unit" not in reason


@pytest.mark.parametrize("text", ["2025-11-02 01:30", "2025-03-09 02:30"])
def test_both_offsets_are_offered_when_the_clocks_change(text):
    found = re.search(r"(\S+) for the earlier moment or (\S+) for the later", read_one(window(text)).reason)
    assert [read_one(window(text + offset)).starts_at for offset in found.groups()] == [
        read_one(window(text), clock_change=choice).starts_at for choice in ("earlier", "later")
    ]
