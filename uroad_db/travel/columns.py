"""The columns of three tables that users import: traffic by the hour, roads' speeds, and timed trips."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from uroad_db.importing import columns
from uroad_db.importing.columns import ID_WORDS, MINUTE_WORDS, cell_only, compounds, optional_column, time_words, words
from uroad_db.importing.conventions import ValueType
from uroad_db.importing.formats.cells import AmbiguousNumberError, cell_text, parse_decimal, plain_typography
from uroad_db.importing.spec import Column, RowParser, TableSpec
from uroad_db.importing.times import NOT_IN_CALENDAR, parse_weekdays
from uroad_db.importing.timestamps import read_timestamp
from uroad_db.importing.values import parse_id, parse_label, parse_minutes, parse_percent, parse_quantity

_KM_PER_MILE = Decimal("1.609344")
_SHORTEST_TRIP_S = 20
_KMH = re.compile(r"\s*(km/?h|kmph|kph)$", re.IGNORECASE)
_MPH = re.compile(r"\s*(mph|mi/h)$", re.IGNORECASE)
_SPEED_WORDS = "speed speedin avgspeed averagespeed meanspeed freeflowspeed"
_DURATION_WORDS = "duration time trip travel triptime traveltime tripduration elapsed"
_SPAN_OF_HOURS = re.compile(r"(\d\d?):00 ?(?:-|to) ?(\d\d?):(00|59)")


class TrafficHour(NamedTuple):
    line: int
    hour: int
    percent: int
    days: frozenset[int] | None = None  # ISO weekdays: Monday is 1.


class Speed(NamedTuple):
    """The speed of either a class of road or one road."""

    line: int
    speed_kmh: Decimal
    highway: str | None = None
    road_id: int | None = None
    imported: bool = True  # False marks a built-in speed in the output of `uroad speeds list`.


class TimedTrip(NamedTuple):
    line: int
    origin_lon: float
    origin_lat: float
    destination_lon: float
    destination_lat: float
    departs_at: datetime
    minutes: Decimal


def _read_hour(cell: object, row: RowParser[Any]) -> int:
    if span := _SPAN_OF_HOURS.fullmatch(plain_typography(cell_text(cell)).strip()):
        if (int(span[2]) + (span[3] == "59") - int(span[1])) % 24 != 1:
            raise ValueError("is not one hour; give each hour a row of its own")
        cell = f"{span[1]}:00"
    clock = row.times.time_of_day(cell)
    if clock.days or clock.total_seconds() % 3600:
        raise ValueError("is not a whole hour from 0 to 23")
    return clock.seconds // 3600


def _read_arrival_as_minutes(cell: object, row: RowParser[Any]) -> tuple[Decimal]:
    end = read_timestamp(cell, row, name="arrives_at", day_column=None, start_column="departs_at")
    try:  # Within one zone, Python subtracts wall clocks, even across a clock change.
        return (parse_minutes(end.astimezone(UTC) - row.values["departs_at"].astimezone(UTC)),)
    except OverflowError:
        raise ValueError(NOT_IN_CALENDAR) from None


def _parse_seconds_as_minutes(cell: object) -> tuple[Decimal]:
    """`1,200` and `1.200` are both taken as 1200 seconds, since no trip takes 1.2."""
    try:
        seconds = parse_decimal(cell)
    except AmbiguousNumberError:
        seconds = parse_quantity(cell)
        if seconds < _SHORTEST_TRIP_S:
            seconds *= 1000
    return (parse_quantity(seconds if isinstance(cell, str) else cell) / 60,)


def _parse_highway(cell: object) -> str:
    return "_".join(parse_label(cell).lower().replace("-", " ").split())


def _parse_road_id(cell: object) -> int:
    digits = re.fullmatch(r"([+-]?\d{1,19})(\.0*)?", parse_id(cell))
    if not digits or not -(2**63) <= int(digits[1]) < 2**63:
        raise ValueError("is not a whole number of at most 64 bits")
    return int(digits[1])


def _speed_column(unit: str, spellings: str, unit_in_cell: re.Pattern[str], meaning: str) -> Column:
    read = cell_only(lambda cell: parse_quantity(cell, unit_in_cell))
    synonyms = words(spellings) | compounds(_SPEED_WORDS, spellings)
    return Column(f"speed_{unit}", read, synonyms, meaning=meaning, value_type=ValueType.QUANTITY, required=False)


def _build_speed(line: int, speed_mph: Decimal | None = None, **values: Any) -> Speed:
    return Speed(line, **values) if speed_mph is None else Speed(line, speed_mph * _KM_PER_MILE, **values)


DAYS = optional_column(
    "days",
    cell_only(parse_weekdays),
    synonyms=words("day weekday weekdays dow dayofweek daysofweek daysoftheweek"),
    meaning="the days of the week on which the row holds, by default all",
    value_type=ValueType.DAYS,
)
_TRAFFIC_COLUMNS = (
    Column(
        "hour",
        _read_hour,
        synonyms=words("hourofday houroftheday hr localhour starthour hourstart hourstarting"),
        vague=words("time timeofday starttime hours"),
        meaning="the local hour of the day, from 0 to 23",
        value_type=ValueType.CLOCK,
    ),
    Column(
        "percent",
        lambda cell, row: parse_percent(cell, row.conventions),
        synonyms=words("pct percentage") | compounds("speed pace", "percent pct percentage"),
        assumed=compounds("traffic", "percent pct percentage"),  # It might measure congestion, and not speed.
        meaning="how fast cars go, as a percent of the clear speed: 100 on clear roads, and lower in a jam",
        value_type=ValueType.PERCENT,
    ),
    DAYS,
)
TRAFFIC = TableSpec("hour", _TRAFFIC_COLUMNS, TrafficHour)

_SPEED_COLUMNS = (
    Column(
        "highway",
        cell_only(_parse_highway),
        synonyms=compounds("road highway", "class type") | words("fclass"),
        vague=words("class type"),
        meaning="a class of road, such as primary",
        required=False,
    ),
    Column(
        "road_id",
        cell_only(_parse_road_id),
        synonyms=compounds("road edge", ID_WORDS),
        vague=words("id"),
        meaning="the id of one road, as in uroad.road_lines",
        required=False,
    ),
    _speed_column("kmh", "kmh kph kmph", _KMH, "the speed that cars keep there when the road is clear, in km/h"),
    _speed_column("mph", "mph", _MPH, "that speed in miles an hour"),
    Column("imported", cell_only(lambda cell: cell_text(cell).strip().lower() != "false"), required=False),
)
_SPEED_ALTERNATIVES = (("highway", "road_id"), ("speed_kmh", "speed_mph"))
SPEEDS = TableSpec("speed", _SPEED_COLUMNS, _build_speed, alternatives=_SPEED_ALTERNATIVES, listing_marker="imported")

_TRIP_COLUMNS = (
    *columns.TRIP_ENDS,
    replace(
        columns.DEPARTS_AT,
        assumed=columns.DEPARTS_AT.assumed | time_words("pickup") - words("pickup"),
        meaning="the date and time at which the trip began",
    ),
    Column(
        "minutes",
        cell_only(parse_minutes),
        synonyms=words("mins") | compounds(_DURATION_WORDS, MINUTE_WORDS),
        meaning="how long the trip took, in minutes",
        value_type=ValueType.QUANTITY,
    ),
    Column(
        "arrives_at",
        _read_arrival_as_minutes,
        synonyms=time_words("arrival arrived ended") | compounds("end dropoff", "time at datetime timestamp"),
        meaning="the time at which it ended",
        value_type=ValueType.TIMESTAMP,
        required=False,
        stands_for=("minutes",),
    ),
    Column(
        "seconds",
        cell_only(_parse_seconds_as_minutes),
        synonyms=words("secs") | compounds(_DURATION_WORDS, "s sec secs seconds inseconds") - words("trips times"),
        meaning="how long it took, in seconds",
        value_type=ValueType.QUANTITY,
        required=False,
        stands_for=("minutes",),
    ),
    columns.DATE,
    columns.TIMEZONE,
)
TIMED_TRIPS = TableSpec("trip", _TRIP_COLUMNS, TimedTrip)
