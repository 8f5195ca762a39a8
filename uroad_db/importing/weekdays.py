"""Days of the week as people write them."""

import re
from itertools import chain, pairwise, product

from uroad_db.importing.formats import cell_text, plain_typography

_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_WEEK = range(1, 8)
# Timetables write R for Thursday and U for Sunday.
_OTHER_NAMES = {"weds": 3, "r": 4, "u": 7}
_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workdays", "workingdays", "businessdays"), _WEEK[:5]),
    **dict.fromkeys(("weekend", "weekends"), _WEEK[5:]),
    **dict.fromkeys(("daily", "everyday", "all", "alldays", "allweek"), _WEEK),
}
_MAX_CHARS = 100
_UNKNOWN = "is not a list of days; write them like Mon-Fri or Mon, Wed"

_TWO_WORD_GROUP = re.compile(r"\b(every|all|working|work|business|week) (?=(days?|week|ends?)\b)")
_RANGE_MARK = re.compile(r"\.?\s*(?:-+|\N{EM DASH}|\.\.+|\b(?:to|through|thru|till|until)\b)\s*")
_LIST_MARK = re.compile(r"""(?:[\s,;/&+|.\[\]"']|\b(?:and|every|only)\b)+""")
_INITIAL = re.compile(r"mo|tu|we|th|fr|sa|su|[mtwrfsu]")


def parse_weekdays(cell: object) -> frozenset[int]:
    """ISO weekdays, Monday being 1, or a ValueError whose text is the reason. A program may give those numbers."""
    if isinstance(cell, set | frozenset | list | tuple):
        if cell and all(type(day) is int and day in _WEEK for day in cell):
            return frozenset(cell)
        cell = ",".join(map(str, cell))
    text = " ".join(plain_typography(cell_text(cell)).lower().split())
    if re.search(r"\d", text):
        raise ValueError("has a number, which could count days, or start from Monday or Sunday; write like Mon-Fri")
    if len(text) > _MAX_CHARS:
        raise ValueError(_UNKNOWN)
    days: set[int] = set()
    listed: list[str] = []
    for item in filter(None, _LIST_MARK.split(_RANGE_MARK.sub("-", _TWO_WORD_GROUP.sub(r"\1", text)))):
        parts = item.split("-")
        if item in _GROUPS:
            days.update(_GROUPS[item])
        elif len(parts) == 2:
            days.update(_range(*parts))
        elif len(parts) == 1 and not _could_be(item) and "".join(initials := _INITIAL.findall(item)) == item:
            listed += initials
        else:
            listed += parts
    if not days and not listed:
        raise ValueError(_UNKNOWN)
    return frozenset(chain(days, _list(listed)))


def _could_be(name: str) -> list[int]:
    if name in _OTHER_NAMES:
        return [_OTHER_NAMES[name]]
    return [day for day, full in zip(_WEEK, _NAMES, strict=True) if name and full.startswith(name)]


def _range(first_name: str, last_name: str) -> list[int]:
    (first,), (last,) = _list([first_name]), _list([last_name])
    if first == last:
        raise ValueError("could be one day or the whole week")
    return [(first - 1 + step) % 7 + 1 for step in range((last - first) % 7 + 1)]


def _list(names: list[str]) -> tuple[int, ...]:
    """T and S are each two days. They are settled only where one choice puts the list in the week's order: M/T/W."""
    choices = [_could_be(name) for name in names]
    if not all(choices):
        raise ValueError(_UNKNOWN)
    if all(len(days) == 1 for days in choices):
        return tuple(day for (day,) in choices)
    readings = product(*choices) if len(names) <= len(_WEEK) else ()
    in_order = [days for days in readings if all(a < b for a, b in pairwise(days))]
    if len(in_order) != 1:
        raise ValueError("has a T or an S that could be either of two days; write Tue, Thu, Sat or Sun")
    return in_order[0]
