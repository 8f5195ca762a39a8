"""The messages for a header that lacks one of our columns, or belongs to another kind of table.

People paste any option that a message offers, so we offer `--column ours=THEIRS` only for a misspelling. A header that
merely resembles ours may mean something else, as `Days off` does for `days`, so then we explain our column instead.
"""

import re
import shlex
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any

from uroad_db.errors import UroadError
from uroad_db.importing.conventions import ReadOptions, ValueType
from uroad_db.importing.formats.cells import Cell, cell_text
from uroad_db.importing.spec import Column, HeaderMatch, TableSpec, header_key, header_text, header_words

_MIN_SIMILARITY = 0.8
_MIN_COMPARED_CHARS = 6  # Shorter names, such as `o_lat` and `d_lat`, are all within a letter of each other.
_MIN_MISSPELT_CHARS = 5  # In a shorter word, a typo often makes another word: `mph` and `mps`, `lat` and `alt`.
_MAX_UNUSED_HEADERS = 100
_ONLY_WORDS = re.compile(r"[A-Za-z][A-Za-z _]*")


def missing_message(
    name: str, spec: TableSpec[Any], missing: list[tuple[str, ...]], cells: list[Cell], unused: list[Cell]
) -> str:
    """Names the required columns that a file lacks, says what each means, and offers options that supply them."""
    headers = _texts(unused)
    misspelt = _misspelt_columns(spec, headers)
    needs = [(*names, *(column.name for column in spec.columns if column.stands_for == names)) for names in missing]
    options = [" or ".join(_options_for(spec, names, headers, misspelt)) for names in needs]
    lines = [
        f"{name} has no column for {', '.join(' or '.join(names) for names in needs)}. {describe_header(cells)}",
        *(f"  {_meaning(spec, ours)}" for names in needs for ours in names),
        f"If a column holds just that under another name, say so: {' '.join(options)}",
    ]
    # --set is not offered for ids or measurements, which differ from row to row.
    settable = [
        f"--set {ours}=VALUE"
        for ours, *_ in missing
        if not ours.endswith("_id") and not spec.by_name[ours].value_type & (ValueType.QUANTITY | ValueType.PERCENT)
    ]
    if 0 < len(settable) <= 2:
        lines.append(f"Or, if it is the same for every row: {' '.join(settable)}")
    return "\n".join(lines)


def unused_column_hints(spec: TableSpec[Any], unused: list[Cell], present: Collection[str]) -> Iterator[str]:
    """Hints about unused headers that may be optional columns, whose limits would otherwise be lost unnoticed."""
    absent = [column for column in spec.columns if column.notify_when_read and column.name not in present]
    headers = _texts(unused) if absent else []
    misspelt = _misspelt_columns(spec, headers)
    for column in absent:
        if header := misspelt.get(column.name):
            yield f"To read {header!r}, give {_column_option(column.name, header)}."
        elif any(_resembles(header, column) for header in headers if header not in misspelt.values()):
            yield f"The optional column {_meaning(spec, column.name)}."


def _options_for(
    spec: TableSpec[Any], names: tuple[str, ...], headers: list[str], misspelt: dict[str, str]
) -> list[str]:
    if found := [_column_option(ours, misspelt[ours]) for ours in names if ours in misspelt]:
        return found
    unitless = [header for header in headers if _lacks_only_a_unit(header, [spec.by_name[ours] for ours in names])]
    return [_column_option(ours, unitless[0] if len(unitless) == 1 else "NAME") for ours in names]


def _lacks_only_a_unit(header: str, choices: list[Column]) -> bool:
    """Whether a header names all the choices but for their units, as `Speed` does `speed_kmh` and `speed_mph`."""
    if len(choices) == 1 or not _ONLY_WORDS.fullmatch(header):
        return False
    return all(column.match(f"{header} {header_words(column.name)[-1]}") for column in choices)


def _meaning(spec: TableSpec[Any], name: str) -> str:
    return f"{name} is {spec.meanings[name]}"


def _texts(cells: list[Cell]) -> list[str]:
    return [header_text(cell) for cell in cells[:_MAX_UNUSED_HEADERS]]


def _column_option(ours: str, header: str) -> str:
    return f"--column {shlex.quote(f'{ours}={header}')}"


def _compared_names(column: Column) -> list[str]:
    names = (header_key(column.name), *column.synonyms, *column.assumed)
    return [name for name in names if len(name) >= _MIN_COMPARED_CHARS]


def _resembles(header: str, column: Column) -> bool:
    own_words = {word.removesuffix("s") for word in header_words(column.name)} - {"id", "by", "max", "minute", "trip"}
    if any(word.removesuffix("s") in own_words for word in header_words(header)):
        return True
    return bool(get_close_matches(header_key(header), _compared_names(column), 1, _MIN_SIMILARITY))


def _misspelt_columns(spec: TableSpec[Any], headers: list[str]) -> dict[str, str]:
    """By column name, the header that misspells it. A column or header with two such matches is left out."""
    found = [(column.name, header) for column in spec.columns for header in headers if _misspells(header, column)]
    return {
        ours: header
        for ours, header in found
        if sum(ours == other_name or header == other_header for other_name, other_header in found) == 1
    }


def _misspells(header: str, column: Column) -> bool:
    """Whether correcting one word of the header gives one of the column's names."""
    words, names = header_words(header), _compared_names(column)
    for at, word in enumerate(words):
        before, after = "".join(words[:at]), "".join(words[at + 1 :])
        for name in names:
            is_rest_right = name.startswith(before) and name.endswith(after)
            if is_rest_right and _is_typo(word, name[len(before) : len(name) - len(after)]):
                return True
    return False


def _is_typo(typed: str, meant: str) -> bool:
    """Whether two letters are swapped, or one is added, dropped or changed inside the word. An ending is no typo."""
    if len(meant) < _MIN_MISSPELT_CHARS or typed == meant or not typed.isalpha():
        return False
    same = next(at for at, (a, b) in enumerate(zip_longest(typed, meant)) if a != b)
    rest, right = typed[same:], meant[same:]
    if rest[1::-1] + rest[2:] == right:  # The first two letters that differ are swapped.
        return True
    return same > 0 and typed[-1] == meant[-1] and (rest[1:] in (right, right[1:]) or rest == right[1:])


def check_not_confused(name: str, cells: list[Cell], spec: TableSpec[Any], options: ReadOptions) -> None:
    """Refuses riders given as drivers, or the reverse. Vague headers such as `id` suit both, so they don't count."""
    other = spec.confusable_with
    if other is None:
        return

    def own_columns(of: TableSpec[Any], against: TableSpec[Any]) -> list[Column]:
        return [column for column in of.columns if column.required and column.name not in against.by_name]

    def names_own_column(of: TableSpec[Any], against: TableSpec[Any]) -> bool:
        return any(of.match(column, cell) > HeaderMatch.VAGUE for column in own_columns(of, against) for cell in cells)

    chosen_by_user = any(column.name in options.columns for column in own_columns(spec, other))
    if not chosen_by_user and names_own_column(other, spec) and not names_own_column(spec, other):
        raise UroadError(
            f"{name} looks like a file of {other.noun}s, not {spec.noun}s. Use `uroad {other.noun}s import`, "
            f"or, if they are {spec.noun}s, name their ids with --column {spec.noun}_id=NAME. {describe_header(cells)}"
        )


def describe_header(cells: list[Cell]) -> str:
    return f"Its header is: {quoted(cells)}."


def quoted(cells: list[Cell]) -> str:
    return ", ".join(repr(cell_text(cell)[:40]) for cell in cells[:20]) + (", ..." if cells[20:] else "")
