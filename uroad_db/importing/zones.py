"""Time zones, as cells and options name them. Each function raises a ValueError whose text is the reason."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

UTC_NAMES = {"UTC", "GMT", "Z"}

_MAX_OFFSET = timedelta(hours=14)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]\d\d?(?::?[0-5]\d)?)", re.IGNORECASE)


def parse_zone(text: str) -> tzinfo:
    """A name, or an offset such as `-08:00` or `UTC+1`."""
    offset = _OFFSET.fullmatch(text)
    return offset_zone(offset[1]) if offset else named_zone(text)


def named_zone(name: str) -> ZoneInfo:
    if name.upper() in UTC_NAMES:
        return ZoneInfo("UTC")
    # The zones named EST and MST keep no summer time, which those who write them seldom mean.
    if "/" in name:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name)
    raise ValueError("does not name a time zone like America/Los_Angeles or UTC")


def offset_zone(text: str) -> timezone:
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    size = timedelta(hours=int(hours), minutes=int(minutes))
    return fixed_zone(-size if text[0] == "-" else size)


def fixed_zone(offset: timedelta) -> timezone:
    if abs(offset) > _MAX_OFFSET or offset.microseconds:
        raise ValueError("has an offset from UTC that no place has")
    return timezone(offset)
