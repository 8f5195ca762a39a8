"""Time zones as cells, options and headers name them.

A zone that went unnoticed in a header would be read as local time. So we find even those that we cannot look up, as in
`Shift start, Eastern Time`. Unless such a name fits the network's zone, the user must then say which zone it is.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from uroad_db.database.timezones import python_zone_names
from uroad_db.importing.formats.cells import plain_typography

UTC_NAMES = {"UTC", "GMT", "Z"}

_OFFSET_DIGITS = r"[+-]\d\d?(?::?[0-5]\d)?"  # `-8`, `+0530`, `-08:00`
_MAX_OFFSET = timedelta(hours=14)
_OFFSET = re.compile(rf"(?:UTC|GMT)? ?({_OFFSET_DIGITS})", re.IGNORECASE)


def parse_zone(text: str) -> tzinfo:
    """Parses a zone's name, or an offset such as `-08:00` or `UTC+1`. Raises ValueError with the reason."""
    offset = _OFFSET.fullmatch(text)
    return offset_zone(offset[1]) if offset else named_zone(text)


def named_zone(name: str) -> ZoneInfo:
    if name.upper() in UTC_NAMES:
        return ZoneInfo("UTC")
    # A name needs its `/`: the zones called EST and MST have no summer time, which people seldom mean by them.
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


# Zones in headers

_AREAS = "Africa|America|Arctic|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Brazil|Canada|Chile|Etc"
# `America/New_York`, `(America/New York)`
_NAME = re.compile(rf"(?<![A-Za-z])(?i:{_AREAS}|Mexico|US)(?:/[A-Za-z][\w+-]+)+(?: [A-Z][a-z]+(?=[)\]]))?")
_REGIONS = r"(?:eastern|central|western)[ _]europe(?:an)?|eastern|central|mountain|pacific|atlantic|alaska|hawaii"
_SPELT_OUT = re.compile(  # `Eastern Time`, `India Standard Time`, `(Pacific)`
    rf"(?<![a-z])(?:(?:{_REGIONS}|[a-z]+)[ _](?:standard|daylight|summer)[ _]time|(?:{_REGIONS})[ _]time)"
    rf"|(?<=[(\[])(?:{_REGIONS})(?=[)\]])",
    re.IGNORECASE,
)
_UTC = re.compile(  # `in UTC`, `startUtc`, `(Z)`, `GMT+1`
    r"(?:(?<![A-Za-z])(?i:(?:in[ _])?(?:utc|gmt|zulu|greenwich mean time|(?:coordinated )?universal time))"
    r"|(?<=[a-z])(?:UTC|Utc|GMT)|(?<=[ _(\[])[Zz](?=[)\]]?$))(?![a-z])"
    r"(?P<offset> ?[+-](?: \d+[a-z]| ?\d[\d:.,]*)|[ _]?(?:plus|minus)[ _]?\d+)?"
)
# `(+01:00)` or `+0100`, but not `(+1)`, which means the next day, or the range `07:00-09:00`.
_BARE_OFFSET = re.compile(r"(?:(?<=[(\[])|(?<=[A-Za-z][ _]))[+-](?:\d\d?:[0-5]\d|[01]\d[0-5]\d)(?=[)\]]|$)")
_ABBREVIATION = re.compile(  # `pst`, `(CET)`
    r"(?<![A-Za-z])(?i:[cmp][sd]t|edt|ak[sd]t|a[cew][sd]t|nz[sd]t|[ce]es?t|[bhjk]st|msk|sgt|hkt|sast)(?![A-Za-z])"
    # These count only in capitals and at the end, since some are words: `est` is short for estimated.
    r"|(?<![A-Z])(?:E[SD]T|[CMP][SD]T|CES?T|BST|[ECMP]T|[AIN][SD]T|AET|GST|PKT|NPT|ICT|PHT|MYT|WIB|WITA|BRT|CLT|TRT)"
    r"(?=[)\]]|\s*$|[ _](?i:time)\b)"
    r"|(?<=[(\[])(?:WES?T|[CEW]AT|WIT|ART|COT|PET)(?=[)\]])"
)
_CITY_TIME = re.compile(r"(?<=[(\[])([A-Z][A-Za-z ]{2,30})(?= [Tt]ime[)\]])")  # `(New York time)`
_zone_names = cache(python_zone_names)


class HeaderZone(NamedTuple):
    """A time zone that a header names, as `Departure (UTC)` does."""

    text: str  # The zone as written: `UTC`.
    rest: str  # The header without that text.
    zone: tzinfo | None  # None if the text is unknown or ambiguous: CST is used in Chicago, Havana and Shanghai.

    def is_a_name_of(self, zone: tzinfo) -> bool:
        """Whether `zone` goes by this name in some season. PT and `Pacific Time` stand for PST and PDT."""
        words = re.split("[ _]", self.text.upper())
        if _SPELT_OUT.search(f"({self.text})"):
            return "".join(word[:1] for word in words if word != "TIME") + "T" in _abbreviations(zone)
        return self.text.upper() in _abbreviations(zone) or self.text == _city(str(zone))

    def could_be(self, zone: tzinfo) -> bool:
        """Whether this may mean a zone that the user gave. It may, unless that zone has other abbreviations."""
        is_abbreviation = bool(_ABBREVIATION.fullmatch(self.text))
        return self.is_a_name_of(zone) or not (is_abbreviation and any(map(str.isalpha, _abbreviations(zone))))

    def is_local(self, local_zone: tzinfo) -> bool:
        """Whether this zone shows the same time as the local one all year."""
        return _offsets(self.zone) == _offsets(local_zone) if self.zone else self.is_a_name_of(local_zone)


@lru_cache(maxsize=20_000)
def zone_in_header(header: str) -> HeaderZone | None:
    header = plain_typography(header)
    for pattern in (_NAME, _SPELT_OUT, _UTC, _BARE_OFFSET, _ABBREVIATION, _CITY_TIME):
        found = pattern.search(header)
        if found and (pattern is not _CITY_TIME or _is_city(found[0])):  # `(Local time)` names no zone.
            text = re.sub("(?i)^in[ _]", "", found[0])
            return HeaderZone(text, f"{header[: found.start()]} {header[found.end() :]}", _look_up(found))
    return None


def _look_up(found: re.Match[str]) -> tzinfo | None:
    with suppress(ValueError):
        if found.re is _NAME:
            name = _zone_names().get(found[0].lower().replace(" ", "_"))
            return named_zone(name) if name else None
        if found.re is _BARE_OFFSET:
            return offset_zone(found[0])
        if found.re is _UTC:
            if not found["offset"]:
                return named_zone("UTC")
            offset = found["offset"].replace(" ", "").rstrip(".,:")
            return offset_zone(offset) if re.fullmatch(_OFFSET_DIGITS, offset) else None
    return None


def _is_city(text: str) -> bool:
    return any(text == _city(name) for name in _zone_names().values() if "/" in name)


def _city(zone_name: str) -> str:
    return zone_name.rpartition("/")[2].replace("_", " ")


def _coming_year(zone: tzinfo) -> list[datetime]:
    today = datetime.now(UTC)
    return [(today + timedelta(days=day)).astimezone(zone) for day in range(366)]


@lru_cache(maxsize=256)
def _offsets(zone: tzinfo) -> list[timedelta | None]:
    return [timestamp.utcoffset() for timestamp in _coming_year(zone)]


@lru_cache(maxsize=256)
def _abbreviations(zone: tzinfo) -> set[str]:
    names = {timestamp.tzname() or "" for timestamp in _coming_year(zone)}
    return names | {re.sub("[SD]T$", "T", name) for name in names}
