"""Time zones, as cells and options name them. Each function raises a ValueError whose text is the reason.

Finds the time zone that a header names, such as `Departure (UTC)` or `Shift start, Eastern Time`.

A zone that went unnoticed would be read as local time. So this finds even those that it cannot look up.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from uroad_db.importing.formats import plain_typography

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


_AREAS = "Africa|America|Arctic|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Brazil|Canada|Chile|Etc"
_NAME = re.compile(rf"(?<![A-Za-z])(?i:{_AREAS}|Mexico|US)(?:/[A-Za-z][\w+-]+)+(?: [A-Z][a-z]+(?=[)\]]))?")
_REGIONS = r"(?:eastern|central|western)[ _]europe(?:an)?|eastern|central|mountain|pacific|atlantic|alaska|hawaii"
_SPELT_OUT = re.compile(
    rf"(?<![a-z])(?:(?:{_REGIONS}|[a-z]+)[ _](?:standard|daylight|summer)[ _]time|(?:{_REGIONS})[ _]time)"
    rf"|(?<=[(\[])(?:{_REGIONS})(?=[)\]])",
    re.IGNORECASE,
)
_UTC = re.compile(
    r"(?:(?<![A-Za-z])(?i:(?:in[ _])?(?:utc|gmt|zulu|greenwich mean time|(?:coordinated )?universal time))"
    r"|(?<=[a-z])(?:UTC|Utc|GMT)|(?<=[ _(\[])[Zz](?=[)\]]?$))(?![a-z])"
    r"(?P<offset> ?[+-](?: \d+[a-z]| ?\d[\d:.,]*)|[ _]?(?:plus|minus)[ _]?\d+)?"
)
# `(+1)` is the next day, and `07:00-09:00` a range.
_BARE_OFFSET = re.compile(r"(?:(?<=[(\[])|(?<=[A-Za-z][ _]))[+-](?:\d\d?:[0-5]\d|[01]\d[0-5]\d)(?=[)\]]|$)")
_ABBREVIATION = re.compile(
    r"(?<![A-Za-z])(?i:[cmp][sd]t|edt|ak[sd]t|a[cew][sd]t|nz[sd]t|[ce]es?t|[bhjk]st|msk|sgt|hkt|sast)(?![A-Za-z])"
    # These count only in capitals and at the end, since some are words: `est` is short for estimated.
    r"|(?<![A-Z])(?:E[SD]T|[CMP][SD]T|CES?T|BST|[ECMP]T|[AIN][SD]T|AET|GST|PKT|NPT|ICT|PHT|MYT|WIB|WITA|BRT|CLT|TRT)"
    r"(?=[)\]]|\s*$|[ _](?i:time)\b)"
    r"|(?<=[(\[])(?:WES?T|[CEW]AT|WIT|ART|COT|PET)(?=[)\]])"
)
_CITY_TIME = re.compile(r"(?<=[(\[])([A-Z][A-Za-z ]{2,30})(?= [Tt]ime[)\]])")


class HeaderZone(NamedTuple):
    text: str  # As the header has it.
    rest: str  # The header without it.
    zone: tzinfo | None  # None if the text does not settle it: CST is Chicago, Havana and Shanghai.

    def is_a_name_of(self, zone: tzinfo) -> bool:
        """Whether `zone` goes by this name in some season. PT and `Pacific Time` stand for PST and PDT."""
        words = re.split("[ _]", self.text.upper())
        if _SPELT_OUT.search(f"({self.text})"):
            return "".join(word[:1] for word in words if word != "TIME") + "T" in _abbreviations(zone)
        return self.text.upper() in _abbreviations(zone) or self.text == _city(str(zone))

    def could_be(self, zone: tzinfo) -> bool:
        """For a zone that the user gave. It is believed unless it goes by other abbreviations."""
        is_abbreviation = bool(_ABBREVIATION.fullmatch(self.text))
        return self.is_a_name_of(zone) or not (is_abbreviation and any(map(str.isalpha, _abbreviations(zone))))

    def is_local(self, local_zone: tzinfo) -> bool:
        """Whether its clocks agree with the local ones all year."""
        return _offsets(self.zone) == _offsets(local_zone) if self.zone else self.is_a_name_of(local_zone)


@lru_cache(maxsize=20_000)
def zone_in_header(header: str) -> HeaderZone | None:
    header = plain_typography(header)
    for pattern, look_up in _WAYS_TO_NAME_A_ZONE:
        if found := pattern.search(header):
            try:
                zone = look_up(found)
            except ValueError:
                zone = None
            if pattern is not _CITY_TIME or found[0] in map(_city, _zone_names().values()):  # Not `(Local time)`.
                text = re.sub("(?i)^in[ _]", "", found[0])
                return HeaderZone(text, f"{header[: found.start()]} {header[found.end() :]}", zone)
    return None


def _utc_or_offset(found: re.Match[str]) -> tzinfo | None:
    if not found["offset"]:
        return named_zone("UTC")
    offset = found["offset"].replace(" ", "").rstrip(".,:")
    return offset_zone(offset) if re.fullmatch(r"[+-]\d\d?(:?[0-5]\d)?", offset) else None


def _known_zone(name: str) -> tzinfo | None:
    known = _zone_names().get(name.lower().replace(" ", "_"))
    return named_zone(known) if known else None


@cache
def _zone_names() -> dict[str, str]:
    """By their spelling in small letters."""
    return {name.lower(): name for name in available_timezones() if "/" in name}


def _city(zone_name: str) -> str:
    return zone_name.rpartition("/")[2].replace("_", " ")


_WAYS_TO_NAME_A_ZONE: tuple[tuple[re.Pattern[str], Callable[[re.Match[str]], tzinfo | None]], ...] = (
    (_NAME, lambda found: _known_zone(found[0])),
    (_SPELT_OUT, lambda found: None),
    (_UTC, _utc_or_offset),
    (_BARE_OFFSET, lambda found: offset_zone(found[0])),
    (_ABBREVIATION, lambda found: None),
    (_CITY_TIME, lambda found: None),
)


def _coming_year(zone: tzinfo) -> list[datetime]:
    today = datetime.now(UTC)
    return [(today + timedelta(days=day)).astimezone(zone) for day in range(366)]


@lru_cache(maxsize=256)
def _offsets(zone: tzinfo) -> list[timedelta | None]:
    return [moment.utcoffset() for moment in _coming_year(zone)]


@lru_cache(maxsize=256)
def _abbreviations(zone: tzinfo) -> set[str]:
    names = {moment.tzname() or "" for moment in _coming_year(zone)}
    return names | {re.sub("[SD]T$", "T", name) for name in names}
