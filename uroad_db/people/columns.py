"""The columns of the staff list: people, with their homes, workplaces and hours."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

from uroad_db.importing import columns
from uroad_db.importing.columns import cell_only, compounds, optional_column, place_columns, time_words, words
from uroad_db.importing.conventions import Conventions, ValueType
from uroad_db.importing.formats.cells import cell_text
from uroad_db.importing.spec import Column, Read, RowParser, TableSpec
from uroad_db.importing.timestamps import HALF_A_DAY, TimeReader, clock_text
from uroad_db.importing.values import parse_label, parse_minutes
from uroad_db.travel.columns import DAYS

Role: TypeAlias = Literal["drive", "ride", "either"]

# A longer shift, such as 9:00 to 5:00 on the next morning, is more likely an office day with its PM left out.
_LONGEST_LIKELY_SHIFT = timedelta(hours=16)
_ROLES: dict[Role, frozenset[str]] = {
    "drive": words("drive drives driver driving"),
    "ride": words("ride rides rider riding passenger"),
    "either": words("either both any flexible"),
}
_FILLER_WORDS = words("or and only i can will a")
_SHIFT_WORDS = "work shift duty working"


class Commuter(NamedTuple):
    """A row of the staff list. None stands for an empty cell, which staff_list.py fills with its default."""

    line: int
    person_id: str
    home_lon: float
    home_lat: float
    work_lon: float
    work_lat: float
    work_starts: time
    work_ends: time
    role: Role | None = None
    days: frozenset[int] | None = None  # ISO weekdays: Monday is 1.
    seats: int | None = None
    max_detour_minutes: Decimal | None = None
    flexible_minutes: Decimal | None = None
    max_price: Decimal | None = None
    community: str | None = None
    skipped_days: frozenset[date] | None = None  # None if there is no such column: the stored ones stay.


def _parse_role(cell: object) -> Role:
    role_words = set(re.findall(r"\w+", cell_text(cell).lower())) - _FILLER_WORDS
    roles = [role for role, spellings in _ROLES.items() if role_words & spellings]
    if not roles or role_words.difference(*_ROLES.values()):
        raise ValueError("is not drive, ride or either")
    return roles[0] if len(roles) == 1 else "either"


def _read_time(cell: object, row: RowParser[Any]) -> time:
    return (datetime.min + row.times.time_of_day(cell)).time()  # noqa: DTZ901 (only its time is kept)


def could_end_in_the_afternoon(start: timedelta, end: timedelta) -> bool:
    """Whether a shift needs AM or PM, as 9:00 to 5:00 does. The times count from midnight."""
    return end < HALF_A_DAY and (end - start) % timedelta(days=1) > _LONGEST_LIKELY_SHIFT


def _read_shift_end(cell: object, row: RowParser[Any]) -> time:
    start_cell = row.cell("work_starts")
    start, end = row.times.time_of_day(start_cell), row.times.time_of_day(cell)
    length = (end - start) % timedelta(days=1)
    if could_end_in_the_afternoon(start, end) and not row.times.says_am_or_pm(cell):
        raise ValueError(f"could be {clock_text(end + HALF_A_DAY)}, or {clock_text(end)} on the next day; add AM or PM")
    if start < HALF_A_DAY < length and row.times.says_am_or_pm(cell) and not row.times.says_am_or_pm(start_cell):
        readings = f"{clock_text(start)} or {clock_text(start + HALF_A_DAY)}"
        raise ValueError(f"has AM or PM, but work_starts has not, and could be {readings}; add AM or PM to it")
    return _read_time(cell, row)


def _read_skipped_days(cell: object, row: RowParser[Any]) -> frozenset[date]:
    if isinstance(cell, str):  # The dates are joined by commas, or are a JSON list.
        cell = [part.strip(' "[]') for part in re.split(r"[,;\n]", cell) if part.strip(' "[]')]
    # A staff list has no --date-order, so each date must be clear on its own.
    dates = TimeReader(Conventions(row.conventions.locale, row.conventions.notify_once))
    try:
        return frozenset(map(dates.day, cell if isinstance(cell, list | tuple | set | frozenset) else [cell]))
    except ValueError:
        raise ValueError("is not a list of dates like 2027-03-01, 2027-03-08") from None


def _shift_column(name: str, read: Read, verbs: str, vague_stem: str, meaning: str) -> Column:
    synonyms = time_words(" ".join(compounds(_SHIFT_WORDS, verbs)))
    vague = time_words(f"{verbs} {vague_stem}") - words("from to")
    return Column(name, read, synonyms, vague, meaning=meaning, value_type=ValueType.CLOCK)


_COLUMNS = (
    Column(
        "person_id",
        cell_only(parse_label),
        synonyms=columns.PERSON_ID.synonyms
        | columns.PERSON_ID.assumed
        | compounds("commuter worker badge payroll", columns.ID_WORDS),
        vague=words("id person employee commuter"),
        meaning="a name or number that nobody else on the list has",
    ),
    *place_columns("home", "the person's home", columns.HOME_WORDS, "origin from", is_first=True),
    *place_columns("work", "their workplace", f"{columns.WORK_WORDS} site campus", "destination dest to"),
    _shift_column(
        "work_starts",
        _read_time,
        verbs="start starts begin begins from",
        vague_stem="clockin",
        meaning="the local time of day by which they must be at work",
    ),
    _shift_column(
        "work_ends",
        _read_shift_end,
        verbs="end ends finish finishes to until",
        vague_stem="clockout",
        meaning="the local time of day at which they can leave work",
    ),
    optional_column(
        "role",
        cell_only(_parse_role),
        synonyms=compounds("carpool commute", "role") | compounds("drive driver", "ride rider orride orrider"),
        meaning="whether they drive, ride or do either",
    ),
    replace(
        DAYS,
        synonyms=DAYS.synonyms | compounds(f"{_SHIFT_WORDS} office commute onsite", "days"),
        meaning="the days of the week on which they travel to work, by default Monday to Friday",
    ),
    columns.SEATS,
    columns.MAX_DETOUR_MINUTES,
    optional_column(
        "flexible_minutes",
        cell_only(parse_minutes),
        synonyms=compounds("flexible flexibility flex window", columns.MINUTE_WORDS),
        meaning="how many minutes early they may set off for work, and wait to go home",
        value_type=ValueType.QUANTITY,
    ),
    replace(columns.MAX_PRICE, required=False, notify_when_read=True),
    columns.COMMUNITY,
    optional_column(
        "skipped_days",
        _read_skipped_days,
        meaning="the dates on which they do not travel, though they usually would",
        if_empty=frozenset(),
    ),
)
COMMUTERS = TableSpec("commuter", _COLUMNS, Commuter, listing_marker="skipped_days")
