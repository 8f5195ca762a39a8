"""Times of day that are written as numbers: `7.30`, `0730`, a spreadsheet's `0.3125`, or seconds after midnight."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Literal, TypeAlias, get_args

from uroad_db.importing.conventions import Conventions
from uroad_db.importing.formats import cell_text, plain_typography
from uroad_db.importing.options import TimeUnit
from uroad_db.importing.spec import ValueType
from uroad_db.importing.times import LATEST_CLOCK

_Unit: TypeAlias = TimeUnit | Literal["days"]

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_NUMBER = re.compile(r"\d{1,6}(?:\.\d{1,20})?", re.ASCII)
_PADDED = re.compile(r"0\d[0-5]\d")
# As a spreadsheet's share of a day, 0.25 and 0.50 are 06:00 and 12:00.
_DOTTED = re.compile(r"(?!0\.(25|50))[0-2]?\d\.[0-5]\d")
_TOO_LATE_FOR_MINUTES = re.compile(r"(1[6-9]|2[0-4])[0-5]\d")
_SHARE_OF_A_DAY = re.compile(r"0\.\d{3,}")
_SHOWS_NOTHING = re.compile(r"\d\d?[0-5]\d|0|0\.(25|50?|75)")


def number_as_clock(cell: object, conventions: Conventions) -> timedelta | None:
    """The time since midnight, if the cell is a number whose unit an option gives or its file shows."""
    if not (text := _number_text(cell)):
        return None
    if unit := conventions.options.time_unit:
        if (clock := _in_unit(text, unit)) is None:
            raise ValueError(f"is not a time of day with --time-unit {unit}")
        return clock
    if _PADDED.fullmatch(text):
        return _in_unit(text, "hhmm")
    shown = {*conventions.proofs(ValueType.CLOCK, _unit_shown), _unit_shown(cell)} - {None}
    if shown == {"hhmm"} and (text.isdecimal() or _DOTTED.fullmatch(text)):
        conventions.tell("reading numbers such as 7.30 or 1730 as hours and minutes. --time-unit overrides this.")
        return _in_unit(text, "hhmm")
    return _in_unit(text, "days") if shown == {"days"} else None


def unit_advice(cell: object) -> str:
    """To end the reason for refusing a time, if the cell is a number that an option would make one."""
    text = _number_text(cell)
    if text and 0 < Decimal(text) < 1 and (share := _in_unit(text, "days")) is not None:
        # Every unit would put it within an hour of midnight.
        return f"; if it is a spreadsheet's {clock_text(share)}, format the column as times"
    clocks = {unit: _in_unit(text, unit) for unit in get_args(TimeUnit)} if text else {}
    options = [f"--time-unit {unit} for {clock_text(clock)}" for unit, clock in clocks.items() if clock is not None]
    return f"; if it is a time of day, give {' or '.join(options)}" if options else ""


def clock_text(clock: timedelta) -> str:
    minutes, seconds = divmod(round(clock.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _number_text(cell: object) -> str:
    text = plain_typography(cell_text(cell)).strip().replace(",", ".")
    return text if _NUMBER.fullmatch(text) else ""


def _unit_shown(cell: object) -> Literal["hhmm", "days", "other"] | None:
    """1020 shows nothing: it is 10:20 as hours and minutes, and 17:00 as minutes after midnight."""
    text = _number_text(cell)
    # A workbook's 7.3 may have been typed as 7.30, or be hours.
    if (
        _PADDED.fullmatch(text)
        or _TOO_LATE_FOR_MINUTES.fullmatch(text)
        or (isinstance(cell, str) and _DOTTED.fullmatch(text))
    ):
        return "hhmm"
    if _SHARE_OF_A_DAY.fullmatch(text):
        return "days"
    return None if not text or _SHOWS_NOTHING.fullmatch(text) else "other"


def _in_unit(text: str, unit: _Unit) -> timedelta | None:
    number = Decimal(text)
    if unit == "hhmm":
        hours, minutes = divmod(number if text.isdecimal() and len(text) > 2 else number * 100, 100)
        if minutes >= 60 or minutes % 1:
            return None
        seconds = hours * 3600 + minutes * 60
    elif unit == "days" and len(text.partition(".")[2]) < 5:
        seconds = round(number * 1440, 0) * 60  # So few decimals cannot give the second.
    else:
        seconds = number * _SECONDS[unit]
    clock = timedelta(seconds=round(seconds))
    return clock if clock < LATEST_CLOCK else None
