from datetime import UTC, date, datetime

import pytest

from tests.importing.samples import ZONE, local, read, read_one, riders, window
from uroad_db.errors import UroadError
from uroad_db.importing.arguments import parse_time_argument

DAY = date(2027, 3, 1)


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-25T19:30",
        "2027-03-25 19:30:00.000-0700",
        "2027-03-25 19:30-07",
        "2027-03-26t02:30:00z",
        "2027-03-26 02:30 UTC",
        "2027-03-26 08:00 GMT+5:30",
        "2027-03-25 22:30 America/New_York",
        "2027-03-25T19:30:00-07:00[America/Los_Angeles]",
        "20270325T193000",
        "2027/3/25 19h30",
        "3/25/2027 7:30 PM",
        "3/25/27 7:30p",
        "3/25/2027, 7:30:00\N{NARROW NO-BREAK SPACE}p.m. PDT",
        "7.30 pm 25/03/2027",
        "25.03.2027 19.30",
        "25. 3. 2027 19:30 Uhr",
        "25-Mar-27 19:30",
        "Thursday, March 25th, 2027 at 7:30 PM",
        "Thu Mar 25 19:30:00 PDT 2027",
        "Thu, 25 Mar 2027 19:30:00 -0700",
        "Thu Mar 25 2027 19:30:00 GMT-0700 (Pacific Daylight Time)",
        "1806028200",
        "1806028200000",
        "46471.8125",
    ],
)
def test_ways_to_write_one_timestamp(text):
    assert read_one(window(text)).starts_at == parse_time_argument(text, ZONE) == local("2027-03-25 19:30")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2027-03-01", "no time of day"),
        ("20270301", "no time of day"),
        ("46447", "no time of day"),
        ("46447.31", "too few decimals"),
        ("2027-03-01-08:00", "known form"),
        ("March 1 7:30", "known form"),
        ("1.80392E+09", "known form"),
        ("730", "is a number"),
        ("7.5", "is a number"),
        ("7:30", "--date"),
        ("7:30-8:00", "range"),
        ("3/25/2027 07:30-08:00", "range"),
        ("2027-02-30T07:30", "calendar"),
        ("2027-03-01 25:00", "time of day"),
        ("2027-03-01 13:00 AM", "AM or PM"),
        ("2027-03-01T07:30+23:00", "offset"),
        ("2027-03-01 07:30 EST", "is on PST"),
        ("2027-07-01 07:30 PST", "is on PDT"),
        ("2027-03-01 07:30 Mars/Olympus", "time zone"),
        ("Tue 2027-03-01 07:30", "Monday"),
        ("9999-12-31 24:00", "calendar"),
        ("2027-03-14 02:30", "is skipped"),
        ("2027-11-07 01:30", "--clock-change"),
    ],
)
def test_doubtful_times_are_problems(text, reason):
    problem = read_one(window(text))
    assert problem[:3] == (2, "earliest_pickup", text)
    assert reason in problem.reason


@pytest.mark.parametrize(
    ("text", "choice", "utc"),
    [
        ("2027-11-07 01:30", "earlier", "08:30"),
        ("2027-11-07 01:30", "later", "09:30"),
        ("2027-11-07 01:30 PST", None, "09:30"),
        ("2027-03-14 02:30", "earlier", "09:30"),
        ("2027-03-14 02:30", "later", "10:30"),
    ],
)
def test_clock_changes_can_be_settled(text, choice, utc):
    assert f"{read_one(window(text), clock_change=choice).starts_at.astimezone(UTC):%H:%M}" == utc


@pytest.mark.parametrize(("proof", "day"), [("03/25/2027", "2027-03-04"), ("25/03/2027", "2027-04-03")])
def test_a_later_row_settles_the_order(proof, day):
    notices = []
    rows = read(riders(window("03/04/2027 7:30"), window(f"{proof} 7:30")), notices=notices)
    assert rows[0].starts_at == local(f"{day} 07:30")
    assert f"{proof} on line 3" in notices[0]


@pytest.mark.parametrize(
    "days",
    [["03/04/2027"], ["03/04/2027", "25/03/2027", "03/25/2027"], ["03/04/2027", "25.03.2027"], ["27/03/01"]],
)
def test_an_ambiguous_date_order_is_never_guessed(days):
    with pytest.raises(UroadError, match="--date-order"):
        read(riders(*(window(f"{day} 7:30") for day in days)))


def test_a_given_order_holds_for_every_row():
    good, bad = read(riders(window("03/04/27 7:30"), window("25/03/2027 7:30")), date_order="mdy")
    assert good.starts_at == local("2027-03-04 07:30")
    assert "month first" in bad.reason


def test_dots_mean_day_first():
    assert read_one(window("03.04.2027 7:30")).starts_at == local("2027-04-03 07:30")


@pytest.mark.parametrize(
    ("start", "end", "ends_at"),
    [
        ("7:30", "8 am", "2027-03-01 08:00"),
        ("23:50", "00:10", "2027-03-02 00:10"),
        ("23:50", "24:00", "2027-03-02 00:00"),
        ("11:50 PM", "12:10 AM", "2027-03-02 00:10"),
        ("2027-03-06T07:30Z", "23:45", "2027-03-05 23:45"),
    ],
)
def test_a_bare_end_follows_its_start(start, end, ends_at):
    assert read_one(window(start, end), date=DAY).ends_at == local(ends_at)


@pytest.mark.parametrize(("start", "end"), [("08:00", "07:30"), ("12:45", "1:15")])
def test_a_reversed_bare_window_is_not_a_night_trip(start, end):
    assert "before the start" in read_one(window(start, end), date=DAY).reason


def test_a_date_column_comes_before_the_option():
    rows = read(riders(*(window("7:30") | {"date": day} for day in ("3/25/2027", "", "soon"))), date=DAY)
    assert [row.starts_at for row in rows[:2]] == [local("2027-03-25 07:30"), local("2027-03-01 07:30")]
    assert rows[2][:3] == (4, "date", "soon")


def test_a_timezone_column_is_obeyed():
    request = read_one(window("2027-03-01 07:30") | {"Time zone": "UTC"})
    assert request.starts_at == datetime(2027, 3, 1, 7, 30, tzinfo=UTC)


@pytest.mark.parametrize("text", ["03/04/2027 7:30", "7:30", "2027-03-01", "2027-11-07 01:30", ""])
def test_an_ambiguous_timestamp_is_refused_without_naming_import_options(text):
    with pytest.raises(UroadError) as refusal:
        parse_time_argument(text, ZONE)
    assert "--" not in str(refusal.value)
