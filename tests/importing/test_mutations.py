"""Damaged files may be refused, but only ever with a UroadError."""

import random
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tests.importing.samples import opened, read_records
from tests.support.quick import sampled
from uroad_db.errors import UroadError
from uroad_db.importing.spec import Problem
from uroad_db.people.columns import COMMUTERS
from uroad_db.requests.columns import REQUESTS
from uroad_db.travel.columns import SPEEDS, TIMED_TRIPS, TRAFFIC

SAMPLES = {
    "drivers": (
        REQUESTS["driver"],
        "id;user_id;from_lng;from_lat;to_lng;to_lat;date;Departure (UTC);End date;arrival;departs_by;seats;tz",
        "d1;NA;-118,25;34,05;118.5° W;34.1;3/25/2027;7.30;3/26/27;8:00 PM;0745;3;UTC",
        "d2;p;-118.25;34.05;-118.5;34.1;2027-03-14;2027-03-14T02:30:00-08:00;;24:20:00;2027-03-14 03:00;;",
    ),
    "riders": (
        REQUESTS["rider"],
        "Employee ID;origin;work;earliest;latest;price;dropoff_by;round_trip_id;community",
        "1;34.05, -118.25;POINT (-118.5 34.1);Mon, March 1, 2027 7:30 am PST;7:40;$1,250;1806028200;a;b",
        "2;34.05 N 118.25 W;[-118.5, 34.1];46447.3125;25.03.2027 19:30 Europe/Berlin;12,50 €;;;",
    ),
    "commuters": (
        COMMUTERS,
        "id;home_lon;home_lat;office;start;end;role;days;seats;max_detour_minutes;flexible_minutes;max_price",
        "1;-118.25;34.05;34.1, -118.5;8:30 AM;5 PM;drive or ride;Mon-Wed, Fri;2;7,5;0:20:00;8",
        "2;-118.25;34.05;34.1, -118.5;0.3125;17;rider;MTWTF;;10 min;;",
    ),
    "traffic": (TRAFFIC, "hour;percent;days", "7 AM;68%;weekdays", "08:00;1;T/Th", "9;100;"),
    "speeds": (SPEEDS, "highway;road_id;speed_kmh;speed_mph", "primary;;45,5 km/h;", ";-17;;30"),
    "log": (TIMED_TRIPS, "from;to;Date (UTC);start;arrival;tz", "34, -118;34.1, -118.5;1.3.27;7.30.00;0800 hrs;-05:00"),
    "trips": (TIMED_TRIPS, "from;to;departs_at;minutes", "34, -118;34.1, -118.5;20270301T153000Z;28.32"),
}
PIECES = [
    *"0123456789;,.:-+/ %\"'\n\0()[]TZe\N{SUPERSCRIPT TWO}\N{ARABIC-INDIC DIGIT THREE}\N{KELVIN SIGN}",
    *("", "9" * 30, "1e999", "1e-999", "nan", "#REF!", " PM", " UTC+99", " A/B", " [date]", "24:00", "47:59"),
    *("0001-01-01 00:00+14:00", "9999-12-31 23:59-12:00", "9999-12-31", "0001-01-01"),
]
ODD_VALUES = [
    *(None, True, -1, 10**400, 1e308, 5e-324, float("nan"), float("inf"), Fraction(1, 3), 1j, b"7", "\ud800"),
    *map(Decimal, ("sNaN", "1e999999", "1e-999999")),
    *(date.max, datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC), time.max, timedelta.max),
    *([], [[1]], {1}, {"a": 1}, np.array([1, 2]), np.float32(7.5), np.datetime64("NaT"), np.timedelta64(5, "m")),
]
FIELD_OF_COLUMN = {
    **dict.fromkeys(("driver_id", "rider_id"), "request_id"),
    **dict.fromkeys(("departs_at", "earliest_pickup"), "starts_at"),
    **dict.fromkeys(("arrives_by", "latest_pickup"), "ends_at"),
}
OPTIONS = [{}, {}, {}, {"time_unit": "hhmm"}, {"time_unit": "hours"}, {"date": "9999-12-31"}, {"date_order": "dmy"}]


def mutated(rng, lines):
    rows = [line.split(";") for line in lines]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows + rows[1:] * 3)
        at = rng.randrange(len(row))
        cut = rng.randint(0, len(row[at]))
        piece = rng.choice(PIECES) if rng.random() < 0.8 else rng.choice(rng.choice(rows))
        row[at] = piece if rng.random() < 0.4 else row[at][:cut] + piece + row[at][cut + rng.randrange(3) :]
    return "\n".join(map(";".join, rows))


@pytest.mark.parametrize("name", SAMPLES)
def test_only_our_error_is_raised(name, tmp_path):
    spec, *lines = SAMPLES[name]
    rng = random.Random(name)
    outcomes = Counter()
    for _ in sampled(range(150), quick=40):
        text, options = mutated(rng, lines), rng.choice(OPTIONS)
        try:
            with opened(text, spec, **options) as file:
                rows = list(file.rows())
                file.write_rejects([Problem(row.line, "", "", "is wrong") for row in rows], tmp_path / "rejects.csv")
            outcomes.update("bad row" if isinstance(row, Problem) else "good row" for row in rows)
        except UroadError:
            outcomes["refused file"] += 1
        except Exception as error:
            error.add_note(f"Reading {text!r} with {options}")
            raise
    assert len(outcomes) == 3, "The mutations must reach every outcome."


@pytest.mark.parametrize("name", SAMPLES)
def test_any_value_from_a_program_gives_a_row_or_a_problem(name):
    spec, *lines = SAMPLES[name]
    with opened("\n".join(lines), spec) as file:
        row = next(row for row in file.rows() if not isinstance(row, Problem))._asdict()
    record = row | {
        ours: row.get(field) for ours, field in FIELD_OF_COLUMN.items() if ours in spec.by_name and ours not in row
    }
    assert not isinstance(read_records([record], spec)[0], Problem)
    records = [record | {column: value} for column in spec.by_name for value in ODD_VALUES]
    assert len(read_records(records, spec)) == len(records)
