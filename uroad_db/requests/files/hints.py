"""What to tell someone whose header lacks one of our columns."""

import shlex
from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches
from typing import Any

from uroad_db.errors import UroadError
from uroad_db.requests.files.form import Column, Fit, Form, Holds, header_key
from uroad_db.requests.files.options import ReadOptions
from uroad_db.tabular import Cell, cell_text, normalise_header

# Close enough for `orgin_lat`, and too close for `work_lat` to pass as `origin_lat`.
_MIN_LIKENESS = 0.8
# Shorter names, such as `o_lat` and `d_lat`, are all within a letter of each other.
_MIN_COMPARED_CHARS = 6
_MAX_SPARE_HEADERS = 100
# None of our columns counts these, so such a header is never suggested, however like one it looks.
_OTHER_UNITS = frozenset("ms s sec secs seconds h hr hrs hours m meters metres km mi miles cents".split())  # noqa: SIM905


def missing_message(
    name: str, form: Form[Any], missing: list[tuple[str, ...]], cells: list[Cell], spare: list[Cell]
) -> str:
    headers = _worth_suggesting(spare)
    resembles = {header: _resembled(form, header) for header in headers}
    options = []
    for names in missing:
        guesses = [(ours, header) for ours in names for header in headers if resembles[header] == [ours]]
        if not guesses and len(missing) == len(spare) == len(headers) == 1 and not resembles[headers[0]]:
            # A place's name does not say at which end of the trip it lies.
            guesses = [(ours, headers[0]) for ours in names if form.by_name[ours].holds != Holds.DEGREES]
        choices = guesses if len(names) > 1 else guesses[:1]
        options.append(" or ".join(_column_option(*choice) for choice in choices or [(names[0], "NAME")]))
    message = (
        f"{name} has no column for {', '.join(' or '.join(names) for names in missing)}. {listing(cells)} "
        f"If it goes by another name, say so, for example: {' '.join(options)}"
    )
    settable = [f"--set {ours}=VALUE" for ours, *_ in missing if not ours.endswith("_id")]
    return f"{message}\nOr give every row the same value: {' '.join(settable)}" if 0 < len(settable) <= 2 else message


def near_misses(form: Form[Any], unused: list[Cell], present: Collection[str]) -> list[str]:
    """A misspelt optional column would otherwise drop a limit, with no more than its name in a list."""
    absent = {column.name for column in form.columns if column.announced and column.name not in present}
    return [
        f"To read {header!r}, give {_column_option(names[0], header)}."
        for header in (_worth_suggesting(unused) if absent else ())
        if len(names := _resembled(form, header)) == 1 and names[0] in absent
    ]


def _worth_suggesting(cells: list[Cell]) -> list[str]:
    headers = (cell_text(cell).strip()[:200] for cell in cells[:_MAX_SPARE_HEADERS])
    return [header for header in headers if normalise_header(header).rpartition("_")[2] not in _OTHER_UNITS]


def _column_option(ours: str, header: str) -> str:
    return f"--column {shlex.quote(f'{ours}={header}')}"


def _resembled(form: Form[Any], header: str) -> list[str]:
    """The columns that a header is most like, if it is much like any. It is suggested for no other."""
    likeness = {column.name: _likeness(column, header) for column in form.columns}
    best = max(likeness.values())
    return [name for name, score in likeness.items() if score == best > 0]


def _likeness(column: Column, header: str) -> float:
    if column.fit(header):
        return 1
    key = header_key(header)
    names = (header_key(column.name), *column.synonyms, *column.assumed)
    close = get_close_matches(key, [name for name in names if len(name) >= _MIN_COMPARED_CHARS], 1, _MIN_LIKENESS)
    return SequenceMatcher(None, close[0], key).ratio() if close else 0


def check_not_twin(name: str, cells: list[Cell], form: Form[Any], options: ReadOptions) -> None:
    """Vague headers (`id`, `start_time`) suit drivers and riders, so the names that only one of them has decide."""
    if (twin := form.twin) is None:
        return

    def own_columns(of: Form[Any], against: Form[Any]) -> list[Column]:
        return [column for column in of.columns if column.required and column.name not in against.by_name]

    def has_signs(of: Form[Any], against: Form[Any]) -> bool:
        return any(of.fit(column, cell) > Fit.VAGUE for column in own_columns(of, against) for cell in cells)

    chosen_by_user = any(column.name in options.columns for column in own_columns(form, twin))
    if not chosen_by_user and has_signs(twin, form) and not has_signs(form, twin):
        raise UroadError(
            f"{name} looks like a file of {twin.noun}s, not {form.noun}s. Use `uroad {twin.noun}s import`, "
            f"or, if they are {form.noun}s, name their ids with --column {form.noun}_id=NAME. {listing(cells)}"
        )


def listing(cells: list[Cell]) -> str:
    return f"Its header is: {quoted(cells)}."


def quoted(cells: list[Cell]) -> str:
    return ", ".join(repr(cell_text(cell)[:40]) for cell in cells[:20]) + (", ..." if cells[20:] else "")
