"""Time zones, as cells, headers and options name them. Each function raises a ValueError whose text is the reason."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

UTC_NAMES = {"UTC", "GMT", "Z"}

_MAX_OFFSET = timedelta(hours=14)
_IN_A_HEADER = re.compile(
    r"(?:(?<![A-Za-z])(?i:(?:in[ _])?(?:utc|gmt))|(?<=[a-z])(?:UTC|Utc|GMT))(?![a-z])"
    r"(?: ?(?P<offset>[+-]\d\d?(?::?[0-5]\d)?))?"
    r"|(?P<name>[A-Z][a-z]+(?:/[A-Z][\w-]+)+)"
)
# In small letters, some of these are words: `est` is short for estimated.
_ABBREVIATION_ENDING_A_HEADER = re.compile(
    r"(?<=[ _(\[])((?i:[cmp][sd]t|edt|ak[sd]t|a[cew][sd]t|nz[sd]t|[ce]es?t|[bhjk]st|msk|sgt|hkt)"
    r"|EST|IST|[ECMP]T)[)\]\s]*$"
)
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


def split_zone(header: str) -> tuple[str, tzinfo | None]:
    """`Departure (UTC)` gives the rest of the header, and the zone. `Date/Time` names none.

    `Departure (CST)` gives the rest and no zone, since CST is Chicago, Havana and Shanghai.
    """
    for match in _IN_A_HEADER.finditer(header):
        with suppress(ValueError):
            zone = offset_zone(match["offset"]) if match["offset"] else named_zone(match["name"] or "UTC")
            return f"{header[: match.start()]} {header[match.end() :]}", zone
    return _ABBREVIATION_ENDING_A_HEADER.sub("", header), None


def foreign_abbreviation(header: str, zone: tzinfo) -> str | None:
    """The abbreviation that ends a header, unless `zone` goes by it in some season. PT stands for PST and PDT."""
    if not (found := _ABBREVIATION_ENDING_A_HEADER.search(header)):
        return None
    names = {datetime(datetime.now(UTC).year, month, 1, tzinfo=zone).tzname() or "" for month in (1, 7)}
    return None if found[1].upper() in names | {re.sub("[SD]T$", "T", name) for name in names} else found[1]
