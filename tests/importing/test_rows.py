"""Requests from files in every format, and from records."""

import csv
import io
import json
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.importing.samples import RIDER, local, read, read_one, read_records, riders
from uroad_db.errors import UroadError
from uroad_db.importing.spec import Problem
from uroad_db.requests.columns import REQUESTS, Request

EXPECTED = Request(
    2,
    "007",
    None,
    -118.25,
    34.05,
    -118.5,
    34.125,
    local("2027-03-01 07:30"),
    local("2027-03-01 07:40"),
    Decimal("12.50"),
)


def record(**changes):
    [item] = read_records([RIDER | changes])
    return item


def random_request(rng, line):
    degrees = [round(rng.uniform(-90, 90), rng.randrange(7)) for _ in range(4)]
    start = local("2027-04-01 00:00") + timedelta(minutes=rng.randrange(200_000))
    price = Decimal(rng.randrange(200_000)) / 100
    return Request(line, f"0{line}", rng.choice([None, "Zoë"]), *degrees, start, start + timedelta(minutes=20), price)


def as_csv(rng, rows):
    pattern = rng.choice(["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%b %d, %Y %I:%M %p"])
    mark = rng.choice(".,")

    def written(value):
        if isinstance(value, datetime):
            return value.strftime(pattern)
        if isinstance(value, Decimal):
            return f"${value:.2f}".replace(".", mark)
        return str(value).replace(".", mark) if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(map(written, row) for row in rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-16", "cp1252"]))


def as_json_lines(rng, rows):
    def written(value):
        return value.timestamp() if isinstance(value, datetime) else float(value)

    lines = (json.dumps(dict(zip(rows[0], row, strict=True)), default=written) for row in rows[1:])
    return ("\n" + "\n".join(lines)).encode()


def as_workbook(rng, rows):
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append([v.replace(tzinfo=None) if isinstance(v, datetime) else v for v in row])
    workbook.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("write", [as_csv, as_json_lines, as_workbook])
def test_every_format_gives_the_same_requests(write):
    rng = random.Random(4)
    names = ["rider_id", "person_id", *list(RIDER)[1:]]
    for _ in range(25):
        requests = [random_request(rng, line) for line in range(2, 12)]
        order = rng.sample(range(len(names)), len(names))
        rows = [[row[at] for at in order] for row in (names, *(request[1:] for request in requests))]
        assert read(write(rng, rows)) == requests


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(
    st.sampled_from(list(REQUESTS["rider"].by_name)),
    st.text("0123456789 :-+/.,TZapme$\0\ud800")
    | st.text()
    | st.floats()
    | st.integers()
    | st.decimals()
    | st.datetimes(),
)
def test_any_value_gives_something_storable(column, value):
    item = record(**{column: value})
    text = "".join(map(str, item))
    assert b"\0" not in text.encode()
    if isinstance(item, Request):
        assert np.isfinite([*item[3:7], float(item.max_price)]).all()
        assert abs(item.starts_at.utcoffset()) < timedelta(hours=16)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.datetimes(datetime.fromisoformat("2000-01-01"), datetime.fromisoformat("2100-01-01")),
    st.sampled_from(["", "Z", "-03:30"]),
)
def test_the_fast_path_agrees_with_reading_column_by_column(moment, offset):
    text = moment.isoformat() + offset
    for changes in ({"earliest_pickup": text}, {"dropoff_by": text, "community": "a"}, {"date": text[:10]}):
        assert record(**changes)[3:] == record(**changes, origin_lat=" 34.05")[3:]


def test_clean_files():
    assert read_one({}) == EXPECTED
    header = ["driver_id", *list(RIDER)[1:5], "departs_at", "arrives_by", "note"]
    assert read(riders({}, header=header), "driver") == [EXPECTED._replace(max_price=None)]


@pytest.mark.parametrize(
    "change",
    [
        {"max_price": "$12.50"},
        {"max_price": "12,50 €"},
        {"max_price": "USD 12.5"},
        {"origin_lon": "118.25° W", "origin_lat": "N 34,05"},
        {"origin_lon": "\N{MINUS SIGN}118,250"},
        {"rider_id": " 007 ", "person_id": "NULL"},
    ],
)
def test_other_spellings(change):
    assert read_one(change) == EXPECTED


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("rider_id", ""),
        ("origin_lon", "NaN"),
        ("origin_lon", "34 N"),
        ("origin_lon", "-118 W"),
        ("origin_lat", "3_4"),
        ("max_price", "Infinity"),
        ("max_price", "1e999"),
        ("max_price", "50¢"),
    ],
)
def test_bad_values_are_problems(column, value):
    assert read_one({column: value})[:3] == (2, column, value)


@pytest.mark.parametrize(("other", "price"), [("12.50", "1250"), ("12,50", "1.25"), ("12", "1250")])
def test_prices_then_coordinates_settle_a_decimal_mark(other, price):
    assert read(riders({"max_price": "1,250"}, {"max_price": other}))[0].max_price == Decimal(price)


def test_a_file_with_both_marks_needs_the_option():
    data = riders({"max_price": "1,250"}, {"max_price": "1,5"}, {"max_price": "1.5"})
    with pytest.raises(UroadError, match="--decimal"):
        read(data)
    assert read(data, decimal="comma")[0].max_price == Decimal("1.25")


@pytest.mark.parametrize(
    ("header_end", "row_end"), [("", "12,50"), (",note", "12,50,"), (",", "12,50"), (",seats", "2")]
)
def test_shifted_cells_are_problems(header_end, row_end):
    data = ",".join(RIDER) + header_end + "\n" + ",".join([*list(RIDER.values())[:-1], row_end])
    [problem] = read(data.encode())
    assert problem.column == ""
    assert "cell" in problem.reason


def test_trailing_delimiters_and_repeated_headers_are_harmless():
    rows = read(riders({}).replace(b"12.50", b"12.50,,") + riders({}))
    assert rows == [EXPECTED, EXPECTED._replace(line=4)]


def test_records_take_typed_values():
    item = record(
        rider_id=np.int64(7),
        person_id=pd.NA,
        origin_lon=np.float32(-118.25),
        origin_lat=Decimal("34.05"),
        earliest_pickup=np.datetime64("2027-03-01T07:30", "ns"),
        latest_pickup=pd.Timestamp("2027-03-01T15:40", tz=UTC),
        max_price=np.float64(12.499999999999998),
    )
    assert item == EXPECTED._replace(line=1, request_id="7")
    assert record(rider_id=7.0, person_id=float("nan"))[1:3] == ("7", None)


@pytest.mark.parametrize(
    "change",
    [
        {"rider_id": 1.2345678901234567e17},
        {"rider_id": date(2027, 3, 1)},
        {"origin_lat": True},
        {"earliest_pickup": pd.NaT},
        {"earliest_pickup": np.datetime64("2027-03-01")},
        {"earliest_pickup": "03/04/2027 7:30"},
        {"earliest_pickup": local("2027-03-14 02:30")},
        {"max_price": "1,250"},
        {"max_price": None},
    ],
)
def test_doubtful_record_values_are_problems(change):
    problem = record(**change)
    assert isinstance(problem, Problem)
    assert [problem.column] == list(change)
